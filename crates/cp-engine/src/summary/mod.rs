//! The counts behind a closing summary.

mod diagnosis;
mod misses;
mod shape;
mod widths;

use std::collections::BTreeMap;

use cp_core::{Interval, Level, Side};
use cp_monitor::Coverage;
use cp_schema::Guarantee;
pub use diagnosis::{Breakdown, Diagnosis, Finding};
use misses::{ByCategory, ByNumber, BySize};
use shape::Residuals;
use widths::Widths;

use crate::answer::{Answer, Status};
use crate::engine::{Engine, FixedPredictor};
use crate::row::Columns;
use crate::settings::Settings;

/// How many of so many rows a model ranks.
type RankedOf = fn(u64) -> u64;

/// More misses than chance gives this often are more than the level can explain.
const SURPRISING: f64 = 1e-3;

/// How the intervals that were issued have done, in memory that grows only with the clusters.
#[derive(Clone, Debug)]
pub struct RunSummary {
    settings: Settings,
    guarantee: Guarantee,
    columns: Columns,
    /// The size of the training set, if all rows are predicted from the same one.
    training_rows: Option<u64>,
    /// For an on-line model that ranks only some rows: the rows that it had, and its rule.
    ranking: Option<(u64, RankedOf)>,
    /// The number of rows with each [`Status`].
    counts: [u64; 5],
    levels: Vec<Tally>,
    /// These five are of the first level.
    by_category: ByCategory,
    by_number: ByNumber,
    by_size: BySize,
    negative_bounds: u64,
    /// The intervals that came before the first bounded one.
    early: u64,
    least_target: f64,
    residuals: Residuals,
}

/// The part of a [`RunSummary`] for one level.
#[derive(Clone, Debug)]
pub struct Tally {
    coverage: Coverage,
    widths: Widths,
    first_bounded: Option<u64>,
    is_last_unbounded: bool,
    unbounded: u64,
    /// The sum of the finite interval scores, and their number.
    scores: (f64, u64),
    /// For each cluster, the misses among its rows that were answered while it was new, and their number.
    clusters: BTreeMap<u64, (u32, u32)>,
}

impl Tally {
    /// The level, the number of intervals whose response is known, and how many missed it.
    pub fn coverage(&self) -> Coverage {
        self.coverage
    }

    /// The number of clusters that were answered before any of their rows had been learned, and the
    /// mean over them of the share of those rows that were missed. `None` if there are no such.
    pub fn new_clusters(&self) -> Option<(u64, f64)> {
        let shares =
            self.clusters.values().map(|&(misses, rows)| f64::from(misses) / f64::from(rows));
        let count = self.clusters.len();
        (count > 0).then(|| (count as u64, shares.sum::<f64>() / count as f64))
    }

    /// The counts that the guarantee is about: those of the new clusters if there are any, each as
    /// one row, and else those of [`coverage`](Self::coverage).
    pub fn guaranteed(&self) -> Coverage {
        self.new_clusters().map_or(self.coverage, |(count, rate)| {
            Coverage::from_counts(
                self.coverage.level(),
                count,
                (rate * count as f64).round() as u64,
            )
        })
    }

    /// The size of the unit that a row is in, on average over the rows. Its rows may all miss together.
    fn rows_per_unit(&self) -> f64 {
        let sum = |power| self.clusters.values().map(|it| f64::from(it.1).powi(power)).sum::<f64>();
        (sum(2) / sum(1)).max(1.0)
    }

    /// The median width, to about four digits. That of a one-sided interval is the distance from
    /// the point prediction to its bound.
    pub fn median_width(&self) -> Option<f64> {
        self.widths.median()
    }

    /// The mean interval score of the bounded intervals whose response is known: the width, plus 2/ε
    /// times the distance by which the response was missed. Lower is better. For one bound it is the
    /// pinball loss over ε.
    pub fn interval_score(&self) -> Option<f64> {
        (self.scores.1 > 0).then(|| self.scores.0 / self.scores.1 as f64)
    }

    #[inline]
    fn score(&mut self, (interval, side): (Interval, Option<Side>), point: Option<f64>, y: f64) {
        let (lower, upper) = match point {
            Some(point) if interval.is_empty() => (point, point),
            _ => (interval.lower(), interval.upper()),
        };
        let (below, above) = ((lower - y).max(0.0), (y - upper).max(0.0));
        let epsilon = self.coverage.level().epsilon();
        let score = match side {
            Some(Side::Lower) => y - lower + below / epsilon,
            Some(Side::Upper) => upper - y + above / epsilon,
            _ => upper - lower + 2.0 * (below + above) / epsilon,
        };
        if score.is_finite() {
            self.scores = (self.scores.0 + score, self.scores.1 + 1);
        }
    }

    /// Whether there were intervals, and none was bounded.
    fn is_never_informative(&self) -> bool {
        self.first_bounded.is_none() && self.widths.median().is_some()
    }

    /// The number of intervals that were unbounded, which the [score](Self::interval_score) leaves out.
    pub fn unbounded(&self) -> u64 {
        self.unbounded
    }

    /// The first row whose interval was bounded.
    pub fn first_bounded(&self) -> Option<u64> {
        self.first_bounded
    }
}

impl Engine {
    /// An empty summary for the answers that this engine will give.
    pub fn summary(&self) -> RunSummary {
        let ranking = self.state.model.auto().map(|it| (self.state.rows_learned, it.rows_ranked()));
        RunSummary { ranking, ..RunSummary::new(self.settings(), self.columns(), None) }
    }
}

