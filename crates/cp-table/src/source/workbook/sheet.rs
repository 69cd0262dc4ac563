//! The cells of one sheet, whatever the format of its workbook.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use calamine::{Data, Dimensions, ExcelDateTime};
use cp_schema::written::UNCOMPUTED;

use crate::error::{Error, Result};
use crate::limits;
use crate::source::stored::{brief, quoted, truth};

/// The rows of the largest sheet.
pub(super) const ROWS: u32 = 1 << 20;

/// The first day that a workbook has no date for.
const YEAR_10000: f64 = 2_958_466.0;

/// Empty columns past this one are not written, so that one far cell does not widen every row.
const NEAR: u32 = 64;

pub(super) fn unreadable(cause: impl std::fmt::Display) -> Error {
    let cause = brief(cause);
    Error::File(format!("this is not a readable workbook ({cause}); save it as xlsx or CSV"))
}

pub(super) fn too_large(limit: impl std::fmt::Display) -> Error {
    Error::File(format!("the workbook is larger than the limit of {limit}; export it as CSV"))
}

fn check_text(bytes: u64) -> Result<()> {
    let limit = || too_large(format!("{} GiB as text", limits::WHOLE_FILE >> 30));
    if bytes > limits::WHOLE_FILE { Err(limit()) } else { Ok(()) }
}

/// What a sheet shows besides its values.
#[derive(Debug, Default)]
pub(super) struct Display {
    pub(super) merged: Vec<Dimensions>,
    pub(super) hidden: Vec<Range<u32>>,
}

/// A sheet with commas between its cells.
pub(in crate::source) struct SheetText {
    pub(in crate::source) text: String,
    /// The places in a line of the columns that have durations.
    pub(in crate::source) durations: Vec<usize>,
    pub(super) notes: Vec<String>,
}

#[derive(Default)]
pub(super) struct Sheet {
    /// For each row, its columns and their values.
    rows: Vec<Vec<(u32, Data)>>,
    size: u64,
    pub(super) display: Display,
    pub(super) notes: Vec<String>,
}

