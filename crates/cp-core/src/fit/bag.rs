//! The summary of the IID model.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::summary::{Merge, Summary};
use crate::input::{Error, Result, check_insertion, check_row, check_same, check_width, in_batch};

/// The bag, or multiset, of all rows: the summary S_n of the IID model.
///
/// A nonconformity measure must not depend on the order in which the bag yields its rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Bag {
    features: usize,
    /// Row after row: the features, then the response.
    values: Vec<f64>,
}

impl Bag {
    /// An empty bag.
    ///
    /// # Errors
    /// If `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize) -> Result<Self> {
        check_width(features)?;
        Ok(Self { features, values: Vec::new() })
    }

    /// The features and response of each row.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[f64], f64)> + Clone {
        self.iter_from(0)
    }

    #[inline]
    pub(super) fn iter_from(
        &self,
        first: usize,
    ) -> impl ExactSizeIterator<Item = (&[f64], f64)> + Clone {
        let (features, values) = (self.features, &self.values[self.span(first).start..]);
        values.chunks_exact(features + 1).map(move |row| (&row[..features], row[features]))
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn row(&self, index: usize) -> (&[f64], f64) {
        let (y, x) = self.values[self.span(index)].split_last().unwrap_or((&0.0, &[]));
        (x, *y)
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        crate::numeric::prefetch(&self.values[self.span(index)]);
    }

    #[doc(hidden)]
    pub fn replace(&mut self, index: usize, x: &[f64], y: f64) {
        let span = self.span(index);
        let row = &mut self.values[span];
        row[..self.features].copy_from_slice(x);
        row[self.features] = y;
    }

    #[doc(hidden)]
    pub fn view(&self) -> (faer::MatRef<'_, f64>, Vec<f64>) {
        let all =
            faer::MatRef::from_row_major_slice(&self.values, self.iter().len(), self.features + 1);
        (all.subcols(0, self.features), self.iter().map(|(_, y)| y).collect())
    }

    /// Where a row is among the values.
    #[inline(always)]
    fn span(&self, index: usize) -> Range<usize> {
        let width = self.features + 1;
        index * width..(index + 1) * width
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    /// A bag of loaded values.
    pub(super) fn checked(features: usize, values: Vec<f64>) -> Result<Self> {
        check_width(features)?;
        let left_over = values.len() % (features + 1);
        if left_over > 0 {
            return Err(Error::RowLength { expected: features, found: left_over - 1 });
        }
        let bag = Self { features, values };
        for (index, (x, y)) in bag.iter().enumerate() {
            check_row(features, x, y).map_err(|cause| in_batch(index, cause))?;
        }
        Ok(bag)
    }

    /// A bag of rows from other bags of so many features.
    #[inline]
    pub(super) fn of_checked<'a>(
        features: usize,
        rows: impl Iterator<Item = (&'a [f64], f64)>,
    ) -> Self {
        let mut values = Vec::with_capacity(rows.size_hint().0 * (features + 1));
        rows.for_each(|(x, y)| values.extend(x.iter().chain([&y])));
        Self { features, values }
    }

    pub(super) fn remove_first(&mut self, count: usize) {
        self.values.drain(..self.span(count).start);
    }

    pub(super) fn permute_features(&mut self, order: &[usize]) {
        let mut old = vec![0.0; self.features + 1];
        for row in self.values.chunks_exact_mut(self.features + 1) {
            old.copy_from_slice(row);
            row.iter_mut().zip(order).for_each(|(value, &from)| *value = old[from]);
        }
    }
}

impl Summary for Bag {
    #[inline]
    fn features(&self) -> usize {
        self.features
    }

    #[inline]
    fn rows(&self) -> u64 {
        self.iter().len() as u64
    }

    fn update(&mut self, x: &[f64], y: f64) -> Result<()> {
        check_row(self.features, x, y)?;
        self.values.extend_from_slice(x);
        self.values.push(y);
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        check_insertion(self.features, index)?;
        insert_zeros(&mut self.values, self.features + 1, index);
        self.features += 1;
        Ok(())
    }
}

/// Gives each row of `width` values a 0 at an index. It works in place, and moves each value once.
pub fn insert_zeros(values: &mut Vec<f64>, width: usize, index: usize) {
    let (count, mut end) = (values.len() / width, values.len());
    values.resize(end + count, 0.0);
    for row in (0..count).rev() {
        let start = row * width + index;
        values.copy_within(start..end, start + row + 1);
        (values[start + row], end) = (0.0, start);
    }
}

impl Merge for Bag {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features, other.features)?;
        self.values.extend_from_slice(&other.values);
        Ok(())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    features: usize,
    values: Vec<f64>,
}

impl TryFrom<Unchecked> for Bag {
    type Error = Error;

    fn try_from(Unchecked { features, values }: Unchecked) -> Result<Self> {
        Self::checked(features, values)
    }
}
