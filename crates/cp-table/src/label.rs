//! The words that head a row of totals or other statistics.

use crate::record::Record;

/// What a label says that its row holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Statistic {
    Sum,
    Mean,
    Least,
    Greatest,
    Other,
}

/// In the languages of the usual pivot tables, and as `describe` in pandas has them.
const WORDS: [(Statistic, &[&str]); 5] = [
    (
        Statistic::Sum,
        &[
            "total",
            "totals",
            "subtotal",
            "grand total",
            "sum",
            "summe",
            "gesamt",
            "ergebnis",
            "gesamtergebnis",
            "totale",
            "totaal",
            "somme",
            "total général",
            "total general",
            "итого",
            "合計",
            "合计",
            "总计",
        ],
    ),
    (Statistic::Mean, &["average", "mean", "avg", "mittelwert", "moyenne"]),
    (Statistic::Least, &["min", "minimum"]),
    (Statistic::Greatest, &["max", "maximum"]),
    (
        Statistic::Other,
        &[
            "median",
            "sd",
            "std",
            "stdev",
            "std dev",
            "std. dev",
            "standard deviation",
            "se",
            "sem",
            "variance",
            "range",
            "count",
            "n",
            "25%",
            "50%",
            "75%",
        ],
    ),
];

/// The first cell of a row, where that is or has one of the words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label<'a> {
    pub(crate) field: usize,
    pub(crate) text: &'a str,
    pub(crate) statistic: Statistic,
    /// What it says before or after a word for a sum or a mean, as in `North Total`.
    pub(crate) rest: &'a str,
}

fn statistic(word: &str) -> Option<Statistic> {
    let is = |known: &&str| {
        word.len() == known.len() && word.chars().flat_map(char::to_lowercase).eq(known.chars())
    };
    WORDS.iter().find(|(_, words)| words.iter().any(is)).map(|found| found.0)
}

impl<'a> Label<'a> {
    pub(crate) fn of(record: &'a Record) -> Option<Self> {
        let (field, cell) = record.iter().enumerate().find(|(_, cell)| !cell.is_empty())?;
        let text = cell.trim_end_matches([':', '.']);
        if text.ends_with(|c: char| c.is_ascii_digit()) && !text.starts_with(char::is_alphabetic) {
            return None;
        }
        let beside = |(word, rest): (&str, &'a str)| {
            statistic(word)
                .filter(|it| matches!(it, Statistic::Sum | Statistic::Mean))
                .zip(Some(rest))
        };
        let (statistic, rest) = (statistic(text).zip(Some("")))
            .or_else(|| beside(text.split_once(' ')?))
            .or_else(|| text.rsplit_once(' ').and_then(|(rest, word)| beside((word, rest))))?;
        Some(Self { field, text, statistic, rest })
    }

    /// Whether it is as often data as `N` and `50%` are, and so counts only among other labels.
    pub(crate) fn is_common(self) -> bool {
        self.rest.is_empty() && (self.text.ends_with('%') || self.text.len() == 1)
    }
}
