//! What keeps intervals sensible when a row contradicts the tuning rows.

use serde::{Deserialize, Serialize};

use super::{LARGEST_INPUT, LARGEST_PARAMETER, are_within};

/// The fit to the tuning rows, and how far it is trusted.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Anchor {
    /// The coefficients of the terms.
    pub(crate) coefficients: Vec<f64>,
    /// Later fits see a response clipped to within this weighted distance of that fit.
    pub(crate) radius: f64,
    /// A row of this spread keeps its own weight in the fit. Noisier rows get less.
    pub(crate) typical_spread: f64,
    /// How the uncertainty grows outside each column's range.
    pub(crate) edges: Vec<Edge>,
}

/// How the uncertainty grows outside the range of one column.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Edge {
    pub(crate) range: (f64, f64),
    /// The standard deviations of the noise that are added for each unit of [`Edge::distance`].
    pub(crate) rate: f64,
}

impl Edge {
    /// How far a value is outside the range, in halves of its length.
    pub(crate) fn distance(&self, value: f64) -> f64 {
        let (low, high) = self.range;
        (value - value.clamp(low, high)).abs() / self.half_length()
    }

    pub(super) fn half_length(&self) -> f64 {
        ((self.range.1 - self.range.0) / 2.0).max(f64::MIN_POSITIVE)
    }
}

impl Anchor {
    pub(super) fn is_sound(&self, terms: usize, columns: usize) -> bool {
        let is_sound = |&Edge { range: (low, high), rate }: &Edge| {
            low <= high
                && are_within(&[low, high], LARGEST_INPUT)
                && (0.0..=LARGEST_PARAMETER).contains(&rate)
        };
        self.coefficients.len() == terms
            && are_within(&self.coefficients, LARGEST_PARAMETER)
            && (0.0..=LARGEST_PARAMETER).contains(&self.radius)
            && (1e-9..=1e9).contains(&self.typical_spread)
            && self.edges.len() == columns
            && self.edges.iter().all(is_sound)
    }
}
