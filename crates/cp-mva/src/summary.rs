//! The summary of the MVA model.

use cp_core::faer::MatRef;
use cp_core::internal::fit::{Moments, RidgeFit};
use cp_core::internal::input::check_same;
use cp_core::{Error, Merge, Result, RidgeParams, Summary};
use serde::{Deserialize, Serialize};

/// The means and covariances of all variables, and the ridge fit that they determine.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub(crate) struct Covariances {
    pub(crate) moments: Moments,
    pub(crate) fit: RidgeFit,
}

impl Covariances {
    pub(crate) fn new(features: usize, params: RidgeParams) -> Result<Self> {
        Ok(Self { fit: RidgeFit::new(features, params)?, moments: Moments::new(features)? })
    }
}

impl Summary for Covariances {
    fn features(&self) -> usize {
        self.moments.features()
    }

    fn rows(&self) -> u64 {
        self.moments.rows()
    }

    #[inline]
    fn update(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.moments.update(x, y).map(|()| self.fit.append(x, y))
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.moments.update_batch(x, y).map(|()| self.fit.append_batch(x, y))
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.moments.insert_feature(index).map(|()| self.fit.insert_feature(index))
    }
}

impl Merge for Covariances {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("parameters", self.fit.params(), other.fit.params())?;
        self.moments.merge(&other.moments).map(|()| self.fit.append_factor(other.moments.factor()))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    moments: Moments,
    fit: RidgeFit,
}

impl TryFrom<Unchecked> for Covariances {
    type Error = Error;

    fn try_from(Unchecked { moments, fit }: Unchecked) -> Result<Self> {
        fit.check_against(moments.factor())?;
        Ok(Self { moments, fit })
    }
}
