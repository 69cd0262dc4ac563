//! Answers as JSON Lines: the columns of the CSV as keys, and the exact regions.

use cp_core::Interval;
use cp_table::Row;
use serde_json::Value;

use super::{Columns, write_number};
use crate::session::Answer;

pub(super) fn write_row(buffer: &mut Vec<u8>, columns: &Columns, row: Row<'_>, answer: &Answer) {
    write_all(buffer, &["{\"row\":", itoa::Buffer::new().format(row.number())]);
    let mut names = columns.numeric.iter();
    columns.for_each_value(row, answer, |value| {
        write_all(buffer, &[",\"", names.next().map_or("", String::as_str), "\":"]);
        write_value(buffer, value);
    });
    for (name, text) in columns.kept.iter().zip(row.kept()) {
        write_all(
            buffer,
            &[",", &Value::from(name.as_str()).to_string(), ":", &Value::from(text).to_string()],
        );
    }
    write_all(buffer, &[",\"regions\":{"]);
    for (at, (level, region)) in columns.levels.iter().zip(&answer.regions).enumerate() {
        write_all(buffer, &[if at > 0 { ",\"" } else { "\"" }, level, "\":["]);
        for (at, &piece) in region.pieces().iter().enumerate() {
            buffer.extend((at > 0).then_some(b','));
            write_piece(buffer, piece);
        }
        buffer.push(b']');
    }
    write_all(buffer, &["}}\n"]);
}

fn write_piece(buffer: &mut Vec<u8>, piece: Interval) {
    let truth = |value: bool| if value { "true" } else { "false" };
    write_all(buffer, &["{\"lower\":"]);
    write_value(buffer, Some(piece.lower()));
    write_all(buffer, &[",\"upper\":"]);
    write_value(buffer, Some(piece.upper()));
    let (lower, upper) = (truth(piece.is_lower_closed()), truth(piece.is_upper_closed()));
    write_all(buffer, &[",\"lower_closed\":", lower, ",\"upper_closed\":", upper, "}"]);
}

/// JSON has no infinities, so they are the strings "inf" and "-inf".
fn write_value(buffer: &mut Vec<u8>, value: Option<f64>) {
    match value {
        Some(value) if value.is_finite() => write_number(buffer, value),
        Some(value) => write_all(buffer, &[if value > 0.0 { "\"inf\"" } else { "\"-inf\"" }]),
        None => write_all(buffer, &["null"]),
    }
}

#[inline]
fn write_all(buffer: &mut Vec<u8>, parts: &[&str]) {
    parts.iter().for_each(|part| buffer.extend_from_slice(part.as_bytes()));
}
