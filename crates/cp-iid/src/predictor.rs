//! The public model.

use std::borrow::Cow;

use cp_core::faer::MatRef;
use cp_core::internal::input::{Version, check_features, check_same};
use cp_core::internal::online::Invert;
use cp_core::internal::prediction;
use cp_core::{
    Bag, Distribution, Merge, NonconformityMeasure, Prediction, Predictor, Result, Summary,
};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::summary::Sample;
use crate::{IidParams, Score};

/// The IID predictor (5)–(7), also known as the ridge regression confidence machine.
///
/// Its region is usually one closed interval. It can have holes and rays when the new row has a
/// high leverage. Scores within rounding error of each other count as ties, so duplicate rows and
/// discrete responses keep their coverage.
///
/// Its [`distribution`](Predictor::distribution) is the least-squares prediction machine. That uses
/// studentized residuals whatever the [`Score`], because only they always rise with the response.
/// It reads all rows.
///
/// It is saved and loaded with serde, in a versioned form that holds its parameters and rows.
#[derive(Clone, Debug)]
pub struct IidPredictor {
    summary: Sample,
    measure: Score,
}

impl IidPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If a parameter is out of range, or `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize, params: IidParams) -> Result<Self> {
        Self::from_bag(Bag::new(features)?, params)
    }

    fn from_bag(bag: Bag, params: IidParams) -> Result<Self> {
        Ok(Self { summary: Sample::new(bag, params.fit, params.pruning)?, measure: params.score })
    }

    fn params(&self) -> IidParams {
        IidParams {
            fit: self.summary.fit.params(),
            score: self.measure,
            pruning: self.summary.prunes(),
        }
    }
}

impl Predictor for IidPredictor {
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

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        check_features(self.features(), x)?;
        Ok(prediction::distribution(Score::Studentized.invert(&self.summary, x)))
    }
}

impl Merge for IidPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features(), other.features())?;
        check_same("parameters", self.summary.fit.params(), other.summary.fit.params())?;
        check_same("scores", self.measure, other.measure)?;
        let (x, y) = other.summary.bag.view();
        self.summary.update_batch(x, &y)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Version,
    iid: IidParams,
    rows: Cow<'a, Bag>,
}

impl Serialize for IidPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let rows = Cow::Borrowed(&self.summary.bag);
        Saved { version: Version, iid: self.params(), rows }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for IidPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { iid, rows, .. } = Saved::deserialize(deserializer)?;
        Self::from_bag(rows.into_owned(), iid).map_err(D::Error::custom)
    }
}
