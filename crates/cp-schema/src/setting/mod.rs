//! Options by name: how they are declared, given, compared and refused.

mod declaration;
mod field;
mod refusal;

use std::fmt;

pub use declaration::{Declaration, takes};
pub use field::{Choices, Field, Form};
pub use refusal::{Problem, Refusal, first_change};

use crate::role::{Role, Roles};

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
    /// The names of columns.
    Texts(Vec<String>),
}

/// How long a setting holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// It defines the model, and is fixed once that is made.
    Model,
    /// It chooses the answers. Its value is saved as the default, and a later call may give another.
    Answers,
    /// It applies to one call.
    Call,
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
            Self::Texts(all) => all.join(",").fmt(f),
        }
    }
}

/// A struct of options that [`settings!`](crate::settings) has declared.
pub trait Options: Default {
    /// The table of its options, in the order of its fields.
    const TABLE: &'static [Declaration];

    /// Every option with its value, in the order of the table.
    fn entries(&self) -> impl Iterator<Item = Entry> + use<Self>;

    /// Sets the option with this name.
    fn set(&mut self, name: &str, value: &SettingValue) -> Result<(), Refusal>;

    /// The options that are set among entries of this same table. A later one takes an earlier one's place.
    fn of_entries(entries: impl IntoIterator<Item = Entry>) -> Self {
        let mut options = Self::default();
        for Entry { name, value, .. } in entries {
            value.into_iter().for_each(|value| drop(options.set(name, &value)));
        }
        options
    }
}

impl Roles<String> {
    /// The columns that some settings name.
    pub fn named_in(entries: impl IntoIterator<Item = Entry>) -> Self {
        let column = |Entry { name, value, .. }| {
            let role = Role::ALL.iter().find(|role| role.name() == name)?;
            if let SettingValue::Text(column) = value? { Some((*role, column)) } else { None }
        };
        entries.into_iter().filter_map(column).collect()
    }
}
