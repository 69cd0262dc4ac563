//! The summary of the Gaussian models.

use faer::MatRef;

use super::summary::{Merge, Summary};
use crate::factor::{Factor, Shape};
use crate::input::{
    Result, check_batch, check_insertion, check_permutation, check_row, check_same, check_width,
};

/// The sums of x, y and their products, held as a triangular factor. Its size is O(K²).
#[derive(Clone, Debug)]
pub struct Moments(Factor);

impl Moments {
    /// The moments of no rows.
    pub fn new(features: usize, through_origin: bool) -> Result<Self> {
        check_width(features)?;
        Ok(Self(Factor::least_squares(features, through_origin)))
    }

    /// Checks a loaded factor against what was saved with it.
    pub fn restore(
        factor: Factor,
        through_origin: bool,
        is_weighted: bool,
    ) -> Result<Self, String> {
        let shape = Shape { through_origin, ..Shape::default() };
        factor.restored((0.0, false), shape, is_weighted).map(Self)
    }

    /// Checks a row and learns it with its precision weight.
    #[inline]
    pub fn update_weighted(&mut self, x: &[f64], y: f64, weight: f64) -> Result<()> {
        check_row(self.features(), x, y)?;
        self.0.append(x, y, weight);
        Ok(())
    }

    /// Renumbers the features: the new feature `k` is the old `order[k]`.
    pub fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        check_permutation(self.features(), order).map(|()| self.0.permute_features(order))
    }

    /// The least-squares factor.
    #[inline]
    pub fn factor(&self) -> &Factor {
        &self.0
    }
}

impl Summary for Moments {
    #[inline]
    fn features(&self) -> usize {
        self.0.features()
    }

    #[inline]
    fn rows(&self) -> u64 {
        self.0.rows()
    }

    #[inline]
    fn update(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.update_weighted(x, y, 1.0)
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        check_batch(self.features(), x, y)?;
        self.0.append_batch(x, y);
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        check_insertion(self.features(), index)?;
        self.0.insert_feature(index, true);
        Ok(())
    }
}

impl Merge for Moments {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features(), other.features())?;
        check_same("intercepts", self.0.shape(), other.0.shape())?;
        self.0.append_factor(&other.0);
        Ok(())
    }
}
