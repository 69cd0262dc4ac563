//! The draws that the generator makes.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Gamma, Poisson, StandardNormal};

pub(crate) struct Dice(ChaCha8Rng);

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(crate) fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.0.random::<f64>()
    }

    /// Uniform in its logarithm.
    pub(crate) fn sized(&mut self, least: f64, most: f64) -> f64 {
        self.between(least.ln(), most.ln()).exp()
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    /// With this probability a size in the range, and otherwise 0.
    pub(crate) fn perhaps(&mut self, probability: f64, least: f64, most: f64) -> f64 {
        if self.chance(probability) { self.sized(least, most) } else { 0.0 }
    }

    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// A normal whose size is lognormal with this spread, which makes its tails heavy.
    pub(crate) fn shock(&mut self, spread: f64) -> f64 {
        self.normal() * (spread * (self.normal() - spread / 2.0)).exp()
    }

    /// A positive factor with a mean of 1 and this variance.
    pub(crate) fn factor(&mut self, variance: f64) -> f64 {
        Gamma::new(1.0 / variance, variance).map_or(1.0, |it| self.0.sample(it))
    }

    pub(crate) fn count(&mut self, mean: f64) -> f64 {
        Poisson::new(mean.min(1e9)).map_or(0.0, |it| self.0.sample(it))
    }

    /// Up to `count` different numbers of a range, in rising order.
    pub(crate) fn distinct(&mut self, range: Range<usize>, count: usize) -> Vec<usize> {
        let places = rand::seq::index::sample(&mut self.0, range.len(), count.min(range.len()));
        let mut chosen = Vec::from_iter(places.into_iter().map(|at| range.start + at));
        chosen.sort_unstable();
        chosen
    }
}
