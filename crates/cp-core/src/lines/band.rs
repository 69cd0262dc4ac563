//! Selecting the few lines that decide a region, so that only they are swept.
//!
//! A line with |w| < 1 exceeds the new score up to one crossing on each side, and never again. An
//! end of the region is then an order statistic of the crossings, moved by at most one rank for
//! each steeper line. Lines that cross well beyond that rank are only counted, and lines that
//! cross well before it are dropped.

use super::{Comparison, Lines};
use crate::answer::{Region, Tail, interval, p_value};
use crate::factor::Frame;
use crate::numeric::{nth_largest, vectorized};

/// Lines with |w| above this are always swept.
pub const MAX_SLOPE: f64 = 0.9;

/// A band reaches this many ranks to either side of the one asked for.
pub const SPARE: i64 = 2;

/// The lines that cross near some rank.
#[derive(Debug)]
pub struct Band {
    /// Those lines, and the count of the lines above them.
    pub lines: Lines,
    /// The lines left out cross outside this range of d, or of |d| for absolute scores.
    pub range: (f64, f64),
}

/// For each line, bounds on its tie zones in terms of d, or of |d|. A steep line's are infinite.
#[derive(Clone, Debug)]
pub(super) struct Bounds {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Frame {
    /// How far from a shallow line's crossing at `d` its tie zone can reach.
    #[inline(always)]
    pub fn reach(&self, d: f64) -> f64 {
        32.0 * (self.noise + self.tie * d.abs())
    }

    /// Replaces each residual with the negated start of its line's zones, and each slope with their
    /// end. Returns whether all lines are shallow.
    #[inline(always)]
    fn span_zones<const SIGNED: bool>(self, residuals: &mut [f64], slopes: &mut [f64]) -> bool {
        let mut is_shallow = true;
        for (residual, slope) in residuals.iter_mut().zip(slopes) {
            is_shallow &= slope.abs() <= MAX_SLOPE;
            let Comparison { difference, sum } = Comparison::new(&self, *residual, *slope, SIGNED);
            *residual = -difference.start.min(sum.start);
            *slope = if SIGNED { difference.end } else { difference.end.max(sum.end) };
        }
        is_shallow
    }

    /// One line's entry in [`Bounds`].
    #[inline(always)]
    fn bounds(&self, residual: f64, slope: f64, signed: bool) -> (f64, f64) {
        let (r, w) = if signed { (residual, slope) } else { (residual.abs(), slope.abs()) };
        let other = if signed { w } else { -w };
        let (near, far) = (r / (1.0 + w), r / (1.0 + other));
        let shallow = other >= -MAX_SLOPE;
        (
            if shallow { near - self.reach(near) } else { f64::NEG_INFINITY },
            if shallow { far + self.reach(far) } else { f64::INFINITY },
        )
    }
}

impl Lines {
    /// The lines that decide where the number of greater scores passes `rank`, give or take one.
    pub fn band(&self, rank: u64, signed: bool) -> Band {
        let bounds = self.bounds[usize::from(signed)].get_or_init(|| self.bound(signed));
        // A steep line sorts first among the upper bounds and last among the lower ones, so it
        // widens the band whichever way it counts.
        let rank = rank as i64 - self.above as i64;
        let from = nth_largest(&bounds.lower, &self.weights, rank + SPARE);
        let to = nth_largest(&bounds.upper, &self.weights, rank - SPARE);

        let (mut above, mut kept) = (self.above, Vec::with_capacity(16));
        for (index, (&lower, &upper)) in bounds.lower.iter().zip(&bounds.upper).enumerate() {
            above += u64::from(lower > to) * u64::from(self.weight(index));
            if (upper >= from) & (lower <= to) {
                kept.push(index);
            }
        }
        let pick = |all: &[f64]| kept.iter().map(|&index| all[index]).collect();
        let lines = Self::new(self.frame, pick(&self.residuals), pick(&self.slopes));
        Band {
            lines: lines.among(
                kept.iter().flat_map(|&index| self.weights.get(index)).copied().collect(),
                above,
                self.total,
            ),
            range: (from, to),
        }
    }

