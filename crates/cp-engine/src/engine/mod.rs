//! The engine: a state, and what it has noticed of the rows since it was made or loaded.

mod answering;
mod batch;
mod calibration;
mod check;
mod commit;
mod fixed;
mod inspect;
mod merge;
mod notices;
mod parcel;
mod replay;
mod reserve;
mod rota;
mod step;
mod tuning;

use std::io;
use std::ops::RangeInclusive;

use cp_core::{Context, MAX_FEATURES, Predictor, Smoothing};
use cp_schema::setting::Options;
use cp_schema::{Kind, Roles, Schema};
pub use fixed::FixedPredictor;
pub use inspect::Inspection;
use notices::Notices;
use parcel::Parcel;

use crate::answer::Answer;
use crate::checks::Checks;
use crate::error::{CellProblem, Error, Result};
use crate::event::Event;
use crate::row::Columns;
use crate::settings::{AnswerSettings, Settings, saved_missing};
use crate::state::State;
use crate::waiting::Ids;

/// A model with its columns, settings, monitor and waiting rows. See the [crate's page](crate).
#[derive(Clone, Debug)]
pub struct Engine {
    pub(crate) state: State,
    smoothing: Smoothing,
    checks: Checks,
    input: Input,
    events: Vec<Event>,
    /// The answers to the next rows, if a helper has worked them out.
    foreseen: Parcel,
    /// Memory that each row uses again.
    answer: Answer,
    codes: Vec<f64>,
    context: Context,
    x: Vec<f64>,
}

/// The input that rows are coming from, and what has been told of it.
#[derive(Clone, Debug, Default)]
struct Input {
    name: Option<String>,
    first_row: u64,
    rows: u64,
    /// How many of them came with their responses.
    labelled: u64,
    notices: Notices,
    has_alarmed: bool,
    has_expired: bool,
    has_predicted: bool,
}

impl Engine {
    /// An engine that has learned nothing.
    ///
    /// # Errors
    /// [`Error::Setting`] for the first setting that is wrong, or [`Error::Model`] if there are more
    /// than 5000 features.
    pub fn new(columns: Columns, settings: Settings) -> Result<Self> {
        let features = columns.features.into_iter().map(|(name, kind)| (name, kind, false));
        let roles = Roles::named_in(settings.entries());
        let others = roles.iter().map(|(_, name)| name.clone());
        Self::with_schema(Schema::plain(&columns.target, features, others), &settings)
    }

    /// The same for a table whose whole description is saved with the state.
    #[doc(hidden)]
    pub fn with_schema(schema: Schema, settings: &Settings) -> Result<Self> {
        Self::of(State::new(schema, settings)?)
    }

    /// The table that it was made from.
    #[doc(hidden)]
    pub fn schema(&self) -> &Schema {
        &self.state.schema
    }

    fn of(state: State) -> Result<Self> {
        Ok(Self {
            smoothing: state.smoothing(&state.questions),
            checks: Checks::new(&state)?,
            state,
            input: Input { first_row: 1, ..Input::default() },
            events: Vec::new(),
            foreseen: Parcel::default(),
            answer: Answer::default(),
            codes: Vec::new(),
            context: Context::default(),
            x: Vec::new(),
        })
    }

