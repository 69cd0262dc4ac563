//! Sorting the records below the header into data and the rest.

use cp_schema::infer::Format;
use cp_schema::written::{Look, is_marker, is_missing_number};
use cp_schema::{Kind, Role};

use super::footer::{Doubt, Signs, Verdict, reads_as_note};
use super::{Table, width_fits};
use crate::batch::Batch;
use crate::column::Column;
use crate::error::{Error, Result};
use crate::label::Label;
use crate::record::Record;

/// This many skipped rows of a kind are reported one by one.
const REPORTED: u64 = 10;

/// The empty rows met so far.
#[derive(Default)]
pub(super) struct Blanks {
    /// The lines of those that are rows of data if more data follow.
    pub(super) gaps: Vec<u64>,
    /// The number of runs of them, and the line after the latest.
    runs: u64,
    next_line: u64,
}

impl Table {
    /// Passes over what is not data, and reads the rest.
    #[inline]
    pub(super) fn sort(&mut self, record: &Record, batch: &mut Batch) -> Result<()> {
        // That is how programs write a missing value in a table of one column.
        let is_explicit =
            self.width == 1 && record.is_quoted(0) && self.source.format == Format::Text;
        let is_alone = record.len() == 1 && !record.is_quoted(0);
        if self.source.format == Format::JsonLines && is_alone && record.get(0).is_empty() {
            return Ok(());
        } else if self.source.format.is_strict() {
            return self.push_row(record, batch);
        }
        let is_rule = is_alone
            && self.width > 1
            && record.get(0).len() > 3
            && is_missing_number(record.get(0))
            && !is_marker(record.get(0));
        if record.is_blank() && !is_explicit || is_rule {
            self.pass_blank(record);
            return Ok(());
        } else if self.is_remark(record) {
            self.progress.left_out.remarks += 1;
            if self.progress.left_out.remarks == 1 {
                let line = record.line;
                self.notes.push(format!("line {line} and others like it were skipped as comments"));
            }
            return Ok(());
        }
        let label = Label::of(record).filter(|label| self.progress.footer.is_new(label));
        match self.judge(record, label) {
            Verdict::Data => {
                if !self.progress.footer.held.is_empty() {
                    self.release(batch)?;
                }
                self.push_data(record, label, batch)?;
            }
            Verdict::Doubtful(doubt) => self.progress.footer.held.push((record.clone(), doubt)),
            Verdict::Subtotal => self.leave_out_total(record.line),
        }
        Ok(())
    }

    /// Adds to the error of the first row below an empty line that it may belong to another table.
    #[cold]
    pub(super) fn blame_next_table(&self, mut error: Error) -> Error {
        let (last, blanks) = (self.progress.last_line, &self.progress.blanks);
        if let Error::Row { problem, .. } | Error::Cell { problem, .. } = &mut error
            && last > 0
            && blanks.next_line > last
            && (blanks.runs <= 2 || 10 * blanks.runs < self.progress.rows)
        {
            problem.truncate(problem.rfind(". If it stands for").unwrap_or(problem.len()));
            *problem += &format!(
                ". An empty line comes before it, so another table may start there; --last-line {last} reads the first"
            );
        }
        error
    }

    fn pass_blank(&mut self, record: &Record) {
        let blanks = &mut self.progress.blanks;
        blanks.runs += u64::from(blanks.next_line != record.line);
        blanks.next_line = self.line;
        let is_whole_row = record.len() == self.width || self.source.format == Format::Workbook;
        if self.keeps_gaps && is_whole_row && record.filled().next().is_none() {
            blanks.gaps.push(record.line);
        }
    }

    /// Whether a record is a comment, or has cells only in the margin of a sheet.
    fn is_remark(&self, record: &Record) -> bool {
        let is_alone =
            || self.width > 1 && record.filled().count() == 1 && !self.options.keep_totals;
        let is_outside =
            |(field, cell): (usize, &str)| cell.is_empty() || self.margin.contains(&field);
        record.is_remark() && (record.len() != self.width || is_alone() && self.is_note(record))
            || !self.margin.is_empty() && record.iter().enumerate().all(is_outside)
    }

    /// A lone `#17` may be the name of a row whose features are all missing.
    fn is_note(&self, record: &Record) -> bool {
        let is_number = record.get(0)[1..].starts_with(|c: char| c.is_ascii_digit());
        !(is_number && self.options.allows_missing) || self.is_unreadable(record)
    }

    #[inline]
    fn judge(&mut self, record: &Record, label: Option<Label<'_>>) -> Verdict {
        if !self.progress.footer.can_hold() {
            return Verdict::Data;
        }
        let target = self.target.as_ref().and_then(|column| column.peek(record));
        let has_id =
            || self.roles[Role::Id].as_ref().is_some_and(|id| !record.get(id.0).is_empty());
        if target.is_none() && self.is_footnote(record) {
            Verdict::Doubtful(Doubt::Footnote)
        } else if self.options.keep_totals {
            Verdict::Data
        } else if let Some(label) = label {
            let signs = self.signs(record, Some(label), target);
            self.progress.footer.judge_labelled(label, &signs)
        } else if target.is_some_and(|value| self.progress.footer.is_grand_total(value))
            && !has_id()
        {
            self.progress.footer.judge_sum(record, &self.signs(record, None, target))
        } else {
            Verdict::Data
        }
    }

