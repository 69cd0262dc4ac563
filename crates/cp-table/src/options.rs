//! What the user says about a file. Whatever is not said is detected.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// What separates the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Delimiter {
    /// One ASCII character.
    Character(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Delimiter {
    pub(crate) const COMMA: Self = Self::Character(b',');
    pub(crate) const SEMICOLON: Self = Self::Character(b';');
    pub(crate) const TAB: Self = Self::Character(b'\t');
    /// For a file of one column: no text has this character.
    pub(crate) const NONE: Self = Self::Character(0x1f);

    pub(crate) fn describe(self) -> Option<String> {
        Some(match self {
            Self::COMMA | Self::NONE => return None,
            Self::SEMICOLON => "semicolons between the cells".into(),
            Self::TAB => "tabs between the cells".into(),
            Self::Spaces => "runs of spaces between the cells".into(),
            Self::Character(byte) => format!("{:?} between the cells", char::from(byte)),
        })
    }
}

impl std::str::FromStr for Delimiter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text, text.as_bytes()) {
            ("comma", _) => Ok(Self::COMMA),
            ("semicolon", _) => Ok(Self::SEMICOLON),
            ("tab" | "\\t" | "\t", _) => Ok(Self::TAB),
            ("space" | "spaces" | " ", _) => Ok(Self::Spaces),
            (_, &[byte]) if byte.is_ascii_punctuation() && byte != b'"' => {
                Ok(Self::Character(byte))
            }
            _ => Err("give comma, semicolon, tab, space or one punctuation character".into()),
        }
    }
}

/// What stands before the fraction of a number. The other mark separates thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// What comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// The day.
    Dmy,
    /// The month.
    Mdy,
}

/// Something for each column with a role of its own.
#[derive(Clone, Debug, Default)]
pub struct Roles<T> {
    /// What a row is known by. It is kept, and is not a feature.
    pub id: Option<T>,
    /// The weight of a row. It is not a feature.
    pub weights: Option<T>,
    /// The group of a row. It is a feature of categories too, unless it is ignored.
    pub group: Option<T>,
}

/// How to read a file, and which columns to take. A column is a name or a 1-based position.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The response.
    pub target: Option<String>,
    /// The features. If empty, they are all columns not otherwise named.
    pub features: Vec<String>,
    /// Columns not to use.
    pub ignore: Vec<String>,
    /// Columns to pass through as text.
    pub keep: Vec<String>,
    /// Features to read as categories, whatever they look like.
    pub categorical: Vec<String>,
    /// Whether the file may lack the target.
    pub target_optional: bool,
    /// The columns that say something about a row other than its features.
    pub roles: Roles<String>,
    /// Whether a row that lacks a feature can be data.
    pub allows_missing: bool,
    /// Whether the answers depend on the rows being in the order of time.
    pub order_matters: bool,
    /// Whether every row that can be read as data is data.
    pub keep_totals: bool,
    /// The number of lines before the table.
    pub skip_lines: Option<u64>,
    /// The regular file that is being read, if it is one. It can then be checked before it is used.
    pub file: Option<PathBuf>,
    /// Data rows with lower numbers are passed over unread.
    pub from_row: u64,
    /// The delimiter.
    pub delimiter: Option<Delimiter>,
    /// The label of the text encoding.
    pub encoding: Option<String>,
    /// Whether there is a header.
    pub header: Option<bool>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The order of day and month.
    pub date_order: Option<DateOrder>,
    /// The name or 1-based position of a workbook's sheet.
    pub sheet: Option<String>,
}