impl FixedPredictor<'_> {
    /// An empty summary for the answers that this predictor will give.
    pub fn summary(&self) -> RunSummary {
        RunSummary::new(self.settings(), self.columns(), Some(self.calibration_units()))
    }
}

impl RunSummary {
    fn new(settings: Settings, columns: &Columns, training_rows: Option<u64>) -> Self {
        let tally = |level: Level| Tally {
            coverage: Coverage::new(level),
            widths: Widths::new(),
            first_bounded: None,
            is_last_unbounded: false,
            unbounded: 0,
            scores: (0.0, 0),
            clusters: BTreeMap::new(),
        };
        let levels =
            settings.epsilon.iter().flat_map(|&value| Level::new(value)).map(tally).collect();
        Self {
            by_category: ByCategory::new(columns, &settings),
            by_number: ByNumber::new(columns, &settings),
            residuals: Residuals::new(columns),
            guarantee: (&settings).into(),
            settings,
            columns: columns.clone(),
            training_rows,
            ranking: None,
            counts: [0; 5],
            levels,
            by_size: BySize::default(),
            negative_bounds: 0,
            early: 0,
            least_target: f64::INFINITY,
        }
    }

    /// Counts one answer. A late response counts against the interval that was issued for it.
    #[inline]
    pub fn push(&mut self, answer: &Answer) {
        self.counts[answer.status as usize] += 1;
        for (tally, interval) in self.levels.iter_mut().zip(&answer.intervals) {
            if let Some(y) = answer.target {
                tally.coverage.update(!interval.contains(y));
                if let Some(id) = answer.cluster.filter(|_| !answer.is_of_known_unit) {
                    let (misses, rows) = tally.clusters.entry(id).or_default();
                    (*misses, *rows) = (*misses + u32::from(!interval.contains(y)), *rows + 1);
                }
                tally.score((*interval, self.settings.side), answer.prediction, y);
            }
            let (width, is_bounded) = match (self.settings.side, answer.prediction.unwrap_or(0.0)) {
                (Some(Side::Lower), point) => {
                    (point - interval.lower(), interval.lower().is_finite())
                }
                (Some(Side::Upper), point) => {
                    (interval.upper() - point, interval.upper().is_finite())
                }
                _ => (interval.width(), interval.width().is_finite() && !interval.is_empty()),
            };
            // A revealed interval was measured when it was issued.
            if answer.status != Status::Revealed {
                tally.widths.push(width.max(0.0));
                tally.unbounded += u64::from(!is_bounded && !interval.is_empty());
            }
            tally.is_last_unbounded = !is_bounded;
            if is_bounded {
                tally.first_bounded.get_or_insert(answer.row);
            }
        }
        if let Some((interval, y)) = answer.intervals.first().zip(answer.target)
            && !answer.is_of_known_unit
        {
            self.examine(answer, *interval, y);
        }
    }

    /// Counts what the diagnosis needs of an interval at the first level.
    #[inline]
    fn examine(&mut self, answer: &Answer, interval: Interval, y: f64) {
        let missed = !interval.contains(y);
        self.by_category.push(&answer.codes, missed);
        self.by_number.push(&answer.codes, missed);
        self.least_target = self.least_target.min(y);
        self.negative_bounds += u64::from(interval.lower() < 0.0 && interval.lower().is_finite());
        self.early += u64::from(self.levels[0].first_bounded.is_none());
        if let Some(point) = answer.prediction {
            self.by_size.push(point, missed);
            self.residuals.push(&answer.codes, point, y);
        }
    }

    /// The number of answers counted.
    pub fn rows(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// How many of them had this status.
    pub fn rows_with(&self, status: Status) -> u64 {
        self.counts[status as usize]
    }

    /// The tally of each level.
    pub fn levels(&self) -> &[Tally] {
        &self.levels
    }

    /// Whether chance gives this many misses less than once in a thousand.
    pub fn is_excessive(&self, coverage: Coverage) -> bool {
        self.surprise(coverage, 1.0) < SURPRISING
    }

    /// The probability of so many misses, among rows of which so many at a time count as one trial.
    fn surprise(&self, coverage: Coverage, rows_per_trial: f64) -> f64 {
        // Predictions from one training set share its luck, so they count as fewer trials.
        let (steps, misses) = (coverage.steps() as f64, coverage.misses() as f64);
        let all =
            self.levels.first().map_or(steps, |tally| steps.max(tally.guaranteed().steps() as f64));
        let shared_luck = match (self.training_rows, self.ranking) {
            (Some(rows), _) => all / (rows as f64 + 1.0),
            // On-line, the rows that are not ranked share the luck of those that are.
            (_, Some((before, ranked_of))) => {
                let rows = before + all as u64;
                let ranked = ranked_of(rows) as f64 + 1.0;
                2.0 * (1.0 - ranked / (rows as f64 + 1.0)).powi(2) * all / ranked
            }
            _ => 0.0,
        };
        let share = ((1.0 + shared_luck) * rows_per_trial).recip();
        let (steps, misses) = ((steps * share).ceil() as u64, (misses * share) as u64);
        Coverage::from_counts(coverage.level(), steps, misses).excess_probability()
    }

    /// The settings that the answers were given under.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The target and the features.
    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    /// Whether the rows were learned too. Otherwise their p-values are not independent.
    pub fn is_online(&self) -> bool {
        self.training_rows.is_none()
    }
}
