//! The engine: a state, and what it has noticed of the rows since it was made or loaded.

mod ask;
mod forecaster;
mod inspect;
mod merge;
mod python;
mod step;

use std::io;

use ask::Told;
use cp_core::{Context, Smoothing};
pub use forecaster::Forecaster;
pub use inspect::Inspection;

use crate::answer::Answer;
use crate::checks::Checks;
use crate::error::{Error, Result, StateProblem};
use crate::event::Event;
use crate::row::Columns;
use crate::settings::{Asked, Settings};
use crate::state::{InputRows, Source, State};

/// A model with its columns, settings, monitor and waiting rows. See the [crate's page](crate).
#[derive(Clone, Debug)]
pub struct Engine {
    pub(crate) state: State,
    smoothing: Smoothing,
    checks: Checks,
    input: Input,
    events: Vec<Event>,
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
    told: Told,
    has_alarmed: bool,
    has_expired: bool,
}

impl Engine {
    /// An engine that has learned nothing.
    ///
    /// # Errors
    /// [`Error::Setting`] for the first setting that is wrong, or [`Error::Model`] if there are more
    /// than 5000 features.
    pub fn new(columns: Columns, settings: Settings) -> Result<Self> {
        let others = [&settings.id, &settings.weights, &settings.group]
            .into_iter()
            .flatten()
            .map(String::as_str);
        Self::of(State::new(Source::new(&columns, others), &settings)?)
    }

    /// The same for the columns of a table as cp-table describes it, which is saved with the state.
    #[doc(hidden)]
    pub fn for_table(table: serde_json::Value, settings: &Settings) -> Result<Self> {
        let source = serde_json::from_value(table)
            .map_err(|error| Error::State(StateProblem::Invalid(error.to_string())))?;
        Self::of(State::new(source, settings)?)
    }

    #[doc(hidden)]
    pub fn table(&self) -> serde_json::Value {
        serde_json::to_value(&self.state.source).unwrap_or_default()
    }

    fn of(state: State) -> Result<Self> {
        Ok(Self {
            smoothing: state.smoothing(&state.asked),
            checks: Checks::new(&state)?,
            state,
            input: Input { first_row: 1, ..Input::default() },
            events: Vec::new(),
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
    #[doc(hidden)]
    pub fn write(&self, writer: impl io::Write) -> io::Result<()> {
        self.state.write(writer)
    }

    /// Changes the settings that can change, and checks that the others are only repeated.
    ///
    /// # Errors
    /// [`Error::Setting`] for the first that is wrong or contradicts the state. The levels, side and
    /// quantiles cannot change while rows wait with their answers.
    pub fn configure(&mut self, settings: &Settings) -> Result<()> {
        let state = &mut self.state;
        state.fixed.check_repeats(settings)?;
        if state.waiting.iter().any(|(_, pending)| !pending.regions.is_empty()) {
            state.asked.check_same_questions(settings, &state.fixed)?;
        }
        state.ask(Asked::resolve(settings, Some(&state.asked), &state.fixed)?)?;
        self.smoothing = state.smoothing(&state.asked);
        Ok(())
    }

    /// The settings in force, with the defaults filled in.
    pub fn settings(&self) -> Settings {
        self.state.asked.to_settings(&self.state.fixed)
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

    #[doc(hidden)]
    pub fn last_input(&self) -> Option<&InputRows> {
        self.state.last_input.as_ref()
    }

    /// Numbers the next rows from `first_row`, and lets each kind of [`Event`] come again. The state
    /// records which rows of the input with this name it holds. Without this, rows count from 1.
    pub fn begin_input(&mut self, name: &str, first_row: u64) {
        self.input = Input { name: Some(name.to_owned()), first_row, ..Input::default() };
    }

    /// Gives the events that were waiting for more rows, now that no more are coming.
    pub fn end_input(&mut self) {
        self.events.extend(self.input.told.conclude(&self.state));
        self.checks.conclude(&self.state.encoder, &mut self.events);
    }

    /// Takes what has been noticed since the last call.
    #[inline]
    pub fn events(&mut self) -> impl ExactSizeIterator<Item = Event> + use<> {
        std::mem::take(&mut self.events).into_iter()
    }

    #[doc(hidden)]
    #[inline]
    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }
}
