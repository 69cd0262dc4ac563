//! The categories of a column, or the groups.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// Texts, numbered as they came.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub(crate) texts: Vec<String>,
    codes: HashMap<String, usize>,
    by_loose: HashMap<String, usize>,
}

/// One spelling of a category: accents composed, and 2 for the 2.0 that pandas may write.
fn canonical(text: &str) -> String {
    let whole = text.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok());
    whole.unwrap_or(text).nfc().collect()
}

/// A text without its case, spaces and joining marks.
fn loose(text: &str) -> String {
    let letters = text.nfkc().flat_map(char::to_lowercase);
    letters.filter(|&c| !c.is_whitespace() && !matches!(c, '_' | '-' | '.')).collect()
}

impl Labels {
    /// `None` if a text comes twice.
    pub(crate) fn of(texts: Vec<String>) -> Option<Self> {
        let mut labels = Self::default();
        texts.into_iter().for_each(|text| labels.push(text));
        (labels.codes.len() == labels.texts.len()).then_some(labels)
    }

    /// The number of a text. Programs differ in the case of true and false, so those match in any.
    pub(crate) fn code(&self, text: &str) -> Option<usize> {
        let is_truth = || ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word));
        let in_any_case = || self.texts.iter().position(|known| known.eq_ignore_ascii_case(text));
        let exact = self.codes.get(text).or_else(|| self.codes.get(&canonical(text)));
        exact.copied().or_else(|| is_truth().then(in_any_case)?)
    }

    /// A known text that differs from this one only in case or punctuation.
    pub(crate) fn similar(&self, text: &str) -> Option<&str> {
        self.by_loose.get(&loose(text)).map(|&code| self.texts[code].as_str())
    }

    /// Numbers a new text.
    pub(crate) fn add(&mut self, text: &str) -> usize {
        self.push(canonical(text));
        self.texts.len() - 1
    }

    fn push(&mut self, text: String) {
        self.codes.insert(text.clone(), self.texts.len());
        self.by_loose.entry(loose(&text)).or_insert(self.texts.len());
        self.texts.push(text);
    }
}
