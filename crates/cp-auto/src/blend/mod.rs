//! A whole distribution for each row, blended from the design's smooth fit and from trees.
//!
//! Like a design, a blend is learned from tuning rows alone, and is a fixed function of one row.
//! Each expert gives quantiles of the transformed response. Their weighted means, as responses, are
//! the knots of the row's map from its response to its score.

mod atoms;
mod categories;
mod grower;
mod knots;
mod learn;
mod smooth;
mod weights;

use cp_core::internal::auto::Gaps;
use cp_trees::{Boosted, Cuts, Forest};
use serde::{Deserialize, Serialize};

use crate::design::{Column, Design, LARGEST_PARAMETER, are_within};
use crate::rows::{Input, Rearrangement, Row};
use atoms::Atoms;
use categories::Categories;
use knots::{Knots, PROBABILITIES, QUANTILES, Quantiles};
pub(crate) use learn::learn;
use smooth::Smooth;
use weights::Weights;

/// The smooth fit, the boosted fit, and each forest.
const EXPERTS: usize = 2 + FORESTS;

/// One forest learns the boosted fit's residuals. Two learn the response, and the second of those
/// also sees the fits.
const FORESTS: usize = 3;

/// Boosting changes the size of the noise by at most this logarithm.
const MOST_RESCALING: f64 = 5.0;

/// Where a row's transformed response is expected, and the size of its noise.
#[derive(Clone, Copy, Debug)]
struct Fitted {
    centre: f64,
    unit: f64,
}

impl Fitted {
    fn residual(self, value: f64) -> f64 {
        (value - self.centre) / self.unit
    }

    fn quantiles(self, of_residuals: &Quantiles) -> Quantiles {
        of_residuals.map(|residual| self.centre + self.unit * residual)
    }

