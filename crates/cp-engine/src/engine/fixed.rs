//! Answers from a model that does not learn.

use std::borrow::Cow;

use cp_auto::AutoPredictor;
use cp_core::{Smoothing, Tau};
use rayon::prelude::*;

use super::Engine;
use super::check::{Checked, NewRow, Purpose};
use super::notices::Notices;
use crate::answer::{Answer, Status};
use crate::error::{Error, Result, SettingProblem};
use crate::event::Event;
use crate::row::{Columns, Row};
use crate::settings::{AnswerSettings, Model, Settings};
use crate::state::State;

/// So many rows of the self-tuning or the split model are answered on the caller's thread.
const FEW: usize = 64;

/// A row that is ready to be answered on any thread.
struct Ready {
    answer: Answer,
    /// `None` if it is skipped.
    row: Option<NewRow>,
    codes: Vec<f64>,
    tau: Tau,
}

/// Predicts rows from an engine without changing it, as `cpreg predict` does.
#[derive(Debug)]
pub struct FixedPredictor<'a> {
    state: &'a State,
    questions: AnswerSettings,
    smoothing: Smoothing,
    next_row: u64,
    /// A copy with the indicators of missing numbers that the state has not met, once one is needed.
    widened: Option<Box<State>>,
    /// The first row that was far outside those learned with its column, and the number of such rows.
    outside: Option<(u64, String, u64)>,
    notices: Notices,
    events: Vec<Event>,
}

impl Engine {
    /// Another name for [`fixed_predictor`](Self::fixed_predictor).
    ///
    /// # Errors
    /// As for that.
    pub fn forecaster(&self, settings: &Settings) -> Result<FixedPredictor<'_>> {
        self.fixed_predictor(settings)
    }

    /// A predictor that does not learn, with these settings over the engine's own. Its rows count from 1.
    ///
    /// # Errors
    /// As for [`configure`](Self::configure), and for a setting that applies only to learning.
    pub fn fixed_predictor(&self, settings: &Settings) -> Result<FixedPredictor<'_>> {
        let state = &self.state;
        let (mut given, saved) = (Cow::Borrowed(settings), &state.questions);
        let only_for_learning = [
            ("monitor", settings.monitor),
            ("alarm", settings.alarm.is_some()),
            ("adapt", settings.adapt.is_some() && saved.adapt.is_none()),
            ("track", settings.track.is_some() && saved.track.is_none()),
        ];
        if settings.complete {
            // Levels that have not adapted yet are the nominal ones.
            given.to_mut().adapt = saved.adapt.and(settings.adapt);
            given.to_mut().track = saved.track.and(settings.track);
        } else if let Some((name, _)) =
            only_for_learning.into_iter().find(|(_, is_given)| *is_given)
        {
            return Err(Error::setting(name, "", SettingProblem::NeedsLearning));
        }
        state.fixed.check_repeats(&given)?;
        let questions = AnswerSettings::resolve(&given, Some(saved), &state.fixed)?;
        Ok(FixedPredictor {
            state,
            smoothing: state.smoothing(&questions),
            questions: questions.unmonitored(),
            next_row: 1,
            widened: None,
            outside: None,
            notices: Notices::default(),
            events: Vec::new(),
        })
    }
}

impl State {
    fn answer_block(&self, questions: &AnswerSettings, block: &mut [&mut Ready]) -> Result<()> {
        let (width, mut scratch) = (self.encoder.width, Vec::new());
        let mut vectors = Vec::with_capacity(width * block.len());
        block
            .iter()
            .for_each(|it| vectors.extend_from_slice(self.encoder.expand(&it.codes, &mut scratch)));
        let contexts = block.iter().filter_map(|it| it.row).map(|it| it.context).enumerate();
        let rows = Vec::from_iter(
            contexts.map(|(at, context)| (&vectors[at * width..][..width], context)),
        );
        for ((prediction, &(x, context)), ready) in
            self.model.predict_block(&rows)?.into_iter().zip(&rows).zip(block)
        {
            let Ready { answer, codes, tau, .. } = ready;
            self.describe_row(questions, (codes, context), answer);
            self.answer_from(
                prediction,
                (questions, questions.regions),
                (x, context, *tau),
                answer,
            )?;
            let outside = (self.fixed.model == Model::Auto).then(|| self.model.outside(x, context));
            answer.outside = outside.flatten().map(|it| self.column_of(it).into());
        }
        Ok(())
    }
}

