//! The columns that a model was taught, as saved with it.

#![expect(missing_docs, reason = "most of these names say it all")]

use serde::{Deserialize, Serialize};

use crate::Kind;
use crate::written::{DateOrder, DecimalMark, Delimiter, Suffixes};

/// A column that a model takes as a feature.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "SavedFeature", into = "SavedFeature")]
pub struct Feature {
    /// The 0-based place among the columns of the first table.
    pub column: usize,
    /// What its values are.
    pub kind: Kind,
    /// Whether a text such as NA is one of its categories. Only an empty cell is then missing.
    pub is_literal: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedFeature {
    column: usize,
    kind: SavedKind,
}

#[derive(Serialize, Deserialize)]
enum SavedKind {
    #[serde(rename = "label")]
    LiteralCategory,
    #[serde(untagged)]
    Plain(Kind),
}

impl From<Feature> for SavedFeature {
    fn from(Feature { column, kind, is_literal }: Feature) -> Self {
        Self {
            column,
            kind: if is_literal { SavedKind::LiteralCategory } else { SavedKind::Plain(kind) },
        }
    }
}

impl From<SavedFeature> for Feature {
    fn from(SavedFeature { column, kind }: SavedFeature) -> Self {
        match kind {
            SavedKind::LiteralCategory => Self { column, kind: Kind::Category, is_literal: true },
            SavedKind::Plain(kind) => Self { column, kind, is_literal: false },
        }
    }
}

/// The target and features, by their names and places in the first table that was read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Schema {
    /// The names of all its columns. Without a header they are the positions.
    pub columns: Vec<String>,
    /// The unit beside the numbers of each: empty if they had none, and `None` if there were none.
    pub units: Vec<Option<String>>,
    pub has_header: bool,
    pub target: usize,
    pub features: Vec<Feature>,
    /// The columns that were kept, and are again unless others are named.
    pub kept: Vec<usize>,
    /// Its conventions, which settle ambiguous cells in later files.
    pub delimiter: Delimiter,
    pub decimal: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    /// Since format 2.
    #[serde(default, skip_serializing_if = "Reading::is_empty")]
    pub reading: Reading,
}

/// What else was detected in the first file, if it was anything out of the ordinary.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Reading {
    pub code_page: Option<String>,
    /// The columns whose conventions were not those of the file.
    pub exceptions: Vec<Conventions>,
    /// The sheet, if there were several.
    pub sheet: Option<String>,
    /// The columns that were stored as durations, and were read in days. Since format 3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub durations: Vec<usize>,
    /// The columns whose suffixes are more than footnote marks. Since format 3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub suffixes: Vec<(usize, Suffixes)>,
    /// The user's codes for missing values, as they were given. Since format 3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing_codes: Vec<String>,
    /// Whether a data frame had unused columns, which the schema does not list. Since format 3.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub had_unused: bool,
    /// A data frame's names for its columns, if they were not texts. Since format 3.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
}

impl Reading {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// How the numbers or dates of one column were written.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Conventions {
    pub column: usize,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<DecimalMark>,
}

impl Schema {
    /// A table that no file has shaped: the features, the target, and then any `others` that are
    /// neither. Each feature comes with its kind, and whether it [is literal](Feature::is_literal).
    pub fn plain(
        target: &str,
        features: impl IntoIterator<Item = (String, Kind, bool)>,
        others: impl IntoIterator<Item = String>,
    ) -> Self {
        let feature =
            |(column, (name, kind, is_literal))| (name, Feature { column, kind, is_literal });
        let (mut columns, features): (Vec<_>, Vec<_>) =
            features.into_iter().enumerate().map(feature).unzip();
        columns.push(target.to_owned());
        for name in others {
            if !columns.contains(&name) {
                columns.push(name);
            }
        }
        Self {
            units: vec![None; columns.len()],
            columns,
            has_header: true,
            target: features.len(),
            features,
            kept: Vec::new(),
            delimiter: Delimiter::COMMA,
            decimal: None,
            date_order: None,
            reading: Reading::default(),
        }
    }

    /// Adds a last column, which is a feature.
    pub fn add_feature(&mut self, name: &str, kind: Kind) {
        self.features.push(Feature { column: self.columns.len(), kind, is_literal: false });
        self.columns.push(name.to_owned());
        self.units.push(None);
    }

    /// Whether it refers only to columns that it has, and uses each once.
    pub fn is_consistent(&self) -> bool {
        let mut used: Vec<usize> =
            self.features.iter().map(|it| it.column).chain([self.target]).collect();
        used.sort_unstable();
        used.is_sorted_by(|a, b| a < b)
            && self.units.len() == self.columns.len()
            && used.iter().chain(&self.kept).all(|&at| at < self.columns.len())
    }

    pub fn conventions(&self, column: usize) -> Conventions {
        let usual = Conventions { column, decimal: self.decimal, date_order: self.date_order };
        self.reading.exceptions.iter().find(|own| own.column == column).map_or(usual, |own| *own)
    }

    /// The target's name.
    pub fn target(&self) -> &str {
        &self.columns[self.target]
    }

    /// The name of each feature column.
    pub fn feature_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.features.iter().map(|feature| self.columns[feature.column].as_str())
    }
}
