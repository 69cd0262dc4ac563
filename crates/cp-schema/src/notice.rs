//! What a user is told beside the answers.

use std::fmt;

use crate::front_end::FrontEnd;
use crate::text::quote;

/// How much a notice matters, from least to most. Python warns of all but a [`Rank::Note`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// It says what was found or done.
    Note,
    /// A note on something that may be a mistake in the data.
    Doubt,
    /// Another option would give better answers.
    Hint,
    /// The answers may be wrong.
    Warning,
}

/// A sentence for the user, with its rank.
#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    /// How much it matters.
    pub rank: Rank,
    /// What it says, without a capital or a full stop.
    pub text: String,
}

impl Rank {
    /// A notice of this rank.
    pub fn says(self, text: impl Into<String>) -> Notice {
        Notice { rank: self, text: text.into() }
    }

    /// The word that such a notice starts with.
    pub fn label(self) -> &'static str {
        match self {
            Self::Note | Self::Doubt => "note",
            Self::Hint => "hint",
            Self::Warning => "warning",
        }
    }
}

impl Notice {
    /// That of miss rates which all look like confidences.
    pub fn of_levels(epsilon: &[f64], front: FrontEnd) -> Option<Self> {
        let first = *epsilon.first().filter(|_| epsilon.iter().all(|&it| it > 0.5 && it < 1.0))?;
        let [given, meant] =
            ["epsilon", "confidence"].map(|name| front.spell(name, &first.to_string()));
        let share = (1e4 * first).round() / 100.0;
        Some(Rank::Warning.says(format!(
            "{given} asks for intervals that miss {share}% of the targets; for intervals that hold that share, give {meant}"
        )))
    }

    /// That of a category which has not been learned, and which may be much like one that has.
    pub fn new_category(row: u64, column: &str, category: &str, similar: Option<&str>) -> Self {
        let apart = similar.map_or(String::new(), |twin| format!(", apart from {}", quote(twin)));
        let (column, category) = (quote(column), quote(category));
        Rank::Doubt.says(format!("row {row}, column {column}: {category} is a new category{apart}"))
    }
}

/// The line that the command prints.
impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.rank.label(), self.text)
    }
}
