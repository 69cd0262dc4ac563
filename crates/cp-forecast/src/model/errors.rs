//! What the regression's errors have been like, at eight steps.

use super::smoothers::{MOST_SEASONS, Sight};
use super::tuning::{ERROR_RATES, GUESSED_ERRORS, PHASE_RATE, WORST_LOSS};
use crate::lanes::Lanes;

/// No size is less than this many units, so every ratio has a value.
pub(super) const TINY: f32 = 1e-12;

/// Running means of the errors.
#[derive(Clone, Debug, Default)]
pub(super) struct Errors {
    pub(super) count: Lanes,
    /// Their size at each rate. The two quick ones are relative to the usual size at each phase.
    pub(super) sizes: [Lanes; 4],
    /// Their recent mean, with its sign.
    pub(super) bias: Lanes,
    /// In the long run: the root of their size, their square, and the square with their sign.
    pub(super) shape: [Lanes; 3],
    /// The sizes of the errors of the smoothers, of the last value and of the last cycle's.
    pub(super) rivals: [Lanes; 3],
    /// For each phase of each season: the size there over the usual one, and a count.
    phases: Vec<Vec<(Lanes, f32)>>,
}

impl Errors {
    pub(super) fn new(periods: &[f64]) -> Self {
        let table = |&period: &f64| vec![(1.0.into(), GUESSED_ERRORS); period as usize];
        Self { phases: periods.iter().map(table).collect(), ..Self::default() }
    }

    /// In the first season, and in the others together: how much larger than usual the errors are at each step's phase.
    #[inline(always)]
    pub(super) fn shares(&self, sight: &Sight) -> [Lanes; 2] {
        let mut shares = [Lanes::from(1.0); 2];
        for (at, table) in self.phases.iter().enumerate() {
            shares[at.min(1)] =
                shares[at.min(1)] * Lanes::each(|lane| table[sight.phases[lane][at]].0.0[lane]);
        }
        shares
    }

    /// Learns the errors of the lanes in which `is_due` is 1. Their target is at these `phases`.
    #[inline(always)]
    pub(super) fn learn(
        &mut self,
        is_due: Lanes,
        error: Lanes,
        rivals: [Lanes; 3],
        phases: &[usize; MOST_SEASONS],
    ) {
        self.count += is_due;
        let (plain, size) = (is_due / self.count.max(1.0), error.abs() + TINY);
        let add = |mean: &mut Lanes, value: Lanes, rate: usize| {
            *mean += plain.max(is_due * ERROR_RATES[rate]) * (value - *mean);
        };
        add(&mut self.sizes[2], size, 2);
        add(&mut self.sizes[3], size, 3);
        let mut adjusted = size;
        for (table, &phase) in self.phases.iter_mut().zip(phases) {
            let (share, count) = &mut table[phase];
            let found = (adjusted / self.sizes[2].max(TINY)).min(WORST_LOSS / 2.0);
            adjusted = adjusted / (*share + PHASE_RATE).sqrt();
            *count += 1.0;
            *share += is_due * PHASE_RATE.max(1.0 / *count) * (found - *share);
        }
        add(&mut self.sizes[0], adjusted, 0);
        add(&mut self.sizes[1], adjusted, 1);
        add(&mut self.bias, error + TINY, 1);
        for (mean, value) in self.shape.iter_mut().zip([size.sqrt(), size * size, size * error]) {
            add(mean, value, 3);
        }
        for (mean, error) in self.rivals.iter_mut().zip(rivals) {
            add(mean, error.abs() + TINY, 2);
        }
    }
}