    /// By how many rows the range of [`band`](Self::band) clears `low`, and `high`. It lies between
    /// them unless one is negative. An infinite end is always cleared, and gives `None`.
    pub fn clearances(&self, rank: u64, signed: bool, (low, high): (f64, f64)) -> [Option<i64>; 2] {
        let (from_low, past_high) = match &self.weights[..] {
            [] => self.reaching(signed, (low, high), (0..self.slopes.len()).map(|_| 1)),
            weights => self.reaching(signed, (low, high), weights.iter().copied()),
        };
        let rank = rank as i64 - self.above as i64;
        [
            (low != f64::NEG_INFINITY).then_some(from_low - (rank + SPARE)),
            (high != f64::INFINITY).then_some(rank - SPARE - 1 - past_high),
        ]
    }

    /// The numbers of rows that are sure to cross from `low` on, and that may cross past `high`.
    #[inline(always)]
    fn reaching(
        &self,
        signed: bool,
        (low, high): (f64, f64),
        weights: impl Iterator<Item = u32>,
    ) -> (i64, i64) {
        vectorized(
            #[inline(always)]
            move || {
                let (frame, mut from_low, mut past_high) = (self.frame, 0, 0);
                for ((&residual, &slope), weight) in
                    self.residuals.iter().zip(&self.slopes).zip(weights)
                {
                    let (lower, upper) = frame.bounds(residual, slope, signed);
                    from_low += i64::from(lower >= low) * i64::from(weight);
                    past_high += i64::from(upper > high) * i64::from(weight);
                }
                (from_low, past_high)
            },
        )
    }

    /// The deterministic region when no line is steep: each end is then an order statistic of the
    /// ends of the lines' zones. `None` in every other case.
    pub(super) fn select(&self, tail: Tail, epsilon: f64) -> Option<Region> {
        let count = |beyond: u64| p_value(beyond as f64, 1.0, self.total as f64).deterministic();
        // The product is only a guess at how many old scores must reach the new one.
        let guess = (epsilon * self.total as f64) as u64;
        let needed =
            (guess.saturating_sub(2)..=guess + 1).find(|&beyond| count(beyond) > epsilon)? as i64;
        let mut both = [&self.residuals[..], &self.slopes].concat();
        let (starts, ends) = both.split_at_mut(self.slopes.len());
        let is_shallow = vectorized(
            #[inline(always)]
            || match tail.is_signed() {
                true => self.frame.span_zones::<true>(starts, ends),
                false => self.frame.span_zones::<false>(starts, ends),
            },
        );
        if !is_shallow {
            return None;
        }
        let listed: u64 = (0..self.slopes.len()).map(|index| u64::from(self.weight(index))).sum();
        let (above, below) = (self.above as i64, (self.total - 1 - self.above - listed) as i64);
        let upper = if tail == Tail::Lower {
            f64::INFINITY
        } else {
            nth_largest(ends, &self.weights, needed - above)
        };
        let lower = match tail {
            Tail::Upper => f64::NEG_INFINITY,
            Tail::Lower => -nth_largest(starts, &self.weights, needed - below),
            _ => -nth_largest(starts, &self.weights, needed - above),
        };
        Some(interval((lower, true), (upper, true)).into())
    }

    fn bound(&self, signed: bool) -> Bounds {
        let frame = self.frame;
        let (mut lower, mut upper) = (self.residuals.clone(), self.slopes.clone());
        vectorized(
            #[inline(always)]
            || {
                for (lower, upper) in lower.iter_mut().zip(&mut upper) {
                    (*lower, *upper) = frame.bounds(*lower, *upper, signed);
                }
            },
        );
        Bounds { lower, upper }
    }
}
