//! The size to expect of the regression's next error, at eight steps.
//!
//! It is the recent mean size times the exponential of a linear function of a few signs, such as the
//! size of the latest errors and of those at the same phase. Which signs matter differs from series to
//! series, so the function takes a Newton step on the Laplace likelihood of each error.

use super::tuning::{SIZE_PRIOR, TAIL, WORST_LOSS};
use crate::lanes::{Lanes, exp};

/// The number of signs. The first is a constant.
pub(super) const SIGNS: usize = 10;

#[derive(Clone, Debug)]
pub(super) struct Size {
    coefficients: [Lanes; SIGNS],
    covariance: [[Lanes; SIGNS]; SIGNS],
    /// Running quantiles of the errors over their expected sizes, in the lower and the upper tail.
    pub(super) tails: [Lanes; 2],
}

impl Size {
    pub(super) fn new() -> Self {
        let [mean, variance] = SIZE_PRIOR;
        Self {
            coefficients: std::array::from_fn(|at| if at == 0 { 0.0 } else { mean }.into()),
            covariance: std::array::from_fn(|a| {
                std::array::from_fn(|b| (variance * f32::from(a == b)).into())
            }),
            // Those of the Laplace distribution.
            tails: [1.0, -1.0].map(|sign| (sign * (2.0 * TAIL).ln()).into()),
        }
    }

    /// The factor on the recent mean size.
    #[inline(always)]
    pub(super) fn factor(&self, signs: &[Lanes]) -> Lanes {
        dot(&self.coefficients, signs).within(3.0).map(exp)
    }

    /// Learns an error over its expected size. It counts as `worth` errors, which may be none.
    #[inline(always)]
    pub(super) fn learn(&mut self, signs: &[Lanes], error: Lanes, worth: Lanes) {
        let mut gain = [Lanes::ZERO; SIGNS];
        for (gain, row) in gain.iter_mut().zip(&self.covariance) {
            *gain = dot(row, signs);
        }
        let (rate, excess) =
            (worth / (worth * dot(&gain, signs) + 3.0), error.abs().min(WORST_LOSS / 3.0) - 1.0);
        for ((coefficient, row), &own) in
            self.coefficients.iter_mut().zip(&mut self.covariance).zip(&gain)
        {
            *coefficient += rate * own * excess;
            for (entry, &other) in row.iter_mut().zip(&gain) {
                *entry = *entry - rate * own * other;
            }
        }
        for (quantile, probability) in self.tails.iter_mut().zip([TAIL, 1.0 - TAIL]) {
            let is_below = (error - *quantile).map(|it| f32::from(it < 0.0));
            *quantile += worth.sqrt() * (Lanes::from(probability) - is_below) * 2.0 * TAIL;
        }
    }
}

#[inline(always)]
fn dot(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (&a, &b) in a.iter().zip(b) {
        sum += a * b;
    }
    sum
}
