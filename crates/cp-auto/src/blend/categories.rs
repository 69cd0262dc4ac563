//! The effects of the categories that are too rare or too many for the design's columns.
//!
//! They are random effects on the smooth fit's residuals. So a category of few rows is drawn towards
//! no effect, and one that was never seen widens the interval by how much categories differ.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::Fitted;
use super::smooth::FOLDS;
use crate::algebra::Sorted;
use crate::design::{Design, LARGEST_PARAMETER, are_within};
use crate::rows::{Input, Rearrangement, Row};

/// The ratios of the noise's variance to an effect's variance that are tried.
const RIDGES: [f64; 8] = [1e6, 30.0, 10.0, 3.0, 1.0, 0.3, 0.1, 0.02];

/// From this many categories on, the ratio is chosen by cross-validation.
const FEWEST: usize = 20;

/// The passes over the effects. One is exact unless a row has several categories.
const SWEEPS: usize = 4;

/// The effects of the design's constants that change in some rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Categories {
    ridge: f64,
    /// A feature, its effect, and the weight of its rows, in the order of the features.
    effects: Vec<(usize, f64, f64)>,
}

/// The fit with some effects, each with the weight of its rows, and the sum of those effects.
fn with(fitted: Fitted, effects: impl Iterator<Item = (f64, f64)>, ridge: f64) -> (Fitted, f64) {
    let (sum, variance) = effects
        .fold((0.0, 0.0), |(sum, all), (own, weight)| (sum + own, all + 1.0 / (weight + ridge)));
    (Fitted { centre: fitted.centre + sum, unit: fitted.unit.hypot(variance.sqrt()) }, sum)
}

impl Categories {
    /// Fits the transformed responses of some rows, given the smooth fit without each. It also returns
    /// what [`apply`](Self::apply) gives for each row without its fold.
    pub(super) fn fit(
        design: &Design,
        (rows, responses): (&[Row<'_>], &[f64]),
        smooth: &[Fitted],
    ) -> (Self, Vec<(Fitted, f64)>) {
        // Categories are numbered by their first tuning rows, on which no calibration row has a bearing.
        let (mut features, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |feature: usize| {
            *numbers.entry(feature).or_insert_with(|| {
                features.push(feature);
                features.len() - 1
            })
        };
        let of_rows: Vec<Vec<usize>> =
            rows.iter().map(|row| design.changes(row.input).map(&mut number).collect()).collect();
        let errors = smooth.iter().zip(responses).map(|(fit, response)| response - fit.centre);
        let largest = 2.0 * Sorted::new(errors.clone().map(f64::abs)).quantile(0.99);
        let errors: Vec<f64> = errors.map(|error| error.clamp(-largest, largest)).collect();
        let problem = Problem::new(features.len(), &of_rows, &errors, smooth);
        // Few categories cannot say how much they differ.
        let tried = if features.len() < FEWEST { &[design.ridge_of_changes][..] } else { &RIDGES };
        let trials = tried.iter().map(|&ridge| (problem.left_out(ridge), ridge));
        let judged = trials.map(|(fits, ridge)| (problem.misfit(&fits), fits, ridge));
        let (_, left_out, ridge) = judged.min_by(|a, b| a.0.total_cmp(&b.0)).expect("one is tried");
        let all = features.into_iter().zip(problem.effects(ridge, FOLDS));
        let mut effects: Vec<_> = all.map(|(at, (effect, weight))| (at, effect, weight)).collect();
        effects.sort_by_key(|&(feature, ..)| feature);
        (Self { ridge, effects }, left_out)
    }

    /// The smooth fit with a row's effects, and their sum.
    pub(super) fn apply(&self, design: &Design, input: Input<'_>, smooth: Fitted) -> (Fitted, f64) {
        let effect = |feature: usize| {
            let found = self.effects.binary_search_by_key(&feature, |&(feature, ..)| feature);
            found.map_or((0.0, 0.0), |at| (self.effects[at].1, self.effects[at].2))
        };
        with(smooth, design.changes(input).map(effect), self.ridge)
    }

    pub(super) fn count(&self) -> usize {
        self.effects.len()
    }

    /// Each feature, and about the sum of squares of its effect over the rows.
    pub(super) fn squares(&self) -> impl Iterator<Item = (usize, f64)> {
        self.effects.iter().map(|&(feature, effect, weight)| (feature, weight * effect * effect))
    }

    pub(super) fn renumber(&mut self, change: &Rearrangement) {
        self.effects.iter_mut().for_each(|(feature, ..)| *feature = change.new_indices[*feature]);
        self.effects.sort_by_key(|&(feature, ..)| feature);
    }

    pub(super) fn is_sound(&self, features: usize) -> bool {
        (1e-9..=1e9).contains(&self.ridge)
            && self.effects.iter().all(|&(feature, effect, weight)| {
                feature < features
                    && weight >= 0.0
                    && are_within(&[effect, weight], LARGEST_PARAMETER)
            })
    }
}

/// The errors of the smooth fit, and the numbers of each row's categories.
struct Problem<'a> {
    of_rows: &'a [Vec<usize>],
    /// The rows of each category.
    members: Vec<Vec<usize>>,
    errors: &'a [f64],
    smooth: &'a [Fitted],
}

impl<'a> Problem<'a> {
    fn new(
        count: usize,
        of_rows: &'a [Vec<usize>],
        errors: &'a [f64],
        smooth: &'a [Fitted],
    ) -> Self {
        let mut members = vec![Vec::new(); count];
        for (row, own) in of_rows.iter().enumerate() {
            own.iter().for_each(|&category| members[category].push(row));
        }
        Self { of_rows, members, errors, smooth }
    }

    /// Each effect and the weight of its rows, without a fold, by coordinate descent.
    fn effects(&self, ridge: f64, fold: usize) -> Vec<(f64, f64)> {
        let (mut left, mut effects) = (self.errors.to_vec(), vec![(0.0, 0.0); self.members.len()]);
        for _ in 0..SWEEPS {
            for (members, (effect, total)) in self.members.iter().zip(&mut effects) {
                let rows = || members.iter().copied().filter(|row| row % FOLDS != fold);
                let weight = |row: usize| self.smooth[row].unit.powi(-2);
                *total = rows().map(weight).sum();
                let sum: f64 = rows().map(|row| weight(row) * (left[row] + *effect)).sum();
                let step = sum / (*total + ridge) - *effect;
                rows().for_each(|row| left[row] -= step);
                *effect += step;
            }
        }
        effects
    }

    fn left_out(&self, ridge: f64) -> Vec<(Fitted, f64)> {
        let effects: Vec<_> = (0..FOLDS).map(|fold| self.effects(ridge, fold)).collect();
        let of_row = |(row, own): (usize, &Vec<usize>)| {
            with(self.smooth[row], own.iter().map(|&at| effects[row % FOLDS][at]), ridge)
        };
        self.of_rows.iter().enumerate().map(of_row).collect()
    }

    /// The mean negative log likelihood under Laplace noise, up to a constant.
    fn misfit(&self, fits: &[(Fitted, f64)]) -> f64 {
        let size =
            |((fit, effect), error): (&(Fitted, f64), &f64)| (error - effect).abs() / fit.unit;
        let sizes: f64 = fits.iter().zip(self.errors).map(size).sum();
        sizes.ln() + fits.iter().map(|(fit, _)| fit.unit.ln()).sum::<f64>() / fits.len() as f64
    }
}
