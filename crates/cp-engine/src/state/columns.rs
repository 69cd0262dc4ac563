//! The saved form of the columns.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::encoder::Encoder;
use crate::error::{Error, Result, StateProblem};
use crate::labels::Labels;
use crate::row::{Columns, Kind};

/// The table that a model was made from. The engine reads the names and kinds, and carries the
/// rest, which says how the table was written, for the command's reader.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Source {
    columns: Vec<String>,
    units: Vec<Option<String>>,
    has_header: bool,
    target: usize,
    features: Vec<Feature>,
    kept: Vec<usize>,
    delimiter: Value,
    decimal: Value,
    date_order: Value,
    /// Since format version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reading: Option<Value>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Feature {
    column: usize,
    kind: Value,
}

impl Source {
    /// A plain table of the features, the target and then some other columns.
    pub(crate) fn new<'a>(columns: &'a Columns, others: impl Iterator<Item = &'a str>) -> Self {
        let features = columns.features().map(|(name, _)| name);
        let mut names: Vec<String> = features.chain([columns.target()]).map(String::from).collect();
        for name in others {
            if !names.iter().any(|known| known == name) {
                names.push(name.to_owned());
            }
        }
        let feature = |(column, (_, kind))| Feature { column, kind: json!(kind) };
        Self {
            units: vec![None; names.len()],
            columns: names,
            has_header: true,
            target: columns.features().len(),
            features: columns.features().enumerate().map(feature).collect(),
            kept: Vec::new(),
            delimiter: json!({ "character": b',' }),
            decimal: Value::Null,
            date_order: Value::Null,
            reading: None,
        }
    }

    /// Adds a last column, which is a feature.
    pub(crate) fn add_feature(&mut self, name: &str, kind: Kind) {
        self.features.push(Feature { column: self.columns.len(), kind: json!(kind) });
        self.columns.push(name.to_owned());
        self.units.push(None);
    }

    /// Its target and features, if it refers only to columns that it has, and to each once.
    pub(crate) fn columns(&self) -> Result<Columns> {
        let mut used: Vec<usize> =
            self.features.iter().map(|feature| feature.column).chain([self.target]).collect();
        used.sort_unstable();
        let is_consistent = used.is_sorted_by(|a, b| a < b)
            && self.units.len() == self.columns.len()
            && used.iter().chain(&self.kept).all(|&at| at < self.columns.len());
        let feature = |Feature { column, kind }: &Feature| {
            Some((self.columns.get(*column)?, Kind::deserialize(kind).ok()?))
        };
        match self.features.iter().map(feature).collect::<Option<Vec<_>>>() {
            Some(features) if is_consistent => {
                Ok(Columns::new(&self.columns[self.target], features))
            }
            _ => Err(Error::State(StateProblem::Invalid("its columns do not fit together".into()))),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SavedColumns {
    schema: Source,
    /// For each feature column of text, from the oldest to the newest.
    categories: Vec<Vec<String>>,
    /// Since version 2: the feature columns of numbers that have an indicator of missing ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    gaps: Vec<usize>,
    /// Since version 2: the groups, from the oldest to the newest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    groups: Vec<String>,
}

impl SavedColumns {
    pub(super) fn new(source: &Source, encoder: &Encoder, groups: &Labels) -> Self {
        let categories = encoder.categories.iter().flatten().map(|labels| labels.texts.clone());
        let gaps = (0..encoder.has_gaps.len()).filter(|&at| encoder.has_gaps[at]).collect();
        Self {
            schema: source.clone(),
            categories: categories.collect(),
            gaps,
            groups: groups.texts.clone(),
        }
    }

    /// Whether format version 1 can hold them.
    pub(super) fn fits_version_1(&self) -> bool {
        self.schema.reading.is_none() && self.gaps.is_empty() && self.groups.is_empty()
    }

    pub(super) fn restore(self) -> Option<(Source, Encoder, Labels)> {
        let encoder = Encoder::new(self.schema.columns().ok()?).with_categories(self.categories)?;
        Some((self.schema, encoder.with_gaps(self.gaps)?, Labels::of(self.groups)?))
    }
}
