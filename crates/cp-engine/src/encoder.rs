//! Rows to feature vectors, with an indicator for each category.
//!
//! No category is a reference level: that would treat rows differently by which came first, and the
//! guarantee needs all orders to be alike. Each text column also has one spare indicator, so far
//! always 0, which a category takes when it is first met. The answers are then those of a model that
//! knew all categories from the start, since a column of zeros changes no fit.

use cp_core::MAX_FEATURES;
use cp_schema::{Kind, Labels, MAX_CATEGORIES};

use crate::error::{CellProblem, Error, Result};
use crate::row::{Columns, Row, Value};

/// The code of a category that is not known yet.
const NEW: f64 = -1.0;

/// The columns of a model, and the categories that it has learned.
#[derive(Clone, Debug)]
pub(crate) struct Encoder {
    pub(crate) columns: Columns,
    /// For each feature column of text. Its indicators are the spare, then the categories from the
    /// newest to the oldest.
    pub(crate) categories: Vec<Option<Labels>>,
    /// For each feature column, whether it is of numbers and has the indicator of missing ones next.
    pub(crate) has_gaps: Vec<bool>,
    /// The length of a feature vector.
    pub(crate) width: usize,
    is_numeric: bool,
}

/// What a row has beyond plain numbers and known categories.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Unusual {
    /// Whether it has a new category.
    pub(crate) has_new_category: bool,
    /// Whether it lacks a number that has no indicator yet.
    pub(crate) has_new_gap: bool,
    /// The first feature that is missing.
    pub(crate) missing: Option<usize>,
}

pub(crate) fn text_of(value: Value<'_>) -> &str {
    if let Value::Text(text) = value { text } else { "" }
}

impl Encoder {
    /// An encoder that knows no categories yet.
    pub(crate) fn new(columns: Columns) -> Self {
        let labels = |(_, kind)| (kind == Kind::Category).then(Labels::default);
        let categories: Vec<_> = columns.features().map(labels).collect();
        let is_numeric = categories.iter().all(Option::is_none);
        Self {
            width: categories.len(),
            has_gaps: vec![false; categories.len()],
            categories,
            columns,
            is_numeric,
        }
    }

    /// Gives the columns of text their saved categories. `None` if those do not fit them.
    pub(crate) fn with_categories(mut self, saved: Vec<Vec<String>>) -> Option<Self> {
        (saved.len() == self.categories.iter().flatten().count()).then_some(())?;
        for (labels, texts) in self.categories.iter_mut().flatten().zip(saved) {
            self.width += texts.len();
            *labels = Labels::of(texts)?;
        }
        Some(self)
    }

    /// Gives saved columns of numbers their indicators of missing ones. `None` if they are not such.
    pub(crate) fn with_gaps(mut self, features: Vec<usize>) -> Option<Self> {
        for feature in features {
            (self.categories.get(feature)?.is_none() && !self.has_gaps[feature]).then_some(())?;
            self.add_gap(feature);
        }
        Some(self)
    }

    pub(crate) fn name(&self, feature: usize) -> &str {
        &self.columns.features[feature].0
    }

    /// Where the entries of a feature column start in a feature vector.
    pub(crate) fn start(&self, feature: usize) -> usize {
        let before = self.categories[..feature].iter().flatten();
        let gaps = self.has_gaps[..feature].iter().filter(|&&has_gaps| has_gaps).count();
        feature + gaps + before.map(|labels| labels.texts.len()).sum::<usize>()
    }

    /// For each entry of a feature vector but the spares: its place, its column and its category.
    pub(crate) fn entries(&self) -> Vec<(usize, usize, Option<&str>)> {
        let (mut entries, mut at) = (Vec::new(), 0);
        for (feature, labels) in self.categories.iter().enumerate() {
            match labels {
                Some(Labels { texts, .. }) => {
                    at += texts.len();
                    let coded = texts.iter().enumerate();
                    entries.extend(coded.map(|(code, text)| (at - code, feature, Some(&**text))));
                }
                None if self.has_gaps[feature] => {
                    entries.extend([(at, feature, None), (at + 1, feature, Some(""))]);
                    at += 1;
                }
                None => entries.push((at, feature, None)),
            }
            at += 1;
        }
        entries
    }

    /// Writes a number for each feature column: its value, NaN if that is missing, or the code of
    /// its category. Codes never change, so a row can wait in this form while categories arrive.
    #[inline]
    pub(crate) fn code(&self, row: &Row<'_>, codes: &mut Vec<f64>) -> Result<Unusual> {
        let (expected, mut unusual) = (self.categories.len(), Unusual::default());
        if row.features.len() != expected {
            return Err(cp_core::Error::RowLength { expected, found: row.features.len() }.into());
        }
        codes.resize(expected, 0.0);
        for (at, (code, value)) in codes.iter_mut().zip(row.features).enumerate() {
            *code = match (*value, &self.categories[at]) {
                (Value::Number(number), None) if number * number < f64::INFINITY => number,
                (value, _) => self.code_unusual(at, value, &mut unusual)?,
            };
        }
        Ok(unusual)
    }

