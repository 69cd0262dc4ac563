//! Telling totals and footnotes from data.

use crate::is_number;
use crate::record::Record;

/// In the languages of the usual pivot tables.
const LABELS: [&str; 18] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "average",
    "mean",
    "summe",
    "gesamt",
    "ergebnis",
    "gesamtergebnis",
    "mittelwert",
    "totale",
    "totaal",
    "somme",
    "итого",
    "合計",
    "合计",
    "总计",
];

/// No more rows than this are held back.
const MOST_HELD: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Data,
    /// Its label and its sum agree that it is one, wherever it stands.
    Subtotal,
    /// It is data if more data follow, and otherwise what this says.
    Doubtful(&'static str),
}

#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    largest: f64,
    count: u64,
}

impl Sum {
    /// An export rounds each term, so a real sum need only be close.
    #[inline]
    fn is(self, value: f64) -> bool {
        let is_close = (value - self.total).abs() < 0.01 * self.total.abs();
        is_close && (value == self.total || value.abs() > 1.1 * self.largest)
    }
}

#[derive(Default)]
pub(super) struct Footer {
    /// The doubtful rows since the last row of data.
    pub(super) held: Vec<(Record, &'static str)>,
    /// Of the targets of all rows, and of those since the last subtotal.
    sums: [Sum; 2],
    has_data: bool,
    /// Labels that have turned out to be data, such as a company called Total.
    names: Vec<String>,
}

/// The first cell, if it is a label or has one as the first or last of a few words.
fn label(record: &Record) -> Option<(&str, bool)> {
    let cell = record.filled().next()?.trim_end_matches(':');
    if cell.ends_with(|c: char| c.is_ascii_digit()) && !cell.starts_with(char::is_alphabetic) {
        return None;
    }
    let is = |word: &str, label: &str| {
        word.len() == label.len() && word.chars().flat_map(char::to_lowercase).eq(label.chars())
    };
    let is_label = |word: &str| LABELS.iter().any(|label| is(word, label));
    let is_whole = is_label(cell)
        || ["grand total", "total général", "total general"].iter().any(|label| is(cell, label));
    let has_word = || {
        cell.split_once(' ').is_some_and(|words| is_label(words.0))
            || cell.rsplit_once(' ').is_some_and(|words| is_label(words.1))
    };
    (is_whole || has_word()).then_some((cell, is_whole))
}

impl Footer {
    /// Counts a row of data with this target.
    #[inline]
    pub(super) fn count(&mut self, target: Option<f64>) {
        self.has_data = true;
        let Some(value) = target else { return };
        for sum in &mut self.sums {
            let largest = if value.abs() > sum.largest { value.abs() } else { sum.largest };
            *sum = Sum { total: sum.total + value, largest, count: sum.count + 1 };
        }
    }

    /// Whether a target is the sum of so many others that it is no coincidence.
    #[inline]
    pub(super) fn is_grand_total(&self, target: f64) -> bool {
        let [all, _] = self.sums;
        target.abs() > 3.0 * all.largest && all.count >= 5 && all.is(target)
    }

    /// `is_incomplete` tells whether the row lacks a cell that it needs in order to be data.
    pub(super) fn judge(
        &mut self,
        record: &Record,
        target: Option<f64>,
        is_incomplete: impl FnOnce() -> bool,
    ) -> Verdict {
        let label = label(record).filter(|(cell, _)| !self.names.iter().any(|name| name == cell));
        let (group, is_whole) = (self.sums[1], label.is_some_and(|label| label.1));
        let is_prose = || {
            let mut cells = record.filled();
            let is_text = |cell: &str| cell.contains([' ', ':']) && !is_number(cell);
            matches!((cells.next(), cells.next()), (Some(cell), None) if is_text(cell))
        };
        if !self.has_data || self.held.len() >= MOST_HELD {
            Verdict::Data
        } else if label.is_some()
            && group.count > u64::from(is_whole)
            && target.is_some_and(|value| group.is(value))
        {
            self.sums[1] = Sum::default();
            Verdict::Subtotal
        } else if is_whole || target.is_some_and(|value| self.is_grand_total(value)) {
            Verdict::Doubtful("a row of totals")
        } else if target.is_none() && is_prose() && is_incomplete() {
            Verdict::Doubtful("a footnote")
        } else {
            Verdict::Data
        }
    }

    /// The held rows, now that more data follow them.
    pub(super) fn release(&mut self) -> Vec<Record> {
        let rows: Vec<Record> = self.held.drain(..).map(|(record, _)| record).collect();
        let names = rows.iter().filter_map(label).filter(|label| label.1);
        self.names.extend(names.map(|label| label.0.to_owned()));
        rows
    }
}
