//! Answers from a model that does not learn.

use cp_core::{Predictor, Smoothing, Tau};
use rayon::prelude::*;

use super::Engine;
use crate::answer::{Answer, Status};
use crate::error::{Error, Result, SettingProblem};
use crate::event::Event;
use crate::row::{Columns, Row};
use crate::settings::{Asked, Settings};
use crate::state::State;

/// An answer, and the codes of its row if that has a new category.
type Answered = (Answer, Option<Vec<f64>>);

/// Predicts rows from an engine without changing it, as `cpreg predict` does.
#[derive(Debug)]
pub struct Forecaster<'a> {
    state: &'a State,
    asked: Asked,
    smoothing: Smoothing,
    next_row: u64,
    /// The columns whose new categories have been told of.
    told: Vec<usize>,
    events: Vec<Event>,
}

impl Engine {
    /// A forecaster with these settings over the engine's own. Its rows count from 1.
    ///
    /// # Errors
    /// As for [`configure`](Self::configure), and for a setting that applies only to learning.
    pub fn forecaster(&self, settings: &Settings) -> Result<Forecaster<'_>> {
        let state = &self.state;
        for (name, is_given) in [
            ("monitor", settings.monitor),
            ("alarm", settings.alarm.is_some()),
            ("adapt", settings.adapt.is_some() && state.asked.adapt.is_none()),
        ] {
            if is_given {
                return Err(Error::setting(name, "", SettingProblem::NeedsLearning));
            }
        }
        state.fixed.check_repeats(settings)?;
        let asked = Asked::resolve(settings, Some(&state.asked), &state.fixed)?;
        Ok(Forecaster {
            state,
            smoothing: state.smoothing(&asked),
            asked: Asked { alarm: None, ..asked },
            next_row: 1,
            told: Vec::new(),
            events: Vec::new(),
        })
    }
}

impl Forecaster<'_> {
    /// The answer or the error of each row. It runs on rayon's current thread pool, whose size
    /// does not affect the results.
    pub fn predict(&mut self, rows: &[Row<'_>]) -> Vec<Result<Answer>> {
        let numbers = self.next_row..self.next_row + rows.len() as u64;
        self.next_row = numbers.end;
        let draws: Vec<(u64, Tau)> =
            numbers.map(|number| (number, self.smoothing.draw())).collect();
        let (state, asked) = (self.state, &self.asked);
        let answer = |(codes, x): &mut (Vec<f64>, Vec<f64>), (row, &(number, tau))| {
            let (mut answer, found) = (Answer::default(), state.admit(asked, row, codes)?);
            let status = match (found, row.target) {
                (None, _) => Status::Skipped,
                (_, None) => Status::Unlabelled,
                _ => Status::Labelled,
            };
            answer.reset(number, status, row.target);
            if found.is_some() {
                let x = state.encoder.expand(codes, x);
                state.answer(asked, (x, tau), asked.regions, &mut answer)?;
            }
            Ok((answer, found.is_some_and(|found| found.has_new).then(|| codes.clone())))
        };
        let answers: Vec<Result<_>> =
            rows.par_iter().zip(&draws).map_init(Default::default, answer).collect();
        let remark = |(row, result): (&Row<'_>, Result<Answered>)| {
            let (answer, new) = result?;
            if let Some(codes) = new {
                let coded = (row, answer.row, &codes[..]);
                state.encoder.remark(coded, true, &mut self.told, &mut self.events);
            }
            Ok(answer)
        };
        rows.iter().zip(answers).map(remark).collect()
    }

    /// Takes what has been noticed since the last call.
    pub fn events(&mut self) -> impl ExactSizeIterator<Item = Event> + use<> {
        std::mem::take(&mut self.events).into_iter()
    }

    /// The settings in force, with the defaults filled in.
    pub fn settings(&self) -> Settings {
        self.asked.to_settings(&self.state.fixed)
    }

    #[doc(hidden)]
    pub fn number_rows_from(&mut self, first_row: u64) {
        self.next_row = first_row;
    }

    pub(crate) fn columns(&self) -> &Columns {
        &self.state.encoder.columns
    }

    pub(crate) fn training_rows(&self) -> u64 {
        self.state.model.rows()
    }
}
