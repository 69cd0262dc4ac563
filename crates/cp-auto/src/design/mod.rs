//! All that is learned from the tuning rows alone: fixed functions of one row.

mod basis;
mod column;
mod curve;
mod kernel;
mod rule;
mod spread;
mod target;

use serde::{Deserialize, Serialize};

pub(crate) use basis::Basis;
pub(crate) use column::Column;
pub(crate) use curve::Knots;
pub(crate) use kernel::Kernel;
pub(crate) use rule::{Condition, Rule};
pub(crate) use spread::Spread;
pub(crate) use target::Target;

use crate::rows::Input;

/// Bounds on what a loaded design may hold, in the units of the data and in its own.
const LARGEST_INPUT: f64 = 1e170;
const LARGEST_PARAMETER: f64 = 1e30;

/// The range of a row's weight in the fit, relative to the typical one.
const LEAST_WEIGHT: f64 = 1e-8;
const MOST_WEIGHT: f64 = 1e4;

/// The range of the penalty on a coefficient.
pub(crate) const LEAST_RIDGE: f64 = 1e-6;
pub(crate) const MOST_RIDGE: f64 = 1e8;

/// How rows are turned into a ridge regression, and its residuals into scores.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Design {
    pub(crate) target: Target,
    pub(crate) basis: Basis,
    /// The penalty on the coefficient of each of the basis's features.
    pub(crate) ridges: Vec<f64>,
    /// The features that had one value in all tuning rows, such as a category still to come, with
    /// that value. Each is fitted as an indicator of having another.
    pub(crate) constants: Vec<(usize, f64)>,
    /// The median weight.
    pub(crate) typical_weight: f64,
    /// How the size of the noise varies with the row. `None` if it is the same in all rows.
    pub(crate) spread: Option<Spread>,
    pub(crate) has_equal_tails: bool,
    /// Each column's share in the variation of the fit.
    pub(crate) importance: Vec<f64>,
    pub(crate) tuning_rows: usize,
}

impl Design {
    /// The penalty on the indicator that a constant has changed.
    pub(crate) const RIDGE_OF_CHANGES: f64 = 0.5;

    /// The constants that have another value in a row.
    pub(crate) fn changes(&self, input: Input<'_>) -> impl Iterator<Item = usize> {
        let differs = move |&(feature, usual): &(usize, f64)| {
            input.known(feature).is_some_and(|value| value != usual).then_some(feature)
        };
        self.constants.iter().filter_map(differs)
    }

    /// The factor on a row in the fit, and the divisor of its studentized residual there.
    pub(crate) fn root_weight_and_spread(&self, input: Input<'_>, terms: &[f64]) -> (f64, f64) {
        // Under a curved transform, a much wider interval would be astronomical in the response.
        let most_excess = if self.target.is_curved { 1.0 } else { f64::INFINITY };
        let root = root_weight(&self.basis.columns, input, self.typical_weight, most_excess);
        (root, self.spread.as_ref().map_or(1.0, |spread| spread.at(terms)))
    }

    /// Follows the features to their new indices, and adds those that were 0 so far.
    pub(crate) fn renumber(
        &mut self,
        new_index: impl Fn(usize) -> usize,
        added: impl Iterator<Item = usize>,
    ) {
        let varying = self.basis.columns.iter_mut().map(|column| &mut column.feature);
        let constant = self.constants.iter_mut().map(|(feature, _)| feature);
        varying.chain(constant).for_each(|feature| *feature = new_index(*feature));
        self.constants.extend(added.map(|feature| (feature, 0.0)));
        self.constants.sort_by_key(|&(feature, _)| feature);
    }

    /// Whether a loaded design can be used on rows of so many features without a panic or a NaN.
    pub(crate) fn is_sound(&self, features: usize) -> bool {
        let varying = self.basis.columns.iter().map(|column| column.feature);
        let mut named: Vec<usize> =
            varying.chain(self.constants.iter().map(|&(feature, _)| feature)).collect();
        named.sort_unstable();
        named.is_sorted_by(|a, b| a < b)
            && named.last().is_none_or(|&last| last < features)
            && self.target.is_sound()
            && self.basis.is_sound()
            && self.ridges.len() == self.basis.size()
            && self.ridges.iter().all(|ridge| (LEAST_RIDGE..=MOST_RIDGE).contains(ridge))
            && self.constants.iter().all(|(_, value)| value.is_finite())
            && (self.typical_weight > 0.0 && self.typical_weight.is_finite())
            && self.spread.as_ref().is_none_or(|spread| spread.is_sound(self.basis.size()))
            && self.importance.len() == self.basis.columns.len()
            && self.importance.iter().all(|share| (0.0..=1.0).contains(share))
    }
}

/// The root of a row's weight. A row that had to be clipped counts for less, so it cannot bend the
/// fit, and its own interval is wider.
pub(crate) fn root_weight(
    columns: &[Column],
    input: Input<'_>,
    typical: f64,
    most_excess: f64,
) -> f64 {
    let excess =
        columns.iter().map(|column| column.excess(column.value(input))).fold(0.0, f64::max);
    let weight =
        (input.weight / typical).min(MOST_WEIGHT) / (1.0 + excess.min(most_excess).powi(2));
    weight.max(LEAST_WEIGHT).sqrt()
}

fn are_within(values: &[f64], bound: f64) -> bool {
    values.iter().all(|value| value.abs() <= bound)
}
