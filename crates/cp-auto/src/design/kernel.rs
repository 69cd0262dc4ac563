//! Nyström features of a Matérn kernel.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::algebra::{Whitener, add_multiple, dot, from_columns};

/// This is added to the diagonal of the kernel matrix, since centres can be nearly equal.
const JITTER: f64 = 1e-7;

/// The similarity (1 + r)·exp(−r) of a point to each of some centres, at distance r.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Kernel {
    /// The factor on each coordinate.
    scales: Vec<f64>,
    /// For each coordinate, its scaled value at each centre.
    centres: Vec<Vec<f64>>,
    #[serde(skip)]
    squares: OnceLock<Vec<Vec<f64>>>,
    #[serde(skip)]
    squared_lengths: OnceLock<Vec<f64>>,
    #[serde(skip)]
    whitener: OnceLock<Whitener>,
}

impl Kernel {
    /// There is at least one centre, and one coordinate.
    pub(crate) fn new(scales: Vec<f64>, centres: &[&[f64]]) -> Self {
        let along = |(at, scale): (usize, &f64)| centres.iter().map(|c| c[at] * scale).collect();
        let centres = scales.iter().enumerate().map(along).collect();
        let (squares, squared_lengths, whitener) = Default::default();
        Self { scales, centres, squares, squared_lengths, whitener }
    }

    /// The number of centres.
    pub(crate) fn size(&self) -> usize {
        self.centres[0].len()
    }

    /// Writes the similarity to each centre.
    pub(crate) fn similarities(&self, point: &[f64], into: &mut [f64]) {
        self.distances(self.scaled(point), into);
        into.iter_mut().for_each(|value| *value = matern(*value));
    }

    /// Turns similarities into features whose products are the kernel.
    pub(crate) fn whitener(&self) -> &Whitener {
        self.whitener.get_or_init(|| {
            Whitener::new(from_columns((self.size(), self.size()), |centre, column| {
                self.distances(self.centres.iter().map(|along| along[centre]), column);
                column.iter_mut().for_each(|value| *value = matern(*value));
                column[centre] = 1.0 + JITTER;
            }))
        })
    }

    /// Writes the gradient at a point of the similarities' sum with the given weights.
    pub(crate) fn gradient(&self, point: &[f64], weights: &[f64], into: &mut [f64]) {
        let pulls = self.pulls(point, weights);
        let total: f64 = pulls.iter().sum();
        for (at, (slope, own)) in into.iter_mut().zip(self.scaled(point)).enumerate() {
            *slope = self.scales[at] * (dot(&pulls, &self.centres[at]) - total * own);
        }
    }

    /// Writes the derivative of that sum by the logarithm of each scale.
    pub(crate) fn gradient_in_scales(&self, point: &[f64], weights: &[f64], into: &mut [f64]) {
        let pulls = self.pulls(point, weights);
        let total: f64 = pulls.iter().sum();
        for (at, (slope, own)) in into.iter_mut().zip(self.scaled(point)).enumerate() {
            let (first, second) =
                (dot(&pulls, &self.centres[at]), dot(&pulls, &self.squares()[at]));
            *slope = 2.0 * own * first - second - own * own * total;
        }
    }

    /// Each weight times the similarity's derivative by −r²/2.
    fn pulls(&self, point: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut pulls = vec![0.0; self.size()];
        self.distances(self.scaled(point), &mut pulls);
        pulls.iter_mut().zip(weights).for_each(|(pull, weight)| *pull = weight * (-*pull).exp());
        pulls
    }

    fn squares(&self) -> &[Vec<f64>] {
        let squared = |along: &Vec<f64>| along.iter().map(|value| value * value).collect();
        self.squares.get_or_init(|| self.centres.iter().map(squared).collect())
    }

    fn scaled(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        point.iter().zip(&self.scales).map(|(value, scale)| value * scale)
    }

    /// Writes the distance to each centre. The square is expanded, so that zeros cost nothing.
    fn distances(&self, scaled: impl Iterator<Item = f64>, into: &mut [f64]) {
        into.copy_from_slice(self.squared_lengths.get_or_init(|| {
            let of = |centre: usize| self.centres.iter().map(|along| along[centre].powi(2)).sum();
            (0..self.size()).map(of).collect()
        }));
        let mut own = 0.0;
        for (value, along) in scaled.zip(&self.centres).filter(|(value, _)| *value != 0.0) {
            own += value * value;
            add_multiple(into, -2.0 * value, along);
        }
        into.iter_mut().for_each(|square| *square = (*square + own).max(0.0).sqrt());
    }

    pub(super) fn is_sound(&self, coordinates: usize) -> bool {
        let is_moderate = |values: &[f64]| super::are_within(values, super::LARGEST_PARAMETER);
        coordinates > 0
            && (self.scales.len(), self.centres.len()) == (coordinates, coordinates)
            && (1..=cp_core::MAX_FEATURES).contains(&self.size())
            && is_moderate(&self.scales)
            && self.centres.iter().all(|along| along.len() == self.size() && is_moderate(along))
    }
}

fn matern(distance: f64) -> f64 {
    (1.0 + distance) * (-distance).exp()
}
