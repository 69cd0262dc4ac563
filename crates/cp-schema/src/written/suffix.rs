//! Numbers with a footnote mark, a magnitude or a flag after them: `143.9#`, `1.2M`, `125 b`.

use serde::{Deserialize, Serialize};

use super::number::{Number, is_currency};

/// Marks that refer to a footnote or say "about", and never change a number.
const MARKS: [char; 7] = ['*', '#', '†', '‡', '§', '~', '≈'];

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

/// A number, and the letters or marks that follow it. A mark before it counts as one after it.
pub fn split_suffix(cell: &str) -> Option<(&str, &str)> {
    let unmarked = cell.trim_start_matches(['*', '~', '≈']);
    let (number, suffix) = match cell.len() - unmarked.len() {
        0 => {
            // A reference or a margin of error has digits of its own.
            let head = cell.split_once(['[', '(', '±']).map_or(cell, |(head, _)| head);
            cell.split_at(head.trim_end_matches(|c: char| !c.is_ascii_digit() && c != '%').len())
        }
        marks => (unmarked, &cell[..marks]),
    };
    let is_number = || {
        Number::read(number)
            .is_some_and(|it| it.unit.is_empty() || it.unit == "%" || is_currency(&it.unit))
    };
    let suffix = suffix.trim_start();
    let is_suffix = (1..=12).contains(&suffix.chars().count())
        && ![".", "-"].contains(&suffix)
        && !is_currency(suffix);
    (is_suffix && is_number()).then_some((number, suffix))
}

impl Suffixes {
    /// What a suffix multiplies its number by. `None` if it is not one of these.
    pub fn factor(self, suffix: &str) -> Option<f64> {
        let unreferenced =
            suffix.split_once('[').filter(|_| suffix.ends_with(']')).map_or(suffix, |it| it.0);
        match (self, unreferenced.trim_end_matches(MARKS)) {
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
        let may_have_one = self != Self::Marks || cell.contains(MARKS) || cell.ends_with(']');
        let split = may_have_one.then(|| split_suffix(cell)).flatten();
        split
            .and_then(|(number, suffix)| Some((number, self.factor(suffix)?)))
            .unwrap_or((cell, 1.0))
    }
}
