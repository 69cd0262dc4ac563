//! What the data rows of a sample are like, so that other rows can be told from them.

use std::collections::BTreeMap;

use cp_schema::written::{Look, is_bound};

use crate::record::Record;

/// What the data rows are like, judged from the later half of the records.
pub(super) struct Body {
    /// Their usual number of cells, and of cells that are not empty.
    pub(super) width: usize,
    filled: usize,
    pub(super) is_regular: bool,
    /// Whether each column mostly has numbers or dates.
    has_values: Vec<bool>,
}

impl Body {
    pub(super) fn of(rows: &[(usize, Record)]) -> Option<Self> {
        let mut later: Vec<&Record> =
            rows.iter().map(|(_, row)| row).filter(|row| !row.is_remark()).collect();
        if later.is_empty() {
            later.extend(rows.iter().map(|(_, row)| row));
        }
        later.drain(..later.len() / 2);
        let mut counts = BTreeMap::new();
        later.iter().for_each(|row| *counts.entry(row.len()).or_insert(0) += 1);
        let (width, count) = counts.into_iter().max_by_key(|&(_, count)| count)?;
        let is_regular = 2 * count >= later.len();
        later.retain(|row| row.len() == width);
        let mut fills: Vec<usize> = later.iter().map(|row| row.filled().count()).collect();
        fills.sort_unstable();
        let mostly_values = |column: usize| {
            let looks = later.iter().rev().take(30).map(|row| Look::of(row.get(column)));
            looks
                .map(|look| i32::from(look.is_value()) - i32::from(look == Look::Text))
                .sum::<i32>()
                > 0
        };
        Some(Self {
            width,
            filled: fills[fills.len() / 2],
            is_regular,
            has_values: (0..width).map(mostly_values).collect(),
        })
    }

    /// Whether a row is too full to be a title.
    pub(super) fn is_wide(&self, row: &Record) -> bool {
        2 * row.filled().count() > self.filled
    }

    /// How many of a row's cells in the columns of values are values, and how many are text.
    fn tally(&self, row: &Record) -> (usize, usize) {
        let looks =
            row.iter().zip(&self.has_values).filter(|pair| *pair.1).map(|pair| Look::of(pair.0));
        looks.fold((0, 0), |sum, look| {
            (sum.0 + usize::from(look.is_value()), sum.1 + usize::from(look == Look::Text))
        })
    }

    pub(super) fn is_data(&self, row: &Record) -> bool {
        let (values, texts) = self.tally(row);
        let is_sparse_data =
            row.len() == self.width && row.iter().all(|cell| Look::of(cell) != Look::Text);
        values > texts
            && (self.is_wide(row) || is_sparse_data)
            && !(row.is_remark() && row.len() != self.width)
    }

    /// Whether a row below the header is one of units or more headings: it has no value, and
    /// several words or just one. A dash stands for no unit.
    pub(super) fn is_heading(&self, row: &Record) -> bool {
        let (values, texts) = self.tally(row);
        let dashes =
            row.iter().zip(&self.has_values).filter(|pair| *pair.1 && matches!(pair.0, "-" | "--"));
        let is_one_word = self.width > 1
            && row.filled().count() == 1
            && !row.iter().any(|cell| cell.contains(char::is_numeric));
        values == 0
            && texts > 0
            && (texts + dashes.count() >= 2 || is_one_word)
            && !row.iter().any(is_bound)
    }
}
