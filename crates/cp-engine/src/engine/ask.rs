//! Checking a row, and asking the model about it. Neither changes anything.

use cp_core::internal::online::announce;
use cp_core::{Prediction, Predictor, Region, Tau};

use crate::answer::Answer;
use crate::encoder::Found;
use crate::error::{CellProblem, Error, Result};
use crate::row::Row;
use crate::settings::{Asked, Missing};
use crate::state::State;

impl State {
    /// Checks and codes a row. `None` if it is to be skipped.
    #[inline]
    pub(super) fn admit(
        &self,
        asked: &Asked,
        row: &Row<'_>,
        codes: &mut Vec<f64>,
    ) -> Result<Option<Found>> {
        let found = self.encoder.code(row, codes)?;
        row.target.map_or(Ok(()), |y| self.check_target(y))?;
        match found.missing.map(|at| (at, asked.missing())) {
            None => Ok(Some(found)),
            Some((_, Missing::Skip)) => Ok(None),
            Some((at, Missing::Error)) => {
                Err(Error::cell(self.encoder.name(at), CellProblem::Missing(at)))
            }
        }
    }

    /// Predicts the features `x` into an answer that has been reset.
    #[inline]
    pub(super) fn answer(
        &self,
        asked: &Asked,
        (x, drawn): (&[f64], Tau),
        with_regions: bool,
        answer: &mut Answer,
    ) -> Result<()> {
        let tau = if asked.smoothed { drawn } else { Tau::ONE };
        let prediction = announce(&self.model, (x, Default::default()), asked.side, tau)?;
        answer.prediction = prediction.point();
        let (levels, adaptive) = (asked.levels.iter(), self.adaptive.iter());
        match (with_regions, self.adaptive.is_empty()) {
            (false, true) => answer.intervals.extend(levels.map(|&at| prediction.interval(at))),
            (false, false) => answer.intervals.extend(adaptive.map(|at| at.interval(&prediction))),
            (true, true) => answer.regions.extend(levels.map(|&at| prediction.region(at))),
            (true, false) => answer.regions.extend(adaptive.map(|at| at.region(&prediction))),
        }
        answer.intervals.extend(answer.regions.iter().map(Region::hull));
        write_p_value(&prediction, asked, drawn, answer)?;
        if !asked.quantiles.is_empty() {
            let distribution = self.model.distribution(x)?;
            for probability in asked.quantiles.iter().map(|quantile| quantile.epsilon()) {
                // Without smoothing, each quantile takes the edge of the staircase that is safe.
                let tau = if asked.smoothed || probability < 0.5 { tau } else { Tau::ZERO };
                answer.quantiles.push(distribution.quantile(probability, tau)?);
            }
        }
        Ok(())
    }
}

/// Gives an answer the p-value of its response, if it has one.
#[inline]
pub(super) fn write_p_value(
    prediction: &Prediction<'_>,
    asked: &Asked,
    drawn: Tau,
    answer: &mut Answer,
) -> Result<()> {
    if let Some(y) = answer.target {
        let p = prediction.p_value(y)?;
        answer.smoothed_p_value = Some(p.smoothed(drawn));
        answer.p_value =
            if asked.smoothed { answer.smoothed_p_value } else { Some(p.deterministic()) };
    }
    Ok(())
}
