//! The categories of a model's features, which are matched as those of a table are.

use std::collections::HashSet;

use cp_schema::{Labels, MAX_CATEGORIES};
use serde::{Deserialize, Serialize};

/// The categories of one feature. Each is known by the spelling in which it first came.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Vec<String>", into = "Vec<String>")]
pub(crate) struct Categories {
    labels: Labels,
    /// The codes that a state has without their texts, as one of version 1 does.
    unnamed: HashSet<u64>,
}

/// What a text turned out to be.
pub(crate) enum Met {
    Known,
    /// It is new, and perhaps much like this one.
    New(Option<String>),
}

/// A spelling's code: 48 bits of its FNV-1a hash. Codes are saved, so this must never change.
fn hash(text: &str) -> u64 {
    cp_schema::text::hash(text) & ((1 << 48) - 1)
}

impl Categories {
    /// Takes note of the codes in a state's rows.
    pub(crate) fn expect(&mut self, codes: impl Iterator<Item = f64>) {
        let named: HashSet<u64> = self.labels.texts.iter().map(|text| hash(text)).collect();
        self.unnamed = codes.map(|code| code as u64).filter(|code| !named.contains(code)).collect();
    }

    pub(crate) fn count(&self) -> usize {
        self.labels.texts.len() + self.unnamed.len()
    }

    /// The code of a text, which is known from then on.
    pub(crate) fn code(&mut self, text: &str) -> (f64, Met) {
        // Version 1 kept each spelling apart, so one that it has learned goes on as it was.
        let is_own = !self.unnamed.is_empty() && self.unnamed.contains(&hash(text));
        if let Some(known) = self.labels.code(text).filter(|_| !is_own) {
            return (hash(&self.labels.texts[known]) as f64, Met::Known);
        }
        let mut spellings = [text.to_owned()].into_iter().chain(Labels::spellings(text));
        let (spelling, met) = match spellings.find(|it| self.unnamed.contains(&hash(it))) {
            Some(spelling) => (spelling, Met::Known),
            None => (text.to_owned(), Met::New(self.labels.similar(text).map(String::from))),
        };
        let code = hash(&spelling);
        if self.labels.texts.len() < MAX_CATEGORIES {
            self.unnamed.remove(&code);
            self.labels.add_as_written(spelling);
        }
        (code as f64, met)
    }
}

impl TryFrom<Vec<String>> for Categories {
    type Error = &'static str;

    fn try_from(texts: Vec<String>) -> Result<Self, Self::Error> {
        let labels = Labels::of(texts).ok_or("a category comes twice")?;
        Ok(Self { labels, unnamed: HashSet::new() })
    }
}

impl From<Categories> for Vec<String> {
    fn from(categories: Categories) -> Self {
        categories.labels.texts
    }
}
