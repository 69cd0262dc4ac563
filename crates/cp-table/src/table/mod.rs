//! Reading the data rows of an open table.

mod census;
mod conventions;
mod footer;
mod open;
mod plain;
mod sample;
mod sort;

use std::sync::Arc;

use cp_schema::infer::Format;
use cp_schema::text::quote;
use cp_schema::written::Delimiter;
use cp_schema::{Role, Roles, Schema};
use footer::Footer;
use sort::Blanks;

use crate::Options;
use crate::batch::{Batch, Head, LeftOut, Shape};
use crate::column::Column;
use crate::error::{Error, Result};
use crate::record::Record;
use crate::source::{NESTED, Source};

/// A batch ends once it has this many rows, or this many cells.
const BATCH_ROWS: usize = 4096;
const BATCH_CELLS: usize = 1 << 16;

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
    /// The columns of the roles whose values are numbers, in the order of the roles.
    role_numbers: Vec<Column>,
    features: Vec<Column>,
    /// The places and names of the kept columns, and of those left out as empty.
    kept: Vec<(usize, String)>,
    empty: Vec<(usize, String)>,
    roles: Roles<(usize, String)>,
    /// The role of each of the first kept columns.
    keys: Vec<Role>,
    /// The places of the columns of numbers or dates, and of categories, whether used or not.
    numeric: Vec<usize>,
    categories: Vec<usize>,
    /// The places of the columns beside a sheet's table.
    margin: Vec<usize>,
    /// Whether an empty row between others is a row, as only their places link rows to answers.
    keeps_gaps: bool,
    /// The number of the next line.
    line: u64,
    notes: Vec<String>,
    warnings: Vec<String>,
    progress: Progress,
}

