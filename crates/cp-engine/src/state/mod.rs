//! All that an engine saves. See docs/state.md before changing any saved form.

mod columns;
mod envelope;
mod format;
mod late;
mod settings;
mod tracking;

use std::collections::{BTreeSet, VecDeque};

use cp_core::{Context, Predictor, Smoothing};
use cp_monitor::AdaptiveLevel;
use cp_schema::{Guarantee, Labels, Schema};
pub use envelope::Envelope;
use serde::{Deserialize, Serialize};
use tracking::Tracking;

use crate::encoder::Encoder;
use crate::error::{CellProblem, Error, Result, StateProblem};
use crate::model::AnyModel;
use crate::sample::Sample;
use crate::settings::{AnswerSettings, Model, ModelSettings, ScoreFunction, Settings};
use crate::waiting::{Delayed, Waiting};
use crate::watch::Watch;

/// A lean self-tuning model needs no more rows than another for a level that needs so many calibration
/// rows, as 0.005 does.
pub(crate) const MOST_NEEDED_WHILE_LEAN: u64 = 199;

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub(crate) fixed: ModelSettings,
    pub(crate) questions: AnswerSettings,
    /// What those two promise.
    pub(crate) guarantee: Guarantee,
    /// All rows so far, learned or not. This is also the position in the stream of τ.
    pub(crate) rows_seen: u64,
    pub(crate) rows_learned: u64,
    pub(crate) last_input: Option<InputRows>,
    pub(crate) schema: Schema,
    pub(crate) encoder: Encoder,
    pub(crate) groups: Labels,
    /// None, or one for each level: of each group in turn, and then of any group to come.
    pub(crate) adaptive: Vec<AdaptiveLevel>,
    pub(crate) tracking: Tracking,
    pub(crate) watch: Option<Watch>,
    pub(crate) model: AnyModel,
    pub(crate) waiting: Waiting,
    pub(crate) delayed: VecDeque<Delayed>,
    /// How many rows have been dropped for waiting too long.
    pub(crate) expired: u64,
    pub(crate) sample: Sample,
    /// The clusters that trained the user's estimator, and that the model therefore never learns.
    pub(crate) reserved: BTreeSet<u64>,
}

/// Some rows of one input.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct InputRows {
    pub(crate) name: String,
    pub(crate) first_row: u64,
    pub(crate) last_row: u64,
}

impl State {
    pub(crate) fn new(schema: Schema, settings: &Settings) -> Result<Self> {
        let encoder = Encoder::new(columns::columns_of(&schema).ok_or_else(|| {
            Error::State(StateProblem::Invalid("its columns do not fit together".into()))
        })?);
        let fixed = ModelSettings::new(settings)?.for_columns(encoder.width)?;
        let questions = AnswerSettings::resolve(settings, None, &fixed)?;
        let mut state = Self {
            model: AnyModel::new(
                &fixed,
                encoder.width,
                questions.seed.unwrap_or(0),
                fixed.conditions(&encoder.columns)?,
            )?,
            guarantee: fixed.guarantee(),
            fixed,
            questions,
            rows_seen: 0,
            rows_learned: 0,
            last_input: None,
            schema,
            encoder,
            groups: Labels::default(),
            adaptive: Vec::new(),
            tracking: Tracking::default(),
            watch: None,
            waiting: Waiting::default(),
            delayed: VecDeque::new(),
            expired: 0,
            sample: Sample::default(),
            reserved: BTreeSet::new(),
        };
        state.ask(state.questions.clone())?;
        Ok(state)
    }

    /// Takes new questions, and starts or stops adapting, tracking and monitoring as they ask.
    pub(crate) fn ask(&mut self, questions: AnswerSettings) -> Result<()> {
        if let Some(rate) = questions.adapt.filter(|_| self.adaptive.is_empty()) {
            let levels = questions.levels.iter().map(|&level| AdaptiveLevel::new(level, rate));
            let levels: Vec<_> = levels.collect::<cp_core::Result<_>>()?;
            self.adaptive = (0..=self.groups.texts.len()).flat_map(|_| levels.clone()).collect();
        }
        match questions.track {
            None => self.tracking = Tracking::default(),
            Some(rate) if self.tracking.is_off() => {
                self.tracking = Tracking::new(&questions.levels, rate, self.groups.texts.len())?;
            }
            Some(_) => {}
        }
        self.adaptive.retain(|_| questions.adapt.is_some());
        self.watch = questions.alarm.map(|_| self.watch.take().unwrap_or_default());
        if (&questions.levels, questions.side) != (&self.questions.levels, self.questions.side) {
            // Misses at other levels say nothing to the levels that adapt from now on.
            self.delayed.iter_mut().for_each(|delayed| delayed.missed.clear());
        }
        self.guarantee = (&questions.to_settings(&self.fixed)).into();
        self.questions = questions;
        self.suit_model();
        Ok(())
    }

    /// Fixes how many rows a segment needs to take part. Only a fit does so, and no later question.
    pub(crate) fn settle_segments(&mut self) {
        self.model
            .set_fewest_in_segment(self.guarantee.units_needed(self.questions.least_epsilon()));
    }

