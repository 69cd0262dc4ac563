//! A file of any format as a buffer of text.
//!
//! Workbooks, Parquet and JSON Lines are written out with commas. Their texts are in quotes and their numbers
//! are not, which is how the two are told apart later.

mod decode;
mod foreign;
mod gzip;
mod json;
#[cfg(feature = "parquet")]
mod parquet;
mod parts;
mod stored;
mod workbook;

use std::io::{self, ErrorKind, Read};
use std::path::PathBuf;

use cp_schema::infer::Format;
use cp_schema::{Kind, Schema};
use decode::Decoder;
pub(crate) use json::NESTED;
pub use parts::parts_of;

use crate::error::{Error, Result};
use crate::{Options, limits};

const CHUNK: usize = 256 << 10;

/// What the user and a saved model expect of the file.
#[derive(Debug, Default)]
pub(crate) struct Hints {
    /// Names that the header should have.
    pub(crate) names: Vec<String>,
    /// The code page and the sheet of the model's first file.
    pub(crate) code_page: Option<String>,
    pub(crate) sheet: Option<String>,
    /// The columns in which the model may have learned the counts that Parquet stores for
    /// durations, and for periods.
    pub(crate) counted_durations: Vec<String>,
    pub(crate) counted_periods: Vec<String>,
}

impl Hints {
    pub(crate) fn new(names: Vec<String>, saved: Option<&Schema>) -> Self {
        let Some(saved) = saved else { return Self { names, ..Self::default() } };
        let numbers = saved.features.iter().filter(|it| it.kind == Kind::Number);
        let numbers = numbers.map(|it| it.column).chain([saved.target]);
        // A file of decimal text cannot have been Parquet, and only files give a column a unit.
        let may_be_counts = |at: &usize| {
            saved.decimal.is_none()
                && saved.units[*at].is_some()
                && !saved.reading.durations.contains(at)
        };
        let name = |at: usize| saved.columns[at].clone();
        Self {
            names,
            code_page: saved.reading.code_page.clone(),
            sheet: saved.reading.sheet.clone(),
            counted_durations: numbers.clone().filter(may_be_counts).map(name).collect(),
            counted_periods: numbers.map(name).collect(),
        }
    }
}

/// What turns the file into text.
enum Stage {
    /// The format is not known yet, or the file has to be read whole.
    Holding,
    Text(Decoder),
    #[cfg(feature = "parquet")]
    Parquet(Box<parquet::Parts>),
}

pub(crate) struct Source {
    reader: Box<dyn Read + Send>,
    /// The regular file whose bytes the reader gives.
    file: Option<PathBuf>,
    is_compressed: bool,
    bytes: Vec<u8>,
    /// How many of the bytes wait to be turned into text.
    held: usize,
    stage: Stage,
    text: String,
    consumed: usize,
    lines_to_skip: u64,
    /// How many more lines the table has, if the user has said where it ends.
    lines_left: Option<u64>,
    /// Whether enough of a text has been seen to tell JSON Lines from a table.
    is_told_apart: bool,
    json: Option<json::Lines>,
    /// Why the text ends early. The rows before that are good.
    pub(crate) failure: Option<Error>,
    pub(crate) hints: Hints,
    /// Whether all text has been read.
    pub(crate) is_finished: bool,
    pub(crate) format: Format,
    /// The sheet that is read, if the workbook has several.
    pub(crate) sheet: Option<String>,
    /// The places in a record of the columns that are stored as durations, and are written in days.
    pub(crate) durations: Vec<usize>,
    /// The places of the columns that are stored with a time zone, and are written in UTC, with its name.
    pub(crate) zones: Vec<(usize, String)>,
    /// What may make the answers useless.
    pub(crate) warnings: Vec<String>,
}

