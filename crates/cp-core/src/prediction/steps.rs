//! A prediction whose score is level across gaps in which no response is expected.
//!
//! A response in a gap scores as the end that is farther from the row's centre. That is still a fixed
//! score, so p-values stay exact. With a short gap after the count 6, an interval ends at 6, and not at
//! 6.0000000001.

use super::Prediction;
use crate::answer::{Interval, PValue, Question, Region, Side, interval, region};

/// A quantile within this share of a gap from one of its ends is that end, up to rounding.
const NEAR: f64 = 1e-2;

/// The gaps of one row.
#[derive(Clone, Copy, Debug)]
pub struct Gaps<'a> {
    /// Open ranges of responses, which rise and do not overlap.
    pub ranges: &'a [[f64; 2]],
    /// A response near the middle of the row's distribution.
    pub centre: f64,
}

impl Gaps<'_> {
    /// The response whose score `y` has. It never falls as `y` rises.
    pub fn outwards(self, y: f64) -> f64 {
        self.around(y).map_or(y, |[_, outer]| outer)
    }

    /// The ends of the gap that holds `y`: the inner one, and the outer one.
    fn around(self, y: f64) -> Option<[f64; 2]> {
        let next = self.ranges.get(self.ranges.partition_point(|&[_, high]| high <= y));
        let &[low, high] = next.filter(|&&[low, _]| low < y)?;
        Some(if low.midpoint(high) > self.centre { [low, high] } else { [high, low] })
    }

    /// Where the scores pass that which `y` would have without the gaps.
    pub(super) fn inwards(self, y: f64) -> f64 {
        let is_near = |[inner, outer]: [f64; 2]| (y - outer).abs() <= NEAR * (inner - outer).abs();
        self.around(y).map_or(y, |ends| ends[usize::from(is_near(ends))])
    }

    /// The responses that [`outwards`](Self::outwards) takes into an interval.
    fn preimage(self, image: Interval) -> Interval {
        // Only a gap that holds the last response inside, or the first outside, moves an end.
        let moved = |(end, is_closed): (f64, bool), step: fn(f64) -> f64, back: fn(f64) -> f64| {
            let (inside, outside) = if is_closed { (end, step(end)) } else { (back(end), end) };
            let lies_beyond = |y: f64| (step(end) > end) == (y > inside) && y != inside;
            match (self.around(inside), self.around(outside)) {
                (Some([inner, outer]), _) if lies_beyond(outer) => (inner, true),
                (_, Some([inner, outer])) if !lies_beyond(outer) => (inner, false),
                _ => (end, is_closed),
            }
        };
        interval(
            moved((image.lower(), image.is_lower_closed()), f64::next_down, f64::next_up),
            moved((image.upper(), image.is_upper_closed()), f64::next_up, f64::next_down),
        )
    }
}

#[derive(Debug)]
pub(super) struct Steps<'a> {
    pub(super) inner: Prediction<'a>,
    pub(super) gaps: Gaps<'a>,
}

impl Steps<'_> {
    #[inline(never)]
    pub(super) fn p_value(&self, y: f64, side: Side) -> PValue {
        self.inner.p_value_on(self.gaps.outwards(y), side)
    }

    pub(super) fn region(&self, question: Question) -> Region {
        let image = self.inner.exact(question);
        region(image.pieces().iter().map(|&piece| self.gaps.preimage(piece)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_response_is_in_the_preimage_exactly_when_the_one_that_it_scores_as_is_in_the_image() {
        let ranges = &[[-1.0, 0.0], [0.0, 1.0], [1.0, 2.0], [2.5, 3.0]];
        let near = |y: f64| [y.next_down(), y, y.next_up()];
        let probes = Vec::from_iter((-6..15).flat_map(|quarter| near(f64::from(quarter) / 4.0)));
        let ends = probes.iter().copied().chain([f64::NEG_INFINITY, f64::INFINITY]);
        let ends = Vec::from_iter(ends.flat_map(|end| [(end, false), (end, end.is_finite())]));
        for gaps in [-5.0, 0.0, 1.2, 9.0].map(|centre| Gaps { ranges, centre }) {
            assert!(probes.iter().map(|&y| gaps.outwards(y)).is_sorted());
            for image in ends.iter().flat_map(|&a| ends.iter().map(move |&b| interval(a, b))) {
                let found = gaps.preimage(image);
                for &y in probes.iter().filter(|_| !image.is_empty()) {
                    let want = image.contains(gaps.outwards(y));
                    assert_eq!(found.contains(y), want, "{y:e} in {image}: {found}, {gaps:?}");
                }
            }
        }
        let counts = Gaps { ranges, centre: 1.0 };
        assert_eq!(
            counts.preimage(interval((-0.3, true), (1.9, true))),
            interval((0.0, true), (1.0, true))
        );
    }
}
