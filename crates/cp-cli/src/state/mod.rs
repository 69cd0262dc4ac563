//! All that a state file holds.

mod format;
mod store;

use cp_core::{Predictor, Smoothing};
use cp_monitor::AdaptiveLevel;
use cp_table::{Encoder, Schema};
pub use format::load;
use serde::{Deserialize, Serialize};
pub use store::Store;

use crate::failure::Result;
use crate::model::Model;
use crate::settings::{AnswerSettings, ModelSettings};
use crate::summary::plural;
use crate::watch::Watch;

/// The fields, with those of the types inside, are format version 1. See docs/state.md before
/// changing any of them.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    pub settings: ModelSettings,
    pub answers: AnswerSettings,
    /// All data rows so far, learned or not. This is also the position in the stream of τ.
    pub rows_seen: u64,
    pub rows_learned: u64,
    pub last_input: Option<Portion>,
    pub columns: Encoder,
    /// One for each level, or none.
    pub adaptive: Vec<AdaptiveLevel>,
    pub watch: Option<Watch>,
    pub predictor: Model,
}

/// Some rows of one input.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Portion {
    pub name: String,
    pub first_row: u64,
    pub last_row: u64,
}

impl State {
    pub fn new(settings: ModelSettings, answers: AnswerSettings, schema: Schema) -> Result<Self> {
        let columns = Encoder::new(schema);
        let settings = settings.for_columns(columns.width())?;
        let predictor = Model::new(&settings, columns.width())?;
        let (rows_seen, rows_learned, last_input, adaptive, watch) = Default::default();
        let state = Self {
            settings,
            answers: answers.clone(),
            rows_seen,
            rows_learned,
            last_input,
            columns,
            adaptive,
            watch,
            predictor,
        };
        state.asking(answers)
    }

    /// Takes the questions of this call, and starts adapting or monitoring if they now ask for it.
    pub fn asking(mut self, answers: AnswerSettings) -> Result<Self> {
        if let Some(rate) = answers.adapt.filter(|_| self.adaptive.is_empty()) {
            let levels = answers.levels.iter().map(|&level| AdaptiveLevel::new(level, rate));
            self.adaptive = levels.collect::<cp_core::Result<_>>()?;
        }
        if answers.alarm.is_some() {
            self.watch.get_or_insert_default();
        }
        Ok(Self { answers, ..self })
    }

    /// The values of τ from the next row on.
    pub fn smoothing(&self) -> Smoothing {
        Smoothing::resume(self.answers.seed.unwrap_or(0), self.rows_seen)
    }

    /// Which rows the state holds, in words.
    pub fn holdings(&self) -> String {
        let count = plural(self.rows_seen, "row", "rows");
        match &self.last_input {
            Some(Portion { name, first_row, last_row }) => {
                format!("{count}, ending with rows {first_row} to {last_row} of {name}")
            }
            None => count,
        }
    }

    /// Whether the parts of a loaded state belong together.
    fn is_consistent(&self) -> bool {
        let in_use = self
            .settings
            .window
            .map_or(self.rows_learned, |size| self.rows_learned.min(size.into()));
        let adapted = self.answers.levels.iter().copied().filter(|_| self.answers.adapt.is_some());
        self.predictor.is_of(&self.settings)
            && self.predictor.features() == self.columns.width()
            && self.predictor.rows() == in_use
            && (self.rows_learned..1 << 53).contains(&self.rows_seen)
            && !self.answers.levels.is_empty()
            && self.adaptive.iter().map(AdaptiveLevel::nominal).eq(adapted)
            && self.watch.is_some() == self.answers.alarm.is_some_and(|ratio| ratio > 1.0)
    }
}