struct Progress {
    rows: u64,
    /// The line of the latest row of data.
    last_line: u64,
    footer: Footer,
    blanks: Blanks,
    left_out: LeftOut,
    notations: Vec<String>,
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
        self.roles.iter().map(|(role, (_, name))| (role, name.clone())).collect()
    }

    /// The name of the zone that the column of times is stored with. Its cells are then in UTC.
    pub fn time_zone(&self) -> Option<String> {
        let ((field, _), _) =
            self.kept.iter().zip(&self.keys).find(|(_, role)| **role == Role::Time)?;
        self.source.zones.iter().find(|(at, _)| at == field).map(|(_, zone)| zone.clone())
    }

    /// What the sample shows that may make the answers useless.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How much of the file has been read, if the bytes taken from the reader do not tell.
    pub fn share_read(&self) -> Option<f64> {
        self.source.share_read()
    }

    /// What has been detected and not yet reported.
    pub fn take_notes(&mut self) -> Vec<String> {
        for column in self.target.iter().chain(&self.features) {
            for notation in &column.earlier.notations {
                if !self.progress.notations.contains(notation) {
                    self.progress.notations.push(notation.clone());
                    self.notes.push(notation.clone());
                }
            }
        }
        std::mem::take(&mut self.notes)
    }

    /// Reads the next rows. If a row is bad, the batch has the good ones before it.
    pub fn read(&mut self) -> (Batch, Result<Status>) {
        let most = (BATCH_CELLS / self.width.max(1)).clamp(1, BATCH_ROWS);
        let mut batch = Batch { shape: Arc::new(self.shape()), ..Batch::default() };
        batch.heads.reserve_exact(most);
        batch.numbers.reserve_exact(most * self.features.len());
        let status = self.fill(&mut batch, most);
        (batch.notes, batch.left_out) = (self.take_notes(), self.progress.left_out);
        (batch, status)
    }

    fn shape(&self) -> Shape {
        let mut texts = 0;
        let mut take = |count: usize| {
            texts += count;
            texts - count..texts
        };
        let features =
            self.features.iter().map(|column| column.is_text().then(|| take(1).start)).collect();
        let kept = take(self.kept.len());
        let mut role_numbers = 0;
        let place = |(role, _): (Role, _)| {
            role_numbers += usize::from(role.is_number());
            (role, if role.is_number() { role_numbers - 1 } else { take(1).start })
        };
        let roles = self.roles.iter().map(place).collect();
        Shape { features, kept, roles, role_numbers, texts }
    }

    fn fill(&mut self, batch: &mut Batch, most: usize) -> Result<Status> {
        let (mut record, mut values) = (Record::default(), vec![0.0; self.width]);
        // The quick way is given up for this batch if it keeps failing.
        let (mut plain, mut tries) = (None, 0..16);
        while batch.heads.len() < most && batch.text.len() < 1 << 20 {
            if plain.is_some_and(|delimiter| self.push_plain_row(delimiter, &mut values, batch)) {
                continue;
            }
            let read = record.read(self.source.text(), self.source.is_finished, self.delimiter);
            match read.map_err(|problem| Error::Line { line: self.line, problem })? {
                Some(taken) => {
                    self.source.consume(taken.bytes);
                    (record.line, self.line) = (self.line, self.line + taken.lines);
                    self.sort(&record, batch).map_err(|error| self.blame_next_table(error))?;
                    plain = tries.next().and_then(|_| self.plain_delimiter());
                }
                None if self.source.is_finished => {
                    self.finish(batch)?;
                    return self.source.failure.take().map_or(Ok(Status::End), Err);
                }
                None if self.source.fill(&self.options, &mut self.notes)? => {}
                None => return Ok(Status::Waiting),
            }
        }
        Ok(Status::More)
    }

    /// The places and names of the columns whose cells go into a batch.
    fn used(&self) -> impl Iterator<Item = (usize, &String)> {
        let read = self.target.iter().chain(&self.role_numbers).chain(&self.features);
        let copied = self.kept.iter().chain(self.roles.iter().map(|(_, column)| column));
        read.map(|it| (it.field, &it.name)).chain(copied.map(|(field, name)| (*field, name)))
    }

    fn push_row(&mut self, record: &Record, batch: &mut Batch) -> Result<()> {
        self.progress.rows += 1;
        let (row, line) = (self.progress.rows, record.line);
        if row < self.options.from_row {
            // Totals further down are still those of all rows.
            let number = |column: &Column| column.peek(record).filter(|_| !column.is_text());
            let features: Vec<f64> =
                self.features.iter().map(|it| number(it).unwrap_or(0.0)).collect();
            self.progress.footer.count(self.target.as_ref().and_then(number), &features);
            return Ok(());
        } else if !width_fits(record, self.width, self.least_width) {
            let hint = if record.len() > self.width {
                "; put quotes around a cell that has the delimiter in it"
            } else {
                ""
            };
            let start =
                if row == 1 { "; if the table starts further down, add --skip-lines" } else { "" };
            let problem = format!(
                "has {} cell{}, but the table has {} columns{hint}{start}",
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
        let is_json = self.source.format == Format::JsonLines;
        let is_nested = |field| is_json && record.get(field) == NESTED && !record.is_quoted(field);
        if is_json && let Some((_, name)) = self.used().find(|(field, _)| is_nested(*field)) {
            let problem = "it has a list or an object, among plain values; correct it, or do without the column";
            return Err(at(name, problem.into()));
        }
        if let Some((field, name)) = self
            .empty
            .iter()
            .find(|(field, _)| !record.get(*field).is_empty() && !is_nested(*field))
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
            target = column.value(record).map_err(|problem| at(&column.name, problem))?;
        }
        for column in &mut self.role_numbers {
            let value = column.value(record).map_err(|problem| at(&column.name, problem))?;
            batch.role_numbers.push(value.unwrap_or(f64::NAN));
        }
        let start = batch.numbers.len();
        for column in &mut self.features {
            let cell = record.get(column.field);
            let value = if column.is_text() {
                batch.push_text(cell);
                column.has_category(cell, row).map(|is_present| is_present.then_some(0.0))
            } else {
                column.value(record)
            };
            let value = value.map_err(|problem| at(&column.name, problem))?;
            if value.is_none() && !cell.is_empty() {
                batch.markers.push((batch.numbers.len(), cell.to_owned()));
            }
            batch.numbers.push(value.unwrap_or(f64::NAN));
        }
        self.progress.footer.count(target, &batch.numbers[start..]);
        let roles = self.roles.iter().filter(|(role, _)| !role.is_number());
        let texts = self.kept.iter().chain(roles.map(|(_, column)| column));
        texts.for_each(|(field, _)| batch.push_text(record.get(*field)));
        batch.heads.push(Head { number: row, line, target });
        self.progress.last_line = line;
        Ok(())
    }
}
