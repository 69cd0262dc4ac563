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
use cp_trees::{Boosted, Codes, Cuts, Forest};
use serde::{Deserialize, Serialize};

use crate::design::{Column, Design, LARGEST_PARAMETER, are_within};
use crate::rows::{Input, Rearrangement, Row};
use atoms::Atoms;
use categories::Categories;
pub(crate) use knots::Knots;
use knots::{PROBABILITIES, QUANTILES, Quantiles};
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
    /// For each row of a block, its knots, as values before standardising, and the gaps beside the atoms.
    pub(crate) fn knots(&self, design: &Design, inputs: &[Input<'_>]) -> Vec<(Knots, Gaps<'_>)> {
        let experts = self.experts(design, inputs);
        inputs.iter().zip(&experts).map(|(&input, it)| self.knots_from(design, input, it)).collect()
    }

    fn knots_from(
        &self,
        design: &Design,
        input: Input<'_>,
        experts: &[Quantiles; EXPERTS],
    ) -> (Knots, Gaps<'_>) {
        let map = design.target.map();
        let responses = self.weights.mix(experts, |value| map.inverse(value));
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
        self.scores(design, &[row])[0]
    }

    /// That of each row of a block.
    pub(crate) fn scores(&self, design: &Design, rows: &[Row<'_>]) -> Vec<f64> {
        let (map, inputs) = (design.target.map(), Vec::from_iter(rows.iter().map(|row| row.input)));
        let score = |((knots, gaps), row): ((Knots, Gaps<'_>), &Row<'_>)| {
            knots.exact().apply(map.unstandardised(gaps.outwards(row.y)))
        };
        self.knots(design, &inputs).into_iter().zip(rows).map(score).collect()
    }

    pub(crate) fn has_trees(&self) -> bool {
        self.trees.is_some()
    }

    /// The weight of the experts that have trees.
    pub(crate) fn share_of_trees(&self) -> f64 {
        1.0 - self.weights.mean_of(0)
    }

    /// Each expert's quantiles for each row of a block.
    fn experts(&self, design: &Design, inputs: &[Input<'_>]) -> Vec<[Quantiles; EXPERTS]> {
        let fits = inputs.iter().zip(self.smooth.at(design, inputs));
        let fits = fits.map(|(&input, (fit, _))| self.categories.apply(design, input, fit));
        let (smooth, effects): (Vec<Fitted>, Vec<f64>) = fits.unzip();
        let mut all =
            Vec::from_iter(smooth.iter().map(|it| [it.quantiles(&self.shapes[0]); EXPERTS]));
        let Some(trees) = &self.trees else { return all };
        let (mut codes, mut cuts) = (Codes::new(inputs.len()), trees.cuts.iter());
        let mut push = |codes: &mut Codes, value: &dyn Fn(usize) -> f64| {
            cuts.next().into_iter().for_each(|cuts| codes.push(|row| cuts.code(value(row))));
        };
        design
            .basis
            .columns
            .iter()
            .for_each(|column| push(&mut codes, &|row| column.value(inputs[row])));
        push(&mut codes, &|row| effects[row]);
        push(&mut codes, &|row| smooth[row].centre);
        push(&mut codes, &|row| smooth[row].unit);
        let shifts =
            Vec::from_iter(trees.shift.sums(&codes).iter().map(|sum| trees.shift_unit * sum));
        push(&mut codes, &|row| smooth[row].centre + shifts[row]);
        let rescalings = trees.rescaling.sums(&codes);
        let boosted = Vec::from_iter(
            (0..inputs.len()).map(|row| smooth[row].boosted(shifts[row], rescalings[row])),
        );
        push(&mut codes, &|row| boosted[row].unit);
        let forests =
            trees.forests.each_ref().map(|it| Some(it.as_ref()?.quantiles(&codes, &PROBABILITIES)));
        for (row, experts) in all.iter_mut().enumerate() {
            experts[1] = boosted[row].quantiles(&self.shapes[1]);
            for (at, found) in forests.iter().enumerate() {
                if let Some(found) = found.as_ref().map(|all| all[row]) {
                    experts[2 + at] = if at == 0 { boosted[row].quantiles(&found) } else { found };
                }
            }
            // A forest of the response is constant outside the rows learned, whereas the fits extrapolate.
            let fade = trees.fade(design, inputs[row]);
            let fallback = experts[if trees.forests[0].is_some() { 2 } else { 1 }];
            for level in experts[3..].iter_mut().filter(|_| fade > 0.0) {
                *level = std::array::from_fn(|at| level[at] + fade * (fallback[at] - level[at]));
            }
        }
        all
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
