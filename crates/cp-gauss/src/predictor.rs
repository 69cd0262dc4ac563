//! The public model.

use std::borrow::Cow;

use cp_core::faer::MatRef;
use cp_core::internal::gauss::{
    Extensible, Factor, Invert, Moments, Stamp, distribution, refuse_group,
};
use cp_core::{
    Context, Distribution, Merge, NonconformityMeasure, Prediction, Predictor, Result, Summary,
};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::measure::{StandardizedError, degrees_of_freedom};

/// The Gauss predictor (9)–(11). It has no parameters.
///
/// Collinear columns are allowed: the rank of the design stands in for K + 1. A row outside the
/// span of those learned, such as the first of a new category, gets the whole line. After a perfect
/// fit the interval is closed and no wider than the rounding error.
///
/// With weights from a [`Context`] it is weighted least squares.
///
/// Its [`distribution`](Predictor::distribution) is Student's t. It is saved and loaded with serde,
/// in a versioned form whose size does not grow with the rows.
#[derive(Clone, Debug)]
pub struct GaussPredictor {
    summary: Moments,
}

impl GaussPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize) -> Result<Self> {
        Ok(Self { summary: Moments::new(features, false)? })
    }

    /// The same for a response that has no intercept.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn through_origin(features: usize) -> Result<Self> {
        Ok(Self { summary: Moments::new(features, true)? })
    }

    /// The estimate σ̂ of the noise's standard deviation at weight 1, or `None` without degrees of freedom.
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
        StandardizedError.predict(&self.summary, x, Context::default())
    }

    #[inline]
    fn check_context(&self, context: Context) -> Result<()> {
        refuse_group(context)
    }

    #[inline]
    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.check_context(context)?;
        StandardizedError.predict(&self.summary, x, context)
    }

    #[inline]
    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.check_context(context)?;
        self.summary.update_weighted(x, y, context.weight())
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
        StandardizedError.score(&self.summary, x, y)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.summary.factor().coefficients()
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.predict(x).map(distribution)
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.predict_with(x, context).map(distribution)
    }

    fn standard_errors(&self) -> Vec<Option<f64>> {
        let Some(sigma) = self.sigma() else { return Vec::new() };
        self.summary.factor().deviations().into_iter().map(|unit| Some(sigma * unit?)).collect()
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.summary.permute_features(order)
    }
}

impl Merge for GaussPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.summary.merge(&other.summary)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp,
    gauss: Cow<'a, Factor>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<Extras>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Extras {
    through_origin: bool,
    is_weighted: bool,
}

impl Serialize for GaussPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let factor = self.summary.factor();
        let extras = Extras {
            through_origin: factor.shape().through_origin,
            is_weighted: factor.is_weighted(),
        };
        let extras = Some(extras).filter(|extras| *extras != Extras::default());
        Saved { version: Stamp::of(&extras), gauss: Cow::Borrowed(factor), extras }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for GaussPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { gauss, extras, .. } = Saved::deserialize(Extensible(deserializer))?;
        let Extras { through_origin, is_weighted } = extras.unwrap_or_default();
        let summary = Moments::restore(gauss.into_owned(), through_origin, is_weighted);
        Ok(Self { summary: summary.map_err(D::Error::custom)? })
    }
}