    /// Tells the model what the questions need of it.
    pub(crate) fn suit_model(&mut self) {
        let needed = self.guarantee.units_needed(self.questions.least_epsilon());
        if self.rows_learned == 0 {
            self.settle_segments();
        }
        if let Some(auto) = self.model.auto_mut() {
            // A monitor needs independent p-values, and a very small level needs many calibration rows.
            auto.set_lean(self.questions.alarm.is_none() && needed <= MOST_NEEDED_WHILE_LEAN);
            auto.hold(self.questions.postpone_tuning);
        }
    }

    #[inline]
    pub(crate) fn check_target(&self, y: f64) -> Result<()> {
        let problem = match (self.fixed.transform, self.fixed.range) {
            _ if !y.is_finite() || y * y == f64::INFINITY => CellProblem::NotUsable(y),
            (_, Some(range)) if y < range.0 || y > range.1 => CellProblem::OutsideRange(y, range),
            (Some(it), _) if !it.domain().contains(y) => CellProblem::OutsideDomain(y, it),
            _ => return Ok(()),
        };
        Err(Error::cell(self.encoder.columns.target(), problem))
    }

    /// Checks the prediction of the user's own model, if rows have one. It may be outside the range.
    #[inline]
    pub(crate) fn check_prediction(&self, prediction: Option<f64>) -> Result<()> {
        let Some(column) = &self.fixed.prediction else { return Ok(()) };
        let problem = match (prediction, self.fixed.transform) {
            (None, _) => CellProblem::NoPrediction,
            (Some(it), _) if !(it * it).is_finite() => CellProblem::NotUsable(it),
            (Some(it), Some(map)) if !map.domain().contains(it) => {
                CellProblem::OutsideDomain(it, map)
            }
            _ => return Ok(()),
        };
        Err(Error::cell(column, problem))
    }

    /// Whether the next row's p-value is one of those that are independent, which a monitor needs.
    #[inline]
    pub(crate) fn is_next_independent(&self) -> bool {
        self.guarantee.has_independent_p_values() && self.model.is_next_independent()
    }

    #[inline]
    pub(crate) fn is_reserved(&self, context: Context) -> bool {
        context.cluster().is_some_and(|id| self.reserved.contains(&id))
    }

    /// Whether a row with a new category gets a vast interval. Its indicator lets the fit pass through
    /// any target but for the ridge, so hardly any target has a large residual.
    pub(crate) fn is_wide_for_new_categories(&self) -> bool {
        let fixed = &self.fixed;
        !self.guarantee.is_over_a_random_split
            && fixed.model != Model::Split
            && matches!(fixed.score, ScoreFunction::Absolute | ScoreFunction::Signed)
            && fixed.ridge <= 0.1
            && fixed.leading.is_none()
    }

    /// Where the adaptive levels of a group are. It is empty if they do not adapt.
    #[inline]
    pub(crate) fn adaptive_of(&self, group: u32) -> std::ops::Range<usize> {
        let count = if self.adaptive.is_empty() { 0 } else { self.questions.levels.len() };
        group as usize * count..(group as usize + 1) * count
    }

    /// Numbers a new group, which takes the levels that were ready for it.
    pub(crate) fn add_group(&mut self, text: &str) -> u32 {
        let group = self.groups.add(text) as u32;
        self.adaptive.extend_from_within(self.adaptive_of(group));
        self.tracking.add_group(group, self.questions.levels.len());
        group
    }

    /// Gives a column of numbers its indicator of missing ones, and returns that one's place.
    pub(crate) fn add_gap(&mut self, feature: usize) -> Result<usize> {
        let place = self.encoder.add_gap(feature);
        Ok(self.model.insert_missing_indicator(place).map(|()| place + 1)?)
    }

    /// Adds the indicators of the missing numbers of a coded row, and returns their places.
    pub(crate) fn add_gaps(&mut self, codes: &[f64]) -> Result<Vec<usize>> {
        let gaps = self.encoder.new_gaps(codes);
        self.encoder.check_room(gaps.iter().copied())?;
        gaps.into_iter().map(|feature| self.add_gap(feature)).collect()
    }

    /// The values of τ from the next row on.
    pub(crate) fn smoothing(&self, questions: &AnswerSettings) -> Smoothing {
        Smoothing::resume(questions.seed.unwrap_or(0), self.rows_seen)
    }

    /// Whether the parts of a loaded state belong together.
    fn is_consistent(&self) -> bool {
        let in_use = self.rows_learned.min(self.fixed.window.map_or(u64::MAX, u64::from));
        let levels_under = |rate: Option<f64>| {
            let groups = (0..=self.groups.texts.len()).filter(move |_| rate.is_some());
            groups.flat_map(|_| self.questions.levels.iter().copied())
        };
        let settings = self.questions.to_settings(&self.fixed);
        settings.check().is_ok()
            && self.model.is_of(&self.fixed)
            && self.model.features() == self.encoder.width
            && self.model.rows() + self.model.auto().map_or(0, |auto| auto.rows_forgotten())
                == in_use
            && (self.rows_learned..1 << 53).contains(&self.rows_seen)
            && (self.fixed.group.is_some() || self.groups.texts.is_empty())
            && self
                .adaptive
                .iter()
                .map(AdaptiveLevel::nominal)
                .eq(levels_under(self.questions.adapt))
            && self.tracking.levels().eq(levels_under(self.questions.track))
            && self.watch.is_some() == self.questions.alarm.is_some()
    }
}
