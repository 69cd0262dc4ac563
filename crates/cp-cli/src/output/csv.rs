//! Answers as comma-separated lines.

use cp_table::Row;

use super::{Columns, write_number};
use crate::session::Answer;

pub(super) fn write_header(buffer: &mut Vec<u8>, columns: &Columns) {
    buffer.extend_from_slice(b"row");
    columns.numeric.iter().chain(&columns.kept).for_each(|name| write_text(buffer, name));
    buffer.push(b'\n');
}

#[inline]
pub(super) fn write_row(buffer: &mut Vec<u8>, columns: &Columns, row: Row<'_>, answer: &Answer) {
    buffer.extend_from_slice(itoa::Buffer::new().format(row.number()).as_bytes());
    columns.for_each_value(row, answer, |value| {
        buffer.push(b',');
        value.into_iter().for_each(|value| write_number(buffer, value));
    });
    row.kept().for_each(|text| write_text(buffer, text));
    buffer.push(b'\n');
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it. Semicolons and tabs
/// are quoted too, since some spreadsheets split on them.
fn write_text(buffer: &mut Vec<u8>, text: &str) {
    let is_formula = text.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        && !cp_table::is_number(text);
    let is_quoted = text.contains([',', '"', '\n', ';', '\t']);
    let quote = if is_quoted { "\"" } else { "" };
    for part in [",", quote, if is_formula { "'" } else { "" }, &text.replace('"', "\"\""), quote] {
        buffer.extend_from_slice(part.as_bytes());
    }
}
