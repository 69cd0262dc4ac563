//! The nonconformity measure (14).

use cp_core::internal::{Factor, Invert, Pivot, Projection, build, check_row};
use cp_core::{NonconformityMeasure, Prediction, Result, StudentT, Summary};

use crate::summary::Covariances;

/// The distance of the new ridge residual from the mean of the old ones, over their spread.
///
/// Equation (14) is signed, but the paper's region uses its absolute value, and so does this.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CentredResidual;

/// The constant that turns (14) into the t statistic (13), given n − 1.
fn to_student(old_rows: f64) -> f64 {
    (old_rows * (old_rows - 1.0) / (old_rows + 1.0)).sqrt()
}

/// The statistic (13) as a function of the new residual d.
///
/// The old residuals are the columns times a vector linear in d, so R times that vector has their
/// mean in its first entry and their centred sum of squares in the others.
#[inline]
fn statistic(factor: &Factor, projection: &Projection) -> Option<Pivot> {
    let student = StudentT::new(factor.rows() - 1).ok().filter(|_| projection.in_span)?;
    let (old_rows, mut frame) = (factor.rows() as f64, projection.frame);
    let (root, scale) = (old_rows.sqrt(), to_student(old_rows));
    // The residuals are −(fitted + d · moved).
    let [mut fitted, moved] =
        factor.times([(&projection.coefficients, -1.0), (&projection.gain, 0.0)]);
    let (slope, shift) = (1.0 + moved[0] / root, fitted[0] / root);

    let lean = Factor::length(&moved[1..]);
    let mut along = 0.0;
    if lean > 1e-300 {
        let per_lean = lean.recip();
        let direction = moved[1..].iter().map(|entry| entry * per_lean);
        along = -fitted[1..].iter().zip(direction.clone()).map(|(a, b)| a * b).sum::<f64>();
        fitted[1..].iter_mut().zip(direction).for_each(|(a, b)| *a += along * b);
    }
    let across = Factor::length(&fitted[1..]);

    let centre = -shift / slope;
    let spread = (along - lean * centre).abs().max(across) / root;
    let perfect = frame.agreement(spread).filter(|_| centre.is_finite());
    if perfect.is_some() {
        frame.offset += frame.stretch * centre;
    }
    let (numerator, denominator) = ((scale * slope, scale * shift), (along, lean, across));
    (slope + shift + along + lean + across).is_finite().then_some(Pivot {
        student,
        frame,
        numerator,
        denominator,
        perfect,
    })
}

impl NonconformityMeasure<Covariances> for CentredResidual {
    fn score(&self, others: &Covariances, x: &[f64], y: f64) -> Result<f64> {
        check_row(others.features(), x, y)?;
        let projection = others.fit.factor().project(x);
        let pivot =
            projection.and_then(|projection| statistic(others.moments.factor(), &projection));
        Ok(pivot.map_or(0.0, |pivot| pivot.statistic(y).abs() / to_student(others.rows() as f64)))
    }
}

impl Invert<Covariances> for CentredResidual {
    #[inline]
    fn invert<'a>(&self, summary: &'a Covariances, x: &[f64]) -> Prediction<'a> {
        let Some(projection) = summary.fit.factor().project(x) else { return build::vacuous(None) };
        match statistic(summary.moments.factor(), &projection) {
            Some(pivot) => build::from_pivot(projection.point(), pivot),
            None => build::vacuous(projection.point()),
        }
    }
}