impl Sheet {
    pub(super) fn of(range: &calamine::Range<Data>, display: Display) -> Result<Self> {
        let (mut sheet, start) = (Self { display, ..Self::default() }, range.start());
        let (top, left) = start.unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            sheet.put((top + row as u32, left + column as u32), value.clone())?;
        }
        Ok(sheet)
    }

    pub(super) fn put(&mut self, (row, column): (u32, u32), value: Data) -> Result<()> {
        if row >= ROWS || column as usize >= limits::COLUMNS {
            return Err(unreadable("a cell lies outside any sheet"));
        }
        self.size += match &value {
            Data::Empty => return Ok(()),
            Data::String(text) if text.is_empty() => return Ok(()),
            Data::String(text) => text.len() as u64 + 3,
            _ => 8,
        };
        self.rows.resize_with(self.rows.len().max(row as usize + 1), Vec::new);
        let cells = &mut self.rows[row as usize];
        // What lies under a merged cell is replaced.
        match cells.binary_search_by_key(&column, |cell| cell.0) {
            Ok(at) => cells[at].1 = value,
            Err(at) => cells.insert(at, (column, value)),
        }
        check_text(self.size)
    }

    /// Stands for a formula that has no stored value.
    pub(super) fn uncomputed() -> Data {
        Data::String(UNCOMPUTED.into())
    }

    /// Gives a merged cell's value to each of its rows. Only a number also spreads sideways, since
    /// a text that does is a title.
    fn fill_merged(&mut self) -> Result<()> {
        let mut visits = 0;
        for Dimensions { start, end } in std::mem::take(&mut self.display.merged) {
            let cells = self.rows.get(start.0 as usize).map_or(&[][..], Vec::as_slice);
            let Ok(at) = cells.binary_search_by_key(&start.1, |cell| cell.0) else { continue };
            let value = cells[at].1.clone();
            let last = if matches!(value, Data::Float(_) | Data::Int(_)) { end.1 } else { start.1 };
            for row in start.0..=end.0.min(self.rows.len() as u32 - 1) {
                visits += 8;
                check_text(visits)?;
                if !self.rows[row as usize].is_empty() {
                    (start.1..=last).try_for_each(|at| self.put((row, at), value.clone()))?;
                }
            }
        }
        Ok(())
    }

    /// The columns of times that run past 24 hours, which a workbook holds as dates early in 1900.
    fn columns_of_durations(&self) -> BTreeSet<u32> {
        let mut spans = BTreeMap::new();
        for (column, value) in self.rows.iter().flatten() {
            if let Data::DateTime(time) = value {
                let (days, span) = (time.as_f64(), spans.entry(*column).or_insert((f64::MAX, 0.0)));
                *span = (days.min(span.0), days.max(span.1));
            }
        }
        spans
            .into_iter()
            .filter(|(_, span)| span.0 < 61.0 && span.1 < 3653.0)
            .map(|c| c.0)
            .collect()
    }

    pub(super) fn write(mut self) -> Result<SheetText> {
        self.note_hidden();
        self.fill_merged()?;
        let used: BTreeSet<u32> = self.rows.iter().flatten().map(|cell| cell.0).collect();
        let near = 0..used.last().map_or(0, |last| NEAR.min(*last));
        let columns: BTreeSet<u32> = near.chain(used).collect();
        let filled = self.rows.iter().filter(|cells| !cells.is_empty()).count();
        check_text(self.size + filled as u64 * columns.len() as u64)?;
        let (durations, mut text) = (self.columns_of_durations(), String::new());
        for cells in self.rows {
            if !cells.is_empty() {
                let mut cells = cells.iter().peekable();
                for column in &columns {
                    if let Some((_, value)) = cells.next_if(|cell| cell.0 == *column) {
                        text += &write_cell(value, durations.contains(column));
                    }
                    text.push(',');
                }
                text.pop();
            }
            text.push('\n');
        }
        let places = columns.iter().enumerate().filter(|(_, column)| durations.contains(column));
        Ok(SheetText { text, durations: places.map(|(at, _)| at).collect(), notes: self.notes })
    }

    fn note_hidden(&mut self) {
        let rows = self.display.hidden.iter().flat_map(|rows| rows.start..rows.end.min(ROWS));
        let mut hidden =
            rows.filter(|&row| self.rows.get(row as usize).is_some_and(|cells| !cells.is_empty()));
        if let Some(first) = hidden.next() {
            let (count, line) = (1 + hidden.count(), first + 1);
            self.notes.push(format!(
                "rows that are hidden or filtered out are read like the others: there are {count}, the first on line {line}; to leave them out, copy the visible rows to a new sheet"
            ));
        }
    }
}

fn write_cell(value: &Data, is_duration: bool) -> String {
    match value {
        Data::Empty => String::new(),
        Data::Int(number) => number.to_string(),
        Data::Float(number) => number.to_string(),
        Data::Bool(value) => truth(*value).into(),
        Data::Error(error) => quoted(&error.to_string()),
        Data::String(text) => quoted(text),
        Data::DateTimeIso(text) => quoted(text.strip_suffix("T00:00:00").unwrap_or(text)),
        Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>() {
            Ok(duration) => (duration.as_secs_f64() / 86_400.0).to_string(),
            Err(_) => quoted(text),
        },
        // A duration or a time of day is already a number of days.
        Data::DateTime(time)
            if is_duration || time.is_duration() || !(1.0..YEAR_10000).contains(&time.as_f64()) =>
        {
            time.as_f64().to_string()
        }
        Data::DateTime(time) => write_date(time),
    }
}

fn write_date(time: &ExcelDateTime) -> String {
    match time.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, 0) => format!("{year:04}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, milli) => {
            let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}{fraction}")
        }
    }
}
