//! How the size of the residuals varies from row to row.

use serde::{Deserialize, Serialize};

use super::curve::Knots;
use crate::algebra::dot;

/// A function s(x), whose logarithm is linear in a row's terms and in a curve of its fitted value.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Spread {
    /// The coefficients of the terms in the fit to the tuning rows.
    pub(crate) fit: Vec<f64>,
    pub(crate) knots: Knots,
    /// The coefficients of the fitted value's rank and ramps.
    pub(crate) of_curve: Vec<f64>,
    pub(crate) of_terms: Vec<f64>,
    /// The logarithm of s is clipped to this range.
    pub(crate) limits: (f64, f64),
    /// Below 1, it draws s towards a constant.
    pub(crate) power: f64,
}

impl Spread {
    /// The features of a fitted value.
    pub(crate) fn curve(knots: &Knots, fitted: f64) -> impl Iterator<Item = f64> {
        [knots.standardised_rank(fitted)].into_iter().chain(knots.ramps(fitted))
    }

    pub(crate) fn at(&self, terms: &[f64], offset: f64) -> f64 {
        let curve = Self::curve(&self.knots, offset + dot(&self.fit, terms));
        let logarithm = curve.zip(&self.of_curve).map(|(value, slope)| value * slope).sum::<f64>()
            + dot(&self.of_terms, terms);
        (self.power * logarithm.clamp(self.limits.0, self.limits.1)).exp()
    }

    pub(super) fn is_sound(&self, terms: usize) -> bool {
        let coefficients = [&self.fit, &self.of_curve, &self.of_terms];
        self.knots.is_sound()
            && coefficients.map(Vec::len) == [terms, 1 + self.knots.pieces(), terms]
            && coefficients.iter().all(|all| super::are_within(all, super::LARGEST_PARAMETER))
            && super::are_within(&[self.limits.0, self.limits.1], 20.0)
            && self.limits.0 <= self.limits.1
            && (0.0..=1.0).contains(&self.power)
    }
}
