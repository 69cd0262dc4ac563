//! The columns that a model was taught, as saved with it.

use serde::{Deserialize, Serialize};

use crate::names::Names;
use crate::{DateOrder, DecimalMark, Delimiter};

/// How the cells of a column are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    #[default]
    Number,
    /// Days since the start of 1970.
    Date,
    /// Text, in which markers such as NA are missing values.
    Category,
    /// Categories by the user's word, or Parquet's. Only an empty cell is missing.
    Label,
}

impl Kind {
    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::Category | Self::Label)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Feature {
    /// The 0-based place among the columns of the first file.
    pub(crate) column: usize,
    pub(crate) kind: Kind,
}

/// The target and features, by their names and places in the first file that was read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Schema {
    /// The names of all its columns. Without a header they are the positions.
    pub(crate) columns: Vec<String>,
    /// The unit beside the numbers of each: empty if they had none, and `None` if there were none.
    pub(crate) units: Vec<Option<String>>,
    pub(crate) has_header: bool,
    pub(crate) target: usize,
    pub(crate) features: Vec<Feature>,
    /// The columns that were kept, and are again unless others are named.
    pub(crate) kept: Vec<usize>,
    /// Its conventions, which settle ambiguous cells in later files.
    pub(crate) delimiter: Delimiter,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    /// A state that has this is of format 2.
    #[serde(default, skip_serializing_if = "Reading::is_empty")]
    pub(crate) reading: Reading,
}

/// What else was detected in the first file, if it was anything out of the ordinary.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Reading {
    pub(crate) code_page: Option<String>,
    /// The sheet, if there were several.
    pub(crate) sheet: Option<String>,
    /// The columns whose conventions were not those of the file.
    pub(crate) exceptions: Vec<Conventions>,
}

impl Reading {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// How the numbers or dates of one column were written.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Conventions {
    pub(crate) column: usize,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
}

impl Schema {
    pub(crate) fn conventions(&self, column: usize) -> Conventions {
        let usual = Conventions { column, decimal: self.decimal, date_order: self.date_order };
        self.reading.exceptions.iter().find(|own| own.column == column).map_or(usual, |own| *own)
    }

    /// The target's name.
    pub fn target(&self) -> &str {
        &self.columns[self.target]
    }

    /// The name of each feature column.
    pub fn features(&self) -> impl ExactSizeIterator<Item = &str> {
        self.features.iter().map(|feature| self.columns[feature.column].as_str())
    }

    /// The name of the column that a user calls `wanted`, by its name or position.
    pub fn name_of(&self, wanted: &str) -> Option<&str> {
        Some(&self.columns[self.place_of(wanted)?])
    }

    pub(crate) fn place_of(&self, wanted: &str) -> Option<usize> {
        Names::new(self.columns.clone()).resolve(wanted, "", "").ok()
    }
}
