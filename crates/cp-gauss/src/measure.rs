//! The nonconformity measure (11).

use cp_core::internal::gauss::{
    Factor, Frame, Invert, Moments, Pivot, check_row, from_pivot, vacuous,
};
use cp_core::{Context, NonconformityMeasure, Prediction, Result, StudentT, Summary};

/// The error of the least-squares prediction over its estimated standard deviation.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StandardizedError;

/// The residual degrees of freedom. The rank stands wherever the paper has K + 1.
#[inline]
pub(crate) fn degrees_of_freedom(factor: &Factor) -> u64 {
    factor.rows().saturating_sub(factor.parameters() as u64)
}

/// The point prediction and the ratio (9), where each exists.
#[inline]
fn ratio(factor: &Factor, x: &[f64], weight: f64) -> (Option<f64>, Option<Pivot>) {
    let Some((origin, offset, leverage)) = factor.predict(x, weight) else { return (None, None) };
    let (point, dof) = (Some(origin + offset), degrees_of_freedom(factor));
    let Ok(student) = StudentT::new(dof) else { return (point, None) };
    let sigma = factor.residual_norm() / (dof as f64 * weight).sqrt();
    let mut perfect = None;
    if factor.may_be_perfect() {
        let Some(projection) = factor.project(x, weight) else { return (point, None) };
        perfect = projection.frame.agreement(sigma);
    }
    let frame = Frame { origin, offset, stretch: (1.0 + leverage).sqrt(), noise: 0.0, tie: 0.0 };
    let (numerator, denominator) = ((1.0, 0.0), (0.0, 0.0, sigma));
    (point, Some(Pivot { student, frame, numerator, denominator, perfect }))
}

impl NonconformityMeasure<Moments> for StandardizedError {
    fn score(&self, others: &Moments, x: &[f64], y: f64) -> Result<f64> {
        check_row(others.features(), x, y)?;
        Ok(ratio(others.factor(), x, 1.0).1.map_or(0.0, |pivot| pivot.statistic(y).abs()))
    }
}

impl Invert<Moments> for StandardizedError {
    #[inline]
    fn invert<'a>(&self, summary: &'a Moments, x: &[f64], context: Context) -> Prediction<'a> {
        match ratio(summary.factor(), x, context.weight()) {
            (point, Some(pivot)) => from_pivot(point, pivot),
            (point, None) => vacuous(point),
        }
    }
}
