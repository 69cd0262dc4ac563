//! What comes out for a row.

use cp_core::{Interval, Region};
use serde::{Deserialize, Serialize};

/// What became of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It came with its response.
    Labelled,
    /// It has no response, and none is awaited.
    #[default]
    Unlabelled,
    /// It waits for its response.
    Waiting,
    /// It brought the response of a row that was waiting.
    Revealed,
    /// It lacks a feature and was passed over. Its answer is empty.
    Skipped,
}

/// All that is said of one row. That of a [`Status::Revealed`] row repeats what was issued.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The row's number within the [current input](crate::Engine::begin_input).
    pub row: u64,
    /// What became of it.
    pub status: Status,
    /// Its response.
    pub target: Option<f64>,
    /// The point prediction, if the rows learned determine one.
    pub prediction: Option<f64>,
    /// The p-value of the response. That of a revealed row is against the model as it is now.
    pub p_value: Option<f64>,
    /// The interval at each level.
    pub intervals: Vec<Interval>,
    /// The exact region at each level, if [`Settings::regions`](crate::Settings::regions) is set.
    pub regions: Vec<Region>,
    /// The quantiles asked for.
    pub quantiles: Vec<f64>,
    /// The evidence of drift so far, if the stream is monitored.
    pub log10_martingale: Option<f64>,
    /// The fit before the row, if [`Settings::coefficients`](crate::Settings::coefficients) is set.
    pub coefficients: Vec<Term>,
    /// The row's numbers and the codes of its categories, and then that of its group.
    pub(crate) codes: Vec<f64>,
    /// Its cluster, if it has one.
    pub(crate) cluster: Option<u64>,
    /// Whether rows of its unit had been learned, so that the guarantee is not about it.
    pub(crate) is_of_known_unit: bool,
    /// In an answer from a fixed model, the column in which the row is far outside those learned.
    pub(crate) outside: Option<String>,
    /// The p-value with this row's τ, whether or not the answers are smoothed.
    pub smoothed_p_value: Option<f64>,
    /// Whether a monitor may bet on that: it is independent of those before it. For the self-tuning
    /// model, that needs [`Settings::monitor`](crate::Settings::monitor) from about 600 rows on.
    pub is_independent: bool,
}

/// One coefficient of the fit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The feature column. `None` for the intercept.
    pub column: Option<String>,
    /// The category that it is the indicator of. An empty text stands for a missing value.
    pub category: Option<String>,
    /// The coefficient, on the scale of the transform if there is one.
    pub coefficient: f64,
    /// Its standard error, in an [`Inspection`](crate::Inspection) of the Gauss model.
    pub standard_error: Option<f64>,
}

impl Answer {
    /// Whether the interval at the level with this index missed. `None` without one or a response.
    #[inline]
    pub fn missed(&self, level: usize) -> Option<bool> {
        Some(!self.intervals.get(level)?.contains(self.target?))
    }

    /// Starts the answer of another row in the same memory.
    #[inline]
    pub(crate) fn reset(&mut self, row: u64, status: Status, target: Option<f64>) {
        (self.row, self.status, self.target, self.is_independent) = (row, status, target, false);
        (self.prediction, self.p_value) = (None, None);
        (self.smoothed_p_value, self.log10_martingale) = (None, None);
        (self.cluster, self.is_of_known_unit, self.outside) = (None, false, None);
        self.intervals.clear();
        self.regions.clear();
        self.quantiles.clear();
        self.coefficients.clear();
        self.codes.clear();
    }
}

/// The name of a prediction that waits for its response. It stays good when the engine is saved
/// and loaded, and serde stores it as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Ticket(pub(crate) u64);

/// The result of [`Engine::issue`](crate::Engine::issue).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Issued {
    /// What to give [`Engine::reveal`](crate::Engine::reveal).
    pub ticket: Ticket,
    /// The answer.
    pub answer: Answer,
}
