//! What one cell looks like, before its column is known.

use super::date::{Moment, is_month};
use super::number::Number;

/// Markers of a missing value in any column.
const MISSING: [&str; 8] = ["", "NA", "N/A", "?", "NaN", "null", "#N/A", "<NA>"];

/// Further markers, which among categories could be names.
const NOT_A_NUMBER: [&str; 21] = [
    "None", "-", "--", "–", "—", ".", "..", "...", ":", "n.a.", "-nan", "NaT", "\\N", "#DIV/0!",
    "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#SPILL!", "#CALC!",
];

/// What stands for a formula that has no stored value.
pub const UNCOMPUTED: &str = "#UNCOMPUTED!";

/// Whether a cell among categories stands for a missing one.
pub fn is_missing_category(cell: &str) -> bool {
    MISSING.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
}

/// Whether a cell is a run of one punctuation mark, such as `---` or `*`.
pub(crate) fn is_run(cell: &str) -> bool {
    let first = cell.chars().next().filter(|&c| c.is_ascii_punctuation() || "–—−…·•†‡".contains(c));
    first.is_some_and(|first| cell.chars().all(|c| c == first))
}

/// Whether a cell among numbers or dates stands for a missing one.
pub fn is_missing_number(cell: &str) -> bool {
    is_marker(cell) || is_run(cell)
}

/// Whether a cell is one of the markers that programs write, which says nothing of its column.
pub fn is_marker(cell: &str) -> bool {
    is_missing_category(cell) || NOT_A_NUMBER.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
}

/// The value of a cell in the notation of programs.
#[inline]
pub fn plain_number(cell: &str) -> Option<f64> {
    fast_float2::parse::<f64, _>(cell).ok().filter(|value| !value.is_nan())
}

pub fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a cell gives only a bound on a number, as `<0.5` does.
pub fn is_bound(cell: &str) -> bool {
    let rest = cell.strip_prefix(['<', '>', '≤', '≥']);
    rest.is_some_and(|rest| Number::read(rest.trim_start_matches(['=', ' '])).is_some())
}

/// Whether a cell is such as `50-`, which is a band of ages or a negative number.
pub fn is_open_band(cell: &str) -> bool {
    cell.strip_suffix('-').is_some_and(is_digits)
}

/// Whether a cell is an item of a numbered list, as `2. No` is.
fn is_numbered_label(cell: &str) -> bool {
    let parts = cell.split_once(". ");
    parts.is_some_and(|(number, label)| is_digits(number) && label.starts_with(char::is_alphabetic))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    Missing,
    Number,
    Date,
    Text,
}

impl Look {
    pub fn of(cell: &str) -> Self {
        if plain_number(cell).is_some() {
            Self::Number
        } else if is_marker(cell) || cell == UNCOMPUTED || cell.len() > 1 && is_run(cell) {
            // A single mark, such as # or %, is often a heading.
            Self::Missing
        } else if !cell.contains(|c: char| c.is_numeric() || c == '-') {
            Self::Text
        } else if Number::read(cell).is_some_and(|number| !is_month(&number.unit))
            && !is_numbered_label(cell)
        {
            Self::Number
        } else if Moment::read(cell).is_some() {
            Self::Date
        } else {
            Self::Text
        }
    }

    /// Whether it is a number or a date.
    pub fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Date)
    }
}
