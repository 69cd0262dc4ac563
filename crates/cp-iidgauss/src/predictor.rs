//! The public model.

use cp_core::faer::MatRef;
use cp_core::internal::iidgauss::{
    Contexts, Extensible, Invert, RidgeFit, Rows, SavedRows, Shape, Stamp, check_indicator,
    check_row, check_same, refuse_group,
};
use cp_core::{
    Bag, Context, Merge, NonconformityMeasure, PValue, Prediction, Predictor, Result, RidgeParams,
    Summary,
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
/// It takes weights from a [`Context`], which are then IID together with the features.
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
        Self::of(Bag::new(features)?, params, Extras::default())
    }

    /// The same for a response that has no intercept.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn through_origin(features: usize, params: RidgeParams) -> Result<Self> {
        Self::of(
            Bag::new(features)?,
            params,
            Extras { shape: Shape::THROUGH_ORIGIN, ..Extras::default() },
        )
    }

    fn of(bag: Bag, params: RidgeParams, Extras { shape, contexts }: Extras) -> Result<Self> {
        let fit = RidgeFit::new(bag.features(), params, shape)?;
        Ok(Self {
            summary: Design::new(Rows::restore(bag, contexts)?, fit),
            measure: AbsoluteResidual,
        })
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
        Ok(monte_carlo::sampled_p_value(&self.summary, x, y, samples, seed))
    }

    /// Has the next row update the leverages, as it does after a prediction. Copies that call this
    /// before every row keep the same bits, whichever rows each of them predicts.
    #[doc(hidden)]
    pub fn follow_leverages(&self) {
        let Design { bag, least_squares, complements, .. } = &self.summary;
        if self.rows() > 0 {
            complements.all(bag, least_squares);
        }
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
        self.predict_with(x, Context::default())
    }

    fn check_context(&self, context: Context) -> Result<()> {
        refuse_group(context)
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.check_context(context).and_then(|()| self.measure.predict(&self.summary, x, context))
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.check_context(context).and_then(|()| self.summary.learn(x, y, context))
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
        self.measure.score(&self.summary, x, y)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.summary.fit.coefficients(self.features())
    }
}

impl Merge for IidGaussPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features(), other.features())?;
        self.summary.fit.check_alike(&other.summary.fit)?;
        self.summary.merge(&other.summary)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Stamp,
    iid_gauss: RidgeParams,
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

impl Serialize for IidGaussPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let ((rows, contexts), fit) = (self.summary.bag.to_saved(), &self.summary.fit);
        let extras = Some(Extras { shape: fit.shape().clone(), contexts })
            .filter(|extras| *extras != Extras::default());
        Saved {
            version: Stamp::of(&extras).packed(rows.are_packed(&serializer)),
            iid_gauss: fit.params(),
            rows,
            extras,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for IidGaussPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { iid_gauss, rows, extras, .. } = Saved::deserialize(Extensible(deserializer))?;
        Self::of(rows.0.into_owned(), iid_gauss, extras.unwrap_or_default())
            .map_err(D::Error::custom)
    }
}
