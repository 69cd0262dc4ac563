//! All that is learned from the tuning rows alone: fixed functions of one row.

mod anchor;
mod basis;
mod column;
mod curve;
mod kernel;
mod rule;
mod spread;
mod target;

use serde::{Deserialize, Serialize};

pub(crate) use anchor::{Anchor, Edge};
pub(crate) use basis::Basis;
use column::Bend;
pub(crate) use column::Column;
pub(crate) use curve::Knots;
pub(crate) use kernel::Kernel;
pub(crate) use rule::{Condition, Rule};
pub(crate) use spread::Spread;
pub(crate) use target::Target;

use crate::algebra::dot;
use crate::rows::{Input, Rearrangement};

/// Bounds on what a loaded design may hold, in the units of the data and in its own.
const LARGEST_INPUT: f64 = 1e170;
pub(crate) const LARGEST_PARAMETER: f64 = 1e30;

/// The range of a row's weight in the fit, relative to the typical one.
const LEAST_WEIGHT: f64 = 1e-8;
const MOST_WEIGHT: f64 = 1e4;

/// No row is taken to be further outside a column, in halves of its range.
const FARTHEST: f64 = 100.0;

/// A column that is far out of bounds counts as if it had at least this share in the fit.
const LEAST_SHARE: f64 = 1e-3;

/// From this many tuning rows on, a design may be blended with trees.
pub(crate) const FEWEST_BLENDED: usize = 100;

/// If more indicators than this are rare, none of those is a column. The blend fits them instead.
pub(crate) const MOST_RARE: usize = 200;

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
    /// Each feature that was constant in the tuning rows, such as a category still to come, and its
    /// value. Rare indicators count as constant if they are very many. A change is fitted by an
    /// indicator.
    pub(crate) constants: Vec<(usize, f64)>,
    /// The median weight.
    pub(crate) typical_weight: f64,
    /// How the size of the noise varies with the row. `None` if it is the same in all rows.
    pub(crate) spread: Option<Spread>,
    pub(crate) has_equal_tails: bool,
    /// Each column's share in the variation of the fit.
    pub(crate) importance: Vec<f64>,
    pub(crate) tuning_rows: usize,
    /// `None` in a design of format version 1. It is saved among the extras of version 2.
    #[serde(skip)]
    pub(crate) anchor: Option<Anchor>,
    /// The penalty on the indicator that a constant has changed. It is saved as the anchor is.
    #[serde(skip)]
    pub(crate) ridge_of_changes: f64,
}

/// The parts of a design that format version 1 lacks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Additions {
    anchor: Option<Anchor>,
    reach: Option<f64>,
    is_relative: bool,
    ridge_of_changes: Option<f64>,
    /// The index and the transform of each column that is transformed.
    #[serde(default)]
    bends: Vec<(usize, Bend)>,
}

/// How a design treats one row, whatever its response.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Treatment {
    /// The factor on the row in the fit.
    pub(crate) root_weight: f64,
    /// The divisor of its studentized residual. With an anchor it is 1, since the weight allows for
    /// the spread. No score then moves faster than the new row's, so regions have no rays.
    pub(crate) spread: f64,
    /// What the fit starts from: the transform of the user's prediction, or 0.
    pub(crate) offset: f64,
    /// The fit sees the row's weighted response clipped to this range.
    pub(crate) clip: (f64, f64),
}

impl Treatment {
    /// The weighted response as the fit sees it, and what was clipped from it.
    pub(crate) fn split(&self, transformed: f64) -> (f64, f64) {
        let weighted = self.root_weight * (transformed - self.offset);
        let clipped = weighted.clamp(self.clip.0, self.clip.1);
        (clipped, weighted - clipped)
    }
}

impl Design {
    /// The penalty on a changed constant at its greatest, and in a design of format version 1.
    pub(crate) const MOST_RIDGE_OF_CHANGES: f64 = 0.5;

    /// The constants that have another value in a row.
    pub(crate) fn changes(&self, input: Input<'_>) -> impl Iterator<Item = usize> {
        let differs = move |&(feature, usual): &(usize, f64)| {
            input.known(feature).is_some_and(|value| value != usual).then_some(feature)
        };
        self.constants.iter().filter_map(differs)
    }

    pub(crate) fn treatment(&self, input: Input<'_>, terms: &[f64]) -> Treatment {
        let root = root_weight(input.weight / self.typical_weight, self.excess(input));
        let offset = self.target.offset(input);
        let spread = self.spread.as_ref().map_or(1.0, |spread| spread.at(terms, offset));
        let unclipped = (f64::NEG_INFINITY, f64::INFINITY);
        let Some(anchor) = &self.anchor else {
            return Treatment { root_weight: root, spread, offset, clip: unclipped };
        };
        let noise = spread / (anchor.typical_spread * root);
        let root_weight = noise.hypot(self.extrapolation(&anchor.edges, input)).recip();
        let centre = root_weight * dot(&anchor.coefficients, terms);
        // The anchor knows nothing of a new category, which the fit must be free to learn.
        let clip = match self.changes(input).next() {
            Some(_) => unclipped,
            None => (centre - anchor.radius, centre + anchor.radius),
        };
        Treatment { root_weight, spread: 1.0, offset, clip }
    }

