//! The Shiryaev–Roberts statistic.

use cp_core::internal::input::Version;
use cp_core::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::bets::{BETS, check_logarithm, ln_mean, payoffs};

/// The total capital of gamblers who each join at a different step with one unit.
///
/// A [`Martingale`](crate::Martingale) loses capital on a long stream without change, and must win
/// it back before it can raise an alarm. This is as quick after a million steps as after a hundred.
/// In exchange it raises a false alarm sooner or later: while the model's assumptions hold, it
/// reaches c within n steps with probability at most n/c, and on average after at least c steps.
///
/// It is kept in logarithms, and is saved and loaded with serde.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct ShiryaevRoberts {
    version: Version,
    /// For each betting function, once there has been a step.
    ln_capitals: Option<[f64; BETS]>,
}

impl ShiryaevRoberts {
    /// The statistic at 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Bets on the next smoothed p-value.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless 0 ≤ `p` ≤ 1. The statistic is then unchanged.
    pub fn update(&mut self, p: f64) -> Result<()> {
        let payoffs = payoffs(p)?;
        let ln_capitals = self.ln_capitals.get_or_insert([f64::NEG_INFINITY; BETS]);
        for (capital, payoff) in ln_capitals.iter_mut().zip(payoffs) {
            *capital = capital.max(0.0) + ((1.0 + (-capital.abs()).exp()) * payoff).ln();
        }
        Ok(())
    }

    /// The decimal logarithm of the statistic. It is −∞ before the first step.
    pub fn log10(&self) -> f64 {
        let ln = self.ln_capitals.map_or(f64::NEG_INFINITY, |all| ln_mean(all.into_iter()));
        ln / std::f64::consts::LN_10
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    version: Version,
    ln_capitals: Option<[f64; BETS]>,
}

impl TryFrom<Unchecked> for ShiryaevRoberts {
    type Error = Error;

    fn try_from(Unchecked { version, ln_capitals }: Unchecked) -> Result<Self> {
        ln_capitals.into_iter().flatten().try_for_each(check_logarithm)?;
        Ok(Self { version, ln_capitals })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_equals_the_sum_over_all_starting_steps() {
        let (p_values, mut statistic) = ([0.02, 0.7, 0.001, 0.99, 0.3], ShiryaevRoberts::new());
        p_values.iter().for_each(|&p| statistic.update(p).unwrap());
        let capital = |bet: usize, start: usize| -> f64 {
            p_values[start..].iter().map(|&p| payoffs(p).unwrap()[bet]).product()
        };
        let total: f64 =
            (0..BETS).flat_map(|bet| (0..5).map(move |start| capital(bet, start))).sum();
        assert!((statistic.log10() - (total / BETS as f64).log10()).abs() < 1e-12);
    }
}
