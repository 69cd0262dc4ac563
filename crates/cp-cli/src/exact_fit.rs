//! Noticing that the features determine the target.

use cp_core::{Predictor, Result};
use cp_gauss::GaussPredictor;
use cp_table::Encoder;

/// Residuals this small, relative to the spread of the target, are rounding.
const EXACT: f64 = 1e-9;

/// A least-squares fit beside the model. It is dropped at the first real residual, so ordinary data
/// pay for only a few rows of it.
#[derive(Debug)]
pub struct ExactFit {
    fit: Option<GaussPredictor>,
    /// The least and greatest value of the target, and then of each feature.
    ranges: Vec<(f64, f64)>,
}

impl ExactFit {
    pub fn new(features: usize) -> Result<Self> {
        let ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); features + 1];
        Ok(Self { fit: Some(GaussPredictor::new(features)?), ranges })
    }

    #[inline]
    pub fn learn(&mut self, x: &[f64], y: f64, inserted: &[usize]) -> Result<()> {
        let Some(fit) = &mut self.fit else { return Ok(()) };
        fit.learn(x, y)?;
        for (range, &value) in self.ranges.iter_mut().zip([&y].into_iter().chain(x)) {
            *range = (range.0.min(value), range.1.max(value));
        }
        for &index in inserted {
            fit.insert_feature(index)?;
            self.ranges.insert(index + 1, (0.0, 0.0));
        }
        let (low, high) = self.ranges[0];
        if fit.sigma().is_some_and(|sigma| sigma > EXACT * (high - low) + 1e-15 * high.abs()) {
            self.fit = None;
        }
        Ok(())
    }

    /// The warning, given once, when the fit has been exact with this many rows to spare.
    #[inline]
    pub fn warning(&mut self, spare_rows: u64, encoder: &Encoder) -> Option<String> {
        let coefficients =
            self.fit.take_if(|fit| fit.degrees_of_freedom() >= spare_rows)?.coefficients();
        let (span, target) =
            (|at: usize| self.ranges[at].1 - self.ranges[at].0, encoder.schema().target());
        if span(0) == 0.0 {
            return Some(format!("the target {target:?} has the same value in every row so far"));
        }
        let matters = |at: usize| coefficients[at + 1].abs() * span(at + 1) > 1e-6 * span(0);
        let mut names: Vec<String> = encoder
            .entries()
            .iter()
            .filter(|entry| matters(entry.0))
            .map(|entry| format!("{:?}", entry.1))
            .collect();
        names.dedup();
        Some(format!(
            "the features determine {target:?} exactly, through {}; if these are not known before it, leave them out with --ignore",
            names.join(", ")
        ))
    }
}
