//! Tuning on rows that share an effect with the others of their cluster.
//!
//! The fit is by generalised least squares with a random intercept, so a cluster's rows count for
//! less than independent ones. Fits are judged by leaving out whole clusters, so nothing is gained
//! by learning to recognise one.

use std::collections::BTreeMap;

use faer::Mat;

use crate::algebra::{Whitener, add_multiple, dot};
use crate::rows::Input;

/// The greatest ratio of the variance between clusters to that within them.
const MOST_RATIO: f64 = 1e3;

#[derive(Clone, Debug)]
pub(super) struct Clusters {
    /// The indices of each one's rows.
    members: Vec<Vec<usize>>,
    /// The variance of a cluster's effect, over that of a row's own noise.
    ratio: f64,
}

impl Clusters {
    /// `None` if the rows have no clusters.
    pub(super) fn new(inputs: &[Input<'_>]) -> Option<Self> {
        let mut members = BTreeMap::<usize, Vec<usize>>::new();
        for (row, input) in inputs.iter().enumerate() {
            members.entry(input.cluster?).or_default().push(row);
        }
        Some(Self { members: members.into_values().collect(), ratio: 1.0 })
    }

    /// Sets the ratio by an analysis of the variance of some errors.
    pub(super) fn estimate(&mut self, errors: &[f64]) {
        let (mut within, mut between, mut shares) = (0.0, 0.0, 0.0);
        for rows in &self.members {
            let mean = rows.iter().map(|&row| errors[row]).sum::<f64>() / rows.len() as f64;
            within += rows.iter().map(|&row| (errors[row] - mean).powi(2)).sum::<f64>();
            (between, shares) = (between + mean * mean, shares + 1.0 / rows.len() as f64);
        }
        let noise = within / (errors.len() - self.members.len()) as f64;
        let ratio = (between / noise - shares) / self.members.len() as f64;
        self.ratio = if ratio > 0.0 { ratio.min(MOST_RATIO) } else { 0.0 };
    }

    /// The effective sample size for estimating a mean.
    pub(super) fn effective_rows(&self) -> f64 {
        let of = |rows: &Vec<usize>| rows.len() as f64 * self.factor(rows).powi(2);
        (1.0 + self.ratio) * self.members.iter().map(of).sum::<f64>()
    }

    /// Multiplies each cluster's mean by its factor to a power. With 1 that makes the rows
    /// uncorrelated, and −1 undoes it.
    pub(super) fn shrink(&self, values: &mut [f64], power: i32) {
        for rows in &self.members {
            let mean = rows.iter().map(|&row| values[row]).sum::<f64>() / rows.len() as f64;
            let change = (self.factor(rows).powi(power) - 1.0) * mean;
            rows.iter().for_each(|&row| values[row] += change);
        }
    }

    /// Does as [`shrink`](Self::shrink) to a matrix that has a column for each row.
    pub(super) fn shrink_columns(&self, matrix: &mut Mat<f64>, power: i32) {
        for rows in &self.members {
            let mut sum = vec![0.0; matrix.nrows()];
            rows.iter().for_each(|&row| add_multiple(&mut sum, 1.0, matrix.col_as_slice(row)));
            let share = (self.factor(rows).powi(power) - 1.0) / rows.len() as f64;
            rows.iter().for_each(|&row| add_multiple(matrix.col_as_slice_mut(row), share, &sum));
        }
    }

    /// Each row's error in a fit without its cluster, from the residuals of the uncorrelated rows and
    /// their features in coordinates where the hat matrix holds their products.
    pub(super) fn left_out(&self, whitened: &Mat<f64>, residuals: &[f64]) -> Vec<f64> {
        let mut errors = residuals.to_vec();
        for rows in &self.members {
            let of = |at: usize| whitened.col_as_slice(rows[at]);
            let complement =
                |a: usize, b: usize| f64::from(a == b) * (1.0 + 1e-9) - dot(of(a), of(b));
            let whitener = Whitener::new(Mat::from_fn(rows.len(), rows.len(), complement));
            let own: Vec<f64> = rows.iter().map(|&row| residuals[row]).collect();
            let solved = whitener.apply_transposed(&whitener.apply(&own));
            rows.iter().zip(solved).for_each(|(&row, error)| errors[row] = error);
        }
        self.shrink(&mut errors, -1);
        errors
    }

    fn factor(&self, rows: &[usize]) -> f64 {
        (1.0 + rows.len() as f64 * self.ratio).sqrt().recip()
    }
}
