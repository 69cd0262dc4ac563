//! Giving a model the prediction of the user's own model as its first feature.

use cp_core::internal::prediction::Link;
use cp_core::{Context, Distribution, Error, Prediction, Predictor, Result, Transform};
use serde::{Deserialize, Serialize};

/// A model whose rows have their prediction in their context.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Around<P> {
    /// That of the response, which the prediction needs too.
    pub(super) transform: Option<Transform>,
    /// The number of the rows' features, if the model uses none of them.
    pub(super) unused: Option<usize>,
    pub(super) model: P,
}

impl<P> Around<P> {
    /// The features that the model takes of a row.
    pub(super) fn features_of(&self, x: &[f64], context: Context) -> Result<Vec<f64>> {
        let lacking = Error::Unsupported { what: "this row", reason: "it has no prediction" };
        let prediction = context.prediction().ok_or(lacking)?;
        let link = self.transform.map_or(Link::Identity, Link::Named);
        Ok([&[link.apply(prediction)][..], if self.unused.is_some() { &[] } else { x }].concat())
    }

    /// Follows an insertion of one feature.
    fn insert(&mut self, insert: impl FnOnce(&mut P) -> Result<()>) -> Result<()> {
        let Some(count) = &mut self.unused else { return insert(&mut self.model) };
        *count += 1;
        Ok(())
    }
}

impl<P: Predictor> Predictor for Around<P> {
    fn features(&self) -> usize {
        self.unused.unwrap_or(self.model.features().saturating_sub(1))
    }

    fn rows(&self) -> u64 {
        self.model.rows()
    }

    fn check_context(&self, context: Context) -> Result<()> {
        self.model.check_context(context)
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.predict_with(x, Context::default())
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.model.predict_with(&self.features_of(x, context)?, context)
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.model.distribution_with(&self.features_of(x, context)?, context)
    }

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.learn_with(x, y, Context::default())
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.model.learn_with(&self.features_of(x, context)?, y, context)
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.model.nonconformity(&self.features_of(x, Context::default())?, y)
    }

    /// The engine shows none for these models.
    fn coefficients(&self) -> Vec<f64> {
        vec![0.0; self.features() + 1]
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.insert(|model| model.insert_feature(index + 1))
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.insert(|model| model.insert_missing_indicator(feature + 1))
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        let used = order.iter().map(|old| old + 1).filter(|_| self.unused.is_none());
        self.model.permute_features(&[0].into_iter().chain(used).collect::<Vec<_>>())
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.model.renumber_groups(numbers)
    }
}
