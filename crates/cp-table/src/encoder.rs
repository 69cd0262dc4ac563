//! Rows to feature vectors, with an indicator for each category.
//!
//! No category is a reference level: that would treat rows differently by which came first, and the
//! guarantee needs all orders to be alike. Each text column also has one spare indicator, so far
//! always 0, which a category takes when it is first met. The answers are then those of a model that
//! knew all categories from the start, since a column of zeros changes no fit.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, quote};
use crate::names::loose;
use crate::schema::Kind;
use crate::{Row, Schema, limits};

/// The columns of a model, and the categories that it has learned.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Saved", into = "Saved")]
pub struct Encoder {
    schema: Schema,
    /// One for each feature column of text.
    groups: Vec<Group>,
    width: usize,
}

/// Its indicators are the spare, then the categories from the newest to the oldest.
#[derive(Clone, Debug, Default)]
struct Group {
    /// The place among the feature columns.
    feature: usize,
    categories: Vec<String>,
    ids: HashMap<String, usize>,
    by_loose: HashMap<String, usize>,
    has_warned: bool,
}

/// One spelling of a category: accents composed, and 2 for the 2.0 that pandas may write.
fn canonical(text: &str) -> String {
    text.strip_suffix(".0")
        .filter(|whole| whole.parse::<i64>().is_ok())
        .unwrap_or(text)
        .nfc()
        .collect()
}

impl Group {
    fn id(&self, text: &str) -> Option<usize> {
        self.ids.get(text).or_else(|| self.ids.get(&canonical(text))).copied()
    }

    fn add(&mut self, text: String) {
        self.ids.insert(text.clone(), self.categories.len());
        self.by_loose.entry(loose(&text)).or_insert(self.categories.len());
        self.categories.push(text);
    }
}

impl Encoder {
    /// An encoder that knows no categories yet.
    pub fn new(schema: Schema) -> Self {
        let texts =
            schema.features.iter().enumerate().filter(|(_, feature)| feature.kind.is_text());
        let groups = texts.map(|(feature, _)| Group { feature, ..Group::default() }).collect();
        Self { groups, width: schema.features.len(), schema }
    }

    /// The columns.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The length of a feature vector.
    pub fn width(&self) -> usize {
        self.width
    }

    /// For each entry of a feature vector but the spares: its place, its column and its category.
    pub fn entries(&self) -> Vec<(usize, &str, Option<&str>)> {
        let (mut entries, mut at) = (Vec::new(), 0);
        for (feature, (name, _)) in self.schema.features().enumerate() {
            match self.groups.iter().find(|group| group.feature == feature) {
                Some(Group { categories, .. }) => {
                    at += categories.len();
                    entries.extend(
                        (0..)
                            .zip(categories)
                            .map(|(id, text)| (at - id, name, Some(text.as_str()))),
                    );
                }
                None => entries.push((at, name, None)),
            }
            at += 1;
        }
        entries
    }

    /// Writes the features of a row into `x`. Returns whether it has a category not yet learned.
    #[inline]
    pub fn encode(&self, row: Row<'_>, x: &mut Vec<f64>) -> bool {
        let (numbers, mut copied, mut has_new) = (row.numbers(), 0, false);
        x.clear();
        for (at, group) in self.groups.iter().enumerate() {
            x.extend_from_slice(&numbers[copied..group.feature]);
            let (spare, count, id) = (x.len(), group.categories.len(), group.id(row.text(at)));
            x.resize(spare + count + 1, 0.0);
            x[spare + id.map_or(0, |id| count - id)] = 1.0;
            (copied, has_new) = (group.feature + 1, has_new || id.is_none());
        }
        x.extend_from_slice(&numbers[copied..]);
        has_new
    }

    /// A note on the new categories of a row: once for each column if they look like misspellings,
    /// or in any case if `always` is set.
    pub fn remark(&mut self, row: Row<'_>, always: bool) -> Vec<String> {
        let mut notes = Vec::new();
        for at in self.new_in(row) {
            let (name, text) = (quote(self.name(at)), row.text(at));
            let group = &mut self.groups[at];
            let twin = group.by_loose.get(&loose(text)).map(|&id| quote(&group.categories[id]));
            if (always || twin.is_some()) && !std::mem::replace(&mut group.has_warned, true) {
                let apart = twin.map_or(String::new(), |twin| format!(", apart from {twin}"));
                notes.push(format!(
                    "row {}, column {name}: {} is a new category{apart}",
                    row.number(),
                    quote(text)
                ));
            }
        }
        notes
    }

    /// Checks that the new categories of a row can be learned, after `learned` other rows.
    pub fn check_room(&self, row: Row<'_>, learned: u64) -> Result<(), Error> {
        for (added, at) in (1..).zip(self.new_in(row)) {
            let group = &self.groups[at];
            let (count, is_guess) = (
                group.categories.len() + 1,
                self.schema.features[group.feature].kind == Kind::Category,
            );
            let problem = if count > limits::CATEGORIES {
                format!(
                    "there are more than the limit of {} categories; leave the column out",
                    limits::CATEGORIES
                )
            } else if self.width + added > limits::FEATURES {
                format!(
                    "the categories make more than the limit of {} features; leave a column out",
                    limits::FEATURES
                )
            } else if is_guess && count > 100 && 10 * count as u64 > 9 * learned {
                format!(
                    "{count} different values look like identifiers or free text; name the column in --keep, --ignore or --categorical"
                )
            } else {
                continue;
            };
            return Err(Error::Cell {
                row: row.number(),
                line: row.line(),
                column: self.name(at).into(),
                problem,
            });
        }
        Ok(())
    }

    /// Learns the new categories of a row that the model has just learned. Returns the places, in
    /// order, at which the model must insert new spares.
    pub fn learn(&mut self, row: Row<'_>) -> Vec<usize> {
        let mut places = Vec::new();
        for at in self.new_in(row) {
            let before: usize = self.groups[..at].iter().map(|group| group.categories.len()).sum();
            places.push(self.groups[at].feature + before);
            self.groups[at].add(canonical(row.text(at)));
            self.width += 1;
        }
        places
    }

    fn new_in(&self, row: Row<'_>) -> Vec<usize> {
        (0..self.groups.len()).filter(|&at| self.groups[at].id(row.text(at)).is_none()).collect()
    }

    fn name(&self, group: usize) -> &str {
        &self.schema.columns[self.schema.features[self.groups[group].feature].column]
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    schema: Schema,
    /// For each feature column of text, from the oldest to the newest.
    categories: Vec<Vec<String>>,
}

impl From<Encoder> for Saved {
    fn from(Encoder { schema, groups, .. }: Encoder) -> Self {
        Self { schema, categories: groups.into_iter().map(|group| group.categories).collect() }
    }
}

impl TryFrom<Saved> for Encoder {
    type Error = &'static str;

    fn try_from(Saved { schema, categories }: Saved) -> Result<Self, Self::Error> {
        let mut encoder = Self::new(schema);
        let mut fits = encoder.schema.is_consistent() && categories.len() == encoder.groups.len();
        for (group, texts) in encoder.groups.iter_mut().zip(categories) {
            encoder.width += texts.len();
            texts.into_iter().for_each(|text| group.add(text));
            fits &= group.ids.len() == group.categories.len();
        }
        if fits { Ok(encoder) } else { Err("its columns and categories do not fit together") }
    }
}
