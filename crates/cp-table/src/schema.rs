//! The columns that a model was taught, as saved with it.

use serde::{Deserialize, Serialize};

use crate::names::Names;
use crate::{DateOrder, DecimalMark, Delimiter};

/// How the cells of a column are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Number,
    /// Days since the start of 1970.
    Date,
    /// Text, in which markers such as NA are missing values.
    Category,
    /// Categories by the user's word. Only an empty cell is missing.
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
    /// Its conventions, which settle ambiguous cells in later files with the same delimiter.
    pub(crate) delimiter: Delimiter,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
}

impl Schema {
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
        let at = Names::new(self.columns.clone()).resolve(wanted, "", "").ok()?;
        Some(&self.columns[at])
    }
}
