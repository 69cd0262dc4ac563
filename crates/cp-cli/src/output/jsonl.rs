//! Answers as JSON Lines: the columns of the CSV as keys, and the exact regions.

use cp_core::Interval;
use cp_engine::Answer;
use cp_table::Row;
use serde_json::Value;

use super::Columns;
use super::writer::Draft;

pub(super) fn write_row(draft: &mut Draft, columns: &Columns, row: Row<'_>, answer: &Answer) {
    draft.text(&["{\"row\":", itoa::Buffer::new().format(row.number())]);
    let mut names = columns.keys.iter();
    columns.numeric.for_each_value(answer, |value| {
        draft.text(&[",", names.next().map_or("", String::as_str), ":"]);
        write_value(draft, value);
    });
    for (name, text) in columns.kept.iter().zip(row.kept()) {
        draft.text(&[
            ",",
            &Value::from(name.as_str()).to_string(),
            ":",
            &Value::from(text).to_string(),
        ]);
    }
    draft.text(&[",\"regions\":{"]);
    for (at, (level, region)) in columns.levels.iter().zip(&answer.regions).enumerate() {
        draft.text(&[if at > 0 { ",\"" } else { "\"" }, level, "\":["]);
        for (at, &piece) in region.pieces().iter().enumerate() {
            draft.text(&[if at > 0 { "," } else { "" }]);
            write_piece(draft, piece);
        }
        draft.text(&["]"]);
    }
    draft.text(&["}}\n"]);
}

fn write_piece(draft: &mut Draft, piece: Interval) {
    let truth = |value: bool| if value { "true" } else { "false" };
    draft.text(&["{\"lower\":"]);
    write_value(draft, Some(piece.lower()));
    draft.text(&[",\"upper\":"]);
    write_value(draft, Some(piece.upper()));
    let (lower, upper) = (truth(piece.is_lower_closed()), truth(piece.is_upper_closed()));
    draft.text(&[",\"lower_closed\":", lower, ",\"upper_closed\":", upper, "}"]);
}

/// JSON has no infinities, so they are the strings "inf" and "-inf".
pub(super) fn write_value(draft: &mut Draft, value: Option<f64>) {
    match value {
        Some(value) if value.is_finite() => draft.number(value),
        Some(value) => draft.text(&[if value > 0.0 { "\"inf\"" } else { "\"-inf\"" }]),
        None => draft.text(&["null"]),
    }
}
