//! Judging a basis and a transform by the intervals that each row gets from a fit to the others.

use super::ridge::{Regression, Solution};
use super::sample::Sample;
use super::spread::{self, LeaveOneOut};
use crate::algebra::{Sorted, dot, map_halves};
use crate::design::{Basis, Spread, Target};

/// The levels at which intervals are judged.
const LEVELS: [f64; 4] = [0.3, 0.2, 0.1, 0.05];

/// The powers of the fitted spread that are tried.
const POWERS: [f64; 4] = [0.0, 0.5, 0.75, 1.0];

/// Equal tails estimate two quantiles, so they wait for this many tuning rows.
const EQUAL_TAILS_FROM: usize = 300;

/// The share of the loss that must be saved by equal tails, by a varying spread, and by not starting
/// from the user's prediction.
const MARGIN: f64 = 0.002;

/// The losses are winsorised at this share of the rows, or else two outliers could decide.
const WINSORISED: f64 = 0.003;

/// A bound at 0 is assumed only if the fit would put this many tuning rows below it.
const EXPECTED_BELOW: f64 = 4.0;

/// All the parts of a design except its basis, and its loss.
pub(super) struct Candidate {
    pub(super) target: Target,
    pub(super) solution: Solution,
    pub(super) spread: Option<Spread>,
    pub(super) has_equal_tails: bool,
    /// Each row's signed score.
    pub(super) scores: Vec<f64>,
    /// Each row's spread, as fitted without it.
    pub(super) spreads: Vec<f64>,
    pub(super) loss: f64,
}

impl Candidate {
    /// The best candidate on one basis, among some transforms of the response.
    pub(super) fn best(
        sample: &Sample<'_>,
        (basis, regression): (&Basis, &Regression),
        targets: &[Target],
    ) -> Self {
        let work = 10 * sample.count() * basis.size().pow(2);
        let all = map_halves(work, targets, |&target| Self::new(sample, basis, regression, target));
        all.into_iter().min_by(|a, b| a.loss.total_cmp(&b.loss)).expect("there is a transform")
    }

    fn new(sample: &Sample<'_>, basis: &Basis, regression: &Regression, target: Target) -> Self {
        let (responses, count) = (sample.weighted(&target), sample.count());
        // On few rows, penalties that are left to converge follow the noise.
        let solution =
            regression.fit(&responses, regression.first_ridges(), (count / 40).clamp(4, 8));
        let left_out = regression.left_out(&solution);
        Self::judged(sample, (basis, regression), target, solution, left_out)
    }

    /// The root mean square of the spreads.
    pub(super) fn typical_spread(&self) -> f64 {
        (dot(&self.spreads, &self.spreads) / self.spreads.len() as f64).sqrt()
    }

    /// Refits the candidate with less weight on noisy rows, as every later fit will have.
    pub(super) fn reweighted(self, sample: &Sample<'_>, basis: &Basis) -> Self {
        if self.spread.is_none() {
            return self;
        }
        let (mut weighted, typical) = (sample.clone(), self.typical_spread());
        weighted.roots.iter_mut().zip(&self.spreads).for_each(|(root, own)| *root *= typical / own);
        let regression = weighted.regression(basis);
        let solution =
            regression.fit(&weighted.weighted(&self.target), self.solution.ridges.clone(), 2);
        let (mut residuals, complements) = regression.left_out(&solution);
        residuals
            .iter_mut()
            .zip(&self.spreads)
            .for_each(|(residual, own)| *residual *= own / typical);
        let left_out = (residuals, complements);
        Self::judged(sample, (basis, &sample.regression(basis)), self.target, solution, left_out)
    }

