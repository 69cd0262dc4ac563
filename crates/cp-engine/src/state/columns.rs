//! The saved form of the columns.

use cp_schema::{Labels, Schema};
use serde::{Deserialize, Serialize};

use crate::encoder::Encoder;
use crate::row::Columns;

/// The target and the features of a table. `None` if its parts do not fit together.
pub(super) fn columns_of(schema: &Schema) -> Option<Columns> {
    let kinds = schema.features.iter().map(|feature| feature.kind);
    schema.is_consistent().then(|| Columns::new(schema.target(), schema.feature_names().zip(kinds)))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SavedColumns {
    schema: Schema,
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
    pub(super) fn new(schema: &Schema, encoder: &Encoder, groups: &Labels) -> Self {
        let categories = encoder.categories.iter().flatten().map(|labels| labels.texts.clone());
        let gaps = (0..encoder.has_gaps.len()).filter(|&at| encoder.has_gaps[at]).collect();
        Self {
            schema: schema.clone(),
            categories: categories.collect(),
            gaps,
            groups: groups.texts.clone(),
        }
    }

    pub(super) fn restore(self) -> Option<(Schema, Encoder, Labels)> {
        let encoder = Encoder::new(columns_of(&self.schema)?).with_categories(self.categories)?;
        Some((self.schema, encoder.with_gaps(self.gaps)?, Labels::of(self.groups)?))
    }
}
