//! The nonconformity measure (14).

use cp_core::internal::mva::{
    Factor, Frame, Invert, Pivot, Projection, Refit, check_row, from_pivot, vacuous,
};
use cp_core::{Context, NonconformityMeasure, Prediction, Result, StudentT, Summary};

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

/// Writes the length of `fitted + d · moved` as that of the plane vector (along − lean · d, across).
#[inline]
fn resolve(fitted: &mut [f64], moved: &[f64]) -> (f64, f64, f64) {
    let (lean, mut along) = (Factor::length(moved), 0.0);
    if lean > 1e-300 {
        let per_lean = lean.recip();
        let direction = moved.iter().map(|entry| entry * per_lean);
        along = -fitted.iter().zip(direction.clone()).map(|(a, b)| a * b).sum::<f64>();
        fitted.iter_mut().zip(direction).for_each(|(a, b)| *a += along * b);
    }
    (along, lean, Factor::length(fitted))
}

/// The statistic (13) as a function of the new residual d.
///
/// The old residuals are the columns times a vector linear in d, so R times that vector has their
/// mean in its first entry and their centred sum of squares in the others.
#[inline]
fn statistic(factor: &Factor, projection: &Projection) -> Option<Pivot> {
    let recentred = factor.recentred(projection);
    let weights = recentred.as_ref().map_or(projection.weights(), |[c, g]| [&c[..], &g[..]]);
    let pivot =
        factor.times(weights, 1.0, |vectors| pivot_of(factor.rows(), projection.frame, vectors));
    pivot.filter(|_| projection.in_span)
}

/// The same from a refit, whose lines are those of the rows of R.
#[cold]
fn refitted(summary: &Covariances, x: &[f64]) -> (Option<f64>, Option<Pivot>) {
    let moments = Some(summary.moments.factor()).filter(|moments| moments.rows() > 0);
    let refit = moments.and_then(|_| Refit::new(summary.fit.factor(), &[], moments, (x, 1.0)));
    let Some(mut refit) = refit.filter(|refit| refit.in_span) else { return (None, None) };
    refit.residuals.iter_mut().for_each(|residual| *residual = -*residual);
    (
        refit.point(),
        pivot_of(summary.rows(), refit.frame, [&mut refit.residuals, &mut refit.slopes]),
    )
}

/// The point prediction and the statistic, where each exists.
#[inline]
fn general(summary: &Covariances, x: &[f64]) -> (Option<f64>, Option<Pivot>) {
    match summary.fit.factor().project(x, 1.0).filter(|it| !it.is_ill_conditioned()) {
        Some(projection) => (projection.point(), statistic(summary.moments.factor(), &projection)),
        None => refitted(summary, x),
    }
}

/// The statistic, if R times the old residuals is −(fitted + d · moved).
#[inline]
fn pivot_of(rows: u64, mut frame: Frame, [fitted, moved]: [&mut [f64]; 2]) -> Option<Pivot> {
    let (student, old_rows) = (StudentT::new(rows - 1).ok()?, rows as f64);
    let (root, scale) = (old_rows.sqrt(), to_student(old_rows));
    let (slope, shift) = (1.0 + moved[0] / root, fitted[0] / root);
    let denominator = resolve(&mut fitted[1..], &moved[1..]);
    let (along, lean, across) = denominator;

    let centre = -shift / slope;
    let spread = (along - lean * centre).abs().max(across) / root;
    let perfect = frame.agreement(spread).filter(|_| centre.is_finite());
    if perfect.is_some() {
        frame.offset += frame.stretch * centre;
    }
    let numerator = (scale * slope, scale * shift);
    (slope + shift + along + lean + across).is_finite().then_some(Pivot {
        student,
        frame,
        numerator,
        denominator,
        perfect,
    })
}

/// The same statistic from the ridge factor alone, in the usual case that it gives all the digits.
#[inline]
fn quick_statistic(fit: &Factor, x: &[f64]) -> Option<Pivot> {
    let (frame, [of_residuals, of_slopes, product]) = fit.line_sums(x)?;
    let (student, old_rows) = (StudentT::new(fit.rows() - 1).ok()?, fit.rows() as f64);
    let (lean, across) = (of_slopes.sqrt(), (of_residuals - product * product / of_slopes).sqrt());
    let numerator = (to_student(old_rows) * (1.0 + old_rows.recip()), 0.0);
    Some(Pivot {
        student,
        frame,
        numerator,
        denominator: (product / lean, lean, across),
        perfect: None,
    })
}

impl NonconformityMeasure<Covariances> for CentredResidual {
    fn score(&self, others: &Covariances, x: &[f64], y: f64) -> Result<f64> {
        check_row(others.features(), x, y)?;
        let (_, pivot) = general(others, x);
        Ok(pivot.map_or(0.0, |pivot| pivot.statistic(y).abs() / to_student(others.rows() as f64)))
    }
}

impl Invert<Covariances> for CentredResidual {
    #[inline]
    fn invert<'a>(&self, summary: &'a Covariances, x: &[f64], _: Context) -> Prediction<'a> {
        if let Some(pivot) = quick_statistic(summary.fit.factor(), x) {
            return from_pivot(Some(pivot.frame.response(0.0)), pivot);
        }
        match general(summary, x) {
            (point, Some(pivot)) => from_pivot(point, pivot),
            (point, None) => vacuous(point),
        }
    }
}

#[cfg(test)]
mod tests {
    use cp_core::RidgeParams;
    use cp_testkit::{Data, Kind, assert_close};

    use super::*;

    #[test]
    fn the_quick_statistic_is_the_general_one() {
        let (usual, mut compared) = (RidgeParams::default(), 0);
        let all =
            [usual, usual.with_ridge(0.0), usual.with_ridge(3.0), usual.with_leading(2, Some(40))];
        for (kind, params) in
            Kind::ALL.into_iter().flat_map(|kind| all.map(|params| (kind, params)))
        {
            let mut summary = Covariances::new(4, params, Default::default()).unwrap();
            for (x, y) in Data::new(kind, 1, 80, 4).rows() {
                let fit = summary.fit.factor();
                if let Some(quick) = quick_statistic(fit, x) {
                    let general =
                        statistic(summary.moments.factor(), &fit.project(x, 1.0).unwrap()).unwrap();
                    for y in [y, y + 3.0, y - 1e4] {
                        assert_close(quick.statistic(y), general.statistic(y), 1e-9);
                    }
                    compared += 1;
                }
                summary.update(x, y).unwrap();
            }
        }
        assert!(compared > 1000, "{compared}");
    }
}
