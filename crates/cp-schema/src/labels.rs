//! The categories of a column, or the groups.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::text::loose;

/// The most categories of one column that are remembered.
pub const MAX_CATEGORIES: usize = 2000;

/// Texts, numbered as they came.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// Each text, at the place of its number.
    pub texts: Vec<String>,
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
    pub fn of(texts: Vec<String>) -> Option<Self> {
        let mut labels = Self::default();
        for text in texts {
            labels.exactly(&text).is_none().then(|| labels.add_as_written(text))?;
        }
        Some(labels)
    }

    /// The number of a text that was added in this very spelling.
    pub fn exactly(&self, text: &str) -> Option<usize> {
        self.codes.get(text).copied().filter(|&code| self.texts[code] == text)
    }

    /// The number of a text.
    pub fn code(&self, text: &str) -> Option<usize> {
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
    pub fn similar(&self, text: &str) -> Option<&str> {
        self.by_loose.get(&loose(text)).map(|&code| self.texts[code].as_str())
    }

    /// Numbers a new text, under its one spelling.
    pub fn add(&mut self, text: &str) -> usize {
        self.add_as_written(canonical(text))
    }

    /// Numbers a new text as it is written. Its other spellings find it too.
    pub fn add_as_written(&mut self, text: String) -> usize {
        let code = self.texts.len();
        self.codes.entry(canonical(&text)).or_insert(code);
        self.codes.insert(text.clone(), code);
        self.by_loose.entry(loose(&text)).or_insert(code);
        self.texts.push(text);
        code
    }

    /// The usual ways in which programs write the same category.
    pub fn spellings(text: &str) -> Vec<String> {
        let one = canonical(text);
        let truths: &[&str] = match truth(&one) {
            Some(true) => &["true", "True", "TRUE"],
            Some(false) => &["false", "False", "FALSE"],
            None => &[],
        };
        let single = one.parse::<f32>().map(|it| f64::from(it).to_string());
        let others = [format!("{one}.0"), one.nfd().collect()].into_iter().chain(single);
        let same = others.filter(|other| canonical(other) == one);
        let digit = truth(&one).map(|it| u8::from(it).to_string());
        let truths = truths.iter().map(|&word| word.to_owned()).chain(digit);
        [one.clone()].into_iter().chain(same).chain(truths).collect()
    }
}
