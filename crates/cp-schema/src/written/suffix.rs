//! Numbers with a footnote mark, a magnitude or a flag after them: `143.9#`, `1.2M`, `125 b`.

use serde::{Deserialize, Serialize};

use super::number::{Number, is_currency};

/// Marks that refer to a footnote, and never change a number.
const MARKS: [char; 5] = ['*', '#', '†', '‡', '§'];

/// What a column does with the suffixes of its numbers. All drop footnote marks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Suffixes {
    /// Only that.
    #[default]
    Marks,
    /// K, M, B and T stand for thousands, millions, billions and trillions.
    Magnitudes,
    /// Every suffix is dropped.
    Dropped,
}

/// A number, and the letters or marks that follow it.
pub fn split_suffix(cell: &str) -> Option<(&str, &str)> {
    let number = cell.trim_end_matches(|c: char| !c.is_numeric() && c != '%');
    let suffix = cell[number.len()..].trim_start();
    let is_number = || {
        Number::read(number)
            .is_some_and(|it| it.unit.is_empty() || it.unit == "%" || is_currency(&it.unit))
    };
    let is_suffix = (1..=8).contains(&suffix.chars().count())
        && ![".", "-"].contains(&suffix)
        && !is_currency(suffix);
    (is_suffix && is_number()).then_some((number, suffix))
}

impl Suffixes {
    /// What a suffix multiplies its number by. `None` if it is not one of these.
    pub fn factor(self, suffix: &str) -> Option<f64> {
        match (self, suffix.trim_end_matches(MARKS)) {
            (Self::Dropped, _) | (_, "") => Some(1.0),
            (Self::Magnitudes, "K" | "k") => Some(1e3),
            (Self::Magnitudes, "M") => Some(1e6),
            (Self::Magnitudes, "B") => Some(1e9),
            (Self::Magnitudes, "T") => Some(1e12),
            _ => None,
        }
    }

    /// A cell without a suffix that is one of these, and what to multiply it by.
    pub fn strip(self, cell: &str) -> (&str, f64) {
        let may_have_one = self != Self::Marks || cell.ends_with(MARKS);
        let split = may_have_one.then(|| split_suffix(cell)).flatten();
        split
            .and_then(|(number, suffix)| Some((number, self.factor(suffix)?)))
            .unwrap_or((cell, 1.0))
    }
}
