//! The distribution of each step ahead, before tracking.

use super::Kinds;
use crate::network::{KNOT_SPACING, KNOTS};
use crate::warp::Warp;

/// No forecast is larger in size, so sums and products of forecasts stay finite.
const LARGEST: f64 = 1e120;

/// A probability, as a place between two knots. Beyond the outer knots the tail goes on as a
/// straight line in the log odds, which is an exponential tail on the model's scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tail {
    knot: usize,
    beyond: f64,
}

impl Tail {
    pub(crate) const MEDIAN: Self = Self::at_knot(KNOTS / 2);

    /// The quantiles of 14% and 86%.
    pub(crate) const CENTRAL: [Self; 2] =
        [Self::at_knot(KNOTS / 2 - 2), Self::at_knot(KNOTS / 2 + 2)];

    const fn at_knot(knot: usize) -> Self {
        Self { knot: knot - 1, beyond: 1.0 }
    }

    /// The quantile that cuts off this probability below, or if `is_upper` above.
    pub(crate) fn new(probability: f64, is_upper: bool) -> Self {
        let odds = probability.ln() - (-probability).ln_1p();
        let place = (KNOTS / 2) as f64 + if is_upper { -odds } else { odds } / KNOT_SPACING;
        let knot = (place as usize).min(KNOTS - 2);
        Self { knot, beyond: place - knot as f64 }
    }
}

/// For each step, the quantiles of the warped target at the network's knots.
#[derive(Clone, Debug)]
pub(crate) struct Outlook {
    pub(crate) knots: Vec<[f64; KNOTS]>,
    pub(crate) warp: Warp,
    pub(crate) kinds: Kinds,
    /// The value of a series that has had no other.
    pub(crate) constant: Option<f64>,
}

impl Outlook {
    /// A quantile of a step. That of a count has yet to be rounded.
    #[inline]
    pub(crate) fn quantile(&self, step: usize, Tail { knot, beyond }: Tail) -> f64 {
        let knots = &self.knots[step - 1];
        let z = knots[knot] + beyond * (knots[knot + 1] - knots[knot]);
        self.warp.invert(z).clamp(-LARGEST, LARGEST)
    }
}
