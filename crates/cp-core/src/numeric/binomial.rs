//! The binomial law, which is that of a count of misses, and of how much one calibration set covers.
//!
//! Take the k-th largest of m independent scores as a threshold. It is exceeded with a probability of at
//! most ε just if k or more of them fall in the top ε of their law.

use statrs::function::factorial::ln_binomial;

/// The number of successes in some trials, each with a probability strictly between 0 and 1.
#[derive(Clone, Copy, Debug)]
pub struct Binomial {
    /// The number of trials.
    pub trials: u64,
    /// The probability of each success.
    pub rate: f64,
}

impl Binomial {
    /// The probability of at least this many successes.
    pub fn at_least(self, count: u64) -> f64 {
        match count {
            0 => 1.0,
            _ if count > self.trials => 0.0,
            _ if count > self.centre() => self.masses(count, true).sum(),
            _ => 1.0 - self.masses(count - 1, false).sum::<f64>(),
        }
    }

    /// The farthest count, above or below the mean, whose tail from there on has a probability over `tail`.
    pub fn reach(self, tail: f64, upwards: bool) -> u64 {
        let start = if upwards { self.centre() } else { (self.centre() + 1).min(self.trials) };
        let (masses, mut beyond) = (Vec::from_iter(self.masses(start, upwards)), 0.0);
        let within = masses.iter().rposition(|mass| {
            beyond += mass;
            beyond > tail
        });
        let steps = within.unwrap_or(0) as u64;
        if upwards { start + steps } else { start - steps }
    }

    /// The greatest count that is reached with at least this probability, which is a half or more.
    pub fn assured(self, probability: f64) -> u64 {
        self.reach(1.0 - probability, false)
    }

    /// The rate at which `count` or more of the trials, at least one, succeed with this probability.
    pub fn rate_reaching(count: u64, trials: u64, probability: f64) -> f64 {
        let (k, n) = (count as f64, trials as f64);
        match count {
            _ if count > trials => return 1.0,
            _ if count == trials => return probability.powf(n.recip()),
            1 => return -((-probability).ln_1p() / n).exp_m1(),
            _ => {}
        }
        // Newton's method never overshoots from the point of inflection.
        let mut law = Self { trials, rate: (k - 1.0) / (n - 1.0) };
        for _ in 0..100 {
            let step = (probability - law.at_least(count)) * law.rate / (k * law.mass(count));
            law.rate += step;
            if step.abs() <= 1e-10 * law.rate {
                break;
            }
        }
        law.rate
    }

    fn centre(self) -> u64 {
        (self.rate * self.trials as f64) as u64
    }

    fn mass(self, count: u64) -> f64 {
        let (k, n) = (count as f64, self.trials as f64);
        (ln_binomial(self.trials, count) + k * self.rate.ln() + (n - k) * (-self.rate).ln_1p())
            .exp()
    }

    /// The probabilities of `from` successes and of each count beyond it, while they matter.
    fn masses(self, from: u64, upwards: bool) -> impl Iterator<Item = f64> {
        let (n, mut k, first) = (self.trials as f64, from as f64, self.mass(from));
        let odds = self.rate / (1.0 - self.rate);
        std::iter::successors(Some(first), move |mass| {
            let ratio = if upwards { (n - k) / (k + 1.0) * odds } else { k / (n - k + 1.0) / odds };
            k += if upwards { 1.0 } else { -1.0 };
            Some(mass * ratio).filter(|&next| next > 1e-18 * first)
        })
    }
}

/// The fewest scores among which the `rank`-th largest is a threshold at the level `epsilon`: on
/// average over the scores, or with an assurance.
pub fn scores_needed(rank: u64, epsilon: f64, assurance: Option<f64>) -> u64 {
    let is_enough = |trials: u64| match assurance {
        None => rank as f64 / (trials + 1) as f64 <= epsilon,
        Some(probability) => Binomial { trials, rate: epsilon }.at_least(rank) >= probability,
    };
    let (mut too_few, mut enough) = (rank - 1, (50.0 * rank as f64 / epsilon).min(1e15) as u64);
    while enough - too_few > 1 {
        let middle = too_few.midpoint(enough);
        *(if is_enough(middle) { &mut enough } else { &mut too_few }) = middle;
    }
    enough
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{self, DiscreteCDF};

    use super::*;

    #[test]
    fn assured_counts_and_their_rates_follow_from_the_tails() {
        for trials in [0, 1, 2, 22, 150, 5000] {
            for (rate, probability) in [(0.1, 0.9), (0.01, 0.51), (0.6, 0.999), (0.93, 0.6)] {
                let plain = |rate, count: u64| {
                    distribution::Binomial::new(rate, trials).unwrap().sf(count - 1)
                };
                let want = (1..=trials).rfind(|&count| plain(rate, count) >= probability);
                assert_eq!(Binomial { trials, rate }.assured(probability), want.unwrap_or(0));
                for count in
                    [1, 2, trials / 7, trials].into_iter().filter(|it| (1..=trials).contains(it))
                {
                    for probability in [0.05, probability] {
                        let found = Binomial::rate_reaching(count, trials, probability);
                        assert!(
                            (plain(found, count) - probability).abs() < 1e-8,
                            "{count} of {trials}"
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn the_scores_needed_are_those_of_the_tables_of_tolerance_limits() {
        let needed = |rank, epsilon, assurance| scores_needed(rank, epsilon, Some(assurance));
        assert_eq!(
            [needed(1, 0.1, 0.9), needed(1, 0.05, 0.95), needed(2, 0.05, 0.95)],
            [22, 59, 93]
        );
        assert_eq!(
            [(1, 0.1), (1, 0.3), (2, 0.05)].map(|it| scores_needed(it.0, it.1, None)),
            [9, 3, 39]
        );
    }
}
