//! What one cell looks like, before its column is known.

use crate::date::Moment;
use crate::number::Number;

/// Markers of a missing value in any column.
const MISSING: [&str; 8] = ["", "NA", "N/A", "?", "NaN", "null", "#N/A", "<NA>"];

/// Further markers, which among categories could be names.
const NOT_A_NUMBER: [&str; 14] = [
    "None", "-", "--", "–", "—", ".", "n.a.", "-nan", "NaT", "\\N", "#DIV/0!", "#VALUE!", "#REF!",
    "#NUM!",
];

pub(crate) fn is_missing_category(cell: &str) -> bool {
    MISSING.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
}

pub(crate) fn is_missing_number(cell: &str) -> bool {
    is_missing_category(cell) || NOT_A_NUMBER.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
}

/// The value of a cell in the notation of programs.
#[inline]
pub(crate) fn plain_number(cell: &str) -> Option<f64> {
    fast_float2::parse::<f64, _>(cell).ok().filter(|value| !value.is_nan())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Look {
    Missing,
    Number,
    Date,
    Text,
}

impl Look {
    pub(crate) fn of(cell: &str) -> Self {
        if plain_number(cell).is_some() {
            Self::Number
        } else if is_missing_number(cell) {
            Self::Missing
        } else if !cell.contains(|c: char| c.is_numeric() || c == '-') {
            Self::Text
        } else if Number::read(cell).is_some() {
            Self::Number
        } else if Moment::read(cell).is_some() {
            Self::Date
        } else {
            Self::Text
        }
    }

    /// Whether it is a number or a date.
    pub(crate) fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Date)
    }
}
