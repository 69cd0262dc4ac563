//! Reading the input on another thread, and showing progress.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use cp_engine::{Missing, Settings};
use cp_report::plural;
use cp_schema::guarantee::{Guarantee, Kind};
use cp_schema::setting::Options as _;
use cp_schema::{Notice, Rank, Roles, Schema};
use cp_table::{Batch, LeftOut, Options, Status, Table, parts_of};
use indicatif::{ProgressBar, ProgressStyle};

use crate::args::Job;
use crate::failure::{Failure, Result, say};

/// The name of an input that is no file.
pub const STANDARD_INPUT: &str = "standard input";

/// How often a waiting thread looks up.
const TICK: Duration = Duration::from_millis(40);

type Delivery = (Batch, std::result::Result<Status, cp_table::Error>);

pub struct Input {
    pub name: String,
    pub schema: Schema,
    pub kept: Vec<String>,
    pub roles: Roles<String>,
    pub time_zone: Option<String>,
    batches: Receiver<Delivery>,
    progress: ProgressBar,
    left_out: Cell<LeftOut>,
}

impl Input {
    /// Opens the data. `shows_progress` is false if answers go to the terminal too.
    pub fn open(
        job: &Job,
        settings: &Settings,
        saved: Option<&Schema>,
        target_optional: bool,
        shows_progress: bool,
    ) -> Result<Self> {
        Self::open_with(job, options(job, settings, target_optional), saved, shows_progress)
    }

    /// The same with these options for the reader.
    pub fn open_with(
        job: &Job,
        options: Options,
        saved: Option<&Schema>,
        shows_progress: bool,
    ) -> Result<Self> {
        let path = &job.data[0];
        let is_standard = job.data == [Path::new("-")];
        let mut name =
            if is_standard { STANDARD_INPUT.to_owned() } else { path.display().to_string() };
        let (mut parts, mut note) = (Vec::new(), None);
        if job.data.len() > 1 {
            name += &format!(" and {} more", job.data.len() - 1);
        }
        let (reader, length): (Box<dyn Read + Send>, _) = if job.data.len() > 1
            || !is_standard && path.is_dir()
        {
            (parts, note) = parts_of(&job.data).map_err(|error| Failure::reading(&name, error))?;
            let sizes = parts.iter().filter_map(|part| part.metadata().ok());
            (Box::new(io::empty()), Some(sizes.map(|it| it.len()).sum()))
        } else {
            source(path, is_standard).map_err(|error| Failure::at(&name, error))?
        };
        note.into_iter().for_each(|note| say(Rank::Note.says(note)));
        let progress = if shows_progress { progress_bar(length) } else { ProgressBar::hidden() };
        let file = length.filter(|_| parts.is_empty()).map(|_| path.clone());
        let options = Options { file, parts, ..options };
        let opened = Table::open(Box::new(progress.wrap_read(reader)), options, saved);
        let mut table = opened
            .inspect_err(|_| progress.finish_and_clear())
            .map_err(|error| Failure::reading(&name, error))?;
        progress.suspend(|| {
            table.take_notes().iter().for_each(|note| say(Rank::Note.says(note)));
            table.warnings().iter().for_each(|warning| say(Rank::Warning.says(warning)));
        });
        let (schema, kept, roles) = (table.schema().clone(), table.kept(), table.roles());

        let time_zone = table.time_zone();
        let ((sender, batches), bar) = (sync_channel(2), progress.clone());
        thread::spawn(move || {
            loop {
                let delivery = table.read();
                if let Some((share, length)) = table.share_read().zip(length) {
                    bar.set_position((share * length as f64) as u64);
                }
                let is_last = !matches!(delivery.1, Ok(Status::More | Status::Waiting));
                if sender.send(delivery).is_err() || is_last {
                    return;
                }
            }
        });
        Ok(Self {
            name,
            schema,
            kept,
            roles,
            time_zone,
            batches,
            progress,
            left_out: Cell::default(),
        })
    }

    /// The next rows, perhaps none, and then why they stop.
    pub fn next(&self) -> (Batch, Result<Status>) {
        let (batch, status) = match self.batches.recv_timeout(TICK) {
            Ok((batch, status)) => {
                self.left_out.set(batch.left_out);
                (batch, status.map_err(|error| Failure::reading(&self.name, error)))
            }
            Err(RecvTimeoutError::Timeout) => (Batch::default(), Ok(Status::Waiting)),
            Err(RecvTimeoutError::Disconnected) => {
                (Batch::default(), Err(Failure::at(&self.name, "the reader stopped")))
            }
        };
        batch.notes.iter().for_each(|note| self.say(Rank::Note.says(note)));
        (batch, status)
    }

