//! The conformal test martingale.

use cp_core::internal::input::Version;
use cp_core::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::bets::{BETS, check_logarithm, ln_mean, payoffs};

/// The capital of a gambler who bets against the uniformity of the p-values, starting from 1.
///
/// While the model's assumptions hold, Ville's inequality bounds the probability that it ever
/// reaches c by 1/c. It bets on changes of both level and spread.
///
/// It is the mean of three jumper martingales. Each holds cash and a stake in nine betting
/// functions, and at step n spreads a share of its capital evenly over them: 1%, 0.1% or 1/(n + 1).
/// It is kept in logarithms, so it never overflows, and it is saved and loaded with serde.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Martingale {
    version: Version,
    steps: u64,
    jumpers: [Jumper; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Jumper {
    ln_capital: f64,
    /// The shares of the capital in each bet, and then in cash.
    shares: [f64; BETS + 1],
}

impl Default for Martingale {
    fn default() -> Self {
        let shares = std::array::from_fn(|index| f64::from(u8::from(index == BETS)));
        Self { version: Version, steps: 0, jumpers: [Jumper { ln_capital: 0.0, shares }; 3] }
    }
}

impl Martingale {
    /// A martingale at 1.
    pub fn new() -> Self {
        Self::default()
    }

    /// Bets on the next smoothed p-value.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless 0 ≤ `p` ≤ 1. The martingale is then unchanged.
    pub fn update(&mut self, p: f64) -> Result<()> {
        let payoffs = payoffs(p)?;
        self.steps = self.steps.saturating_add(1);
        let rates = [1e-2, 1e-3, (self.steps as f64 + 1.0).recip()];
        for (jumper, rate) in self.jumpers.iter_mut().zip(rates) {
            for (share, payoff) in jumper.shares.iter_mut().zip(payoffs.iter().chain([&1.0])) {
                *share = ((1.0 - rate) * *share + rate / (BETS + 1) as f64) * payoff;
            }
            let growth: f64 = jumper.shares.iter().sum();
            jumper.shares.iter_mut().for_each(|share| *share /= growth);
            jumper.ln_capital += growth.ln();
        }
        Ok(())
    }

    /// The decimal logarithm of the capital. 2 is a ratio of 100 against the assumptions.
    pub fn log10(&self) -> f64 {
        ln_mean(self.jumpers.iter().map(|jumper| jumper.ln_capital)) / std::f64::consts::LN_10
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    version: Version,
    steps: u64,
    jumpers: [Jumper; 3],
}

impl TryFrom<Unchecked> for Martingale {
    type Error = Error;

    fn try_from(Unchecked { version, steps, jumpers }: Unchecked) -> Result<Self> {
        for Jumper { ln_capital, shares } in jumpers {
            check_logarithm(ln_capital)?;
            let value: f64 = shares.iter().sum();
            if !(shares.iter().all(|&share| share >= 0.0) && (value - 1.0).abs() < 1e-9) {
                let range = "1, with no share negative";
                return Err(Error::OutOfRange {
                    name: "the sum of the saved shares",
                    value,
                    range,
                });
            }
        }
        Ok(Self { version, steps, jumpers })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The capital as the definition gives it: the mean over every path through the bets.
    fn over_all_paths(
        p_values: &[f64],
        rate: impl Fn(usize) -> f64 + Copy,
        step: usize,
        at: usize,
    ) -> f64 {
        let Some(&p) = p_values.get(step) else { return 1.0 };
        let through = |next: usize| {
            let chance = rate(step) / 10.0 + if next == at { 1.0 - rate(step) } else { 0.0 };
            let payoff = *payoffs(p).unwrap().get(next).unwrap_or(&1.0);
            chance * payoff * over_all_paths(p_values, rate, step + 1, next)
        };
        (0..=BETS).map(through).sum()
    }

    #[test]
    fn it_equals_the_mixture_over_all_paths() {
        let (p_values, mut martingale) = ([0.02, 0.7, 0.001, 0.99, 0.3], Martingale::new());
        p_values.iter().for_each(|&p| martingale.update(p).unwrap());
        let rates: [fn(usize) -> f64; 3] = [|_| 1e-2, |_| 1e-3, |step| 1.0 / (step + 2) as f64];
        let want =
            rates.map(|rate| over_all_paths(&p_values, rate, 0, BETS)).iter().sum::<f64>() / 3.0;
        assert!((martingale.log10() - want.log10()).abs() < 1e-12);
    }
}