    /// Chooses the spread, the tails and the lower bound for a fit, from its leave-one-out residuals.
    fn judged(
        sample: &Sample<'_>,
        (basis, regression): (&Basis, &Regression),
        target: Target,
        solution: Solution,
        (residuals, complements): (Vec<f64>, Vec<f64>),
    ) -> Self {
        let (responses, count, roots) = (sample.weighted(&target), sample.count(), &sample.roots);
        let offset = |row: usize| target.offset(sample.inputs[row]);
        let each = |of: &dyn Fn(usize) -> f64| (0..count).map(of).collect::<Vec<f64>>();
        let shifts = each(&|row| (residuals[row] / complements[row] - residuals[row]).powi(2));
        let left_out = LeaveOneOut {
            shift: Sorted::new(shifts).quantile(0.7).sqrt(),
            fitted: each(&|row| {
                offset(row) + (responses[row] - residuals[row] / complements[row]) / roots[row]
            }),
            sizes: each(&|row| residuals[row].abs() / complements[row].sqrt()),
        };
        let varying = spread::fit((basis, regression, roots), &solution.coefficients, &left_out);

        let (mut options, map) = (Vec::new(), target.map());
        for power in POWERS.into_iter().filter(|&power| power == 0.0 || varying.is_some()) {
            let spread =
                |row: usize| varying.as_ref().map_or(1.0, |(_, own)| (power * own[row]).exp());
            let scores = each(&|row| residuals[row] / (complements[row].sqrt() * spread(row)));
            let units = each(&|row| spread(row) / (roots[row] * complements[row].sqrt()));
            let end =
                |row: usize, score: f64| map.inverse(left_out.fitted[row] + score * units[row]);
            for equal in [false, true]
                .into_iter()
                .filter(|&equal| !equal || count >= EQUAL_TAILS_FROM && sample.clusters.is_none())
            {
                let ignores_prediction =
                    sample.inputs[0].prediction.is_some() && !target.is_relative;
                let freedom =
                    f64::from(target.is_curved) + 0.5 * power + f64::from(ignores_prediction);
                let choices =
                    f64::from(equal) + f64::from(power > 0.0) + f64::from(ignores_prediction);
                let penalty = 1.0 + MARGIN * choices + sample.optimism() * freedom;
                let loss = penalty * interval_loss(sample, &scores, equal, end);
                options.push((loss, power, equal, scores.clone(), each(&spread)));
            }
        }
        let (loss, power, has_equal_tails, scores, spreads) = options
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("a constant spread is an option");
        let spread = varying.filter(|_| power > 0.0).map(|(spread, _)| Spread { power, ..spread });
        // That no response is negative suggests a bound only if several were to be expected.
        let sizes = Sorted::new(scores.iter().map(|score| score.abs()));
        let chance_below = |row: usize| {
            let unit = spreads[row] / (roots[row] * complements[row].sqrt());
            let room = (left_out.fitted[row] - map.forward(0.0)) / unit;
            0.5 - 0.5 * sizes.values().partition_point(|&size| size <= room) as f64 / count as f64
        };
        let is_bound = |floor: &f64| {
            sample.is_common(*floor) || each(&chance_below).iter().sum::<f64>() >= EXPECTED_BELOW
        };
        let target = Target { floor: target.floor.filter(is_bound), ..target };
        Self { target, solution, spread, has_equal_tails, scores, spreads, loss }
    }
}

/// The geometric mean over the levels of the interval score: the width, plus 2/ε times any miss.
/// `end` gives the response at which a row has a score.
fn interval_loss(
    sample: &Sample<'_>,
    scores: &[f64],
    has_equal_tails: bool,
    end: impl Fn(usize, f64) -> f64,
) -> f64 {
    let sorted =
        Sorted::new(scores.iter().map(|&score| if has_equal_tails { score } else { score.abs() }));
    let at_level = |epsilon: f64| {
        let (low, high) = match has_equal_tails {
            true => (sorted.quantile(epsilon / 2.0), sorted.quantile(1.0 - epsilon / 2.0)),
            false => (-sorted.quantile(1.0 - epsilon), sorted.quantile(1.0 - epsilon)),
        };
        let of_row = |(row, &y): (usize, &f64)| {
            let (lower, upper) = (end(row, low), end(row, high));
            let miss = (lower - y).max(y - upper).max(0.0);
            sample.roots[row] * (upper - lower + 2.0 / epsilon * miss)
        };
        let losses = Sorted::new(sample.responses.iter().enumerate().map(of_row));
        let most = losses.quantile(1.0 - WINSORISED);
        let total: f64 = losses.values().iter().map(|loss| loss.min(most)).sum();
        total.powf(1.0 / LEVELS.len() as f64)
    };
    let loss: f64 = LEVELS.map(at_level).iter().product();
    if loss.is_nan() { f64::INFINITY } else { loss }
}
