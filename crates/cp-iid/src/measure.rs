//! The nonconformity measures built on ridge residuals.

use cp_core::internal::answer::Tail;
use cp_core::internal::input::check_row;
use cp_core::internal::lines::Scores;
use cp_core::internal::online::Invert;
use cp_core::internal::prediction;
use cp_core::{NonconformityMeasure, Prediction, Result, Summary};

use crate::Score;
use crate::summary::Sample;

impl NonconformityMeasure<Sample> for Score {
    fn score(&self, others: &Sample, x: &[f64], y: f64) -> Result<f64> {
        check_row(others.features(), x, y)?;
        let (residual, complement) = others.fit.residual(x, y);
        Ok(match self {
            Self::Signed => residual,
            _ if residual == 0.0 => 0.0,
            Self::Absolute => residual.abs(),
            Self::Studentized => residual.abs() / complement.sqrt(),
            Self::Deleted => residual.abs() / complement,
        })
    }
}

impl Invert<Sample> for Score {
    fn invert<'a>(&self, sample: &'a Sample, x: &[f64]) -> Prediction<'a> {
        let Some(projection) = sample.fit.factor().project(x) else {
            return prediction::vacuous(None);
        };
        let both = if *self == Self::Signed { Tail::Equal } else { Tail::Absolute };
        if !projection.in_span {
            let lines = projection.lines(&sample.bag);
            return prediction::unchanging(|side| lines.p_value_of_zero(Tail::of(side, both)));
        }
        if matches!(self, Self::Absolute | Self::Signed) {
            return prediction::from_source(
                sample,
                projection,
                Scores { both, total: sample.rows() + 1 },
            );
        }
        // Leverages do not depend on the response, so the scores are still lines. They are scaled
        // so that the new row's is d. A row fitted exactly scores 0.
        let (lines, stretch) = (projection.lines(&sample.bag), projection.frame.stretch);
        let complements = sample.complements.with_new_row(
            &sample.bag,
            sample.fit.factor(),
            lines.slopes(),
            stretch,
        );
        let factors = complements.into_iter().map(|complement| {
            let ratio = if complement > 0.0 { (stretch * complement).recip() } else { 0.0 };
            if *self == Self::Studentized { ratio.sqrt() } else { ratio }
        });
        prediction::from_lines(projection.point(), lines.scaled(factors), both)
    }
}