    fn code_unusual(&self, at: usize, value: Value<'_>, unusual: &mut Unusual) -> Result<f64> {
        if matches!(value, Value::Missing | Value::Text("")) {
            unusual.missing.get_or_insert(at);
        }
        let problem = match (value, &self.categories[at]) {
            (Value::Missing, None) => {
                unusual.has_new_gap |= !self.has_gaps[at];
                return Ok(f64::NAN);
            }
            (Value::Missing | Value::Text(_), Some(labels)) => {
                let code = labels.code(text_of(value));
                unusual.has_new_category |= code.is_none();
                return Ok(code.map_or(NEW, |code| code as f64));
            }
            (Value::Absent, labels) => return Ok(if labels.is_some() { f64::NAN } else { 0.0 }),
            (Value::Number(number), None) => CellProblem::NotUsable(number),
            _ => CellProblem::WrongKind,
        };
        Err(Error::cell(self.name(at), problem))
    }

    /// Whether loaded codes are those of a row that has been [adopted](Self::adopt).
    pub(crate) fn knows(&self, codes: &[f64]) -> bool {
        let is_known = |(at, &code): (usize, &f64)| match &self.categories[at] {
            Some(_) if code.is_nan() => true,
            Some(labels) => code.fract() == 0.0 && (0.0..labels.texts.len() as f64).contains(&code),
            None => code * code < f64::INFINITY || code.is_nan() && self.has_gaps[at],
        };
        codes.len() == self.categories.len() && codes.iter().enumerate().all(is_known)
    }

    /// The feature vector of a coded row, which is written to `x` unless it is the codes themselves.
    #[inline]
    pub(crate) fn expand<'a>(&self, codes: &'a [f64], x: &'a mut Vec<f64>) -> &'a [f64] {
        if self.is_numeric {
            return codes;
        }
        x.clear();
        for ((&code, labels), &has_gaps) in codes.iter().zip(&self.categories).zip(&self.has_gaps) {
            let Some(Labels { texts, .. }) = labels else {
                x.push(if code.is_nan() { 0.0 } else { code });
                x.extend(has_gaps.then_some(f64::from(u8::from(code.is_nan()))));
                continue;
            };
            let spare = x.len();
            x.resize(spare + texts.len() + 1, 0.0);
            if !code.is_nan() {
                x[spare + if code == NEW { 0 } else { texts.len() - code as usize }] = 1.0;
            }
        }
        x
    }

    /// The columns in which a coded row has a new category.
    pub(crate) fn new_in<'a>(
        &'a self,
        codes: &'a [f64],
    ) -> impl Iterator<Item = (usize, &'a Labels)> {
        let columns = self.categories.iter().enumerate().filter(|(at, _)| codes[*at] == NEW);
        columns.filter_map(|(at, labels)| Some((at, labels.as_ref()?)))
    }

    /// The columns in which a coded row lacks a number that has no indicator yet.
    pub(crate) fn new_gaps(&self, codes: &[f64]) -> Vec<usize> {
        let is_gap = |&at: &usize| codes[at].is_nan() && self.categories[at].is_none();
        (0..codes.len()).filter(is_gap).filter(|&at| !self.has_gaps[at]).collect()
    }

    /// Checks that there is room for one more indicator in each of these columns, in turn.
    pub(crate) fn check_room(&self, features: impl IntoIterator<Item = usize>) -> Result<()> {
        let mut added = std::collections::HashMap::new();
        for (count, at) in (1..).zip(features) {
            let known = self.categories[at].as_ref().map_or(0, |labels| labels.texts.len());
            let problem =
                if *added.entry(at).and_modify(|n| *n += 1).or_insert(known) >= MAX_CATEGORIES {
                    CellProblem::TooManyCategories(MAX_CATEGORIES)
                } else if self.width + count > MAX_FEATURES {
                    CellProblem::TooManyFeatures(MAX_FEATURES)
                } else {
                    continue;
                };
            return Err(Error::cell(self.name(at), problem));
        }
        Ok(())
    }

    /// Adds a last column, which has one entry so far.
    pub(crate) fn add_column(&mut self, name: &str, kind: Kind) {
        self.columns.features.push((name.to_owned(), kind));
        self.categories.push((kind == Kind::Category).then(Labels::default));
        self.has_gaps.push(false);
        self.is_numeric &= kind != Kind::Category;
        self.width += 1;
    }

    /// Gives a column of numbers its indicator of missing ones. Returns the place of the number.
    pub(crate) fn add_gap(&mut self, feature: usize) -> usize {
        (self.has_gaps[feature], self.is_numeric) = (true, false);
        self.width += 1;
        self.start(feature)
    }

    /// Gives the new categories of a row the spare indicators, and their codes. Returns the places,
    /// in order, at which the model must insert new spares.
    pub(crate) fn adopt(&mut self, row: &Row<'_>, codes: &mut [f64]) -> Vec<usize> {
        let new: Vec<usize> = self.new_in(codes).map(|(at, _)| at).collect();
        let adopt = |at: usize| {
            codes[at] = self.add_category(at, text_of(row.features[at])) as f64;
            self.start(at)
        };
        new.into_iter().map(adopt).collect()
    }

    pub(crate) fn add_category(&mut self, feature: usize, text: &str) -> usize {
        self.width += 1;
        self.categories[feature].get_or_insert_default().add(text)
    }
}
