//! Indicators of boxes, for jumps and spikes that smooth features cannot follow.

use serde::{Deserialize, Serialize};

/// The condition that a column's value is in a closed range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Condition {
    /// Its index among the columns of the basis.
    pub(crate) column: usize,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// Conditions that hold together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rule(pub(crate) Vec<Condition>);

impl Rule {
    /// Whether it holds for a row, given the value of each column.
    pub(crate) fn holds(&self, value: impl Fn(usize) -> f64) -> bool {
        self.0.iter().all(|part| (part.low..=part.high).contains(&value(part.column)))
    }

    pub(super) fn is_sound(&self, columns: usize) -> bool {
        self.0
            .iter()
            .all(|part| part.column < columns && part.low.is_finite() && part.high.is_finite())
    }
}
