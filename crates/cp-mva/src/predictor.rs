//! The public model.

use cp_core::faer::MatRef;
use cp_core::internal::mva::{
    Extensible, Invert, Shape, Stamp, check_indicator, refuse_group, refuse_weight,
};
use cp_core::{
    Context, Merge, NonconformityMeasure, Prediction, Predictor, Result, RidgeParams, Summary,
};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::measure::CentredResidual;
use crate::summary::{Covariances, SavedCovariances};

/// The MVA predictor (12)–(14).
///
/// Its region is where a quadratic in the response is negative: usually an interval, but while
/// rows are few also a ray, two rays, the whole line or the empty set.
///
/// It is saved and loaded with serde, in a versioned form whose size does not grow with the rows.
#[derive(Clone, Debug)]
pub struct MvaPredictor {
    summary: Covariances,
}

impl MvaPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If a parameter is out of range, or `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize, params: RidgeParams) -> Result<Self> {
        Ok(Self { summary: Covariances::new(features, params, Shape::default())? })
    }

    /// The same with a fit that has no intercept. The model still allows any means.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn through_origin(features: usize, params: RidgeParams) -> Result<Self> {
        Ok(Self { summary: Covariances::new(features, params, Shape::THROUGH_ORIGIN)? })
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
        CentredResidual.predict(&self.summary, x, Context::default())
    }

    #[inline]
    fn check_context(&self, context: Context) -> Result<()> {
        refuse_weight(context, "it assumes that all rows have the same Gaussian distribution")?;
        refuse_group(context)
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.summary.insert(check_indicator(self.features(), feature)?, true)
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.summary.permute_features(order)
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
        CentredResidual.score(&self.summary, x, y)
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

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp,
    mva: SavedCovariances<'a>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<Shape>,
}

impl Serialize for MvaPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let extras = Some(self.summary.fit.shape().clone()).filter(|shape| !shape.is_plain());
        Saved { version: Stamp::of(&extras), mva: self.summary.to_saved(), extras }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for MvaPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { mva, extras, .. } = Saved::deserialize(Extensible(deserializer))?;
        let summary = Covariances::restore(mva, extras.unwrap_or_default());
        Ok(Self { summary: summary.map_err(D::Error::custom)? })
    }
}
