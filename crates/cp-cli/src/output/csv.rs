//! Answers as comma-separated lines.

use cp_engine::Answer;
use cp_table::Row;

use super::Columns;
use super::writer::Draft;

pub(super) fn write_header(draft: &mut Draft, columns: &Columns) {
    draft.text(&["row"]);
    columns.numeric.names.iter().chain(&columns.kept).for_each(|name| write_text(draft, name));
    draft.text(&["\n"]);
}

#[inline]
pub(super) fn write_row(draft: &mut Draft, columns: &Columns, row: Row<'_>, answer: &Answer) {
    draft.text(&[itoa::Buffer::new().format(row.number())]);
    columns.numeric.for_each_value(answer, |value| draft.cell(value));
    row.kept().for_each(|text| write_text(draft, text));
    draft.text(&["\n"]);
}

pub(super) fn write_text(draft: &mut Draft, text: &str) {
    draft.text(&[","]);
    write_first_text(draft, text);
}

/// Text that a spreadsheet would run as a formula gets an apostrophe before it. Semicolons and tabs
/// are quoted too, since some spreadsheets split on them.
pub(super) fn write_first_text(draft: &mut Draft, text: &str) {
    let is_formula = text.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        && !cp_schema::written::is_number(text);
    let is_quoted = text.contains([',', '"', '\n', ';', '\t']);
    let quote = if is_quoted { "\"" } else { "" };
    draft.text(&[quote, if is_formula { "'" } else { "" }, &text.replace('"', "\"\""), quote]);
}