impl Source {
    pub(crate) fn new(reader: Box<dyn Read + Send>, options: &Options, hints: Hints) -> Self {
        Self {
            reader,
            file: options.file.clone(),
            is_compressed: false,
            bytes: Vec::new(),
            held: 0,
            stage: Stage::Holding,
            text: String::new(),
            consumed: 0,
            lines_to_skip: options.skip_lines.unwrap_or(0),
            lines_left: options.last_line,
            is_told_apart: false,
            json: None,
            failure: None,
            hints,
            is_finished: false,
            format: Format::Text,
            sheet: None,
            durations: Vec::new(),
            zones: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The text read and not yet consumed.
    #[inline]
    pub(crate) fn text(&self) -> &str {
        &self.text[self.consumed..]
    }

    #[inline]
    pub(crate) fn consume(&mut self, bytes: usize) {
        self.consumed += bytes;
    }

    /// The name of the text's encoding, unless that is one of Unicode's.
    pub(crate) fn code_page(&self) -> Option<&'static str> {
        if let Stage::Text(decoder) = &self.stage { decoder.code_page() } else { None }
    }

    /// How much has been read of a file that is not read from start to end.
    pub(crate) fn share_read(&self) -> Option<f64> {
        #[cfg(feature = "parquet")]
        if let Stage::Parquet(rows) = &self.stage {
            return Some(rows.share_read());
        }
        None
    }

    /// Reads more. Returns false if the reader has nothing for now.
    pub(crate) fn fill(&mut self, options: &Options, notes: &mut Vec<String>) -> Result<bool> {
        self.text.drain(..std::mem::take(&mut self.consumed));
        if matches!(self.stage, Stage::Holding) && !options.parts.is_empty() {
            return self.open_parquet(options, notes).map(|()| true);
        }
        #[cfg(feature = "parquet")]
        if let Stage::Parquet(rows) = &mut self.stage {
            self.is_finished = !rows.write(&mut self.text, CHUNK, &self.hints)?;
            return Ok(true);
        }
        let known = self.text.len();
        let has_read = self.read(options, notes)?;
        if !self.format.is_strict() || self.json.is_some() {
            self.cut_lines(known);
        }
        self.convert_json(known, !has_read, options, notes)?;
        Ok(has_read || self.text.len() > known)
    }

    /// Adds to the text what the reader has. Returns false if that is nothing for now.
    fn read(&mut self, options: &Options, notes: &mut Vec<String>) -> Result<bool> {
        self.bytes.resize(self.held + CHUNK, 0);
        let count = match self.reader.read(&mut self.bytes[self.held..]) {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                return Ok(false);
            }
            result => result?,
        };
        self.is_finished = count == 0;
        self.held += count;
        if matches!(self.stage, Stage::Holding) {
            self.recognise(options, notes)?;
        }
        if let Stage::Text(decoder) = &mut self.stage {
            let bytes = &self.bytes[..self.held];
            let taken = decoder.push(bytes, self.is_finished, &mut self.text, notes);
            self.bytes.copy_within(taken..self.held, 0);
            self.held -= taken;
        }
        Ok(true)
    }

    /// Takes the lines that are before or after the table out of the text from `start` on.
    fn cut_lines(&mut self, start: usize) {
        if let Some(left) = &mut self.lines_left {
            let is_last = |_: &usize| {
                *left -= 1;
                *left == 0
            };
            if let Some(end) =
                memchr::memchr_iter(b'\n', &self.text.as_bytes()[start..]).find(is_last)
            {
                self.text.truncate(start + end + 1);
                self.is_finished = true;
            }
        }
        while self.lines_to_skip > 0 && !self.text().is_empty() {
            let end = self.text().find('\n');
            self.lines_to_skip -= u64::from(end.is_some());
            self.consume(end.map_or(self.text().len(), |end| end + 1));
        }
    }

    /// If the file is JSON Lines, rewrites the text from `start` on.
    fn convert_json(
        &mut self,
        mut start: usize,
        is_paused: bool,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        if !self.is_told_apart
            && let Some(is_json) = json::is_json(self.text())
        {
            self.is_told_apart = true;
            if is_json && self.format == Format::Text && options.delimiter.is_none() {
                if options.header == Some(false) {
                    return Err(Error::Selection(
                        "--no-header does not apply to JSON Lines".into(),
                    ));
                }
                notes.push("detected JSON Lines".into());
                (self.format, start) = (Format::JsonLines, self.consumed);
                let json = self.json.get_or_insert_default();
                (json.line, json.named) =
                    (options.skip_lines.unwrap_or(0), self.hints.names.clone());
            }
        }
        if let Some(json) = &mut self.json {
            json.pending.extend(self.text.drain(start..));
            self.failure = json.write(&mut self.text, (is_paused, self.is_finished), notes).err();
            self.is_finished |= self.failure.is_some();
        }
        Ok(())
    }

