//! The public model.

use std::borrow::Cow;

use cp_core::faer::MatRef;
use cp_core::internal::input::{Version, check_row, check_same};
use cp_core::internal::online::Invert;
use cp_core::{
    Bag, Merge, NonconformityMeasure, PValue, Prediction, Predictor, Result, RidgeParams, Summary,
};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::measure::AbsoluteResidual;
use crate::monte_carlo;
use crate::summary::Design;

/// The IID-Gauss predictor: the measure (6), conditioned on the bag of features and the sums.
///
/// Until there are more rows than independent columns it is the IID predictor. Its p-value need not
/// fall steadily away from the centre, so the region can have holes, and the interval runs to the
/// outermost crossings of the level.
///
/// It is saved and loaded with serde, in a versioned form that holds its parameters and rows.
#[derive(Clone, Debug)]
pub struct IidGaussPredictor {
    summary: Design,
    measure: AbsoluteResidual,
}

impl IidGaussPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If a parameter is out of range, or `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize, params: RidgeParams) -> Result<Self> {
        Self::from_bag(Bag::new(features)?, params)
    }

    fn from_bag(bag: Bag, params: RidgeParams) -> Result<Self> {
        Ok(Self { summary: Design::new(bag, params)?, measure: AbsoluteResidual })
    }

    /// The two-sided p-value of the row (`x`, `y`) by the paper's method: `samples` draws from the
    /// conditional distribution given the summary, each costing O(nK). The observed row counts as
    /// one more draw, so the p-value is valid for any number of samples.
    ///
    /// It approaches the p-value of [`predict`](Predictor::predict), which is exact and far cheaper.
    ///
    /// # Errors
    /// As for [`learn`](Predictor::learn).
    pub fn monte_carlo_p_value(
        &self,
        x: &[f64],
        y: f64,
        samples: u64,
        seed: u64,
    ) -> Result<PValue> {
        check_row(self.features(), x, y)?;
        Ok(monte_carlo::p_value(&self.summary, x, y, samples, seed))
    }
}

impl Predictor for IidGaussPredictor {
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

impl Merge for IidGaussPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features(), other.features())?;
        check_same("parameters", self.summary.fit.params(), other.summary.fit.params())?;
        let (x, y) = other.summary.bag.view();
        self.summary.update_batch(x, &y)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Version,
    iid_gauss: RidgeParams,
    rows: Cow<'a, Bag>,
}

impl Serialize for IidGaussPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (iid_gauss, rows) = (self.summary.fit.params(), Cow::Borrowed(&self.summary.bag));
        Saved { version: Version, iid_gauss, rows }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for IidGaussPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { iid_gauss, rows, .. } = Saved::deserialize(deserializer)?;
        Self::from_bag(rows.into_owned(), iid_gauss).map_err(D::Error::custom)
    }
}
