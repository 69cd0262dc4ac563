//! The point forecast of one step ahead: a mixture of the smoothers, and a mixture of regressions
//! that correct it.

use super::average::{dot, weigh};
use super::ridge::{Lanes, Ridge};

/// The rows in which a row's weight falls to 1/e, in the first regression.
const LONG_MEMORY: f64 = 3000.0;
/// The same in the second.
const SHORT_MEMORY: f64 = 250.0;
/// An error of more than this many times its expected size gets less weight.
const HUBER: f64 = 4.0;
/// How much a unit of loss at this step lowers the logarithm of a smoother's weight.
const OWN_SAY: f64 = 0.15;
/// The same for a loss at step 1.
const FIRST_SAY: f64 = 0.15;
/// The same for the loss of a correction.
const CORRECTION_SAY: f64 = 0.1;

/// No correction, then four penalties for each of two memories.
const CORRECTIONS: usize = 9;

/// What a forecast was made from, kept until its target arrives.
#[derive(Clone, Debug, Default)]
pub(super) struct Guess {
    /// The smoothers' forecasts, and their mixture.
    pub(super) plain: Vec<f64>,
    pub(super) base: f64,
    pub(super) regressors: Vec<f64>,
    corrections: [f64; CORRECTIONS],
    pub(super) point: f64,
}

impl Guess {
    pub(super) fn shift(&mut self, jump: f64) {
        self.plain.iter_mut().chain([&mut self.base, &mut self.point]).for_each(|z| *z += jump);
    }
}

/// Forecasts that are weighted by their recent absolute errors.
#[derive(Clone, Debug)]
struct Mixture {
    losses: Vec<f64>,
    weights: Vec<f64>,
}

impl Mixture {
    fn new(count: usize) -> Self {
        Self { losses: vec![0.0; count], weights: vec![1.0 / count as f64; count] }
    }

    fn learn(&mut self, forecasts: &[f64], z: f64, per_unit: f64, keep: f64) {
        for (loss, forecast) in self.losses.iter_mut().zip(forecasts) {
            *loss = keep * *loss + ((z - forecast).abs() * per_unit).min(20.0);
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Point {
    /// The step. Errors of that many neighbouring origins overlap, and say less than their number.
    overlap: f64,
    smoothers: Mixture,
    corrections: Mixture,
    /// The long memory, and the short one once it would differ.
    ridges: Vec<Ridge>,
    /// The largest size of each regressor that was learned, and last that of their target.
    largest: Vec<f64>,
    /// Twice those sizes as of the latest fit, which is not trusted beyond them.
    trusted: Vec<f64>,
    rows: usize,
    next_fit: usize,
}

impl Point {
    pub(super) fn new(step: usize, smoothers: usize, width: usize) -> Self {
        Self {
            overlap: step as f64,
            smoothers: Mixture::new(smoothers),
            corrections: Mixture::new(CORRECTIONS),
            ridges: vec![Ridge::new(width, LONG_MEMORY)],
            largest: vec![0.0; width + 1],
            trusted: vec![0.0; width + 1],
            rows: 0,
            next_fit: 0,
        }
    }

    /// Learns the target `z` of a guess whose error was expected to be `size`, or `usual` on average.
    pub(super) fn learn(&mut self, guess: &mut Guess, z: f64, size: f64, usual: f64) {
        let error = (z - guess.point).abs();
        let unit = size.max(error / 3.0);
        if unit < 1e-290 {
            return;
        }
        self.rows += 1;
        self.smoothers.learn(&guess.plain, z, 1.0 / unit, 1.0 - 0.02);
        self.corrections.learn(&guess.corrections, z - guess.base, 1.0 / unit, 1.0 - 0.01);
        guess.regressors.push(z - guess.base);
        for (largest, value) in self.largest.iter_mut().zip(&guess.regressors) {
            *largest = largest.max(value.abs());
        }
        // Huber's weight, and less where errors are large anyway or the mixture is still untaught.
        let weight = (HUBER * size / error).clamp(0.01, 1.0);
        let weight = if size > 0.0 { weight * (usual / size).powf(0.75) } else { 1.0 };
        let weight = weight * self.rows as f64 / (self.rows as f64 + 10.0);
        self.ridges.iter_mut().for_each(|ridge| ridge.learn(&guess.regressors, weight));
        if self.rows == SHORT_MEMORY as usize {
            self.ridges.push(self.ridges[0].with_memory(SHORT_MEMORY));
        }
    }

    /// Renews the weights and the coefficients, less often as the rows grow. Step 1, which has the
    /// most evidence, has a say in the later steps' choice of smoothers.
    pub(super) fn refit(&mut self, first: Option<&Self>, scratch: &mut Vec<Lanes>) {
        if self.rows < self.next_fit {
            return;
        }
        let pause = (self.rows / 12).min(16);
        self.next_fit = if self.rows < 4 { 0 } else { self.rows + 1 + pause };
        let trust = self.overlap.powf(-0.7);
        let (own, borrowed) = (&self.smoothers.losses, &first.unwrap_or(self).smoothers.losses);
        let mut weights = vec![0.0; own.len()];
        let penalties =
            own.iter().zip(borrowed).map(|(own, first)| OWN_SAY * trust * own + FIRST_SAY * first);
        weigh(&mut weights, penalties);
        self.smoothers.weights = weights;
        if self.rows < 8 {
            return;
        }
        let more = self.overlap.powf(0.3);
        let penalties = [0.05, 2.0 * more, 20.0 * more, 75.0 * more];
        self.ridges.iter_mut().for_each(|ridge| ridge.solve(penalties, scratch));
        self.trusted = self.largest.iter().map(|largest| 2.0 * largest).collect();
        // The lighter a penalty, the more its fit must prove.
        let doubts = [0.0, 3.0, 1.5, 0.5, 0.0, 3.0, 1.5, 0.5, 0.0];
        let losses = self.corrections.losses.iter().zip(doubts);
        let trust = self.overlap.powf(-0.6);
        weigh(
            &mut self.corrections.weights,
            losses.map(|(loss, doubt)| CORRECTION_SAY * trust * loss + doubt),
        );
    }

    /// Sets the mixture of the smoothers' forecasts, and returns their mean distance from it.
    pub(super) fn mix(&self, guess: &mut Guess) -> f64 {
        // About one of them, so that equal forecasts mix to exactly their value.
        let (first, weights) = (guess.plain[0], &self.smoothers.weights);
        guess.base = first
            + guess.plain.iter().zip(weights).map(|(z, weight)| weight * (z - first)).sum::<f64>();
        guess.plain.iter().zip(weights).map(|(z, weight)| weight * (z - guess.base).abs()).sum()
    }

    /// Sets the point, from the mixture and the regressors.
    pub(super) fn correct(&self, guess: &mut Guess, tamed: &mut Vec<f64>) {
        tamed.clear();
        let within = |value: f64, limit: f64| value.min(limit).max(-limit);
        let pairs = guess.regressors.iter().zip(&self.trusted);
        tamed.extend(pairs.map(|(&value, &limit)| within(value, limit)));
        let long = self.ridges[0].predict(tamed);
        guess.corrections[1..5].copy_from_slice(&long);
        guess.corrections[5..]
            .copy_from_slice(&self.ridges.get(1).map_or(long, |short| short.predict(tamed)));
        guess.corrections = guess.corrections.map(|it| within(it, self.trusted[tamed.len()]));
        guess.point = guess.base + dot(&guess.corrections, &self.corrections.weights);
    }
}
