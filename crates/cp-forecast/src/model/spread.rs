//! The expected size of the next error of one step ahead.
//!
//! It is the long-run mean size times the exponential of a linear function of a few signs, such as
//! the size of recent errors and of those at the same phase. The function starts from prior
//! coefficients, and takes a Newton step on the Laplace likelihood of each error.

use std::array::from_fn;

use super::average::{Average, dot};

/// The rate of the long-run mean size.
const USUAL_RATE: f64 = 0.001;
/// That of the share at each phase.
const PHASE_RATE: f64 = 0.04;
/// The size that the step before suggests counts as this many errors.
const SUGGESTED_ERRORS: f64 = 2.0;
/// The variance of a scaled error's size at step 1, inflated so that the coefficients move slowly.
const NOISE: f64 = 3.0;

const SIGNS: usize = 12;
/// The most bins into which a season's phases are put.
const BINS: usize = 400;
/// No error counts for more than this many times its expected size.
const WILDEST: f64 = 6.0;

/// The prior mean and standard deviation of each sign's coefficient, in the order of [`Spread::expect`].
const PRIOR: [(f64, f64); SIGNS] = [
    (0.0, 0.05), // a constant
    (0.1, 0.2),  // this step's recent errors
    (0.2, 0.2),  // the same over a longer time
    (0.1, 0.2),  // the last few errors of step 1
    (0.2, 0.2),  // its recent errors
    (0.5, 0.8),  // the phase in the first season
    (0.3, 0.8),  // the phase in the second
    (0.2, 0.2),  // discord
    (0.0, 0.05), // height
    (0.1, 0.2),  // oddity
    (0.0, 0.1),  // tilt
    (0.1, 0.2),  // correction
];

/// What is known at the origin, beyond a step's own errors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hints {
    /// [`Spread::news`] of step 1.
    pub(super) news: [f64; 3],
    /// The size that the step before suggests, for as long as this one has few errors of its own.
    pub(super) suggested: Option<f64>,
    /// How far the smoothers are from each other.
    pub(super) discord: f64,
    /// The forecast in mean deviations from the mean of the series.
    pub(super) height: f64,
    /// How far the step is expected to be from its neighbours, and from the smoothers' forecast.
    pub(super) oddity: f64,
    pub(super) correction: f64,
    /// From 0 to 1, how much the series rests at its least value. The signs then mean little.
    pub(super) sparseness: f64,
}

/// The size that was expected of an error, and why.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Expected {
    pub(super) size: f64,
    /// The long-run mean size.
    pub(super) usual: f64,
    signs: [f64; SIGNS],
    bins: [usize; 2],
    seasonal: [f64; 2],
}

#[derive(Clone, Debug)]
pub(super) struct Spread {
    overlap: f64,
    usual: Average,
    /// Recent sizes as shares of the usual one at their phase, from the quickest mean to the slowest.
    moods: [Average; 4],
    /// The mean of recent errors with their signs, since a market grows wilder as it falls.
    tilt: Average,
    discord: Average,
    oddity: Average,
    /// For the first two seasons: the length, and the share of the usual size in each bin.
    seasons: Vec<(usize, Vec<Average>)>,
    coefficients: [f64; SIGNS],
    covariance: [[f64; SIGNS]; SIGNS],
}

impl Spread {
    pub(super) fn new(step: usize, periods: &[f64]) -> Self {
        let shares = |length: usize| (length, vec![Average::starting(1.0, 3.0); length.min(BINS)]);
        Self {
            overlap: step as f64,
            usual: Average::default(),
            moods: [Average::starting(1.0, 1e3); 4],
            tilt: Average::starting(0.0, 1e3),
            discord: Average::default(),
            oddity: Average::default(),
            seasons: periods.iter().take(2).map(|&period| shares(period as usize)).collect(),
            coefficients: PRIOR.map(|(mean, _)| mean),
            covariance: from_fn(|a| from_fn(|b| if a == b { PRIOR[a].1.powi(2) } else { 0.0 })),
        }
    }

