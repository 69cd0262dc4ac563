//! Noticing that the features determine the target.

use cp_core::{Predictor, Result};
use cp_gauss::GaussPredictor;

use crate::encoder::Encoder;
use crate::event::Event;

/// Residuals this small, relative to the spread of the target, are rounding.
const EXACT: f64 = 1e-9;

/// A least-squares fit beside the model. It is dropped at the first real residual, so ordinary data
/// pay for only a few rows of it.
#[derive(Clone, Debug)]
pub(super) struct ExactFit {
    fit: Option<GaussPredictor>,
    /// The least and greatest value of the target, and then of each feature.
    ranges: Vec<(f64, f64)>,
}

impl ExactFit {
    pub(super) fn new(features: usize) -> Result<Self> {
        let ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); features + 1];
        Ok(Self { fit: Some(GaussPredictor::new(features)?), ranges })
    }

    /// Returns whether the fit is still exact.
    #[inline]
    pub(super) fn learn(&mut self, x: &[f64], y: f64) -> Result<bool> {
        let Some(fit) = &mut self.fit else { return Ok(false) };
        fit.learn(x, y)?;
        for (range, &value) in self.ranges.iter_mut().zip([&y].into_iter().chain(x)) {
            *range = (range.0.min(value), range.1.max(value));
        }
        let (low, high) = self.ranges[0];
        if fit.sigma().is_some_and(|sigma| sigma > EXACT * (high - low) + 1e-15 * high.abs()) {
            self.fit = None;
        }
        Ok(self.fit.is_some())
    }

    pub(super) fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.ranges.insert(index + 1, (0.0, 0.0));
        self.fit.as_mut().map_or(Ok(()), |fit| fit.insert_feature(index))
    }

    /// The event, given once, when the fit has been exact with this many rows to spare.
    pub(super) fn event(&mut self, spare_rows: u64, encoder: &Encoder) -> Option<Event> {
        let coefficients =
            self.fit.take_if(|fit| fit.degrees_of_freedom() >= spare_rows)?.coefficients();
        let span = |at: usize| self.ranges[at].1 - self.ranges[at].0;
        if span(0) == 0.0 {
            return Some(Event::ConstantTarget);
        }
        let matters = |at: usize| coefficients[at + 1].abs() * span(at + 1) > 1e-6 * span(0);
        let entries = encoder.entries().into_iter().filter(|entry| matters(entry.0));
        let mut columns: Vec<String> = entries.map(|entry| encoder.name(entry.1).into()).collect();
        columns.dedup();
        Some(Event::ExactFit { columns })
    }
}
