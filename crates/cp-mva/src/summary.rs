//! The summary of the MVA model.

use std::borrow::Cow;

use cp_core::faer::MatRef;
use cp_core::internal::mva::{Factor, Moments, RidgeFit, SavedFit, Shape};
use cp_core::{Merge, Result, RidgeParams, Summary};
use serde::{Deserialize, Serialize};

/// The means and covariances of all variables, and the ridge fit that they determine.
#[derive(Clone, Debug)]
pub(crate) struct Covariances {
    pub(crate) moments: Moments,
    pub(crate) fit: RidgeFit,
}

/// Their saved form, which lacks the shape of the fit.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SavedCovariances<'a> {
    moments: Cow<'a, Factor>,
    fit: SavedFit<'a>,
}

impl Covariances {
    pub(crate) fn new(features: usize, params: RidgeParams, shape: Shape) -> Result<Self> {
        Ok(Self {
            fit: RidgeFit::new(features, params, shape)?,
            moments: Moments::new(features, false)?,
        })
    }

    pub(crate) fn to_saved(&self) -> SavedCovariances<'_> {
        SavedCovariances { moments: Cow::Borrowed(self.moments.factor()), fit: self.fit.to_saved() }
    }

    pub(crate) fn restore(saved: SavedCovariances<'_>, shape: Shape) -> Result<Self, String> {
        let moments = Moments::restore(saved.moments.into_owned(), false, false)?;
        Ok(Self { fit: RidgeFit::restore(saved.fit, shape, moments.factor())?, moments })
    }

    pub(crate) fn insert(&mut self, index: usize, is_indicator: bool) -> Result<()> {
        self.moments.insert_feature(index).map(|()| self.fit.insert_feature(index, is_indicator))
    }

    pub(crate) fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.fit.permute_features(self.moments.features(), order)?;
        self.moments.permute_features(order)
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
        self.moments.update(x, y).map(|()| self.fit.append(x, y, 1.0))
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.moments.update_batch(x, y).map(|()| self.fit.append_batch(x, y))
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.insert(index, false)
    }
}

impl Merge for Covariances {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.fit.check_alike(&other.fit)?;
        self.moments.merge(&other.moments).map(|()| self.fit.append_factor(other.moments.factor()))
    }
}