    /// Tells the format from the bytes held, and moves on if there are enough of them.
    fn recognise(&mut self, options: &Options, notes: &mut Vec<String>) -> Result<()> {
        let bytes = &self.bytes[..self.held];
        if bytes.len() < 8 && !bytes.contains(&b'\n') && !self.is_finished {
            return Ok(());
        } else if bytes.starts_with(gzip::MAGIC) && !self.is_compressed {
            self.file.take().map(|path| gzip::check(&path)).transpose()?;
            let rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
            let whole = io::Cursor::new(bytes.to_vec()).chain(rest);
            self.reader = Box::new(gzip::Unpacker::new(whole));
            (self.held, self.is_finished, self.is_compressed) = (0, false, true);
            notes.push("detected gzip compression".into());
        } else if workbook::is_workbook(bytes) {
            let length = self.file.take().map(std::fs::metadata).transpose()?;
            check_size(length.map_or(bytes.len() as u64, |file| file.len()), "a workbook")?;
            if self.is_finished {
                let (written, sheet) = workbook::to_text(bytes, options, &self.hints, notes)?;
                (self.text, self.durations, self.sheet) = (written.text, written.durations, sheet);
                (self.format, self.bytes, self.held) = (Format::Workbook, Vec::new(), 0);
            }
        } else if options.sheet.is_some() {
            return Err(Error::Selection("--sheet applies only to workbooks".into()));
        } else if is_parquet(bytes) {
            self.open_parquet(options, notes)?;
        } else {
            let (given, earlier) = (options.encoding.as_deref(), self.hints.code_page.as_deref());
            self.stage = Stage::Text(Decoder::new(bytes, given, earlier, notes)?);
        }
        Ok(())
    }

    /// Its index is at the end, so on a pipe it has to arrive whole.
    #[cfg(feature = "parquet")]
    fn open_parquet(&mut self, options: &Options, notes: &mut Vec<String>) -> Result<()> {
        if self.lines_to_skip > 0 || options.header == Some(false) || self.lines_left.is_some() {
            let message = "--skip-lines, --last-line and --no-header do not apply to Parquet files";
            return Err(Error::Selection(message.into()));
        }
        let hints = &self.hints;
        let mut rows = match &self.file {
            _ if !options.parts.is_empty() => parquet::Parts::open(&options.parts, hints, notes)?,
            Some(path) => parquet::Parts::whole(std::fs::File::open(path)?, hints, notes)?,
            None if self.is_finished => {
                let whole = bytes::Bytes::from(std::mem::take(&mut self.bytes));
                parquet::Parts::whole(whole.slice(..self.held), hints, notes)?
            }
            None => return check_size(self.held as u64, "Parquet on a pipe or in gzip"),
        };
        self.warnings.append(&mut rows.warnings);
        self.durations = std::mem::take(&mut rows.durations);
        self.zones = std::mem::take(&mut rows.zones);
        (self.text, self.format, self.is_finished) = (rows.header(), Format::Parquet, false);
        self.stage = Stage::Parquet(Box::new(rows));
        Ok(())
    }

    #[cfg(not(feature = "parquet"))]
    fn open_parquet(&mut self, _: &Options, _: &mut Vec<String>) -> Result<()> {
        let message = "this is a Parquet file, and cpreg was built without the feature `parquet`; export it as CSV";
        Err(Error::File(message.into()))
    }
}

/// Whether a file starts with `PAR1` and a byte of Parquet's own, unlike a heading such as `PAR1,y`.
fn is_parquet(start: &[u8]) -> bool {
    let is_thrift =
        |byte: &u8| !byte.is_ascii() || byte.is_ascii_control() && !byte.is_ascii_whitespace();
    start.starts_with(b"PAR1") && start.get(4).is_some_and(is_thrift)
}

fn check_size(bytes: u64, what: &str) -> Result<()> {
    if bytes > limits::WHOLE_FILE {
        let limit = limits::WHOLE_FILE >> 30;
        return Err(Error::File(format!(
            "this is larger than the limit of {limit} GiB for {what}; export it as CSV"
        )));
    }
    Ok(())
}
