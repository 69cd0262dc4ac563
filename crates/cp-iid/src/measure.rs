//! The nonconformity measures built on ridge residuals.

use cp_core::internal::iid::{
    Divisor, Invert, LineSource, Lines, Query, Scores, Tail, check_row, from_lines, from_source,
    unchanging, vacuous,
};
use cp_core::{Context, NonconformityMeasure, Prediction, Result, Summary};

use crate::params::ScoreFunction;
use crate::summary::Sample;

/// A residual over its divisor, and which of those a two-sided question finds strange.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measure {
    pub(crate) divisor: Divisor,
    pub(crate) both: Tail,
}

impl Measure {
    pub(crate) fn new(score: ScoreFunction) -> Self {
        let divisor = match score {
            ScoreFunction::Absolute | ScoreFunction::Signed => Divisor::One,
            ScoreFunction::Studentized => Divisor::Root,
            ScoreFunction::Deleted => Divisor::Complement,
        };
        Self {
            divisor,
            both: if score == ScoreFunction::Signed { Tail::Equal } else { Tail::Absolute },
        }
    }

    /// The prediction when the fit passes through the new row whatever its response.
    fn of_zero(self, lines: &Lines) -> Prediction<'static> {
        unchanging(|side| lines.p_value_of_zero(Tail::of(side, self.both)))
    }

    #[cold]
    fn by_refit(self, sample: &Sample, x: &[f64], context: Context) -> Prediction<'static> {
        let (fitted, factor) = (&sample.fitted, sample.fitted.fit.factor());
        let refit = (factor.rows() > 0).then(|| fitted.rows.refit(factor, (x, context.weight())));
        let Some(refit) = refit.flatten() else { return vacuous(None) };
        let lines = fitted.refitted(&refit, self.divisor, sample.members(context.group()));
        match refit.in_span {
            true => from_lines(refit.point(), lines, self.both),
            false => self.of_zero(&lines),
        }
    }
}

impl NonconformityMeasure<Sample> for Measure {
    fn score(&self, others: &Sample, x: &[f64], y: f64) -> Result<f64> {
        check_row(others.features(), x, y)?;
        let (residual, complement) = others.fitted.fit.residual(x, y);
        let score = if residual == 0.0 { 0.0 } else { residual / self.divisor.of(complement) };
        Ok(if self.both.is_signed() { score } else { score.abs() })
    }
}

impl Invert<Sample> for Measure {
    #[inline]
    fn invert<'a>(&self, sample: &'a Sample, x: &[f64], context: Context) -> Prediction<'a> {
        let projection = sample.fitted.fit.factor().project(x, context.weight());
        let Some(projection) =
            projection.filter(|it| !it.is_ill_conditioned() && !sample.fitted.needs_refit())
        else {
            return self.by_refit(sample, x, context);
        };
        let query = Query::new(projection, (x, context), self.divisor);
        if !query.projection.in_span {
            return self.of_zero(&sample.scan(&query));
        }
        let total = sample.members(context.group()).len() as u64 + 1;
        from_source(query.projection.point(), sample, query, Scores { both: self.both, total })
    }
}
