//! Fitting the spread: a gamma regression of the residuals' sizes.

use std::borrow::Cow;

use super::clusters::Clusters;
use super::ridge::{Block, Family, Regression};
use crate::algebra::{Sorted, from_columns};
use crate::design::{Basis, Knots, Spread};

/// The spread is smoother than the fit, and needs only the first centres.
const CENTRES: usize = 100;

/// The pieces of the curve in the fitted value.
const PIECES: usize = 6;

/// Leaving a row out moves its fitted value by a multiple of its residual. Where fitted values are
/// nearly equal, a fine curve would read the residual from that, so knots are this many moves apart.
const GRID: f64 = 10.0;

/// Few rows cannot show that the spread varies much. With n rows, the ratio of its greatest value
/// to its least is at most 1 + (n / this)².
const ROWS_PER_RATIO: f64 = 25.0;

/// Absolute residuals are noisier than responses, so their penalties start higher and are pooled more.
const FIRST_PENALTY: f64 = 30.0;
const POOLING: f64 = 5.0;

/// The steps of iteratively reweighted least squares.
const STEPS: usize = 3;

/// In one step, a size counts as at most this many times what was expected.
const LARGEST_RATIO: f64 = 6.0;

/// How a fit to the tuning rows does at each of them, when that row is left out.
pub(super) struct LeaveOneOut {
    /// The fitted value of each row, from a fit without it.
    pub(super) fitted: Vec<f64>,
    /// The size of each studentized residual.
    pub(super) sizes: Vec<f64>,
    /// How far leaving a row out typically moves its fitted value.
    pub(super) shift: f64,
}

/// The spread, and its logarithm at each row as fitted without that row. `None` if there is no noise.
pub(super) fn fit(
    (basis, mean, roots): (&Basis, &Regression, &[f64]),
    coefficients: &[f64],
    LeaveOneOut { fitted, sizes, shift }: &LeaveOneOut,
) -> Option<(Spread, Vec<f64>)> {
    let typical = sizes.iter().sum::<f64>() / sizes.len() as f64;
    if typical < 1e-7 {
        return None;
    }
    let (median, step) = (Sorted::new(fitted.iter().copied()).quantile(0.5), GRID * shift + 1e-12);
    let coarse = fitted.iter().map(|value| median + step * ((value - median) / step).round());
    let knots = Knots::new(&Sorted::new(coarse), PIECES);
    let shared = basis.size().min(basis.kernel_range().start + CENTRES);
    let size = shared + 1 + knots.pieces();
    let mut plain = Cow::Borrowed(&mean.features);
    mean.clusters.iter().for_each(|clusters| clusters.shrink_columns(plain.to_mut(), -1));
    let features = from_columns((size, sizes.len()), |row, into| {
        let own = plain.col_as_slice(row)[..shared].iter().map(|value| value / roots[row]);
        let all = own.chain(Spread::curve(&knots, fitted[row]));
        into.iter_mut().zip(all).for_each(|(slot, value)| *slot = value);
        // A few rows cannot show that their category is noisier.
        let scarce = mean.blocks.iter().filter(|block| block.family == Family::Scarce);
        scarce.for_each(|block| into[block.range.clone()].fill(0.0));
    });
    let mut blocks = mean.blocks.clone();
    blocks.iter_mut().for_each(|block| block.range.end = block.range.end.min(shared));
    blocks.push(Block { family: Family::Fitted, range: shared..size });
    let regression = Regression::new(features, mean.clusters.clone(), blocks, POOLING);

    let (mut own, mut of_terms) = (vec![0.0; sizes.len()], Vec::new());
    let mut ridges = regression.first_ridges();
    ridges[1..].iter_mut().for_each(|ridge| *ridge *= FIRST_PENALTY);
    for _ in 0..STEPS {
        let step =
            |(own, size): (&f64, &f64)| own + (size / typical / own.exp()).min(LARGEST_RATIO) - 1.0;
        let working: Vec<f64> = own.iter().zip(sizes).map(step).collect();
        let solution = regression.fit(&working, ridges, (sizes.len() / 200).clamp(1, 3));
        let (residuals, complements) = regression.left_out(&solution);
        for (row, complement) in complements.into_iter().enumerate() {
            own[row] = (working[row] - residuals[row] / complement).clamp(-10.0, 10.0);
        }
        (ridges, of_terms) = (solution.ridges, solution.coefficients);
    }
    let sorted = Sorted::new(own.iter().copied());
    let trim = (6.0 / sizes.len() as f64).clamp(0.005, 0.05);
    let rows = mean.clusters.as_ref().map_or(sizes.len() as f64, Clusters::effective_rows);
    let (middle, reach) = (sorted.quantile(0.5), 0.5 * (rows / ROWS_PER_RATIO).powi(2).ln_1p());
    let limits = (
        sorted.quantile(trim).max(middle - reach),
        sorted.quantile(1.0 - trim).min(middle + reach),
    );
    own.iter_mut().for_each(|value| *value = value.clamp(limits.0, limits.1));
    let (of_curve, mut fit) = (of_terms.split_off(shared), coefficients.to_vec());
    of_terms.resize(basis.size(), 0.0);
    basis.fold(&mut of_terms);
    basis.fold(&mut fit);
    Some((Spread { fit, knots, of_curve, of_terms, limits, power: 1.0 }, own))
}
