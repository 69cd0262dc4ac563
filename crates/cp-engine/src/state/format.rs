//! The saved state: one JSON object, with a version and a checksum around the state.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use cp_core::internal::fit::LEAST_PACKED;
use cp_monitor::AdaptiveLevel;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::columns::SavedColumns;
use super::late::SavedLate;
use super::tracking::Tracking;
use super::{InputRows, State};
use crate::error::StateProblem;
use crate::model::AnyModel;
use crate::settings::{AnswerSettings, ModelSettings};
use crate::watch::Watch;

const FORMAT: &str = "cpreg-state";

/// The latest version. A state is written as the oldest version that can hold it.
const VERSION: u64 = 3;

/// The field `state`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    settings: ModelSettings,
    answers: AnswerSettings,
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
}

/// The part of the file that every version has.
#[derive(Deserialize)]
struct Envelope<'a> {
    format: String,
    version: u64,
    #[serde(borrow)]
    state: Option<&'a RawValue>,
    /// The CRC-32 of the text of `state`.
    crc32: Option<u32>,
}

struct Checksummed<W> {
    inner: W,
    hasher: crc32fast::Hasher,
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|&count| self.hasher.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Whether bytes start as a state does. A foreign file may be huge, and 256 bytes are enough.
fn looks_like_a_state(start: &[u8]) -> bool {
    start.starts_with(b"{")
        && start.windows(FORMAT.len()).take(256).any(|window| window == FORMAT.as_bytes())
}

impl State {
    pub(crate) fn write(&self, mut file: &mut dyn Write) -> io::Result<()> {
        let saved = Saved {
            settings: self.fixed.clone(),
            answers: self.questions.clone(),
            rows_seen: self.rows_seen,
            rows_learned: self.rows_learned,
            last_input: self.last_input.clone(),
            columns: SavedColumns::new(&self.schema, &self.encoder, &self.groups),
            adaptive: self.adaptive.clone(),
            tracking: self.tracking.clone(),
            watch: self.watch.clone(),
            predictor: Cow::Borrowed(&self.model),
            late: SavedLate::new(self),
        };
        let is_gaussian = matches!(self.model, AnyModel::Gauss(_) | AnyModel::Mva(_));
        let in_use = self.rows_learned.min(self.fixed.window.map_or(u64::MAX, u64::from));
        let may_be_packed =
            !is_gaussian && in_use as usize * (self.encoder.width + 1) >= LEAST_PACKED;
        let needs_2 = may_be_packed || self.questions.expire.is_some() || saved.late.is_some();
        let version = self.fixed.format().max(saved.columns.format()).max(1 + u64::from(needs_2));
        let version = if self.tracking.is_off() { version } else { version.max(3) };
        write!(file, r#"{{"format":"{FORMAT}","version":{version},"state":"#)?;
        let checksummed = Checksummed { inner: &mut file, hasher: Default::default() };
        let mut body = BufWriter::with_capacity(1 << 18, checksummed);
        serde_json::to_writer(&mut body, &saved)?;
        let checksum = body.into_inner()?.hasher.finalize();
        writeln!(file, r#","crc32":{checksum}}}"#)
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, StateProblem> {
        let saved: Saved<'_> = serde_json::from_str(open_envelope(bytes)?)
            .map_err(|error| StateProblem::Invalid(error.to_string()))?;
        Self::restore(saved)
            .ok_or_else(|| StateProblem::Invalid("its parts do not belong together".into()))
    }

    fn restore(saved: Saved<'_>) -> Option<Self> {
        let (schema, encoder, groups) = saved.columns.restore()?;
        let mut state = Self {
            fixed: saved.settings,
            questions: saved.answers,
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
        };
        saved.late.map_or(Some(()), |late| late.restore(&mut state))?;
        state.is_consistent().then_some(state)
    }
}

/// The text of the state, once its version and checksum have passed.
fn open_envelope(bytes: &[u8]) -> Result<&str, StateProblem> {
    if bytes.is_empty() {
        return Err(StateProblem::Empty);
    } else if !looks_like_a_state(bytes) {
        return Err(StateProblem::Foreign);
    }
    let envelope: Envelope<'_> = serde_json::from_slice(bytes).map_err(|error| {
        let how = if error.is_eof() { StateProblem::Truncated } else { StateProblem::Damaged };
        how(error.to_string())
    })?;
    let text = envelope.state.map_or("", RawValue::get);
    if envelope.format != FORMAT {
        Err(StateProblem::Foreign)
    } else if !(1..=VERSION).contains(&envelope.version) {
        Err(StateProblem::Version(envelope.version))
    } else if envelope.crc32 != Some(crc32fast::hash(text.as_bytes())) {
        Err(StateProblem::Checksum)
    } else {
        Ok(text)
    }
}