    pub(crate) fn terms_and_treatments(
        &self,
        inputs: &[Input<'_>],
    ) -> (Vec<Vec<f64>>, Vec<Treatment>) {
        let terms = Vec::from_iter(inputs.iter().map(|&input| self.basis.terms(input)));
        let treatments =
            inputs.iter().zip(&terms).map(|(&input, own)| self.treatment(input, own)).collect();
        (terms, treatments)
    }

    /// How far a row is out of the columns' bounds, as far as that bears on its response.
    fn excess(&self, input: Input<'_>) -> f64 {
        let excesses = self.basis.columns.iter().map(|column| column.excess(input));
        match (self.target.is_curved, &self.anchor) {
            (false, None) => excesses.fold(0.0, f64::max),
            (false, Some(_)) => {
                let weighed = |(excess, share): (f64, &f64)| excess * share.max(LEAST_SHARE).sqrt();
                excesses.zip(&self.importance).map(weighed).fold(0.0, f64::max)
            }
            // Under a curved transform, a much wider interval would be astronomical in the response.
            (true, None) => excesses.fold(0.0, f64::max).min(1.0),
            (true, Some(_)) => 0.0,
        }
    }

    /// The error to expect of a row outside the tuning rows, in standard deviations of the noise.
    /// It lets the response go on in proportion to each column, whatever its transform.
    fn extrapolation(&self, edges: &[Edge], input: Input<'_>) -> f64 {
        let of_column = |(column, edge): (&Column, &Edge)| {
            let distance = edge.distance(column.value(input)).min(FARTHEST);
            edge.rate
                * match (self.target.is_curved, column.is_bent()) {
                    (false, _) => distance,
                    // The distance is on a log scale, as a bent column already is.
                    (true, false) => distance.ln_1p(),
                    (true, true) => distance * edge.half_length(),
                }
        };
        self.basis.columns.iter().zip(edges).map(of_column).fold(0.0, f64::hypot)
    }

    /// Follows the features to their new indices, and adds those that were 0 so far.
    pub(crate) fn renumber(&mut self, change: &Rearrangement) {
        let added = (0..change.sources.len()).filter(|&index| change.sources[index].is_none());
        let varying = self.basis.columns.iter_mut().map(|column| &mut column.feature);
        let constant = self.constants.iter_mut().map(|(feature, _)| feature);
        varying.chain(constant).for_each(|feature| *feature = change.new_indices[*feature]);
        self.constants.extend(added.map(|feature| (feature, 0.0)));
        self.constants.sort_by_key(|&(feature, _)| feature);
    }

    pub(crate) fn additions(&self) -> Additions {
        let Target { reach, is_relative, .. } = self.target;
        let ridge_of_changes = Some(self.ridge_of_changes);
        let bends =
            self.basis.columns.iter().enumerate().filter_map(|(at, it)| Some((at, it.bend?)));
        let bends = bends.collect();
        Additions { anchor: self.anchor.clone(), reach, is_relative, ridge_of_changes, bends }
    }

    /// Puts a loaded design together, if it suits rows of so many features.
    pub(crate) fn restore(mut self, additions: Additions, features: usize) -> Option<Self> {
        let Additions { anchor, reach, is_relative, ridge_of_changes, bends } = additions;
        for (at, bend) in bends {
            self.basis.columns.get_mut(at)?.bend = Some(bend);
        }
        let ridge_of_changes = ridge_of_changes.unwrap_or(Self::MOST_RIDGE_OF_CHANGES);
        let target = Target { reach, is_relative, ..self.target };
        Some(Self { anchor, target, ridge_of_changes, ..self })
            .filter(|design| design.is_sound(features))
    }

    /// Whether a loaded design can be used on rows of so many features without a panic or a NaN.
    fn is_sound(&self, features: usize) -> bool {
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
            && (LEAST_RIDGE..=MOST_RIDGE).contains(&self.ridge_of_changes)
            && self.constants.iter().all(|(_, value)| value.is_finite())
            && (self.typical_weight > 0.0 && self.typical_weight.is_finite())
            && self.spread.as_ref().is_none_or(|spread| spread.is_sound(self.basis.size()))
            && self
                .anchor
                .as_ref()
                .is_none_or(|it| it.is_sound(self.basis.size(), self.basis.columns.len()))
            && self.importance.len() == self.basis.columns.len()
            && self.importance.iter().all(|share| (0.0..=1.0).contains(share))
    }
}

/// The root of a row's weight. A row that had to be clipped counts for less, so it cannot bend the
/// fit, and its own interval is wider.
pub(crate) fn root_weight(relative_weight: f64, excess: f64) -> f64 {
    (relative_weight.min(MOST_WEIGHT) / (1.0 + excess.powi(2))).max(LEAST_WEIGHT).sqrt()
}

pub(crate) fn are_within(values: &[f64], bound: f64) -> bool {
    values.iter().all(|value| value.abs() <= bound)
}
