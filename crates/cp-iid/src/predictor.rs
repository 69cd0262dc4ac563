//! The public model.

use std::sync::atomic::Ordering::Relaxed;

use cp_core::faer::MatRef;
use cp_core::internal::iid::{
    Contexts, Extensible, Invert, RidgeFit, Rows, SavedRows, Shape, Slide, Stamp, check_indicator,
    check_same, distribution, refuse_cluster,
};
use cp_core::{
    Bag, Context, Distribution, Merge, NonconformityMeasure, Prediction, Predictor, Result, Summary,
};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::measure::Measure;
use crate::params::{IidParams, ScoreFunction};
use crate::summary::Sample;

/// The IID predictor (5)–(7), also known as the ridge regression confidence machine.
///
/// Its region is usually one closed interval. It can have holes and rays when the new row has a
/// high leverage. Scores within rounding error of each other count as ties, so duplicate rows and
/// discrete responses keep their coverage.
///
/// Its [`distribution`](Predictor::distribution) is the least-squares prediction machine. That uses
/// studentized residuals whatever the [`ScoreFunction`], because only they always rise with the response.
///
/// It takes a [`Context`]. With weights it ranks √w·|e|, and is valid if the rows are IID together
/// with their weights. With groups it ranks each row within its own.
///
/// It is saved and loaded with serde, in a versioned form that holds its parameters and rows.
#[derive(Clone, Debug)]
pub struct IidPredictor {
    pub(crate) summary: Sample,
    score: ScoreFunction,
}

impl IidPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If a parameter is out of range, or `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize, params: IidParams) -> Result<Self> {
        Self::of(Bag::new(features)?, params, Extras::default())
    }

    /// The same with a fit that has no intercept.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn through_origin(features: usize, params: IidParams) -> Result<Self> {
        Self::of(
            Bag::new(features)?,
            params,
            Extras { shape: Shape::THROUGH_ORIGIN, ..Extras::default() },
        )
    }

    /// The number of rows in a group.
    #[doc(hidden)]
    pub fn rows_in(&self, group: u32) -> u64 {
        self.summary.members(group).len() as u64
    }

    /// Keeps a short-lived copy from building a large index beside the one that it shares.
    #[doc(hidden)]
    pub fn keep_small(&mut self) {
        self.summary.sharing.outgrown = Some(false.into());
    }

    /// Whether [`keep_small`](Self::keep_small) has begun to slow it down.
    #[doc(hidden)]
    pub fn is_outgrown(&self) -> bool {
        self.summary.sharing.outgrown.as_ref().is_some_and(|it| it.load(Relaxed))
    }

    /// Says how many copies are answering rows beside it. It builds its index on as many more threads.
    #[doc(hidden)]
    pub fn set_helpers(&mut self, helpers: usize) {
        self.summary.sharing.helpers = helpers;
    }

    /// For about how many answers its index stays good, if that is too large for copies to renew.
    #[doc(hidden)]
    pub fn index_lifetime(&self) -> Option<u64> {
        self.summary.sharing.lifetime(self.summary.history)
    }

    fn of(bag: Bag, params: IidParams, extras: Extras) -> Result<Self> {
        let Extras { shape, contexts } = extras;
        let fit = RidgeFit::new(bag.features(), params.fit, shape)?;
        let summary = Sample::new(Rows::restore(bag, contexts)?, fit, params.pruning);
        Ok(Self { summary, score: params.score })
    }

    fn params(&self) -> IidParams {
        IidParams {
            fit: self.summary.fitted.fit.params(),
            score: self.score,
            pruning: self.summary.prunes,
        }
    }

    #[inline]
    fn measure(&self) -> Measure {
        Measure::new(self.score)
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
        self.predict_with(x, Context::default())
    }

    fn check_context(&self, context: Context) -> Result<()> {
        refuse_cluster(context)
    }

    #[inline]
    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.measure().predict(&self.summary, x, context)
    }

    #[inline]
    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        refuse_cluster(context).and_then(|()| self.summary.learn(x, y, context))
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
        self.measure().score(&self.summary, x, y)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.summary.fitted.fit.coefficients(self.features())
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.distribution_with(x, Context::default())
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        Measure::new(ScoreFunction::Studentized)
            .predict(&self.summary, x, context)
            .map(distribution)
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.summary.insert(check_indicator(self.features(), feature)?, true)
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.summary.permute_features(order)
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.summary.renumber_groups(numbers);
        Ok(())
    }

    fn sliding(&self) -> Option<&dyn Slide> {
        Some(&self.summary)
    }

    fn sliding_mut(&mut self) -> Option<&mut dyn Slide> {
        Some(&mut self.summary)
    }
}

impl Merge for IidPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features(), other.features())?;
        self.summary.fitted.fit.check_alike(&other.summary.fitted.fit)?;
        check_same("scores", self.score, other.score)?;
        self.summary.merge(&other.summary)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp,
    iid: IidParams,
    rows: SavedRows<'a>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<Extras>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Extras {
    shape: Shape,
    contexts: Contexts,
}

impl Serialize for IidPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (rows, fit) = self.summary.parts();
        let ((rows, contexts), shape) = (rows.to_saved(), fit.shape().clone());
        let extras = Extras { shape, contexts };
        let extras = Some(extras).filter(|extras| *extras != Extras::default());
        Saved {
            version: Stamp::of(&extras).packed(rows.are_packed(&serializer)),
            iid: self.params(),
            rows,
            extras,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for IidPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { iid, rows, extras, .. } = Saved::deserialize(Extensible(deserializer))?;
        Self::of(rows.0.into_owned(), iid, extras.unwrap_or_default()).map_err(D::Error::custom)
    }
}
