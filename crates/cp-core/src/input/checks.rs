//! The checks on rows and sizes that come before any change.

use faer::MatRef;

use super::error::{Error, Place, Result};

/// The most features a model takes. Its memory grows with their square: 200 MB a factor here.
pub const MAX_FEATURES: usize = 5000;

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

/// Checks the value of a response.
#[inline]
pub fn check_response(y: f64) -> Result<()> {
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
pub fn check_batch(expected: usize, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
    if x.nrows() != y.len() {
        return Err(Error::BatchLength { rows: x.nrows(), responses: y.len() });
    }
    if x.ncols() != expected {
        return Err(Error::RowLength { expected, found: x.ncols() });
    }
    for_each_row(x, |index, row| check_row(expected, row, y[index]))
}

/// Checks a number of features against the limit.
pub fn check_width(features: usize) -> Result<()> {
    if features > MAX_FEATURES {
        let (name, range) = ("the number of features", "at most 5000");
        return Err(Error::OutOfRange { name, value: features as f64, range });
    }
    Ok(())
}

/// Checks that a feature can be inserted at `index`.
pub fn check_insertion(features: usize, index: usize) -> Result<()> {
    if index > features {
        let (name, range) = ("the new feature's index", "at most the number of features");
        return Err(Error::OutOfRange { name, value: index as f64, range });
    }
    check_width(features + 1)
}

/// Checks that `feature` can get an indicator of missing values, and gives that indicator's index.
pub fn check_indicator(features: usize, feature: usize) -> Result<usize> {
    let index = feature.saturating_add(1);
    check_insertion(features, index).map(|()| index)
}

/// Checks that `order` lists each of the features once.
pub fn check_permutation(features: usize, order: &[usize]) -> Result<()> {
    let mut sorted = order.to_vec();
    sorted.sort_unstable();
    check_same("features and those reordered", sorted.into_iter().eq(0..features), true)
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

/// Names the row of a batch in its error.
pub fn in_batch(row: usize, cause: Error) -> Error {
    Error::InBatch { row, cause: Box::new(cause) }
}

/// Visits each row of a matrix as a slice, and names the row in any error.
pub fn for_each_row(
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
