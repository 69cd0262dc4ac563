//! The public model.

use cp_core::internal::Version;
use cp_core::{Merge, Predictor, Result, RidgeParams};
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
    cp_core::predictor_methods!();

    fn coefficients(&self) -> Vec<f64> {
        self.summary.fit.coefficients(self.features())
    }
}

impl Merge for MvaPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.summary.merge(&other.summary)
    }
}
