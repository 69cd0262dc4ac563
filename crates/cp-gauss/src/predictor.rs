//! The public model.

use cp_core::faer::MatRef;
use cp_core::internal::fit::Moments;
use cp_core::internal::input::Version;
use cp_core::internal::online::Invert;
use cp_core::internal::prediction;
use cp_core::{Distribution, Merge, NonconformityMeasure, Prediction, Predictor, Result, Summary};
use serde::{Deserialize, Serialize};

use crate::measure::{StandardizedError, degrees_of_freedom};

/// The Gauss predictor (9)–(11). It has no parameters.
///
/// Collinear columns are allowed: the rank of the design stands in for K + 1. A row outside the
/// span of those learned, such as the first of a new category, gets the whole line. After a perfect
/// fit the interval is closed and no wider than the rounding error.
///
/// Its [`distribution`](Predictor::distribution) is Student's t. It is saved and loaded with serde,
/// in a versioned form whose size does not grow with the rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GaussPredictor {
    version: Version,
    #[serde(rename = "gauss")]
    summary: Moments,
    #[serde(skip)]
    measure: StandardizedError,
}

impl GaussPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize) -> Result<Self> {
        Ok(Self { version: Version, summary: Moments::new(features)?, measure: StandardizedError })
    }

    /// The estimate σ̂ of the noise's standard deviation, or `None` without degrees of freedom.
    pub fn sigma(&self) -> Option<f64> {
        let dof = self.degrees_of_freedom();
        (dof > 0).then(|| self.summary.factor().residual_norm() / (dof as f64).sqrt())
    }

    /// The number of rows less the rank of the design, which counts the intercept.
    pub fn degrees_of_freedom(&self) -> u64 {
        degrees_of_freedom(self.summary.factor())
    }
}

impl Predictor for GaussPredictor {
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
        self.summary.factor().coefficients()
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.predict(x).map(prediction::distribution)
    }
}

impl Merge for GaussPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.summary.merge(&other.summary)
    }
}
