//! The counts behind a closing summary.

mod widths;

use cp_core::{Level, Side};
use cp_monitor::Coverage;
use widths::Widths;

use crate::answer::{Answer, Status};
use crate::engine::{Engine, Forecaster};
use crate::row::Columns;
use crate::settings::Settings;

/// More misses than chance gives this often are more than the level can explain.
const SURPRISING: f64 = 1e-3;

/// How the intervals that were issued have done, in memory that does not grow with the rows.
#[derive(Clone, Debug)]
pub struct Summary {
    settings: Settings,
    columns: Columns,
    /// The size of the training set, if all rows are predicted from the same one.
    training_rows: Option<u64>,
    /// The number of rows with each [`Status`].
    counts: [u64; 5],
    levels: Vec<Tally>,
}

/// The part of a [`Summary`] for one level.
#[derive(Clone, Debug)]
pub struct Tally {
    coverage: Coverage,
    widths: Widths,
    first_bounded: Option<u64>,
}

impl Tally {
    /// The level, the number of intervals whose response is known, and how many missed it.
    pub fn coverage(&self) -> Coverage {
        self.coverage
    }

    /// The median width, to about four digits. That of a one-sided interval is the distance from
    /// the point prediction to its bound.
    pub fn median_width(&self) -> Option<f64> {
        self.widths.median()
    }

    /// The first row whose interval was bounded.
    pub fn first_bounded(&self) -> Option<u64> {
        self.first_bounded
    }
}

impl Engine {
    /// An empty summary for the answers that this engine will give.
    pub fn summary(&self) -> Summary {
        Summary::new(self.settings(), self.columns(), None)
    }
}

impl Forecaster<'_> {
    /// An empty summary for the answers that this forecaster will give.
    pub fn summary(&self) -> Summary {
        Summary::new(self.settings(), self.columns(), Some(self.training_rows()))
    }
}

impl Summary {
    fn new(settings: Settings, columns: &Columns, training_rows: Option<u64>) -> Self {
        let tally = |level: Level| Tally {
            coverage: Coverage::new(level),
            widths: Widths::new(),
            first_bounded: None,
        };
        let levels =
            settings.epsilon.iter().flat_map(|&value| Level::new(value)).map(tally).collect();
        Self { settings, columns: columns.clone(), training_rows, counts: [0; 5], levels }
    }

    /// Counts one answer. A late response counts against the interval that was issued for it.
    #[inline]
    pub fn push(&mut self, answer: &Answer) {
        self.counts[answer.status as usize] += 1;
        for (tally, interval) in self.levels.iter_mut().zip(&answer.intervals) {
            if let Some(y) = answer.target {
                tally.coverage.update(!interval.contains(y));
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
            }
            if is_bounded {
                tally.first_bounded.get_or_insert(answer.row);
            }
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
        self.surprise(coverage) < SURPRISING
    }

    /// The probability of so many misses.
    fn surprise(&self, coverage: Coverage) -> f64 {
        // Predictions from one training set share its luck, so they count as fewer trials.
        let (steps, misses) = (coverage.steps() as f64, coverage.misses() as f64);
        let share =
            self.training_rows.map_or(1.0, |rows| (1.0 + steps / (rows as f64 + 1.0)).recip());
        let (steps, misses) = ((steps * share).ceil() as u64, (misses * share) as u64);
        Coverage::from_counts(coverage.level(), steps, misses).excess_probability()
    }

    #[doc(hidden)]
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    #[doc(hidden)]
    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    /// Whether the rows were learned too. Otherwise their p-values are not independent.
    #[doc(hidden)]
    pub fn is_online(&self) -> bool {
        self.training_rows.is_none()
    }
}
