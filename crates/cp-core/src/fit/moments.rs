//! The summary of the Gaussian models.

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::summary::{Merge, Summary};
use crate::factor::Factor;
use crate::input::{Result, check_batch, check_insertion, check_row, check_same, check_width};

/// The sums of x, y and their products, held as a triangular factor. Its size is O(K²).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Factor")]
pub struct Moments(Factor);

impl Moments {
    /// The moments of no rows.
    pub fn new(features: usize) -> Result<Self> {
        check_width(features)?;
        Ok(Self(Factor::least_squares(features)))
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
        check_row(self.features(), x, y)?;
        self.0.append(x, y);
        Ok(())
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        check_batch(self.features(), x, y)?;
        self.0.append_batch(x, y);
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        check_insertion(self.features(), index)?;
        self.0.insert_feature(index);
        Ok(())
    }
}

impl Merge for Moments {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features(), other.features())?;
        self.0.append_factor(&other.0);
        Ok(())
    }
}

impl TryFrom<Factor> for Moments {
    type Error = String;

    fn try_from(factor: Factor) -> Result<Self, String> {
        factor.with_penalty(0.0, false).map(Self)
    }
}
