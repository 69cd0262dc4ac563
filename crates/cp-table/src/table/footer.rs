//! Telling totals and footnotes from data.

use std::collections::HashSet;

use crate::label::{Label, Statistic};
use crate::record::Record;

/// No more rows than this are held back.
const MOST_HELD: usize = 30;

/// No more labels than this are remembered.
const MOST_NAMES: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Data,
    /// Its label and its sum agree that it is one, wherever it stands.
    Subtotal,
    /// It is data if more data follow, and otherwise what this says.
    Doubtful(Doubt),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Doubt {
    Total,
    /// It has one sign of a total, which is not enough.
    Suspect,
    Footnote,
}

/// What a row shows besides its label.
pub(super) struct Signs {
    pub(super) target: Option<f64>,
    /// The value of each feature that is a number.
    pub(super) features: Vec<Option<f64>>,
    /// Whether the row cannot be data: it is too short, or has text in a column of numbers.
    pub(super) is_unreadable: bool,
    /// Whether its label is in a column that has numbers or dates, and in one of categories.
    pub(super) is_misplaced: bool,
    pub(super) is_category: bool,
    /// Whether an empty row parts it from the data.
    pub(super) is_set_off: bool,
}

#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    /// How many of its terms are not zero.
    terms: u64,
}

/// An export rounds each term, so a real sum need only be close.
#[inline]
fn is_close(value: f64, exact: f64) -> bool {
    (value - exact).abs() < 0.01 * exact.abs()
}

/// Such a number is often the sum of others by chance.
fn is_small_count(value: f64) -> bool {
    value.fract() == 0.0 && value.abs() < 10.0
}

pub(super) struct Footer {
    /// The doubtful rows since the last row of data.
    pub(super) held: Vec<(Record, Doubt)>,
    /// The rows of data, and how many of them have a target.
    rows: u64,
    targets: u64,
    /// The sum of all targets, and of those since the last subtotal.
    all: Sum,
    group: Sum,
    least: f64,
    greatest: f64,
    /// The sum of each feature.
    features: Vec<f64>,
    /// Labels that have turned out to be data, such as a company called Total, or to be subtotals.
    names: HashSet<String>,
    subtotals: HashSet<String>,
    /// The first cell of the latest row of data.
    latest: String,
}

impl Footer {
    pub(super) fn new(features: usize) -> Self {
        Self {
            held: Vec::new(),
            rows: 0,
            targets: 0,
            all: Sum::default(),
            group: Sum::default(),
            least: f64::INFINITY,
            greatest: f64::NEG_INFINITY,
            features: vec![0.0; features],
            names: HashSet::new(),
            subtotals: HashSet::new(),
            latest: String::new(),
        }
    }

    /// Counts a row of data, in which a missing feature is NaN.
    #[inline]
    pub(super) fn count(&mut self, target: Option<f64>, features: &[f64]) {
        self.rows += 1;
        for (sum, value) in self.features.iter_mut().zip(features) {
            *sum += if value.is_nan() { 0.0 } else { *value };
        }
        let Some(value) = target else { return };
        self.targets += 1;
        self.least = if value < self.least { value } else { self.least };
        self.greatest = if value > self.greatest { value } else { self.greatest };
        for sum in [&mut self.all, &mut self.group] {
            *sum = Sum { total: sum.total + value, terms: sum.terms + u64::from(value != 0.0) };
        }
    }

    /// Learns from a row of data what its label, if any, stands for.
    pub(super) fn accept(&mut self, record: &Record, label: Option<Label<'_>>) {
        if !record.get(0).is_empty() {
            record.get(0).clone_into(&mut self.latest);
        }
        if let Some(label) = label.filter(|_| self.names.len() < MOST_NAMES) {
            self.names.insert(label.text.to_owned());
        }
    }

    /// Whether a label may mark a row of totals. One that a row of data has had does not.
    pub(super) fn is_new(&self, label: &Label<'_>) -> bool {
        !self.names.contains(label.text)
    }

    /// Whether a row can be held back. The first is always data.
    pub(super) fn can_hold(&self) -> bool {
        self.rows > 0 && self.held.len() < MOST_HELD
    }

    /// Whether a target is the sum of five or more others, and far larger than any of them.
    #[inline]
    pub(super) fn is_grand_total(&self, target: f64) -> bool {
        is_close(target, self.all.total)
            && self.all.terms >= 5
            && target.abs() > 3.0 * self.greatest.max(-self.least)
    }

