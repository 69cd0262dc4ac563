//! Counting misses against the number that the level explains.

use std::ops::RangeInclusive;

use cp_core::Level;
use cp_core::internal::numeric::Binomial;

/// A count of misses at one level. In the smoothed on-line protocol it is binomial while the
/// model's assumptions hold, and in the deterministic one it is no larger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coverage {
    level: Level,
    steps: u64,
    misses: u64,
}

impl Coverage {
    /// No steps yet.
    pub fn new(level: Level) -> Self {
        Self::from_counts(level, 0, 0)
    }

    /// `misses` misses in `steps` steps, or as many misses as steps if there are more.
    pub fn from_counts(level: Level, steps: u64, misses: u64) -> Self {
        Self { level, steps, misses: misses.min(steps) }
    }

    /// Records one step.
    #[inline]
    pub fn update(&mut self, missed: bool) {
        self.steps += 1;
        self.misses += u64::from(missed);
    }

    /// The level.
    pub fn level(&self) -> Level {
        self.level
    }

    /// The number of steps.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The number of misses.
    pub fn misses(&self) -> u64 {
        self.misses
    }

    /// The number of misses that the level gives on average.
    pub fn expected(&self) -> f64 {
        self.level.epsilon() * self.steps as f64
    }

    /// The binomial probability of at least this many misses.
    pub fn excess_probability(&self) -> f64 {
        self.law().at_least(self.misses)
    }

    /// The usual numbers of misses in this many steps: each tail outside the range has a binomial
    /// probability of at most half of `outside`.
    pub fn band(&self, outside: Level) -> RangeInclusive<u64> {
        let reach = |upwards| self.law().reach(outside.epsilon() / 2.0, upwards);
        reach(false)..=reach(true)
    }

    fn law(&self) -> Binomial {
        Binomial { trials: self.steps, rate: self.level.epsilon() }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    #[test]
    fn tails_and_bands_are_binomial() {
        for (steps, epsilon) in [(0, 0.1), (1, 0.5), (40, 0.01), (600, 0.05), (600, 0.9)] {
            let (level, binomial) =
                (Level::new(epsilon).unwrap(), Binomial::new(epsilon, steps).unwrap());
            for misses in 1..=steps {
                let got = Coverage::from_counts(level, steps, misses).excess_probability();
                assert!(
                    (got - binomial.sf(misses - 1)).abs() < 1e-10,
                    "{steps} {epsilon} {misses}"
                );
            }
            let band = Coverage::from_counts(level, steps, 0).band(Level::new(0.01).unwrap());
            let least = (0..=steps).find(|&k| binomial.cdf(k) > 0.005).unwrap();
            let most = (0..=steps).find(|&k| binomial.sf(k) <= 0.005).unwrap();
            assert_eq!(band, least..=most);
        }
    }
}