impl FixedPredictor<'_> {
    /// The answer or the error of each row. It runs on rayon's current thread pool, whose size
    /// does not affect the results.
    pub fn predict(&mut self, rows: &[Row<'_>]) -> Vec<Result<Answer>> {
        let mut ready: Vec<Result<Ready>> = rows.iter().map(|row| self.prepare(row)).collect();
        // Rows that are quick and few need no pool of threads.
        let size = match self.state.fixed.model {
            Model::Auto | Model::Split if rows.len() <= FEW => FEW,
            Model::Auto | Model::Split => {
                rows.len().div_ceil(rayon::current_num_threads()).min(AutoPredictor::BLOCK)
            }
            _ => rows.len().div_ceil(FEW).min(FEW),
        };
        match rows.len() <= size {
            true => self.answer(&mut ready),
            false => ready.par_chunks_mut(size).for_each(|block| self.answer(block)),
        }
        let answers = Vec::from_iter(ready.into_iter().map(|ready| Ok(ready?.answer)));
        for (row, column) in
            answers.iter().flatten().filter_map(|it| Some((it.row, it.outside.as_ref()?)))
        {
            self.outside.get_or_insert_with(|| (row, column.clone(), 0)).2 += 1;
        }
        answers
    }

    /// Answers a block of rows. Those with a gap that the state has not met are for its copy.
    fn answer(&self, block: &mut [Result<Ready>]) {
        for (state, has_new_gap) in
            [(self.state, false)].into_iter().chain(self.widened.as_deref().map(|it| (it, true)))
        {
            let is_own =
                |ready: &Ready| ready.row.is_some_and(|it| it.unusual.has_new_gap == has_new_gap);
            let mut own = Vec::from_iter(block.iter_mut().flatten().filter(|it| is_own(it)));
            if let Err(error) = state.answer_block(&self.questions, &mut own) {
                block
                    .iter_mut()
                    .filter(|it| it.as_ref().is_ok_and(is_own))
                    .for_each(|it| *it = Err(error.clone()));
            }
        }
    }

    /// Numbers and checks a row, and adds the indicators that it lacks to the copy of the state.
    fn prepare(&mut self, row: &Row<'_>) -> Result<Ready> {
        let (number, tau) = (self.next_row, self.smoothing.draw());
        self.next_row += 1;
        let (mut answer, mut codes) = (Answer::default(), Vec::new());
        let Checked::New(new) =
            self.state.check(&self.questions, row, Purpose::Forecast, &mut codes)?
        else {
            answer.reset(number, Status::Skipped, row.target);
            return Ok(Ready { answer, row: None, codes, tau });
        };
        if new.unusual.has_new_gap {
            self.widened.get_or_insert_with(|| self.state.clone().into()).add_gaps(&codes)?;
        }
        if new.unusual.has_new_category || new.unusual.missing.is_some() {
            self.notices.see(&self.state.encoder, (row, number, &codes), false, &mut self.events);
        }
        answer.reset(number, new.status, row.target);
        Ok(Ready { answer, row: Some(new), codes, tau })
    }

    /// Gives the events that were waiting for more rows, now that no more are coming.
    pub fn end_input(&mut self) {
        self.events.extend(self.notices.of_new_categories(self.state, None));
        self.events.extend(self.notices.conclude(&self.state.encoder));
        self.events.extend(self.outside.take().map(|(first_row, column, rows)| Event::Outside {
            rows,
            first_row,
            column,
        }));
    }

    /// Takes what has been noticed since the last call.
    pub fn events(&mut self) -> impl ExactSizeIterator<Item = Event> + use<> {
        std::mem::take(&mut self.events).into_iter()
    }

    /// The settings in force, with the defaults filled in.
    pub fn settings(&self) -> Settings {
        self.questions.to_settings(&self.state.fixed)
    }

    /// Numbers the next rows from `first_row`.
    pub fn number_rows_from(&mut self, first_row: u64) {
        self.next_row = first_row;
    }

    pub(crate) fn columns(&self) -> &Columns {
        &self.state.encoder.columns
    }

    /// The number of units that calibrate the intervals.
    pub(crate) fn calibration_units(&self) -> u64 {
        self.state.model.calibration_units()
    }
}