    fn has_summed_feature(&self, signs: &Signs) -> bool {
        let is_sum = |(value, &sum): (&Option<f64>, &f64)| {
            value.is_some_and(|value| is_close(value, sum) && !is_small_count(value))
        };
        self.rows >= 3 && signs.features.iter().zip(&self.features).any(is_sum)
    }

    /// Whether the numbers of a row are the statistic that its label names.
    fn agrees(&self, statistic: Statistic, signs: &Signs) -> bool {
        let target_is = |exact: f64| {
            self.targets >= 3 && signs.target.is_some_and(|value| is_close(value, exact))
        };
        let is_mean = |(value, &sum): (&Option<f64>, &f64)| {
            value.is_none_or(|value| value == sum || is_close(value, sum / self.rows as f64))
        };
        match statistic {
            Statistic::Sum => {
                self.all.terms >= 2
                    && signs.target.is_some_and(|value| is_close(value, self.all.total))
                    || self.has_summed_feature(signs)
            }
            Statistic::Mean => {
                target_is(self.all.total / self.targets as f64)
                    && signs.features.iter().zip(&self.features).all(is_mean)
            }
            Statistic::Least => target_is(self.least) && !is_small_count(self.least),
            Statistic::Greatest => target_is(self.greatest) && !is_small_count(self.greatest),
            Statistic::Other => false,
        }
    }

    fn is_subtotal(&self, label: Label<'_>, signs: &Signs) -> bool {
        let Some(value) = signs.target.filter(|_| label.statistic == Statistic::Sum) else {
            return false;
        };
        let is_plainly_one = signs.is_misplaced
            || !label.rest.is_empty() && label.rest == self.latest
            || label.text.eq_ignore_ascii_case("subtotal")
            || self.subtotals.contains(label.text);
        let is_no_chance = self.group.terms >= 2 && !is_small_count(value);
        (value == self.group.total || is_close(value, self.group.total))
            && (is_plainly_one || is_no_chance)
    }

    /// The verdict on a row with a new label.
    pub(super) fn judge_labelled(&mut self, label: Label<'_>, signs: &Signs) -> Verdict {
        let labels = || self.held.iter().filter_map(|(record, _)| Label::of(record));
        let is_whole = label.rest.is_empty();
        if labels().any(|other| other.text == label.text) {
            return Verdict::Data;
        } else if self.held.is_empty() && self.is_subtotal(label, signs) {
            self.group = Sum::default();
            if self.subtotals.len() < MOST_NAMES {
                self.subtotals.insert(label.text.to_owned());
            }
            return Verdict::Subtotal;
        }
        let follows_total = self.held.iter().any(|held| held.1 == Doubt::Total);
        // Max and SD are also names, and Average is also a grade.
        let is_no_name =
            matches!(label.statistic, Statistic::Sum | Statistic::Mean) && !signs.is_category;
        let is_in_block = follows_total || labels().count() >= 2;
        let is_chance = !is_whole && signs.target.is_some_and(is_small_count);
        let is_total = if label.is_common() {
            is_in_block || signs.is_set_off && signs.target == Some(self.targets as f64)
        } else {
            signs.is_misplaced
                || signs.is_set_off
                || self.agrees(label.statistic, signs) && !is_chance
                || is_whole && (is_no_name || is_in_block || signs.is_unreadable)
        };
        if is_total && is_whole && labels().count() >= 2 {
            self.held
                .iter_mut()
                .filter(|held| held.1 == Doubt::Suspect)
                .for_each(|held| held.1 = Doubt::Total);
        }
        match (is_total, is_whole && !label.is_common()) {
            (true, _) => Verdict::Doubtful(Doubt::Total),
            (false, true) => Verdict::Doubtful(Doubt::Suspect),
            (false, false) => Verdict::Data,
        }
    }

    /// The verdict on a row with no label, whose target is a [grand total](Self::is_grand_total).
    pub(super) fn judge_sum(&self, record: &Record, signs: &Signs) -> Verdict {
        let stands_alone =
            record.filled().count() == 1 && !signs.target.is_some_and(is_small_count);
        let lacks_name = record.get(0).is_empty() && !signs.target.is_some_and(is_small_count);
        let is_total = stands_alone
            || lacks_name
            || signs.is_set_off
            || signs.is_unreadable
            || self.has_summed_feature(signs);
        Verdict::Doubtful(if is_total { Doubt::Total } else { Doubt::Suspect })
    }
}

/// Whether a cell that could be a name reads as a note.
pub(super) fn reads_as_note(cell: &str) -> bool {
    cell.starts_with(['*', '†', '©', '('])
        || cell.contains(": ")
        || cell.ends_with(':')
        || cell.split(' ').count() > 4
}
