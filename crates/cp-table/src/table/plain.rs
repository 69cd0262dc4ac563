//! Rows of nothing but plain numbers, parsed in place without first being split into cells.

use cp_schema::written::Delimiter;

use super::Table;
use crate::batch::{Batch, Head};
use crate::column::SAFE_SIZE;
use crate::limits;

impl Table {
    /// The delimiter, if a row of plain numbers needs no check that [`Self::push_plain_row`] omits.
    pub(super) fn plain_delimiter(&self) -> Option<u8> {
        let Delimiter::Character(delimiter @ (b',' | b';' | b'\t' | b'|')) = self.delimiter else {
            return None;
        };
        let is_settled = self
            .target
            .iter()
            .chain(&self.role_numbers)
            .chain(&self.features)
            .all(|column| column.takes_fractions());
        let is_bare = self.kept.is_empty()
            && self.empty.is_empty()
            && self.roles.iter().all(|(role, _)| role.is_number());
        let is_waiting =
            !self.progress.footer.held.is_empty() || !self.progress.blanks.gaps.is_empty();
        (is_settled && is_bare && !is_waiting && self.progress.rows + 1 >= self.options.from_row)
            .then_some(delimiter)
    }

    /// Takes the next row if it is all plain numbers, and otherwise changes only `values`.
    #[inline]
    pub(super) fn push_plain_row(
        &mut self,
        delimiter: u8,
        values: &mut [f64],
        batch: &mut Batch,
    ) -> bool {
        let parsed = parse(self.source.text().as_bytes(), delimiter, values);
        let Some(length) = parsed else { return false };
        let (target, footer) =
            (self.target.as_ref().map(|column| values[column.field]), &mut self.progress.footer);
        if target.is_some_and(|value| footer.is_grand_total(value)) {
            return false;
        }
        let start = batch.numbers.len();
        batch.numbers.extend(self.features.iter().map(|column| values[column.field]));
        footer.count(target, &batch.numbers[start..]);
        self.source.consume(length);
        self.progress.rows += 1;
        batch.role_numbers.extend(self.role_numbers.iter().map(|column| values[column.field]));
        batch.heads.push(Head { number: self.progress.rows, line: self.line, target });
        self.progress.last_line = self.line;
        self.line += 1;
        true
    }
}

/// Fills `values` from the first line of `text`, and returns the length of that line.
#[inline]
fn parse(text: &[u8], delimiter: u8, values: &mut [f64]) -> Option<usize> {
    let (mut at, count) = (0, values.len());
    for (field, value) in values.iter_mut().enumerate() {
        // The parser would branch on the sign, which in most data is a coin toss.
        let is_negative = *text.get(at)? == b'-';
        at += usize::from(is_negative);
        let digits = text.get(at..).filter(|rest| rest.first().is_some_and(u8::is_ascii_digit))?;
        let (size, length) = fast_float2::parse_partial::<f64, _>(digits).ok()?;
        if size >= SAFE_SIZE
            || *digits.get(length)? != if field + 1 < count { delimiter } else { b'\n' }
        {
            return None;
        }
        *value = f64::from_bits(size.to_bits() | u64::from(is_negative) << 63);
        at += length + 1;
    }
    (at <= limits::RECORD).then_some(at)
}
