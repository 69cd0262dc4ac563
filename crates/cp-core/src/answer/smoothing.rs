//! The random numbers of a smoothed predictor.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::p_value::Tau;

/// The ChaCha stream that τ is drawn from. Data generated from the same seed uses others.
const STREAM: u64 = 1;

/// A seeded sequence of independent uniform values of τ. The sequence of a seed never changes.
#[derive(Clone, Debug)]
pub struct Smoothing {
    generator: ChaCha8Rng,
}

impl Smoothing {
    /// The sequence of `seed`, from its start.
    pub fn new(seed: u64) -> Self {
        Self::resume(seed, 0)
    }

    /// The sequence of `seed`, after `draws` values have been drawn.
    pub fn resume(seed: u64, draws: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(STREAM);
        generator.set_word_pos(2 * u128::from(draws));
        Self { generator }
    }

    /// The next τ, strictly between 0 and 1.
    pub fn draw(&mut self) -> Tau {
        Tau(((self.generator.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON)
    }
}