    /// Writes a notice to standard error without disturbing the progress bar.
    pub fn say(&self, notice: Notice) {
        self.progress.suspend(|| say(notice));
    }

    /// A sign of other work in the place of the progress bar, which goes when it is dropped.
    pub fn spinner(&self, work: &str) -> ProgressBar {
        if self.progress.is_hidden() {
            return ProgressBar::hidden();
        }
        let style =
            ProgressStyle::with_template(&format!("\r{{spinner}} {work}, {{elapsed}}{{wide_msg}}"));
        ProgressBar::no_length()
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()))
    }

    /// The name without its folder.
    pub fn short_name(&self) -> String {
        Path::new(&self.name).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// For the closing summary: the rows that the reader took for something other than data.
    pub fn left_out(&self) -> Option<String> {
        let LeftOut { totals, remarks, headings } = self.left_out.get();
        let kinds = [
            (totals, "row of totals", "rows of totals"),
            (remarks, "footnote or comment", "footnotes or comments"),
            (headings, "row of units or headings", "rows of units or headings"),
        ];
        let met = kinds.into_iter().filter(|kind| kind.0 > 0);
        let counts: Vec<String> = met.map(|(count, one, many)| plural(count, one, many)).collect();
        let advice = if totals > 0 { " (--keep-totals takes totals for data)" } else { "" };
        (!counts.is_empty()).then(|| format!("left out: {}{advice}", counts.join(", ")))
    }

    pub fn finish(&self) {
        self.progress.finish_and_clear();
    }
}

/// The options for the reader that the flags and the settings give.
pub fn options(job: &Job, settings: &Settings, target_optional: bool) -> Options {
    let (columns, reading) = (&job.columns, &job.reading);
    Options {
        target: columns.target.clone(),
        features: columns.features.clone(),
        ignore: columns.ignore.clone(),
        keep: columns.keep.clone(),
        categorical: columns.categorical.clone(),
        target_optional,
        segments: settings.segments.clone(),
        only_named_features: settings.model == Some(cp_engine::Model::Split),
        roles: Roles::named_in(settings.entries()),
        keys: Vec::new(),
        allows_missing: settings.missing.is_some_and(|missing| missing != Missing::Error),
        // Nothing is learned from a file that may lack the target.
        order_matters: !target_optional && depends_on_order(settings),
        keep_totals: reading.keep_totals,
        skip_lines: reading.skip_lines,
        last_line: reading.last_line,
        drop_suffix: reading.drop_suffix.clone(),
        missing_codes: reading.na.clone(),
        file: None,
        parts: Vec::new(),
        from_row: reading.from_row,
        delimiter: reading.delimiter,
        encoding: reading.encoding.clone(),
        header: (reading.header || reading.no_header).then_some(reading.header),
        decimal: reading.decimal,
        date_order: reading.date_order,
        sheet: reading.sheet.clone(),
    }
}

fn depends_on_order(settings: &Settings) -> bool {
    let is_watched = settings.monitor
        || settings.alarm.is_some()
        || Guarantee::from(settings).kind == Kind::LongRun;
    is_watched || settings.window.is_some() || settings.delay.is_some_and(|delay| delay > 0)
}

/// The reader, and its length if it is a regular file.
fn source(path: &Path, is_standard: bool) -> io::Result<(Box<dyn Read + Send>, Option<u64>)> {
    if is_standard {
        return Ok((Box::new(Stream::new(io::stdin())), None));
    }
    let file = File::open(path)?;
    Ok(match file.metadata()? {
        metadata if metadata.is_file() => (Box::new(file), Some(metadata.len())),
        _ => (Box::new(Stream::new(file)), None),
    })
}

/// It draws only if standard error is a terminal.
fn progress_bar(length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length), "{wide_bar} {bytes}/{total_bytes}, {eta} left"),
        None => (ProgressBar::no_length(), "{spinner} {bytes} read"),
    };
    bar.with_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    )
}

/// A pipe as a reader that reports `WouldBlock` when it runs dry, and at every tick while it waits.
struct Stream {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: io::Cursor<Vec<u8>>,
    is_dry: bool,
}

impl Stream {
    fn new(mut pipe: impl Read + Send + 'static) -> Self {
        let (sender, chunks) = sync_channel(16);
        thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            loop {
                let chunk = match pipe.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    result => result.map(|count| buffer[..count].to_vec()),
                };
                let has_failed = chunk.is_err();
                if sender.send(chunk).is_err() || has_failed {
                    return;
                }
            }
        });
        Self { chunks, current: io::Cursor::default(), is_dry: false }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let received =
                self.chunks.recv_timeout(if self.is_dry { TICK } else { Duration::ZERO });
            self.is_dry = received.is_err();
            match received {
                Ok(chunk) => self.current = io::Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => return Err(io::ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.current.read(buffer)
    }
}
