//! The kinds of column.

use serde::{Deserialize, Serialize};

/// What the values of a feature column are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kind {
    /// Numbers.
    #[serde(rename = "number")]
    Number,
    /// Numbers that are days since the start of 1970.
    #[serde(rename = "date")]
    Date,
    /// Texts, each of which gets an indicator. New ones may come at any time.
    #[serde(rename = "category", alias = "label")]
    Category,
}

impl Kind {
    /// Its name in a saved state and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Date => "date",
            Self::Category => "category",
        }
    }
}
