//! `--report`: one self-contained HTML page.

mod chart;
mod page;
mod plots;
mod trace;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use cp_table::Row;
use trace::Trace;

use crate::failure::{Failure, Result};
use crate::session::Answer;
use crate::settings::{AnswerSettings, DEFAULT_ALARM, ModelSettings};
use crate::state::State;
use crate::summary::Summary;
use crate::watch::Watch;

#[derive(Debug)]
pub struct Report {
    path: PathBuf,
    source: String,
    target: String,
    features: Vec<String>,
    settings: ModelSettings,
    answers: AnswerSettings,
    /// Whether the rows are learned too. Otherwise the p-values are not independent.
    is_online: bool,
    /// The report's own detectors, if the run has none.
    watch: Option<Watch>,
    alarm: Option<u64>,
    trace: Trace,
}

impl Report {
    /// Checks that the page can be written, so that a bad path fails before a long run.
    pub fn new(path: &Path, state: &State, source: &str, is_online: bool) -> Result<Self> {
        let existed = path.exists();
        File::options()
            .create(true)
            .append(true)
            .open(path)
            .map_err(|error| Failure::writing(path.display(), &error))?;
        if !existed {
            drop(fs::remove_file(path));
        }
        let schema = state.columns.schema();
        Ok(Self {
            path: path.to_owned(),
            source: Path::new(source)
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            target: schema.target().to_owned(),
            features: schema.features().map(|(name, _)| name.to_owned()).collect(),
            settings: state.settings.clone(),
            answers: state.answers.clone(),
            is_online,
            watch: (is_online && state.watch.is_none()).then(Watch::default),
            alarm: None,
            trace: Trace::default(),
        })
    }

    pub fn push(&mut self, row: Row<'_>, answer: &Answer, summary: &Summary) -> Result<()> {
        if let (Some(watch), Some(p)) = (&mut self.watch, answer.smoothed_p_value) {
            watch.update(p)?;
            if self.alarm.is_none() && watch.alarm(DEFAULT_ALARM).is_some() {
                self.alarm = Some(row.number());
            }
        }
        let martingale = answer.log10_martingale.or(self.watch.as_ref().map(Watch::log10));
        self.trace.push(row, answer, martingale, summary);
        Ok(())
    }

    pub fn write(mut self, summary: &Summary) -> Result<()> {
        self.trace.close(summary);
        self.alarm = self.alarm.or(summary.alarm);
        let page = page::render(&self, summary)
            .map_err(|error| Failure::at("cannot draw the report", error))?;
        fs::write(&self.path, page).map_err(|error| Failure::writing(self.path.display(), &error))
    }
}