    /// Loads a state that this or an earlier release saved, here or with `cpreg --state`.
    ///
    /// # Errors
    /// [`Error::State`] if the bytes are damaged, are something else, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::of(State::parse(bytes).map_err(Error::State)?)
    }

    /// The whole state: the model, its categories and settings, the monitor and the waiting rows.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        // Neither a vector nor any part of a state can refuse.
        drop(self.write(&mut bytes));
        bytes
    }

    /// Writes what [`to_bytes`](Self::to_bytes) returns, without holding it all in memory.
    ///
    /// # Errors
    /// Those of the writer.
    pub fn write(&self, mut writer: impl io::Write) -> io::Result<()> {
        self.state.write(&mut writer)
    }

    /// Changes the settings that can change, and checks that the others are only repeated.
    ///
    /// # Errors
    /// [`Error::Setting`] for the first that is wrong or contradicts the state. The levels, side and
    /// quantiles cannot change while rows wait with their answers.
    pub fn configure(&mut self, settings: &Settings) -> Result<()> {
        let state = &mut self.state;
        state.fixed.check_repeats(settings)?;
        let questions = AnswerSettings::resolve(settings, Some(&state.questions), &state.fixed)?;
        if state.waiting.iter().any(|(_, pending)| !pending.regions.is_empty()) {
            state.questions.check_same_questions(&questions)?;
        }
        state.ask(questions)?;
        if settings.complete {
            state.fixed.missing = saved_missing(state.fixed.model, settings.missing);
        }
        self.smoothing = state.smoothing(&state.questions);
        Ok(())
    }

    /// The settings in force, with the defaults filled in.
    pub fn settings(&self) -> Settings {
        self.state.questions.to_settings(&self.state.fixed)
    }

    /// The target and the features.
    pub fn columns(&self) -> &Columns {
        &self.state.encoder.columns
    }

    /// The number of rows taken so far, learned or not.
    pub fn rows_seen(&self) -> u64 {
        self.state.rows_seen
    }

    /// The number of rows that wait for a response, or for the end of the delay.
    pub fn rows_waiting(&self) -> usize {
        self.state.waiting.len() + self.state.delayed.len()
    }

    /// The name of the latest [input](Self::begin_input), and which of its rows have been taken.
    pub fn last_input(&self) -> Option<(&str, RangeInclusive<u64>)> {
        self.state.last_input.as_ref().map(|rows| (&*rows.name, rows.first_row..=rows.last_row))
    }

    /// Adds a last feature column, which counts as [absent](crate::Value::Absent) from earlier rows.
    ///
    /// # Errors
    /// [`Error::Cell`] if there would be more than 5000 features.
    pub fn add_feature(&mut self, name: &str, kind: Kind) -> Result<()> {
        let (place, state) = (self.state.encoder.width, &mut self.state);
        if place >= MAX_FEATURES {
            return Err(Error::cell(name, CellProblem::TooManyFeatures(MAX_FEATURES)));
        }
        state.model.insert_feature(place)?;
        state.encoder.add_column(name, kind);
        state.schema.add_feature(name, kind);
        let absent = if kind == Kind::Category { f64::NAN } else { 0.0 };
        let delayed = state.delayed.iter_mut().map(|delayed| &mut delayed.row);
        state.waiting.rows_mut().chain(delayed).for_each(|row| row.codes.push(absent));
        self.checks.add_column(place)
    }

    /// Numbers the next rows from `first_row`, and lets each kind of [`Event`] come again. The state
    /// records which rows of the input with this name it holds. Without this, rows count from 1.
    pub fn begin_input(&mut self, name: &str, first_row: u64) {
        self.input = Input { name: Some(name.to_owned()), first_row, ..Input::default() };
    }

    /// Gives the events that were waiting for more rows, now that no more are coming.
    pub fn end_input(&mut self) {
        let Input { first_row, rows, labelled, .. } = self.input;
        let notices = &mut self.input.notices;
        self.events.extend(
            notices
                .of_new_categories(&self.state, Some(first_row..first_row + rows))
                .filter(|_| rows > 1),
        );
        self.events.extend(notices.conclude(&self.state.encoder));
        let repeated = self.state.sample.conclude();
        self.events.extend(
            repeated
                .map(|share| Event::Repeated { rows: (share * labelled as f64).round() as u64 }),
        );
        self.checks.conclude(&self.state.encoder, &mut self.events);
        if self.input.has_predicted && labelled > 1 {
            self.events
                .extend(self.too_few_rows().filter(|it| matches!(it, Event::SmallSegments { .. })));
        }
        // Where rows were predicted, the summary's diagnosis says so.
        if !self.input.has_predicted && self.input.rows >= self.state.rows_seen / 2 {
            let found = self.serial_correlation();
            self.events.extend(found.map(|(lag, correlation)| Event::Serial { lag, correlation }));
        }
    }

    /// How the residuals of the first rows are correlated in row order, if that breaks the guarantee.
    pub(crate) fn serial_correlation(&self) -> Option<(usize, f64)> {
        self.state.guarantee.assumes_no_order.then(|| self.checks.serial_correlation()).flatten()
    }

    /// Takes what has been noticed since the last call.
    #[inline]
    pub fn events(&mut self) -> impl ExactSizeIterator<Item = Event> + use<> {
        std::mem::take(&mut self.events).into_iter()
    }
}
