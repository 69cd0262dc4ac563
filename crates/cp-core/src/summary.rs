//! ATTS summaries, nonconformity measures, and the checks on what goes into them.

use faer::MatRef;

use crate::{Error, Place, Result};

/// The most features a model takes. Its memory grows with their square: 200 MB a factor here.
pub const MAX_FEATURES: usize = 5000;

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
    /// [`Error::BatchLength`], or the first error of [`update`](Self::update) with its row.
    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        update_each(self, x, y)
    }

    /// Inserts, at `index`, a feature that was 0 in all rows so far.
    ///
    /// # Errors
    /// If `index` is past the end or there would be more than [`MAX_FEATURES`].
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

#[inline]
fn is_usable(value: f64) -> bool {
    value * value < f64::INFINITY
}

#[cold]
fn refusal(place: Place, value: f64) -> Error {
    if value.is_finite() {
        Error::TooLarge { place, value }
    } else {
        Error::NotFinite { place, value }
    }
}

#[inline]
pub(crate) fn check_response(y: f64) -> Result<()> {
    if is_usable(y) { Ok(()) } else { Err(refusal(Place::Response, y)) }
}

/// Checks the length and values of a row of features.
#[inline]
pub fn check_features(expected: usize, x: &[f64]) -> Result<()> {
    if x.len() != expected {
        return Err(Error::RowLength { expected, found: x.len() });
    }
    if x.iter().fold(true, |all, &value| all & is_usable(value)) {
        return Ok(());
    }
    match x.iter().position(|&value| !is_usable(value)) {
        None => Ok(()),
        Some(index) => Err(refusal(Place::Feature(index), x[index])),
    }
}

/// Checks a row and its response.
#[inline]
pub fn check_row(expected: usize, x: &[f64], y: f64) -> Result<()> {
    check_features(expected, x)?;
    check_response(y)
}

/// Checks a whole batch, so that none of it is learned if any of it is bad.
pub(crate) fn check_batch(expected: usize, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
    if x.nrows() != y.len() {
        return Err(Error::BatchLength { rows: x.nrows(), responses: y.len() });
    }
    if x.ncols() != expected {
        return Err(Error::RowLength { expected, found: x.ncols() });
    }
    for_each_row(x, |index, row| check_row(expected, row, y[index]))
}

pub(crate) fn check_width(features: usize) -> Result<()> {
    if features > MAX_FEATURES {
        let (name, range) = ("the number of features", "at most 5000");
        return Err(Error::OutOfRange { name, value: features as f64, range });
    }
    Ok(())
}

pub(crate) fn check_insertion(features: usize, index: usize) -> Result<()> {
    if index > features {
        let (name, range) = ("the new feature's index", "at most the number of features");
        return Err(Error::OutOfRange { name, value: index as f64, range });
    }
    check_width(features + 1)
}

/// Checks that two things to be combined agree.
pub fn check_same<T: PartialEq + std::fmt::Debug>(
    what: &'static str,
    left: T,
    right: T,
) -> Result<()> {
    if left == right {
        return Ok(());
    }
    Err(Error::Mismatch { what, left: format!("{left:?}"), right: format!("{right:?}") })
}

pub(crate) fn in_batch(row: usize, cause: Error) -> Error {
    Error::InBatch { row, cause: Box::new(cause) }
}

/// Visits each row of a matrix as a slice, and names the row in any error.
pub(crate) fn for_each_row(
    x: MatRef<'_, f64>,
    mut visit: impl FnMut(usize, &[f64]) -> Result<()>,
) -> Result<()> {
    let mut row = Vec::with_capacity(x.ncols());
    for index in 0..x.nrows() {
        row.clear();
        row.extend(x.row(index).iter());
        visit(index, &row).map_err(|cause| in_batch(index, cause))?;
    }
    Ok(())
}
