//! The rule for the values of a program, as in a data frame or a dict.

use super::hints::{is_free_text, numbers_rows};
use crate::Kind;
use crate::written::{Look, is_missing_category, iso_days};

/// A value, by the type that a program holds it in.
#[derive(Clone, Debug, PartialEq)]
pub enum Held {
    /// A null, a NaN or an empty text.
    Missing,
    /// A number, or a duration in days.
    Number(f64),
    /// A date or a time, in days since 1970.
    Date(f64),
    /// True or false.
    Truth(bool),
    /// Any other text.
    Text(String),
}

impl Held {
    /// Its value in a column of numbers or dates, which is NaN if it is missing. `None` if it does
    /// not belong there.
    pub fn number_in(&self, kind: Kind) -> Option<f64> {
        match (self, kind) {
            (Self::Missing, _) => Some(f64::NAN),
            (Self::Number(number), Kind::Number) | (Self::Date(number), Kind::Date) => {
                Some(*number)
            }
            (Self::Truth(truth), Kind::Number) => Some(f64::from(u8::from(*truth))),
            (Self::Text(text), Kind::Number) => text.replace('_', "").parse().ok(),
            (Self::Text(text), Kind::Date) => iso_days(text),
            _ => None,
        }
    }

    /// The kind that its type says.
    fn kind(&self) -> Option<Kind> {
        match self {
            Self::Missing => None,
            Self::Number(_) => Some(Kind::Number),
            Self::Date(_) => Some(Kind::Date),
            Self::Truth(_) | Self::Text(_) => Some(Kind::Category),
        }
    }

    fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// Whether it is false or true, in any of their spellings.
    fn is_binary(&self) -> bool {
        matches!(self, Self::Missing | Self::Truth(_) | Self::Number(0.0 | 1.0))
    }
}

/// What the values of a column say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Inferred {
    /// `None` if all are missing.
    pub kind: Option<Kind>,
    /// Whether a text such as NA is among its categories.
    pub is_literal: bool,
    /// Why the user may have meant something else.
    pub doubt: Option<Doubt>,
}

/// How the command would take a column differently. A program's columns are used as they are given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// Its texts look like numbers or dates.
    ValuesAsText,
    /// It has this many texts, which seldom repeat.
    FreeText(usize),
    /// It numbers the rows.
    RowNumbers,
}

/// A value whose type is not that of the values before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mixed {
    /// Its place among the values.
    pub place: usize,
    /// Its kind.
    pub found: Kind,
    /// Theirs.
    pub earlier: Kind,
}

/// The kind of a column of `rows` rows. `values` are in their order, and repeats may be left out.
pub fn infer(heading: &str, values: &[Held], rows: usize) -> Result<Inferred, Mixed> {
    let is_boolean =
        values.iter().all(Held::is_binary) && values.iter().any(|it| matches!(it, Held::Truth(_)));
    let mut kinds =
        values.iter().enumerate().filter_map(|(place, value)| Some((place, value.kind()?)));
    let first = kinds.next().map(|(_, kind)| kind);
    let other = kinds.find(|(_, kind)| Some(*kind) != first);
    let is_date = |value: &Held| value.number_in(Kind::Date).is_some();
    let kind = match first.zip(other) {
        _ if is_boolean => Some(Kind::Category),
        _ if first.is_some() && values.iter().all(is_date) => Some(Kind::Date),
        Some((earlier, (place, found))) => return Err(Mixed { place, found, earlier }),
        None => first,
    };
    let doubt = match kind {
        Some(Kind::Category) => doubt_of_texts(values, rows),
        Some(Kind::Number) => are_row_numbers(heading, values, rows).then_some(Doubt::RowNumbers),
        _ => None,
    };
    let is_literal = values.iter().filter_map(Held::text).any(is_missing_category);
    Ok(Inferred { kind, is_literal, doubt })
}

/// The places of a few values from which [`infer`] finds the same kind as from all of them.
pub fn examples(values: &[Held]) -> Vec<usize> {
    let mut met = std::collections::HashSet::new();
    let sort = |value: &Held| {
        let text = value.text().map(|text| (iso_days(text).is_some(), is_missing_category(text)));
        (std::mem::discriminant(value), value.is_binary(), text)
    };
    (0..values.len()).filter(|&place| met.insert(sort(&values[place]))).collect()
}

fn doubt_of_texts(values: &[Held], rows: usize) -> Option<Doubt> {
    let looks: Vec<Look> = values.iter().filter_map(Held::text).map(Look::of).collect();
    let [words, numbers] = [|it: &&Look| **it == Look::Text, |it: &&Look| it.is_value()]
        .map(|is| looks.iter().filter(is).count());
    if numbers > 9 * words {
        Some(Doubt::ValuesAsText)
    } else {
        is_free_text(looks.len(), rows).then_some(Doubt::FreeText(looks.len()))
    }
}

fn are_row_numbers(heading: &str, values: &[Held], rows: usize) -> bool {
    let whole =
        |value: &Held| value.number_in(Kind::Number).filter(|it| *it >= 0.0 && it.fract() == 0.0);
    let Some(numbers) = values.iter().map(whole).collect::<Option<Vec<f64>>>() else {
        return false;
    };
    let counts = rows >= 3 && numbers.len() == rows && numbers.is_sorted_by(|a, b| a + 1.0 == *b);
    numbers_rows(heading, counts)
}

#[cfg(test)]
mod tests {
    use Held::{Date, Missing, Number, Truth};

    use super::*;

    fn text(text: &str) -> Held {
        Held::Text(text.into())
    }

    #[test]
    fn a_few_examples_give_the_kind_of_all_values() {
        let all = [
            Missing,
            Number(1.0),
            Number(2.5),
            Date(3.0),
            Truth(true),
            text("2024-03-31"),
            text("NA"),
            text("a"),
        ];
        for code in 0..8usize.pow(4) {
            let values = [0, 3, 6, 9].map(|shift| all[code >> shift & 7].clone());
            let few: Vec<Held> =
                examples(&values).into_iter().map(|at| values[at].clone()).collect();
            let kind =
                |values: &[Held]| infer("x", values, 4).ok().map(|it| (it.kind, it.is_literal));
            assert_eq!(kind(&few), kind(&values), "{values:?}");
        }
    }

    #[test]
    fn a_date_in_text_is_read_with_its_zone() {
        for (written, days) in [
            ("2024-02-01", Some(19_754.0)),
            ("2024-02-01T12", Some(19_754.5)),
            ("2024-02-01 03:00:00 +09:00", Some(19_753.75)),
            ("2024-02-01T06:00:00Z", Some(19_754.25)),
            ("20240201", None),
            ("2024-02-30", None),
            ("01.02.2024", None),
        ] {
            assert_eq!(text(written).number_in(Kind::Date), days, "{written}");
        }
    }
}
