//! Features as trees see them: each value is coded by its place among at most 255 cuts.

use serde::{Deserialize, Serialize};

/// The rising values at which one feature may be split.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cuts(Vec<f64>);

impl Cuts {
    /// Cuts values into at most `bins` of about equal counts. Few distinct values get a bin each.
    fn new(values: &[f64], bins: usize) -> Self {
        let (mut sorted, bins) = (values.to_vec(), bins.min(256));
        sorted.sort_unstable_by(f64::total_cmp);
        let steps: Vec<usize> =
            (1..sorted.len()).filter(|&at| sorted[at - 1] < sorted[at]).collect();
        let step_after = |bin: usize| {
            let past = steps.partition_point(|&at| at < bin * sorted.len() / bins);
            steps[past.min(steps.len() - 1)]
        };
        let mut chosen: Vec<usize> =
            if steps.len() < bins { steps.clone() } else { (1..bins).map(step_after).collect() };
        chosen.dedup();
        Self(chosen.into_iter().map(|at| sorted[at - 1].midpoint(sorted[at])).collect())
    }

    /// The number of cuts below a value.
    pub fn code(&self, value: f64) -> u8 {
        self.0.partition_point(|&cut| cut < value) as u8
    }
}

/// The coded features of the training rows.
#[derive(Debug)]
pub struct Table {
    rows: usize,
    columns: Vec<Vec<u8>>,
    /// The greatest code of each column.
    tops: Vec<u8>,
}

impl Table {
    /// A table of so many rows, at least one, and no columns yet.
    pub fn new(rows: usize) -> Self {
        Self { rows, columns: Vec::new(), tops: Vec::new() }
    }

    /// Adds a column with a value for each row, and returns the cuts that code it.
    pub fn push(&mut self, values: &[f64], bins: usize) -> Cuts {
        assert_eq!(values.len(), self.rows, "a column has a value for each row");
        let cuts = Cuts::new(values, bins);
        self.columns.push(values.iter().map(|&value| cuts.code(value)).collect());
        self.tops.push(cuts.0.len() as u8);
        cuts
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn column(&self, column: usize) -> &[u8] {
        &self.columns[column]
    }

    pub(crate) fn top(&self, column: usize) -> u8 {
        self.tops[column]
    }

    /// The columns that have more than one code.
    pub(crate) fn varying(&self) -> Vec<u16> {
        (0..self.width()).filter(|&column| self.tops[column] > 0).map(|it| it as u16).collect()
    }
}
