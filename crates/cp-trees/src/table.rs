//! Features as trees see them: each value is coded by its place among at most 255 cuts.

use serde::{Deserialize, Serialize};

use crate::block::Block;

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
    /// The same codes: for each run of columns, the block of each row.
    blocks: Vec<Vec<Block>>,
}

impl Table {
    /// A table of so many rows, at least one, and no columns yet.
    pub fn new(rows: usize) -> Self {
        Self { rows, columns: Vec::new(), blocks: Vec::new() }
    }

    /// Adds a column with a value for each row, and returns the cuts that code it.
    pub fn push(&mut self, values: &[f64], bins: usize) -> Cuts {
        assert_eq!(values.len(), self.rows, "a column has a value for each row");
        let cuts = Cuts::new(values, bins);
        let (codes, at) = (Vec::from_iter(values.iter().map(|&it| cuts.code(it))), self.width());
        self.blocks.resize_with(at / Block::COLUMNS + 1, || vec![Block::default(); values.len()]);
        for (row, &code) in self.blocks[at / Block::COLUMNS].iter_mut().zip(&codes) {
            row.set(at % Block::COLUMNS, code);
        }
        self.columns.push(codes);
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

    pub(crate) fn blocks(&self) -> &[Vec<Block>] {
        &self.blocks
    }
}
