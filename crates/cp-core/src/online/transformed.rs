//! Modelling a function of the response, or a response of known range.

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::predictor::Predictor;
use crate::answer::{Interval, intersection, interval};
use crate::fit::Merge;
use crate::input::{Context, Error, Result, Version, check_response, check_same, in_batch};
use crate::prediction::{Distribution, Link, Prediction, Transform};

/// A model of a [`Transform`] of the response, or of a response in a known range, or both.
///
/// It learns and answers in the response's own units. A region is the inverse image of the inner
/// model's, cut to the range, and has the same p-values and the same guarantee. The point prediction
/// is mapped back too, so it is a median and not a mean. Coefficients stay on the inner scale.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked<P>", bound(deserialize = "P: Predictor + Deserialize<'de>"))]
pub struct Transformed<P> {
    version: Version,
    transform: Option<Transform>,
    /// `None` at an end that is infinite.
    range: (Option<f64>, Option<f64>),
    model: P,
    /// The part of the range that is in the transform's domain.
    #[serde(skip)]
    possible: Interval,
}

impl<P: Predictor> Transformed<P> {
    /// Lets `model` learn `transform` of the response. Rows that it has already are taken to be on
    /// that scale.
    pub fn new(model: P, transform: Option<Transform>) -> Self {
        let possible = transform.map_or(Interval::WHOLE_LINE, Transform::domain);
        Self { version: Version, transform, range: (None, None), model, possible }
    }

    /// Says that every response lies from `lower` to `upper`, either of which may be infinite.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless `lower` < `upper` and the transform is defined between them.
    pub fn with_range(self, lower: f64, upper: f64) -> Result<Self> {
        let range = interval((lower, true), (upper, true));
        let possible = intersection(&range.into(), &self.link().domain().into()).hull();
        if possible.width() == 0.0 {
            let (name, range) = (
                "the range's lower end",
                "below its upper end, with responses between that the transform takes",
            );
            return Err(Error::OutOfRange { name, value: lower, range });
        }
        let finite = |end: f64| end.is_finite().then_some(end);
        Ok(Self { range: (finite(lower), finite(upper)), possible, ..self })
    }

    /// The model inside.
    pub fn inner(&self) -> &P {
        &self.model
    }

    #[doc(hidden)]
    pub fn inner_mut(&mut self) -> &mut P {
        &mut self.model
    }

    /// The prediction of a response, from that of the model inside.
    #[doc(hidden)]
    pub fn map_back<'a>(&self, prediction: Prediction<'a>) -> Prediction<'a> {
        prediction.within(self.link(), self.possible)
    }

    fn link(&self) -> Link {
        self.transform.map_or(Link::Identity, Link::Named)
    }

    /// The value that the inner model gets for a response.
    fn map(&self, y: f64) -> Result<f64> {
        check_response(y)?;
        let range = match self.transform.filter(|transform| !transform.domain().contains(y)) {
            None if self.possible.contains(y) => return Ok(self.link().apply(y)),
            None => "within the range that was given",
            Some(Transform::Log) => "above 0 for log; log1p and sqrt take 0",
            Some(Transform::Log1p) => "above -1 for log1p",
            Some(Transform::Sqrt) => "at least 0 for sqrt",
            Some(Transform::Logit) => "strictly between 0 and 1 for logit",
        };
        Err(Error::OutOfRange { name: "the response", value: y, range })
    }
}

impl<P: Predictor> Predictor for Transformed<P> {
    fn features(&self) -> usize {
        self.model.features()
    }

    fn rows(&self) -> u64 {
        self.model.rows()
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.predict_with(x, Context::default())
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        Ok(self.map_back(self.model.predict_with(x, context)?))
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.distribution_with(x, Context::default())
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        Ok(self.model.distribution_with(x, context)?.within(self.link(), self.possible))
    }

    fn coefficients(&self) -> Vec<f64> {
        self.model.coefficients()
    }

    fn standard_errors(&self) -> Vec<Option<f64>> {
        self.model.standard_errors()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.model.nonconformity(x, self.map(y)?)
    }

    fn check_context(&self, context: Context) -> Result<()> {
        self.model.check_context(context)
    }

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.learn_with(x, y, Context::default())
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.model.learn_with(x, self.map(y)?, context)
    }

    fn learn_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        let map = |(row, &y): (usize, &f64)| self.map(y).map_err(|cause| in_batch(row, cause));
        let mapped: Vec<f64> = y.iter().enumerate().map(map).collect::<Result<_>>()?;
        self.model.learn_batch(x, &mapped)
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.model.insert_feature(index)
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.model.insert_missing_indicator(feature)
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.model.permute_features(order)
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.model.renumber_groups(numbers)
    }
}

impl<P: Merge> Merge for Transformed<P> {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("transforms", self.transform, other.transform)?;
        check_same("ranges", self.possible, other.possible)?;
        self.model.merge(&other.model)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked<P> {
    version: Version,
    transform: Option<Transform>,
    range: (Option<f64>, Option<f64>),
    model: P,
}

impl<P: Predictor> TryFrom<Unchecked<P>> for Transformed<P> {
    type Error = Error;

    fn try_from(Unchecked { version, transform, range, model }: Unchecked<P>) -> Result<Self> {
        let (lower, upper) =
            (range.0.unwrap_or(f64::NEG_INFINITY), range.1.unwrap_or(f64::INFINITY));
        Self { version, ..Self::new(model, transform) }.with_range(lower, upper)
    }
}
