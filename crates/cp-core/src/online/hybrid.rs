//! Switching from one predictor to another.

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::predictor::Predictor;
use crate::fit::Merge;
use crate::input::{Context, Error, Result, Version, check_same};
use crate::prediction::{Distribution, Prediction};

/// Predicts with `A` before some step, and with `B` from that step on.
///
/// The hybrid of the paper's Section 8 is the IID predictor, then the Gauss predictor from step
/// K + 3. It is valid when the assumptions of both hold. The first predictor is dropped at the
/// switch, and its memory with it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked<A, B>")]
#[serde(bound(deserialize = "A: Predictor + Deserialize<'de>, B: Predictor + Deserialize<'de>"))]
pub struct Hybrid<A, B> {
    version: Version,
    switch_at: u64,
    first: Option<A>,
    second: B,
}

impl<A: Predictor, B: Predictor> Hybrid<A, B> {
    /// Uses `second` from step `switch_at`. Step n predicts from n − 1 rows.
    ///
    /// # Errors
    /// [`Error::Mismatch`] if the two differ in their numbers of features or rows.
    pub fn new(first: A, second: B, switch_at: u64) -> Result<Self> {
        check_same("numbers of features", first.features(), second.features())?;
        check_same("numbers of rows", first.rows(), second.rows())?;
        let mut hybrid = Self { version: Version, switch_at, first: Some(first), second };
        hybrid.switch_if_due();
        Ok(hybrid)
    }

    fn active(&self) -> &dyn Predictor {
        self.first.as_ref().map_or(&self.second, |first| first)
    }

    fn switch_if_due(&mut self) {
        if self.second.rows().saturating_add(1) >= self.switch_at {
            self.first = None;
        }
    }

    /// Both refuse the same input, so the second cannot fail after the first has changed.
    fn change_both(&mut self, change: impl Fn(&mut dyn Predictor) -> Result<()>) -> Result<()> {
        if let Some(first) = &mut self.first {
            change(first)?;
        }
        change(&mut self.second)?;
        self.switch_if_due();
        Ok(())
    }
}

impl<A: Predictor, B: Predictor> Predictor for Hybrid<A, B> {
    fn features(&self) -> usize {
        self.active().features()
    }

    fn rows(&self) -> u64 {
        self.active().rows()
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.active().predict(x)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.active().coefficients()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.active().nonconformity(x, y)
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.active().distribution(x)
    }

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.change_both(|model| model.learn(x, y))
    }

    fn learn_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.change_both(|model| model.learn_batch(x, y))
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.change_both(|model| model.insert_feature(index))
    }

    fn check_context(&self, context: Context) -> Result<()> {
        self.active().check_context(context).and(self.second.check_context(context))
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.second.check_context(context).and_then(|()| self.active().predict_with(x, context))
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.second
            .check_context(context)
            .and_then(|()| self.active().distribution_with(x, context))
    }

    fn standard_errors(&self) -> Vec<Option<f64>> {
        self.active().standard_errors()
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.check_context(context)?;
        self.change_both(|model| model.learn_with(x, y, context))
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.change_both(|model| model.insert_missing_indicator(feature))
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.change_both(|model| model.permute_features(order))
    }
}

impl<A: Predictor + Merge + Clone, B: Predictor + Merge> Merge for Hybrid<A, B> {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("steps of the switch", self.switch_at, other.switch_at)?;
        let mut first = self.first.clone().filter(|_| other.first.is_some());
        if let (Some(ours), Some(theirs)) = (&mut first, &other.first) {
            ours.merge(theirs)?;
        }
        self.second.merge(&other.second)?;
        self.first = first;
        self.switch_if_due();
        Ok(())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked<A, B> {
    version: Version,
    switch_at: u64,
    first: Option<A>,
    second: B,
}

impl<A: Predictor, B: Predictor> TryFrom<Unchecked<A, B>> for Hybrid<A, B> {
    type Error = Error;

    fn try_from(Unchecked { version, switch_at, first, second }: Unchecked<A, B>) -> Result<Self> {
        match first {
            Some(first) => Self::new(first, second, switch_at),
            None if second.rows().saturating_add(1) >= switch_at => {
                Ok(Self { version, switch_at, first, second })
            }
            None => Err(Error::OutOfRange {
                name: "the step of the switch",
                value: switch_at as f64,
                range: "past when the first predictor is gone",
            }),
        }
    }
}
