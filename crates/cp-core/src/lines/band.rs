//! Selecting the few lines that decide a region, so that only they are swept.
//!
//! A line with |w| < 1 exceeds the new score up to one crossing on each side, and never again. An
//! end of the region is then an order statistic of the crossings, moved by at most one rank for
//! each steeper line. Lines that cross well beyond that rank are only counted, and lines that
//! cross well before it are dropped.

use super::sweep::{from_order, order};
use super::{Comparison, Frame, Lines, Tail};
use crate::Region;
use crate::internal::build;
use crate::simd::vectorized;

/// Lines with |w| above this are always swept.
pub const TAME: f64 = 0.9;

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
    /// How far from a tame line's crossing at `d` its tie zone can reach.
    #[inline(always)]
    pub fn reach(&self, d: f64) -> f64 {
        32.0 * (self.noise + self.tie * d.abs())
    }
}

impl Lines {
    /// The lines that decide where the number of greater scores passes `rank`, give or take one.
    pub fn band(&self, rank: u64, signed: bool) -> Band {
        let bounds = self.bounds[usize::from(signed)].get_or_init(|| self.bound(signed));
        // A steep line sorts first among the upper bounds and last among the lower ones, so it
        // widens the band whichever way it counts.
        let (rank, spare) = (rank as i64 - self.above as i64, 2);
        let from = self.nth_largest(&bounds.lower, rank + spare);
        let to = self.nth_largest(&bounds.upper, rank - spare);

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
            lines: lines.among(kept.iter().map(|&index| self.weight(index)), above, self.total),
            range: (from, to),
        }
    }

    /// The deterministic region when no line is steep: each end is then an order statistic of the
    /// ends of the lines' zones. `None` in every other case.
    pub(super) fn select(&self, tail: Tail, epsilon: f64) -> Option<Region> {
        let count =
            |beyond: u64| build::p_value(beyond as f64, 1.0, self.total as f64).deterministic();
        // The product is only a guess at how many old scores must reach the new one.
        let guess = (epsilon * self.total as f64) as u64;
        let needed =
            (guess.saturating_sub(2)..=guess + 1).find(|&beyond| count(beyond) > epsilon)? as i64;
        let (mut starts, mut ends) =
            (Vec::with_capacity(self.slopes.len()), Vec::with_capacity(self.slopes.len()));
        for (residual, slope) in self.iter() {
            if slope.abs() > TAME {
                return None;
            }
            let Comparison { difference, sum } =
                Comparison::new(&self.frame, residual, slope, tail.is_signed());
            starts.push(-difference.start.min(sum.start));
            ends.push(if tail.is_signed() { difference.end } else { difference.end.max(sum.end) });
        }
        let listed: u64 = (0..self.slopes.len()).map(|index| u64::from(self.weight(index))).sum();
        let (above, below) = (self.above as i64, (self.total - 1 - self.above - listed) as i64);
        let upper = if tail == Tail::Lower {
            f64::INFINITY
        } else {
            self.nth_largest(&ends, needed - above)
        };
        let lower = match tail {
            Tail::Upper => f64::NEG_INFINITY,
            Tail::Lower => -self.nth_largest(&starts, needed - below),
            _ => -self.nth_largest(&starts, needed - above),
        };
        Some(build::interval((lower, true), (upper, true)).into())
    }

    fn bound(&self, signed: bool) -> Bounds {
        let frame = self.frame;
        let (mut lower, mut upper) = (self.residuals.clone(), self.slopes.clone());
        vectorized(
            #[inline(always)]
            || {
                for (lower, upper) in lower.iter_mut().zip(&mut upper) {
                    let (r, w) = if signed { (*lower, *upper) } else { (lower.abs(), upper.abs()) };
                    let other = if signed { w } else { -w };
                    let (near, far) = (r / (1.0 + w), r / (1.0 + other));
                    let tame = other >= -TAME;
                    *lower = if tame { near - frame.reach(near) } else { f64::NEG_INFINITY };
                    *upper = if tame { far + frame.reach(far) } else { f64::INFINITY };
                }
            },
        );
        Bounds { lower, upper }
    }

    /// The value with the given 1-based rank from the top, each line counted by its weight. Ranks
    /// before the first and after the last have +∞ and −∞.
    fn nth_largest(&self, values: &[f64], rank: i64) -> f64 {
        if rank < 1 {
            return f64::INFINITY;
        }
        let key = |value: &f64| !order(*value);
        if self.weights.is_empty() {
            if rank as usize > values.len() {
                return f64::NEG_INFINITY;
            }
            if values.len() <= 8 {
                let has_rank = |&value: &f64| {
                    values.iter().filter(|&&other| other >= value).count() >= rank as usize
                };
                return values.iter().copied().filter(has_rank).fold(f64::NEG_INFINITY, f64::max)
                    + 0.0;
            }
            let mut keys: Vec<i64> = values.iter().map(key).collect();
            return from_order(!*keys.select_nth_unstable(rank as usize - 1).1);
        }
        let mut weighted: Vec<(f64, u32)> =
            values.iter().copied().zip(self.weights.iter().copied()).collect();
        weighted.sort_unstable_by_key(|(value, _)| key(value));
        let mut seen = 0;
        let reached = weighted.into_iter().find(|&(_, weight)| {
            seen += i64::from(weight);
            seen >= rank
        });
        reached.map_or(f64::NEG_INFINITY, |(value, _)| value)
    }
}
