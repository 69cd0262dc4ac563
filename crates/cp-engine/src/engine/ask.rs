//! Checking a row, and asking the model about it. Neither changes anything.

use cp_core::internal::online::announce;
use cp_core::{Context, Prediction, Predictor, Region, Tau};

use crate::answer::Answer;
use crate::encoder::Found;
use crate::error::{CellProblem, Error, Result, SettingProblem};
use crate::event::Event;
use crate::row::{Row, Value};
use crate::settings::{Asked, Missing};
use crate::state::State;

/// What has been told of an input, or is still to be.
#[derive(Clone, Debug, Default)]
pub(super) struct Told {
    /// The columns whose new categories have been told of.
    pub(super) categories: Vec<usize>,
    /// The columns in which a value was missing from a row that was used.
    gaps: std::collections::BTreeSet<usize>,
}

impl Told {
    pub(super) fn note_gaps(&mut self, row: &Row<'_>) {
        let is_gap = |&at: &usize| matches!(row.features[at], Value::Missing | Value::Text(""));
        self.gaps.extend((0..row.features.len()).filter(is_gap));
    }

    /// The event that waits for the end of the input.
    pub(super) fn conclude(&mut self, state: &State) -> Option<Event> {
        let gaps = std::mem::take(&mut self.gaps).into_iter();
        let columns: Vec<String> = gaps.map(|at| state.encoder.name(at).to_owned()).collect();
        (!columns.is_empty()).then_some(Event::Gaps { columns })
    }
}

impl State {
    /// Checks and codes a row. `None` if it is to be skipped.
    #[inline]
    pub(super) fn admit(
        &self,
        asked: &Asked,
        row: &Row<'_>,
        codes: &mut Vec<f64>,
    ) -> Result<Option<(Found, Context)>> {
        let found = self.encoder.code(row, codes)?;
        row.target.map_or(Ok(()), |y| self.check_target(y))?;
        match found.missing.map(|at| (at, asked.missing(&self.fixed))) {
            None | Some((_, Missing::Use)) => Ok(Some((found, self.context(row)?))),
            Some((_, Missing::Skip)) => Ok(None),
            Some((at, Missing::Error)) => {
                Err(Error::cell(self.encoder.name(at), CellProblem::Missing(at)))
            }
        }
    }

    /// A row's weight and group. A new group has the number that it would be given.
    #[inline]
    fn context(&self, row: &Row<'_>) -> Result<Context> {
        let unasked = |given, needed| Error::setting(given, "", SettingProblem::Needs(needed));
        let context = match (&self.fixed.weights, row.weight) {
            (None, None) => Context::default(),
            (None, Some(_)) => return Err(unasked("a row's weight", "weights")),
            (Some(column), weight) => weight
                .and_then(|weight| Context::default().with_weight(weight).ok())
                .ok_or_else(|| Error::cell(column, CellProblem::Weight(weight)))?,
        };
        match (&self.fixed.group, row.group) {
            (None, None) => Ok(context),
            (None, Some(_)) => Err(unasked("a row's group", "group")),
            (Some(_), text) => {
                let known = self.groups.code(text.unwrap_or(""));
                Ok(context.with_group(known.unwrap_or(self.groups.texts.len()) as u32))
            }
        }
    }

    /// Predicts a coded row into an answer that has been reset. `x` is scratch space.
    #[inline]
    pub(super) fn answer(
        &self,
        asked: &Asked,
        (codes, context, drawn): (&[f64], Context, Tau),
        (x, with_regions): (&mut Vec<f64>, bool),
        answer: &mut Answer,
    ) -> Result<()> {
        self.describe_row(asked, (codes, context), answer);
        let x = self.encoder.expand(codes, x);
        let tau = if asked.smoothed { drawn } else { Tau::ONE };
        let prediction = announce(&self.model, (x, context), asked.side, tau)?;
        answer.prediction = prediction.point();
        let (levels, adaptive) =
            (asked.levels.iter(), self.adaptive[self.adaptive_of(context.group())].iter());
        match (with_regions, self.adaptive.is_empty()) {
            (false, true) => answer.intervals.extend(levels.map(|&at| prediction.interval(at))),
            (false, false) => answer.intervals.extend(adaptive.map(|at| at.interval(&prediction))),
            (true, true) => answer.regions.extend(levels.map(|&at| prediction.region(at))),
            (true, false) => answer.regions.extend(adaptive.map(|at| at.region(&prediction))),
        }
        answer.intervals.extend(answer.regions.iter().map(Region::hull));
        write_p_value(&prediction, asked, drawn, answer)?;
        if !asked.quantiles.is_empty() {
            let distribution = self.model.distribution_with(x, context)?;
            for probability in asked.quantiles.iter().map(|quantile| quantile.epsilon()) {
                // Without smoothing, each quantile takes the edge of the staircase that is safe.
                let tau = if asked.smoothed || probability < 0.5 { tau } else { Tau::ZERO };
                answer.quantiles.push(distribution.quantile(probability, tau)?);
            }
        }
        Ok(())
    }

    /// Gives an answer what it says of the row itself, and of the fit before it.
    #[inline]
    pub(super) fn describe_row(
        &self,
        asked: &Asked,
        (codes, context): (&[f64], Context),
        answer: &mut Answer,
    ) {
        answer.codes.extend_from_slice(codes);
        answer.codes.push(f64::from(context.group()));
        if asked.coefficients {
            answer.coefficients = self.terms(&[]);
        }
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