    fn signs(&self, record: &Record, label: Option<Label<'_>>, target: Option<f64>) -> Signs {
        let field = label.map(|label| label.field);
        let number = |column: &Column| column.peek(record).filter(|_| column.kind == Kind::Number);
        Signs {
            target,
            features: self.features.iter().map(number).collect(),
            is_unreadable: self.is_unreadable(record),
            is_misplaced: field.is_some_and(|field| self.numeric.contains(&field)),
            is_category: field.is_some_and(|field| self.categories.contains(&field)),
            is_set_off: self.is_set_off(record),
        }
    }

    fn is_unreadable(&self, record: &Record) -> bool {
        let has_text =
            |column: &Column| !column.is_text() && Look::of(record.get(column.field)) == Look::Text;
        !width_fits(record, self.width, self.least_width)
            || self.target.iter().chain(&self.features).any(has_text)
    }

    /// Whether an empty row is just above, in a table where that is rare.
    fn is_set_off(&self, record: &Record) -> bool {
        let blanks = &self.progress.blanks;
        blanks.next_line == record.line
            && (blanks.runs == 1 || 10 * blanks.runs < self.progress.rows)
    }

    /// Whether a row is one cell of text that is not a name whose features are missing.
    fn is_footnote(&self, record: &Record) -> bool {
        let mut cells = record.filled();
        let (Some(cell), None) = (cells.next(), cells.next()) else { return false };
        // SQL clients end with a line such as `(3 rows)`.
        if Look::of(cell) != Look::Text
            && !(cell.starts_with('(') && cell.ends_with("s)") || cell == "(1 row)")
        {
            return false;
        }
        let held = &self.progress.footer.held;
        let is_apart = self.is_set_off(record) || held.iter().any(|held| held.1 != Doubt::Suspect);
        let is_prose = cell.contains([' ', ':']);
        if self.is_unreadable(record) {
            return is_prose || is_apart;
        }
        let is_incomplete = self.features.iter().any(|column| record.get(column.field).is_empty());
        let is_plainly_one =
            is_apart || reads_as_note(cell) || is_prose && !self.options.allows_missing;
        !self.options.keep_totals
            && (is_incomplete && is_plainly_one || is_apart && reads_as_note(cell))
    }

    /// Reads the rows that were held back, now that more data follow them.
    fn release(&mut self, batch: &mut Batch) -> Result<()> {
        for (record, doubt) in std::mem::take(&mut self.progress.footer.held) {
            self.push_data(&record, Label::of(&record), batch)?;
            if doubt == Doubt::Total {
                self.note_suspect(record.line);
            }
        }
        Ok(())
    }

    fn note_suspect(&mut self, line: u64) {
        self.notes
            .push(format!("line {line} is read as data; if it sums up other rows, delete it"));
    }

    /// Reads a row, after any empty ones above it that count.
    fn push_data(
        &mut self,
        record: &Record,
        label: Option<Label<'_>>,
        batch: &mut Batch,
    ) -> Result<()> {
        let gaps = &mut self.progress.blanks.gaps;
        if !gaps.is_empty() {
            let lines: Vec<u64> =
                gaps.drain(..gaps.partition_point(|&at| at < record.line)).collect();
            for line in lines {
                self.push_row(&Record::empty(self.width, line), batch)?;
            }
        }
        self.progress.footer.accept(record, label);
        self.push_row(record, batch)
    }

    fn leave_out_total(&mut self, line: u64) {
        self.progress.left_out.totals += 1;
        let is_wanted = self.progress.rows + 1 >= self.options.from_row;
        if is_wanted && self.progress.left_out.totals <= REPORTED {
            self.notes.push(format!("line {line} was skipped as a row of totals"));
        }
    }

    /// Decides on the rows that are still held back at the end of the file.
    pub(super) fn finish(&mut self, batch: &mut Batch) -> Result<()> {
        for (record, doubt) in std::mem::take(&mut self.progress.footer.held) {
            let line = record.line;
            match doubt {
                Doubt::Total => self.leave_out_total(line),
                Doubt::Footnote => {
                    self.progress.left_out.remarks += 1;
                    self.notes.push(format!("line {line} was skipped as a footnote"));
                }
                Doubt::Suspect => {
                    self.note_suspect(line);
                    self.push_data(&record, None, batch)?;
                }
            }
        }
        let (rows, first) = (self.progress.rows, self.options.from_row);
        if rows > 0 && rows < first {
            self.notes.push(format!("--from-row {first} is past the last row, {rows}"));
        }
        Ok(())
    }
}
