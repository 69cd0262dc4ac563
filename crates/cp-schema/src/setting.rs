//! Settings by name, as the front ends give them to the engine and show them to users.

use std::fmt;

/// The value of a setting that is set.
#[derive(Clone, Debug, PartialEq)]
pub enum SettingValue {
    /// On or off.
    Switch(bool),
    /// A number of rows or columns, or a seed.
    Count(u64),
    /// Any other number.
    Number(f64),
    /// Levels, or the two ends of a range.
    Numbers(Vec<f64>),
    /// The name of a choice or of a column.
    Text(String),
}

/// How long a setting holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// It defines the model, and is fixed once that is made.
    Model,
    /// It chooses the answers, and a later call may give another value.
    Answers,
}

/// A setting, and its value if it is set. A switch that is off is not set.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// The name of its field and of its keyword in Python.
    pub name: &'static str,
    /// How long it holds.
    pub scope: Scope,
    /// Its value.
    pub value: Option<SettingValue>,
}

/// As it is written after a flag. A switch has nothing there.
impl fmt::Display for SettingValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(_) => Ok(()),
            Self::Count(count) => count.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Numbers(all) => {
                all.iter().map(f64::to_string).collect::<Vec<_>>().join(",").fmt(f)
            }
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// How a front end writes a setting, given its name and its value or an empty text.
pub type Spelling = fn(&str, &str) -> String;

/// Settings as keyword arguments: `ridge=1`.
pub fn keyword(name: &str, value: &str) -> String {
    if value.is_empty() { name.to_owned() } else { format!("{name}={value}") }
}
