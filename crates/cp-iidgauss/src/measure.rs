//! The measure (6) under the IID-Gauss model.
//!
//! Given the summary, the order of the rows is uniform, and the vector ρ of least-squares residuals
//! is uniform on a sphere in m = n − rank dimensions. The ridge residuals are e = μ + ρ, where μ is
//! fixed by the summary.

use cp_core::internal::iidgauss::{
    Invert, Tail, check_row, from_function, from_lines, unchanging, vacuous,
};
use cp_core::{Context, NonconformityMeasure, Prediction, Result, Summary};

use crate::mixture::Mixture;
use crate::residuals::Residuals;
use crate::summary::Design;

/// The absolute ridge residual.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AbsoluteResidual;

impl NonconformityMeasure<Design> for AbsoluteResidual {
    fn score(&self, others: &Design, x: &[f64], y: f64) -> Result<f64> {
        check_row(others.features(), x, y)?;
        Ok(others.fit.residual(x, y).0.abs())
    }
}

impl Invert<Design> for AbsoluteResidual {
    fn invert<'a>(&self, design: &'a Design, x: &[f64], context: Context) -> Prediction<'a> {
        let Some(residuals) = Residuals::new(design, x, context.weight()) else {
            return vacuous(None);
        };
        let point = residuals.ridge.point();
        if residuals.dimension == 0 && point.is_none() {
            return unchanging(|side| {
                residuals.lines.p_value_of_zero(Tail::of(side, Tail::Absolute))
            });
        }
        match residuals.dimension {
            _ if point.is_none() => residuals.of_zero(design),
            0 => from_lines(point, residuals.lines, Tail::Absolute),
            1 => from_lines(point, residuals.with_reflections(), Tail::Absolute),
            _ => match Mixture::new(&residuals, design) {
                Some(mixture) => from_function(point, mixture),
                None => from_lines(point, residuals.lines, Tail::Absolute),
            },
        }
    }
}
