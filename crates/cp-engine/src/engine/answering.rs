//! Asking the model about a row that has been checked. It changes nothing.

use cp_core::internal::prediction::distribution;
use cp_core::{Context, Prediction, Predictor, Region, Tau};

use crate::answer::Answer;
use crate::error::Result;
use crate::settings::AnswerSettings;
use crate::state::State;

impl State {
    /// Predicts a coded row into an answer that has been reset. `x` is scratch space.
    #[inline]
    pub(super) fn answer(
        &self,
        questions: &AnswerSettings,
        (codes, context, drawn): (&[f64], Context, Tau),
        (x, with_regions): (&mut Vec<f64>, bool),
        answer: &mut Answer,
    ) -> Result<()> {
        self.describe_row(questions, (codes, context), answer);
        let x = self.encoder.expand(codes, x);
        self.answer_from(
            self.model.predict_with(x, context)?,
            (questions, with_regions),
            (x, context, drawn),
            answer,
        )
    }

    /// Gives an answer all that comes from the prediction of its row.
    #[inline(always)]
    pub(super) fn answer_from(
        &self,
        prediction: Prediction<'_>,
        (questions, with_regions): (&AnswerSettings, bool),
        (x, context, drawn): (&[f64], Context, Tau),
        answer: &mut Answer,
    ) -> Result<()> {
        let tau = if questions.smoothed { drawn } else { Tau::ONE };
        let prediction = prediction.with_side(questions.side).with_tau(tau);
        answer.prediction = prediction.point();
        let (levels, adaptive) =
            (questions.levels.iter(), self.adaptive[self.adaptive_of(context.group())].iter());
        match (with_regions, questions.adapt.is_none()) {
            (false, true) => answer.intervals.extend(levels.map(|&at| prediction.interval(at))),
            (false, false) => answer.intervals.extend(adaptive.map(|at| at.interval(&prediction))),
            (true, true) => answer.regions.extend(levels.map(|&at| prediction.region(at))),
            (true, false) => answer.regions.extend(adaptive.map(|at| at.region(&prediction))),
        }
        answer.intervals.extend(answer.regions.iter().map(Region::hull));
        if questions.track.is_some() {
            self.tracking.scale(context.group(), prediction.possible(), answer);
        }
        write_p_value(&prediction, questions, drawn, answer)?;
        if !questions.quantiles.is_empty() {
            let distribution = match self.model.auto() {
                Some(_) => distribution(prediction),
                None => self.model.distribution_with(x, context)?,
            };
            for probability in questions.quantiles.iter().map(|quantile| quantile.epsilon()) {
                // Without smoothing, each quantile takes the edge of the staircase that is safe.
                let tau = if questions.smoothed || probability < 0.5 { tau } else { Tau::ZERO };
                answer.quantiles.push(distribution.quantile(probability, tau)?);
            }
        }
        Ok(())
    }

    /// The column that an entry of the feature vector, or the prediction after those, comes from.
    pub(super) fn column_of(&self, entry: usize) -> &str {
        let feature =
            (0..self.encoder.categories.len()).rfind(|&it| self.encoder.start(it) <= entry);
        match feature.filter(|_| entry < self.encoder.width) {
            Some(feature) => self.encoder.name(feature),
            None => self.fixed.prediction.as_deref().unwrap_or_default(),
        }
    }

    /// Gives an answer what it says of the row itself, and of the fit before it unless a helper has.
    #[inline]
    pub(super) fn describe_row(
        &self,
        questions: &AnswerSettings,
        (codes, context): (&[f64], Context),
        answer: &mut Answer,
    ) {
        answer.codes.extend_from_slice(codes);
        answer.codes.push(f64::from(context.group()));
        answer.cluster = context.cluster();
        answer.is_of_known_unit = self.is_reserved(context)
            || answer.cluster.is_some_and(|id| self.model.knows_cluster(id));
        if questions.coefficients && answer.coefficients.is_empty() {
            answer.coefficients = self.terms(&[]);
        }
    }
}

/// Gives an answer the p-value of its response, if it has one.
#[inline]
pub(super) fn write_p_value(
    prediction: &Prediction<'_>,
    questions: &AnswerSettings,
    drawn: Tau,
    answer: &mut Answer,
) -> Result<()> {
    if let Some(y) = answer.target {
        let p = prediction.p_value(y)?;
        answer.smoothed_p_value = Some(p.smoothed(drawn));
        answer.p_value =
            if questions.smoothed { answer.smoothed_p_value } else { Some(p.deterministic()) };
    }
    Ok(())
}
