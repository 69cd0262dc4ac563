//! Piecewise linear functions with knots at quantiles.

use serde::{Deserialize, Serialize};

use crate::algebra::Sorted;

/// Rising values, each with the share of a sample that is below it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Knots {
    values: Vec<f64>,
    ranks: Vec<f64>,
}

impl Knots {
    /// Cuts a sample into at most `pieces` of about equal counts.
    pub(crate) fn new(sample: &Sorted, pieces: usize) -> Self {
        let all = sample.values();
        let mut values = all.to_vec();
        values.dedup();
        if values.len() > pieces + 1 {
            values = (0..=pieces).map(|at| sample.quantile(at as f64 / pieces as f64)).collect();
            values.dedup();
        }
        let rank = |&value: &f64| {
            let below = all.partition_point(|&other| other < value);
            (below + all.partition_point(|&other| other <= value)) as f64 / (2 * all.len()) as f64
        };
        Self { ranks: values.iter().map(rank).collect(), values }
    }

    pub(crate) fn pieces(&self) -> usize {
        self.values.len() - 1
    }

    /// The share of the sample below a value, by interpolation, scaled to mean 0 and variance 1.
    pub(crate) fn standardised_rank(&self, value: f64) -> f64 {
        let passed: f64 = self.progress(value).map(|(share, done)| share * done).sum();
        12f64.sqrt() * (self.ranks[0] + passed - 0.5)
    }

    /// A ramp for each piece. With equal penalties on them, their sum is a random walk in the rank.
    pub(crate) fn ramps(&self, value: f64) -> impl Iterator<Item = f64> {
        self.progress(value).map(|(share, done)| share.sqrt() * (done - 0.5))
    }

    /// For each piece, its share of the sample and how much of it is below a value.
    fn progress(&self, value: f64) -> impl Iterator<Item = (f64, f64)> {
        self.values.windows(2).zip(self.ranks.windows(2)).map(move |(ends, ranks)| {
            (ranks[1] - ranks[0], ((value - ends[0]) / (ends[1] - ends[0])).clamp(0.0, 1.0))
        })
    }

    pub(super) fn is_sound(&self) -> bool {
        let rises = |values: &[f64]| values.is_sorted_by(|a, b| a < b);
        !self.values.is_empty()
            && self.values.len() == self.ranks.len()
            && rises(&self.values)
            && rises(&self.ranks)
            && super::are_within(&self.values, super::LARGEST_INPUT)
            && super::are_within(&self.ranks, 1.0)
    }
}
