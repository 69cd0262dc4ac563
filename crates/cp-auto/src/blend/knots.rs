//! From a row's quantiles to the rising map from its response to its score.

use cp_core::Side;
use cp_core::internal::auto::{KNOTS, Link};

/// A value at each of the [`PROBABILITIES`].
pub(super) type Quantiles = [f64; QUANTILES];

pub(super) const QUANTILES: usize = KNOTS - 2;
pub(super) const PROBABILITIES: Quantiles =
    [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99];

/// The scores of the knots: the quantiles of the normal distribution, and one more in each tail.
pub(super) static SCORES: [f64; KNOTS] =
    [-3.326, -2.326, -1.96, -1.645, -1.282, -0.674, 0.0, 0.674, 1.282, 1.645, 1.96, 2.326, 3.326];

/// Equal knots are moved this many standard deviations of the responses apart.
const STEP: f64 = 1e-10;

/// The values that have the [`SCORES`]. They never fall.
pub(crate) struct Knots {
    values: [f64; KNOTS],
    deviation: f64,
    /// Where the row's score lies among those of equal knots, from 0 to 1.
    share: f64,
}

impl Knots {
    /// Beyond the quantiles, a unit of score spans its mean length on that side, plus one of the
    /// `tails`.
    ///
    /// Without those, a surprise in a row of nearly equal quantiles would have a huge score, which
    /// at small levels would make every other interval huge.
    pub(super) fn new(
        mut quantiles: Quantiles,
        tails: [f64; 2],
        deviation: f64,
        share: f64,
    ) -> Self {
        quantiles.sort_unstable_by(f64::total_cmp);
        let beyond = |end: f64| end + (end - quantiles[QUANTILES / 2]) / SCORES[QUANTILES];
        let mut values = [beyond(quantiles[0]) - tails[0]; KNOTS];
        values[1..=QUANTILES].copy_from_slice(&quantiles);
        values[KNOTS - 1] = beyond(quantiles[QUANTILES - 1]) + tails[1];
        Self { values, deviation, share }
    }

    /// The map for calibration rows. A value that equals several knots gets the score at the row's own
    /// share of the way through their probabilities, so that scores are about normal even on counts.
    pub(crate) fn exact(&self) -> Link {
        let probability = |knot: usize| match knot {
            0 => 0.0,
            _ => *PROBABILITIES.get(knot - 1).unwrap_or(&1.0),
        };
        let border = |knot: usize| probability(knot.saturating_sub(1)).midpoint(probability(knot));
        self.spread(|first, last| {
            let own = border(first) + self.share * (border(last + 1) - border(first));
            let Some(above) = (first..=last).find(|&knot| probability(knot) > own) else {
                return last as f64;
            };
            let gap = probability(above) - probability(above.saturating_sub(1));
            (above as f64 - (probability(above) - own) / gap).max(first as f64)
        })
    }

    /// For each side, the map that gives such a value the least extreme score of the equal knots.
    pub(crate) fn lenient(&self) -> [Link; 3] {
        let place = |side: Side, first: usize, last: usize| match side {
            Side::Both => ((KNOTS / 2) as f64).clamp(first as f64 - 0.5, last as f64 + 0.5),
            Side::Lower => last as f64 + 0.5,
            Side::Upper => first as f64 - 0.5,
        };
        [Side::Both, Side::Lower, Side::Upper].map(|side| self.spread(|a, b| place(side, a, b)))
    }

    /// Makes the knots rise strictly. `place` gets the indices of the first and the last of some that
    /// are equal, and says where among them their value is to lie.
    fn spread(&self, place: impl Fn(usize, usize) -> f64) -> Link {
        let (mut knots, mut below, mut index) = (self.values, f64::MIN, 0);
        for run in knots.chunk_by_mut(|a, b| a == b) {
            let centre = place(index, index + run.len() - 1);
            let step = STEP * self.deviation + 16.0 * f64::EPSILON * run[0].abs();
            for knot in run {
                *knot = (*knot + step * (index as f64 - centre)).max(below.next_up());
                (below, index) = (*knot, index + 1);
            }
        }
        Link::Pieces { knots, values: &SCORES }
    }
}
