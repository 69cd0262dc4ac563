//! The saved form of a table's state.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{self, Write};

use cp_monitor::AdaptiveLevel;
use cp_schema::setting::Options;
use serde::{Deserialize, Serialize};

use super::columns::SavedColumns;
use super::envelope::Envelope;
use super::late::SavedLate;
use super::settings::SavedSettings;
use super::tracking::Tracking;
use super::{InputRows, State};
use crate::error::StateProblem;
use crate::model::AnyModel;
use crate::sample::Sample;
use crate::settings::{AnswerSettings, ModelSettings, Settings};
use crate::watch::Watch;

/// The field `state`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    settings: SavedSettings,
    answers: SavedSettings,
    rows_seen: u64,
    rows_learned: u64,
    last_input: Option<InputRows>,
    columns: SavedColumns,
    adaptive: Vec<AdaptiveLevel>,
    /// Since version 3.
    #[serde(default, skip_serializing_if = "Tracking::is_off")]
    tracking: Tracking,
    watch: Option<Watch>,
    predictor: Cow<'a, AnyModel>,
    /// Since version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    late: Option<SavedLate>,
    /// Since version 4.
    #[serde(default)]
    sample: Sample,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    reserved: BTreeSet<u64>,
}

impl State {
    pub(crate) fn write(&self, file: &mut dyn Write) -> io::Result<()> {
        let saved = Saved {
            settings: SavedSettings::of_model(&self.fixed),
            answers: SavedSettings::of_answers(&self.questions),
            rows_seen: self.rows_seen,
            rows_learned: self.rows_learned,
            last_input: self.last_input.clone(),
            columns: SavedColumns::new(&self.schema, &self.encoder, &self.groups),
            adaptive: self.adaptive.clone(),
            tracking: self.tracking.clone(),
            watch: self.watch.clone(),
            predictor: Cow::Borrowed(&self.model),
            late: SavedLate::new(self),
            sample: self.sample.clone(),
            reserved: self.reserved.clone(),
        };
        Envelope::Table.write(file, &saved)
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, StateProblem> {
        Envelope::Table.read(bytes, Self::restore)
    }

    fn restore(saved: Saved<'_>) -> Option<Self> {
        let (schema, encoder, groups) = saved.columns.restore()?;
        let (of_model, of_answers) = (saved.settings.0, saved.answers.0);
        let fixed = ModelSettings::unchecked(&of_model, of_model.missing);
        let postpone_tuning = saved.predictor.auto().is_some_and(|auto| auto.is_held());
        let questions =
            AnswerSettings::of(Settings { postpone_tuning, ..of_answers }.entries()).ok()?;
        let mut state = Self {
            guarantee: (&questions.to_settings(&fixed)).into(),
            fixed,
            questions,
            rows_seen: saved.rows_seen,
            rows_learned: saved.rows_learned,
            last_input: saved.last_input,
            schema,
            encoder,
            groups,
            adaptive: saved.adaptive,
            tracking: saved.tracking,
            watch: saved.watch,
            model: saved.predictor.into_owned(),
            waiting: Default::default(),
            delayed: Default::default(),
            expired: 0,
            sample: saved.sample,
            reserved: saved.reserved,
        };
        saved.late.map_or(Some(()), |late| late.restore(&mut state))?;
        state.is_consistent().then_some(state)
    }
}
