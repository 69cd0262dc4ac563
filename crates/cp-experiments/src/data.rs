//! Seeded synthetic data.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// A row of features and its response.
pub type Row = (Vec<f64>, f64);

/// Standard normal numbers from stream 0 of a seed. τ and Monte-Carlo samples have other streams.
#[derive(Debug)]
pub struct Normals(ChaCha8Rng);

impl Normals {
    /// The sequence of `seed`.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// The next number.
    pub fn draw(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }
}

/// The distribution of the paper's Section 4, with any number of features: α = 100, β alternating
/// in sign, of size 10 for the first ten features and 1 after them, and standard normal x and noise.
pub fn section_4(seed: u64, features: usize) -> impl Iterator<Item = Row> {
    let mut normals = Normals::new(seed);
    std::iter::repeat_with(move || {
        let x: Vec<f64> = (0..features).map(|_| normals.draw()).collect();
        let beta = |k: usize| [1.0, -1.0][k % 2] * if k < 10 { 10.0 } else { 1.0 };
        let y =
            100.0 + x.iter().enumerate().map(|(k, x)| beta(k) * x).sum::<f64>() + normals.draw();
        (x, y)
    })
}

/// The paper's data set: 600 rows of 100 features.
pub fn paper(seed: u64) -> impl Iterator<Item = Row> {
    section_4(seed, 100).take(600)
}
