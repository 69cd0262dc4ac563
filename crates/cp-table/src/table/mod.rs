//! Reading the data rows of an open table.

mod footer;
mod open;
mod plain;

use std::sync::Arc;

use footer::{Footer, Verdict};

use crate::batch::{Batch, Head, Shape};
use crate::cell::Look;
use crate::column::Column;
use crate::error::{Error, Result, quote};
use crate::record::Record;
use crate::source::Source;
use crate::{Delimiter, Options, Roles, Schema};

/// A batch ends once it has this many rows, or cells.
const BATCH: (usize, usize) = (4096, 1 << 16);

/// This many skipped rows are reported one by one.
const REPORTED: u64 = 10;

/// Why a batch ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It is full.
    More,
    /// The reader has nothing for now.
    Waiting,
    /// There are no more rows.
    End,
}

/// A file whose layout and columns are known.
pub struct Table {
    source: Source,
    options: Options,
    schema: Schema,
    delimiter: Delimiter,
    /// The number of cells in a row, and the number up to the last column that is not empty.
    width: usize,
    least_width: usize,
    target: Option<Column>,
    weights: Option<Column>,
    features: Vec<Column>,
    /// The places and names of the kept columns, and of those left out as empty.
    kept: Vec<(usize, String)>,
    empty: Vec<(usize, String)>,
    roles: Roles<(usize, String)>,
    /// The number of the next line.
    line: u64,
    notes: Vec<String>,
    progress: Progress,
}

#[derive(Default)]
struct Progress {
    rows: u64,
    footer: Footer,
    subtotals: u64,
    has_skipped_remark: bool,
    notations: Vec<&'static str>,
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table")
            .field("schema", &self.schema)
            .field("line", &self.line)
            .finish_non_exhaustive()
    }
}

/// Whether a row has all cells that matter, and nothing beyond the table's width.
#[inline]
fn width_fits(record: &Record, width: usize, least: usize) -> bool {
    record.len() == width || record.len() >= least && record.iter().skip(width).all(str::is_empty)
}

impl Table {
    /// The columns taken.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The names of the kept columns.
    pub fn kept(&self) -> Vec<String> {
        self.kept.iter().map(|(_, name)| name.clone()).collect()
    }

    /// The names that this file has for the columns with roles.
    pub fn roles(&self) -> Roles<String> {
        let Roles { id, weights, group } = &self.roles;
        let [id, weights, group] = [id, weights, group].map(|role| Some(role.as_ref()?.1.clone()));
        Roles { id, weights, group }
    }

    /// What has been detected and not yet reported.
    pub fn take_notes(&mut self) -> Vec<String> {
        for column in self.target.iter().chain(&self.features) {
            for notation in &column.seen.notations {
                if !self.progress.notations.contains(notation) {
                    self.progress.notations.push(notation);
                    self.notes.push((*notation).to_owned());
                }
            }
        }
        std::mem::take(&mut self.notes)
    }

    /// Reads the next rows. If a row is bad, the batch has the good ones before it.
    pub fn read(&mut self) -> (Batch, Result<Status>) {
        let most = (BATCH.1 / self.width.max(1)).clamp(1, BATCH.0);
        let mut batch = Batch { shape: Arc::new(self.shape()), ..Batch::default() };
        batch.heads.reserve_exact(most);
        batch.numbers.reserve_exact(most * self.features.len());
        let status = self.fill(&mut batch, most);
        batch.notes = self.take_notes();
        (batch, status)
    }

    fn shape(&self) -> Shape {
        let mut texts = 0;
        let mut take = |count: usize| {
            texts += count;
            texts - count..texts
        };
        let features = self
            .features
            .iter()
            .map(|column| column.kind.is_text().then(|| take(1).start))
            .collect();
        let kept = take(self.kept.len());
        let [id, group] =
            [&self.roles.id, &self.roles.group].map(|role| role.as_ref().map(|_| take(1).start));
        Shape { features, kept, id, group, texts }
    }

    fn fill(&mut self, batch: &mut Batch, most: usize) -> Result<Status> {
        let (mut record, mut values) = (Record::default(), vec![0.0; self.width]);
        // The quick way is given up for this batch if it keeps failing.
        let (mut plain, mut tries) = (None, 0..16);
        while batch.heads.len() < most && batch.text.len() < 1 << 20 {
            if plain.is_some_and(|delimiter| self.push_plain_row(delimiter, &mut values, batch)) {
                continue;
            }
            plain = tries.next().and_then(|_| self.plain_delimiter());
            let read = record.read(self.source.text(), self.source.is_finished, self.delimiter);
            match read.map_err(|problem| Error::Line { line: self.line, problem })? {
                Some(taken) => {
                    self.source.consume(taken.bytes);
                    (record.line, self.line) = (self.line, self.line + taken.lines);
                    self.sort(&record, batch)?;
                }
                None if self.source.is_finished => {
                    self.note_end();
                    return Ok(Status::End);
                }
                None if self.source.fill(&self.options, &mut self.notes)? => {}
                None => return Ok(Status::Waiting),
            }
        }
        Ok(Status::More)
    }

