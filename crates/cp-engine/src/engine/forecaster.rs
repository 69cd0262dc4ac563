//! Answers from a model that does not learn.

use cp_core::{Predictor, Smoothing, Tau};
use rayon::prelude::*;

use super::Engine;
use super::ask::Told;
use crate::answer::{Answer, Status};
use crate::encoder::Found;
use crate::error::{Error, Result, SettingProblem};
use crate::event::Event;
use crate::row::{Columns, Row, Value};
use crate::settings::{Asked, Missing, Settings};
use crate::state::State;

/// Predicts rows from an engine without changing it, as `cpreg predict` does.
#[derive(Debug)]
pub struct Forecaster<'a> {
    state: &'a State,
    asked: Asked,
    smoothing: Smoothing,
    next_row: u64,
    /// A copy with the indicators of missing numbers that the state has not met, once one is needed.
    widened: Option<Box<State>>,
    told: Told,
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
            widened: None,
            told: Told::default(),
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
        self.widen_for(rows);
        let (own, widened, asked) = (self.state, self.widened.as_deref(), &self.asked);
        let answer = |(codes, x): &mut (Vec<f64>, Vec<f64>), (row, &(number, tau))| {
            let (mut answer, admitted) = (Answer::default(), own.admit(asked, row, codes)?);
            let Some((found, context)) = admitted else {
                answer.reset(number, Status::Skipped, row.target);
                return Ok((answer, None));
            };
            let state = widened.filter(|_| found.has_new_gap).unwrap_or(own);
            if found.has_new_gap {
                state.encoder.check_room(state.encoder.new_gaps(codes))?;
            }
            let status = if row.target.is_some() { Status::Labelled } else { Status::Unlabelled };
            answer.reset(number, status, row.target);
            state.answer(asked, (codes, context, tau), (x, asked.regions), &mut answer)?;
            Ok((answer, Some(found)))
        };
        let answers: Vec<Result<_>> =
            rows.par_iter().zip(&draws).map_init(Default::default, answer).collect();
        let remark = |(row, result): (&Row<'_>, Result<(Answer, Option<Found>)>)| {
            let (answer, found) = result?;
            if found.is_some_and(|found| found.has_new || found.missing.is_some()) {
                let coded = (row, answer.row, &answer.codes[..]);
                own.encoder.remark(coded, true, &mut self.told.categories, &mut self.events);
                self.told.note_gaps(row);
            }
            Ok(answer)
        };
        rows.iter().zip(answers).map(remark).collect()
    }

    /// Adds the indicators that the rows lack, as far as there is room.
    fn widen_for(&mut self, rows: &[Row<'_>]) {
        if self.asked.missing(&self.state.fixed) != Missing::Use {
            return;
        }
        let cells = rows.iter().flat_map(|row| row.features.iter().enumerate());
        for (at, _) in cells.filter(|(_, value)| **value == Value::Missing) {
            let encoder = &self.widened.as_deref().unwrap_or(self.state).encoder;
            if matches!(encoder.categories.get(at), Some(None))
                && !encoder.has_gaps[at]
                && encoder.check_room([at]).is_ok()
            {
                // With room for it, no model refuses an indicator.
                drop(self.widened.get_or_insert_with(|| self.state.clone().into()).add_gap(at));
            }
        }
    }

    /// Gives the events that were waiting for more rows, now that no more are coming.
    pub fn end_input(&mut self) {
        self.events.extend(self.told.conclude(self.state));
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
