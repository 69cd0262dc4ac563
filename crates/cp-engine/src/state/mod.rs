//! All that an engine saves. See docs/state.md before changing any saved form.

mod columns;
mod format;
mod late;

use std::collections::VecDeque;

pub(crate) use columns::Source;
use cp_core::{Predictor, Smoothing};
use cp_monitor::AdaptiveLevel;
pub use format::looks_like_a_state;
use serde::{Deserialize, Serialize};

use crate::encoder::Encoder;
use crate::error::{CellProblem, Error, Result};
use crate::model::AnyModel;
use crate::settings::{Asked, Fixed, Settings};
use crate::waiting::{Delayed, Waiting};
use crate::watch::Watch;

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub(crate) fixed: Fixed,
    pub(crate) asked: Asked,
    /// All rows so far, learned or not. This is also the position in the stream of τ.
    pub(crate) rows_seen: u64,
    pub(crate) rows_learned: u64,
    pub(crate) last_input: Option<InputRows>,
    pub(crate) source: Source,
    pub(crate) encoder: Encoder,
    /// One for each level, or none.
    pub(crate) adaptive: Vec<AdaptiveLevel>,
    pub(crate) watch: Option<Watch>,
    pub(crate) model: AnyModel,
    pub(crate) waiting: Waiting,
    pub(crate) delayed: VecDeque<Delayed>,
    /// How many rows have been dropped for waiting too long.
    pub(crate) expired: u64,
}

/// Some rows of one input.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InputRows {
    /// The input's name.
    pub name: String,
    /// The number of the first.
    pub first_row: u64,
    /// The number of the last.
    pub last_row: u64,
}

impl State {
    pub(crate) fn new(source: Source, settings: &Settings) -> Result<Self> {
        let encoder = Encoder::new(source.columns()?);
        let fixed = Fixed::new(settings)?.for_columns(encoder.width)?;
        let asked = Asked::resolve(settings, None, &fixed)?;
        let mut state = Self {
            model: AnyModel::new(&fixed, encoder.width)?,
            fixed,
            asked,
            rows_seen: 0,
            rows_learned: 0,
            last_input: None,
            source,
            encoder,
            adaptive: Vec::new(),
            watch: None,
            waiting: Waiting::default(),
            delayed: VecDeque::new(),
            expired: 0,
        };
        state.ask(state.asked.clone())?;
        Ok(state)
    }

    /// Takes new questions, and starts adapting or monitoring if they now ask for it.
    pub(crate) fn ask(&mut self, asked: Asked) -> Result<()> {
        if let Some(rate) = asked.adapt.filter(|_| self.adaptive.is_empty()) {
            let levels = asked.levels.iter().map(|&level| AdaptiveLevel::new(level, rate));
            self.adaptive = levels.collect::<cp_core::Result<_>>()?;
        }
        if asked.alarm.is_some() {
            self.watch.get_or_insert_default();
        }
        if (&asked.levels, asked.side) != (&self.asked.levels, self.asked.side) {
            // Misses at other levels say nothing to the levels that adapt from now on.
            self.delayed.iter_mut().for_each(|delayed| delayed.missed.clear());
        }
        self.asked = asked;
        Ok(())
    }

    #[inline]
    pub(crate) fn check_target(&self, y: f64) -> Result<()> {
        if y * y < f64::INFINITY {
            return Ok(());
        }
        Err(Error::cell(self.encoder.columns.target(), CellProblem::NotUsable(y)))
    }

    /// The values of τ from the next row on.
    pub(crate) fn smoothing(&self, asked: &Asked) -> Smoothing {
        Smoothing::resume(asked.seed.unwrap_or(0), self.rows_seen)
    }

    /// Whether the parts of a loaded state belong together.
    fn is_consistent(&self) -> bool {
        let in_use = self.rows_learned.min(self.fixed.window.map_or(u64::MAX, u64::from));
        let adapted = self.asked.levels.iter().copied().filter(|_| self.asked.adapt.is_some());
        let settings = self.asked.to_settings(&self.fixed);
        settings.check().is_ok()
            && self.model.is_of(&self.fixed)
            && self.model.features() == self.encoder.width
            && self.model.rows() == in_use
            && (self.rows_learned..1 << 53).contains(&self.rows_seen)
            && !self.asked.levels.is_empty()
            && self.adaptive.iter().map(AdaptiveLevel::nominal).eq(adapted)
            && self.watch.is_some() == self.asked.alarm.is_some()
    }
}
