//! What is promised of the intervals. Checks, hints, summaries and reports read this, and never
//! work it out from the options.

use cp_core::internal::numeric::{Binomial, scores_needed};

/// What the miss rate is a rate of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// Every row counts once.
    Row,
    /// Every cluster counts once, however many rows it has.
    Cluster,
    /// Every forecast of one step ahead counts once.
    Forecast,
}

/// In which sense the miss rate is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A new unit is missed with probability at most ε, if the model's assumptions hold.
    Probability,
    /// The share of misses tends to at most ε, for any sequence at all.
    LongRun,
}

/// What a model promises under its options.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Guarantee {
    /// What is counted.
    pub unit: Unit,
    /// In which sense the rate is held.
    pub kind: Kind,
    /// Whether it holds within each group, and not only for all units together.
    pub is_for_each_group: bool,
    /// The same for segments, which overlap.
    pub is_for_each_segment: bool,
    /// The probability with which it holds for the very units that calibrate, if not only on average.
    pub assurance: Option<f64>,
    /// Whether only a random part of the units calibrates, so that it is also over that split.
    pub is_over_a_random_split: bool,
    /// Whether it assumes that all rows so far are exchangeable, so that no order shows in them.
    pub assumes_no_order: bool,
    /// Whether each end of an interval gets half of ε.
    pub has_equal_tails: bool,
}

impl Unit {
    /// Its name in a message.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Row => "row",
            Self::Cluster => "cluster",
            Self::Forecast => "forecast",
        }
    }
}

impl Guarantee {
    /// That of every time series.
    pub const OF_FORECASTS: Self = Self {
        unit: Unit::Forecast,
        kind: Kind::LongRun,
        is_for_each_group: false,
        is_for_each_segment: false,
        assurance: None,
        is_over_a_random_split: false,
        assumes_no_order: false,
        has_equal_tails: true,
    };

    /// Whether the p-values of rows can be independent and uniform, as smoothing and a monitor need.
    #[inline]
    pub fn has_independent_p_values(self) -> bool {
        self.unit == Unit::Row && self.condition().is_none()
    }

    /// The option that makes it conditional on a segment or on this fit, if one does.
    #[inline]
    pub fn condition(self) -> Option<&'static str> {
        self.assurance.map(|_| "assurance").or(self.is_for_each_segment.then_some("segments"))
    }

    /// Whether the latest rows alone can hold it. A window of rows would cut any larger unit.
    pub fn allows_a_window(self) -> bool {
        self.unit == Unit::Row
    }

    /// The number of calibration units that a bounded interval from their ranks needs at a level.
    pub fn units_needed(self, epsilon: f64) -> u64 {
        scores_needed(1 + u64::from(self.has_equal_tails), epsilon, self.assurance)
    }

    /// The range in which the coverage of a fit lies nine times in ten, if so many calibration rows rank
    /// without ties. It is `None` if they are too few for a bounded interval.
    pub fn likely_coverage(self, rows: u64, epsilon: f64) -> Option<[f64; 2]> {
        let rank = match self.assurance {
            Some(probability) => Binomial { trials: rows, rate: epsilon }.assured(probability),
            None => (epsilon * (rows + 1) as f64 + 1e-9) as u64,
        };
        let rank = if self.has_equal_tails { rank / 2 * 2 } else { rank };
        (rank > 0).then(|| [0.95, 0.05].map(|it| 1.0 - Binomial::rate_reaching(rank, rows, it)))
    }

    /// The words that follow a count of units which each group needs.
    pub fn in_each(self) -> &'static str {
        if self.is_for_each_group { " in each group" } else { "" }
    }

    /// The promise in words.
    pub fn statement(self) -> String {
        let each = if self.is_for_each_segment {
            " in each segment that has enough calibration rows"
        } else {
            self.in_each()
        };
        match (self.kind, self.unit) {
            _ if self.assurance.is_some() => format!("With probability at least P over the calibration rows, this very fit misses at most a share ε of new rows{each}."),
            (_, Unit::Forecast) => "The guarantee is the long-run miss rate of each step, for any sequence. A single forecast has none.".into(),
            (Kind::LongRun, _) => format!("The guarantee is the long-run miss rate{each}, for any sequence. A single interval has none."),
            (_, Unit::Row) => format!("A new row is missed with probability at most ε{each}."),
            (_, Unit::Cluster) => format!("On average over new clusters, each counted once, at most a share ε of a cluster's rows is missed{each}."),
        }
    }
}