    fn boosted(self, shift: f64, rescaling: f64) -> Self {
        let factor = rescaling.clamp(-MOST_RESCALING, MOST_RESCALING).exp();
        Self { centre: self.centre + shift, unit: self.unit * factor }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Blend {
    smooth: Smooth,
    categories: Categories,
    /// The quantiles of the residuals of the smooth fit, and of the boosted one.
    shapes: [Quantiles; 2],
    /// The trees, unless they did not help.
    trees: Option<Trees>,
    weights: Weights,
    atoms: Atoms,
    /// The size of error that one tuning row in a hundred exceeds. It sets the rows' [tails](Self::tail).
    #[serde(rename = "typical_error")]
    large_error: f64,
    pub(crate) tuning_rows: usize,
    /// Each feature that moves the fit, and its share in the fit's variation.
    pub(crate) importance: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Trees {
    /// The bins of the design's columns, of the categories' effect, and of the centre and the unit
    /// of the smooth fit and of the boosted one.
    cuts: Vec<Cuts>,
    /// The least and the greatest value of each of the design's columns.
    ranges: Vec<(f64, f64)>,
    /// What is added to the smooth fit's centre, in units of `shift_unit`.
    shift: Boosted,
    shift_unit: f64,
    /// What is added to the logarithm of its unit.
    rescaling: Boosted,
    /// A forest that has no weight is `None`.
    forests: [Option<Forest>; FORESTS],
}

/// The columns of the trees that are not the design's.
const DERIVED_COLUMNS: usize = 5;

/// The forests of the response fade out between these distances outside a column's range, in lengths of
/// that range. A linear fit takes over at once, and a curved one, which is less sure, slowly.
const FADING_TO_A_LINE: (f64, f64) = (0.0, 0.05);
const FADING_TO_A_CURVE: (f64, f64) = (0.25, 2.0);

impl Trees {
    /// How far the forests have faded: 0 for a row within the ranges, and 1 for one well outside.
    fn fade(&self, design: &Design, input: Input<'_>) -> f64 {
        let outside = |(column, &(low, high)): (&Column, &(f64, f64))| {
            let value = column.value(input);
            (low - value).max(value - high) / (high - low)
        };
        let distance =
            design.basis.columns.iter().zip(&self.ranges).map(outside).fold(0.0, f64::max);
        let is_line = design.basis.is_linear() && !design.target.is_curved;
        let (start, end) = if is_line { FADING_TO_A_LINE } else { FADING_TO_A_CURVE };
        ((distance - start) / (end - start)).clamp(0.0, 1.0)
    }
}

impl Blend {
    /// A row's knots, as values before standardising, and the gaps beside the atoms.
    pub(crate) fn knots(&self, design: &Design, input: Input<'_>) -> (Knots, Gaps<'_>) {
        let (experts, map) = (self.experts(design, input), design.target.map());
        let responses = self.weights.mix(&experts, |value| map.inverse(value));
        let mut responses = responses.map(|y| self.atoms.snap(y));
        responses.sort_unstable_by(f64::total_cmp);
        let deviation = design.target.deviation;
        let tails = [
            self.tail(design, responses[0], -1.0),
            self.tail(design, responses[QUANTILES - 1], 1.0),
        ];
        let knots = Knots::new(
            responses.map(|y| map.unstandardised(y)),
            tails,
            deviation,
            self.atoms.share(design, input),
        );
        (knots, Gaps { ranges: &self.atoms.gaps, centre: responses[QUANTILES / 2] })
    }

    /// The length of a large error outwards from a row's last quantile, whose response is `end`.
    ///
    /// On a log scale, a fixed length would multiply the widest intervals. So it adds at most as much
    /// to this response as it would to a typical one.
    fn tail(&self, design: &Design, end: f64, outwards: f64) -> f64 {
        let map = design.target.map();
        let typical = map.inverse(outwards * self.large_error) - map.inverse(0.0);
        let length = (map.unstandardised(end + typical) - map.unstandardised(end)).abs();
        length.min(self.large_error * design.target.deviation)
    }

    /// A row's signed score.
    pub(crate) fn score(&self, design: &Design, row: Row<'_>) -> f64 {
        let (knots, gaps) = self.knots(design, row.input);
        knots.exact().apply(design.target.map().unstandardised(gaps.outwards(row.y)))
    }

    pub(crate) fn has_trees(&self) -> bool {
        self.trees.is_some()
    }

    /// The weight of the experts that have trees.
    pub(crate) fn share_of_trees(&self) -> f64 {
        1.0 - self.weights.mean_of(0)
    }

    fn experts(&self, design: &Design, input: Input<'_>) -> [Quantiles; EXPERTS] {
        let (smooth, effect) =
            self.categories.apply(design, input, self.smooth.at(design, input).0);
        let mut experts = [smooth.quantiles(&self.shapes[0]); EXPERTS];
        let Some(trees) = &self.trees else { return experts };
        let values = design.basis.columns.iter().map(|column| column.value(input));
        let values = values.chain([effect, smooth.centre, smooth.unit]);
        let mut codes: Vec<u8> = values.zip(&trees.cuts).map(|(x, cuts)| cuts.code(x)).collect();
        let push = |codes: &mut Vec<u8>, value| codes.push(trees.cuts[codes.len()].code(value));
        let shift = trees.shift_unit * trees.shift.at(&codes);
        push(&mut codes, smooth.centre + shift);
        let boosted = smooth.boosted(shift, trees.rescaling.at(&codes));
        push(&mut codes, boosted.unit);
        experts[1] = boosted.quantiles(&self.shapes[1]);
        for (at, forest) in trees.forests.iter().enumerate() {
            if let Some(found) = forest.as_ref().map(|it| it.quantiles(&codes, &PROBABILITIES)) {
                experts[2 + at] = if at == 0 { boosted.quantiles(&found) } else { found };
            }
        }
        // A forest of the response is constant outside the rows learned, whereas the fits extrapolate.
        let fade = trees.fade(design, input);
        let fallback = experts[if trees.forests[0].is_some() { 2 } else { 1 }];
        for level in experts[3..].iter_mut().filter(|_| fade > 0.0) {
            *level = std::array::from_fn(|at| level[at] + fade * (fallback[at] - level[at]));
        }
        experts
    }

    pub(crate) fn renumber(&mut self, change: &Rearrangement) {
        self.categories.renumber(change);
        self.importance.iter_mut().for_each(|(feature, _)| *feature = change.new_indices[*feature]);
    }

    /// Whether a loaded blend can be used under a sound design without a panic or a NaN.
    pub(crate) fn is_sound(&self, design: &Design, features: usize) -> bool {
        let width = design.basis.columns.len() + DERIVED_COLUMNS;
        let are_sound = |trees: &Trees| {
            trees.cuts.len() == width
                && trees.shift.suits(width - 2)
                && trees.rescaling.suits(width - 1)
                && are_within(&[trees.shift_unit], LARGEST_PARAMETER)
                && trees.forests.iter().flatten().all(|it| it.suits(width, LARGEST_PARAMETER))
        };
        design.anchor.is_some()
            && self.smooth.is_sound(design.basis.size())
            && self.atoms.is_sound()
            && (0.0..=LARGEST_PARAMETER).contains(&self.large_error)
            && self.categories.is_sound(features)
            && are_within(self.shapes.as_flattened(), LARGEST_PARAMETER)
            && self.trees.as_ref().is_none_or(are_sound)
            && self.weights.is_sound()
            && self
                .importance
                .iter()
                .all(|(at, share)| *at < features && (0.0..=1.0).contains(share))
    }
}
