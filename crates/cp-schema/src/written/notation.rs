//! The conventions that a file is written with.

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
    pub const COMMA: Self = Self::Character(b',');
    pub const SEMICOLON: Self = Self::Character(b';');
    pub const TAB: Self = Self::Character(b'\t');
    /// For a file of one column: no text has this character.
    pub const NONE: Self = Self::Character(0x1f);

    pub fn describe(self) -> Option<String> {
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
