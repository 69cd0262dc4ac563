//! Betting functions: densities on [0, 1], so that each is a fair bet on a uniform p-value.

use cp_core::{Error, Result};

/// The number of betting functions. Saved detectors hold a number for each, in this order.
pub(crate) const BETS: usize = 9;

/// The factor by which each bet multiplies its stake.
///
/// Under a two-sided score, a shift or a wider spread makes p-values small, and a narrower spread
/// makes them large. Under a one-sided score a shift moves them to one end, and a change of spread
/// to both ends or to the middle.
pub(crate) fn payoffs(p: f64) -> Result<[f64; BETS]> {
    if !(0.0..=1.0).contains(&p) {
        return Err(Error::OutOfRange { name: "the p-value", value: p, range: "between 0 and 1" });
    }
    let tilt = 1.0 - 2.0 * p;
    let bowl = 1.5 * tilt * tilt - 0.5;
    // The floor keeps payoffs finite. It can only lower them, so the bounds on false alarms stand.
    let (low, high) = (p.max(1e-12), (1.0 - p).max(1e-12));
    let root = low.sqrt();
    Ok([
        1.0 + 0.3 * tilt,
        1.0 - 0.3 * tilt,
        1.0 + 0.8 * tilt,
        1.0 - 0.8 * tilt,
        1.0 + 0.9 * bowl,
        1.0 - 0.8 * bowl,
        0.5 / root,
        0.5 / high.sqrt(),
        0.25 * root.sqrt() / low,
    ])
}

/// The logarithm of the mean of numbers given by their logarithms.
pub(crate) fn ln_mean(logarithms: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let (count, most) = (logarithms.len() as f64, logarithms.clone().fold(f64::MIN, f64::max));
    most + (logarithms.map(|value| (value - most).exp()).sum::<f64>() / count).ln()
}

/// Checks a loaded logarithm.
pub(crate) fn check_logarithm(value: f64) -> Result<()> {
    if value.abs() < 1e18 {
        return Ok(());
    }
    Err(Error::OutOfRange { name: "a saved logarithm", value, range: "of moderate size" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bet_is_fair() {
        // Substituting p = s⁴ / (s⁴ + (1 − s)⁴) removes the poles at both ends.
        let (steps, mut totals) = (100_000, [0.0; BETS]);
        for step in 0..steps {
            let s = (f64::from(step) + 0.5) / f64::from(steps);
            let sum = s.powi(4) + (1.0 - s).powi(4);
            let width = 4.0 * (s * (1.0 - s)).powi(3) / (sum * sum) / f64::from(steps);
            for (total, payoff) in totals.iter_mut().zip(payoffs(s.powi(4) / sum).unwrap()) {
                assert!(payoff > 0.0);
                *total += payoff * width;
            }
        }
        assert!(totals.iter().all(|total| (0.999..1.0 + 1e-9).contains(total)), "{totals:?}");
    }
}
