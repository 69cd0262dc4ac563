//! The public model.

use cp_core::faer::MatRef;
use cp_core::internal::input::Version;
use cp_core::internal::online::Invert;
use cp_core::{Merge, NonconformityMeasure, Prediction, Predictor, Result, RidgeParams, Summary};
use serde::{Deserialize, Serialize};

use crate::measure::CentredResidual;
use crate::summary::Covariances;

/// The MVA predictor (12)–(14).
///
/// Its region is where a quadratic in the response is negative: usually an interval, but while
/// rows are few also a ray, two rays, the whole line or the empty set.
///
/// It is saved and loaded with serde, in a versioned form whose size does not grow with the rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MvaPredictor {
    version: Version,
    #[serde(rename = "mva")]
    summary: Covariances,
    #[serde(skip)]
    measure: CentredResidual,
}

impl MvaPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If a parameter is out of range, or `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize, params: RidgeParams) -> Result<Self> {
        let summary = Covariances::new(features, params)?;
        Ok(Self { version: Version, summary, measure: CentredResidual })
    }
}

impl Predictor for MvaPredictor {
    fn features(&self) -> usize {
        self.summary.features()
    }

    fn rows(&self) -> u64 {
        self.summary.rows()
    }

    #[inline]
    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.measure.predict(&self.summary, x)
    }

    #[inline]
    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.summary.update(x, y)
    }

    fn learn_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.summary.update_batch(x, y)
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.summary.insert_feature(index)
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.measure.score(&self.summary, x, y)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.summary.fit.coefficients(self.features())
    }
}

impl Merge for MvaPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.summary.merge(&other.summary)
    }
}
