//! Summaries of rows, and nonconformity measures on them.

use faer::MatRef;

use crate::input::{Result, check_batch, for_each_row};

/// An algebraically transitive, totally sufficient statistic S_n with its update F_n: all that a
/// model remembers of the rows it has learned. It does not depend on their order.
///
/// A method that fails leaves the summary as it was.
pub trait Summary {
    /// The number of features, K.
    fn features(&self) -> usize;

    /// The number of rows summarised, n.
    fn rows(&self) -> u64;

    /// The update F_n.
    ///
    /// # Errors
    /// If `x` has the wrong length, or a value is not finite or its square overflows.
    fn update(&mut self, x: &[f64], y: f64) -> Result<()>;

    /// Updates with every row of `x` and its response in `y`.
    ///
    /// # Errors
    /// [`Error::BatchLength`](crate::Error::BatchLength), or the first error of [`update`](Self::update)
    /// with its row.
    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        update_each(self, x, y)
    }

    /// Inserts, at `index`, a feature that was 0 in all rows so far.
    ///
    /// # Errors
    /// If `index` is past the end or there would be more than [`MAX_FEATURES`](crate::MAX_FEATURES).
    fn insert_feature(&mut self, index: usize) -> Result<()>;
}

/// Updates a summary row by row, once the whole batch has passed its checks.
pub fn update_each<S: Summary + ?Sized>(
    summary: &mut S,
    x: MatRef<'_, f64>,
    y: &[f64],
) -> Result<()> {
    check_batch(summary.features(), x, y)?;
    for_each_row(x, |index, row| summary.update(row, y[index]))
}

/// A nonconformity measure A_n: how strange a row is, given the summary of the other rows.
pub trait NonconformityMeasure<S: Summary> {
    /// The score of the row (`x`, `y`). Larger means stranger.
    ///
    /// # Errors
    /// If the row is one that the summary would refuse.
    fn score(&self, others: &S, x: &[f64], y: f64) -> Result<f64>;
}

/// Combining what was learned from separate parts of the data.
///
/// For the paper's models, the result is what one model would have learned from all the parts, up
/// to rounding, in whatever order and grouping they are merged. So any engine that can reduce can
/// fit them in parallel. The models of `cp-auto` split their rows at random by position, so for
/// them the order of merging changes the intervals, as another seed would. The guarantee holds for
/// any order that is chosen without looking at the data.
pub trait Merge {
    /// Learns the rows that `other` has learned.
    ///
    /// # Errors
    /// [`Error::Mismatch`](crate::Error::Mismatch) if the features or parameters differ. `self` is
    /// then unchanged.
    fn merge(&mut self, other: &Self) -> Result<()>;
}