    /// The signs that step 1, whose errors are the freshest, passes on to every step.
    pub(super) fn news(&self) -> [f64; 3] {
        [soft_log(self.moods[0].mean), soft_log(self.moods[2].mean), self.tilt.mean]
    }

    pub(super) fn expect(&mut self, phases: &[usize], hints: Hints) -> Expected {
        let own = self.usual.count / self.overlap;
        let usual = match hints.suggested {
            Some(suggested) => {
                (own * self.usual.mean + SUGGESTED_ERRORS * suggested) / (own + SUGGESTED_ERRORS)
            }
            None => self.usual.mean,
        };
        let (mut bins, mut seasonal) = ([0; 2], [1.0; 2]);
        for (at, ((length, shares), phase)) in self.seasons.iter().zip(phases).enumerate() {
            let (count, bin) = (shares.len(), phase * shares.len() / length);
            let beside =
                (shares[(bin + 1) % count].mean + shares[(bin + count - 1) % count].mean) / 2.0;
            let pooled = if count > 16 { 0.5 } else { 0.0 };
            (bins[at], seasonal[at]) = (bin, (1.0 - pooled) * shares[bin].mean + pooled * beside);
        }
        self.discord.add(hints.discord, 0.06);
        self.oddity.add(hints.oddity, 0.01);
        let share = |value: f64, of: f64| if of > 0.0 { (value / of).min(20.0) } else { 1.0 };
        let signs = [
            1.0,
            soft_log(self.moods[1].mean),
            soft_log(self.moods[3].mean),
            hints.news[0],
            hints.news[1],
            soft_log(seasonal[0]),
            soft_log(seasonal[1]),
            soft_log(share(hints.discord, self.discord.mean)),
            hints.height.clamp(-3.0, 3.0),
            ((share(hints.oddity, usual) + 1.0) / (share(self.oddity.mean, usual) + 1.0)).ln(),
            hints.news[2],
            (share(hints.correction, usual) + 1.0).ln() - 0.2,
        ];
        let signs = signs.map(|sign| sign * (1.0 - 0.85 * hints.sparseness));
        let size = usual * dot(&signs, &self.coefficients).clamp(-3.0, 3.0).exp();
        Expected { size, usual, signs, bins, seasonal }
    }

    pub(super) fn learn(&mut self, expected: &Expected, error: f64) {
        self.usual.add(error.abs(), USUAL_RATE);
        if expected.size < 1e-290 {
            return;
        }
        let mut share = (error.abs() / expected.usual).min(4.0 * WILDEST);
        let mood = self.moods[2].mean.max(0.2).sqrt();
        for (at, (_, shares)) in self.seasons.iter_mut().enumerate() {
            shares[expected.bins[at]].add((share / mood).min(WILDEST), PHASE_RATE);
            share /= expected.seasonal[at].max(0.1).powf(0.7);
        }
        for (mood, rate) in self.moods.iter_mut().zip([0.35, 0.12, 0.08, 0.025]) {
            mood.add(share, rate);
        }
        let scaled = (error / expected.size).clamp(-WILDEST, WILDEST);
        self.tilt.add(scaled, 0.1);
        let gain = self.covariance.map(|row| dot(&row, &expected.signs));
        let variance = NOISE * self.overlap.powf(0.7) + dot(&gain, &expected.signs);
        for (at, row) in self.covariance.iter_mut().enumerate() {
            let step = gain[at] / variance;
            self.coefficients[at] += step * (scaled.abs() - 1.0);
            *row = from_fn(|other| row[other] - step * gain[other]);
        }
    }
}

/// The logarithm of a share that is pulled a little towards 1, so that 0 has one.
fn soft_log(share: f64) -> f64 {
    (0.25 + (1.0 - 0.25) * share).ln()
}
