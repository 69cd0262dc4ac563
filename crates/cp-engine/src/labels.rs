//! The categories of a column, or the groups.

use std::collections::HashMap;

use cp_schema::text::loose;
use unicode_normalization::UnicodeNormalization;

/// Texts, numbered as they came.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub(crate) texts: Vec<String>,
    codes: HashMap<String, usize>,
    by_loose: HashMap<String, usize>,
}

/// One spelling of a category: accents composed, 2 for the 2.0 that pandas may write, and 0.7 for
/// the 0.699999988079071 that it becomes on its way through single precision.
fn canonical(text: &str) -> String {
    let long = text.parse::<f64>().ok().filter(|_| text.len() > 12 && text.contains('.'));
    if let Some(single) = long.map(|it| it as f32).filter(|&it| f64::from(it).to_string() == text) {
        return single.to_string();
    }
    let whole = text.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok());
    whole.unwrap_or(text).nfc().collect()
}

/// Whether a text says false or true, in words of any case or as a digit.
fn truth(text: &str) -> Option<bool> {
    let is = |word: &str, digit: &str| text.eq_ignore_ascii_case(word) || text == digit;
    if is("true", "1") { Some(true) } else { is("false", "0").then_some(false) }
}

impl Labels {
    /// `None` if a text comes twice.
    pub(crate) fn of(texts: Vec<String>) -> Option<Self> {
        let mut labels = Self::default();
        texts.into_iter().for_each(|text| labels.push(text));
        (labels.codes.len() == labels.texts.len()).then_some(())?;
        // An earlier release may have saved another spelling.
        for (code, text) in labels.texts.iter().enumerate() {
            labels.codes.entry(canonical(text)).or_insert(code);
        }
        Some(labels)
    }

    /// The number of a text.
    pub(crate) fn code(&self, text: &str) -> Option<usize> {
        self.codes.get(text).copied().or_else(|| {
            let text = canonical(text);
            self.codes.get(&text).copied().or_else(|| self.code_of_truth(&text))
        })
    }

    /// Programs differ in the case of true and false, so those match in any. Where there is no
    /// other category, they also match 1 and 0.
    fn code_of_truth(&self, text: &str) -> Option<usize> {
        let wanted = truth(text)?;
        let is_boolean = self.texts.iter().all(|known| known.is_empty() || truth(known).is_some());
        let is_same = |known: &String| {
            known.eq_ignore_ascii_case(text) || is_boolean && truth(known) == Some(wanted)
        };
        self.texts.iter().position(is_same)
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