    /// Passes over what is not data, and reads the rest.
    #[inline]
    fn sort(&mut self, record: &Record, batch: &mut Batch) -> Result<()> {
        if record.is_blank() {
            return Ok(());
        } else if record.is_remark()
            && (record.len() != self.width || self.width > 1 && record.filled().count() == 1)
        {
            if !std::mem::replace(&mut self.progress.has_skipped_remark, true) {
                self.notes.push(format!(
                    "line {} and others like it were skipped as comments",
                    record.line
                ));
            }
            return Ok(());
        }
        let is_wanted = self.progress.rows + 1 >= self.options.from_row;
        let target = self.target.as_ref().and_then(|column| column.peek(record.get(column.field)));
        let is_unusable = |column: &Column| match record.get(column.field) {
            "" => !self.options.allows_missing,
            cell => !column.kind.is_text() && Look::of(cell) == Look::Text,
        };
        let is_incomplete = || {
            !width_fits(record, self.width, self.least_width)
                || self.features.iter().any(is_unusable)
        };
        match self.progress.footer.judge(record, target, is_incomplete) {
            Verdict::Data => {
                for held in self.progress.footer.release() {
                    let column = self.target.as_ref();
                    self.progress
                        .footer
                        .count(column.and_then(|column| column.peek(held.get(column.field))));
                    self.push_row(&held, batch)?;
                }
                self.progress.footer.count(target);
                return self.push_row(record, batch);
            }
            Verdict::Doubtful(what) => self.progress.footer.held.push((record.clone(), what)),
            Verdict::Subtotal => {
                self.progress.subtotals += 1;
                if is_wanted && self.progress.subtotals <= REPORTED {
                    self.notes.push(format!("line {} was skipped as a row of totals", record.line));
                }
            }
        }
        Ok(())
    }

    fn note_end(&mut self) {
        let Progress { rows, subtotals, .. } = self.progress;
        if subtotals > REPORTED {
            self.notes.push(format!("{subtotals} rows of totals were skipped in all"));
        }
        for (record, what) in self.progress.footer.held.drain(..) {
            self.notes.push(format!("line {} was skipped as {what}", record.line));
        }
        if rows > 0 && rows < self.options.from_row {
            self.notes
                .push(format!("--from-row {} is past the last row, {rows}", self.options.from_row));
        }
    }

    fn push_row(&mut self, record: &Record, batch: &mut Batch) -> Result<()> {
        self.progress.rows += 1;
        let (row, line) = (self.progress.rows, record.line);
        if row < self.options.from_row {
            return Ok(());
        } else if !width_fits(record, self.width, self.least_width) {
            let hint = if record.len() > self.width {
                "; is a delimiter inside a cell without quotes?"
            } else {
                ""
            };
            let problem = format!(
                "has {} cell{}, but the table has {} columns{hint}",
                record.len(),
                if record.len() == 1 { "" } else { "s" },
                self.width
            );
            return Err(Error::Row { row, line, problem });
        }
        let at = |column: &str, problem: String| Error::Cell {
            row,
            line,
            column: column.to_owned(),
            problem,
        };
        if let Some((field, name)) =
            self.empty.iter().find(|(field, _)| !record.get(*field).is_empty())
        {
            let cell = quote(record.get(*field));
            return Err(at(
                name,
                format!(
                    "{cell} is in a column that was left out as empty; name it in --features or --ignore, giving it a heading if it has none"
                ),
            ));
        }
        let mut target = None;
        if let Some(column) = &mut self.target {
            target = column
                .value(record.get(column.field))
                .map_err(|problem| at(&column.name, problem))?;
        }
        let weight = self.weights.as_mut().map(|column| {
            column.value(record.get(column.field)).map_err(|problem| at(&column.name, problem))
        });
        let weight = weight.transpose()?.flatten();
        for column in &mut self.features {
            let cell = record.get(column.field);
            let value = if column.kind.is_text() {
                batch.push_text(cell);
                column.has_category(cell, row).map(|is_present| is_present.then_some(0.0))
            } else {
                column.value(cell)
            };
            let value = value.map_err(|problem| at(&column.name, problem))?;
            if value.is_none() && !cell.is_empty() {
                batch.markers.push((batch.numbers.len(), cell.to_owned()));
            }
            batch.numbers.push(value.unwrap_or(f64::NAN));
        }
        let texts = self.kept.iter().chain(&self.roles.id).chain(&self.roles.group);
        texts.for_each(|(field, _)| batch.push_text(record.get(*field)));
        batch.heads.push(Head { number: row, line, target, weight });
        Ok(())
    }
}
