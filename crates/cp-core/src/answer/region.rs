//! Exact subsets of the real line.

use std::fmt;

/// An interval, each end of which is open, closed or infinite. It may be empty.
#[derive(Clone, Copy, PartialEq)]
pub struct Interval {
    lower: f64,
    upper: f64,
    /// Bit 0 for the lower end and bit 1 for the upper. A whole word, because copying a value just
    /// written in smaller pieces stalls the processor.
    closed: u64,
}

impl Interval {
    /// The empty set. Its lower end is +∞ and its upper end −∞.
    pub const EMPTY: Self = Self::open(f64::INFINITY, f64::NEG_INFINITY);
    /// The whole line.
    pub const WHOLE_LINE: Self = Self::open(f64::NEG_INFINITY, f64::INFINITY);

    /// The interval that includes both of these ends, unless they are infinite. It is empty if `lower`
    /// is above `upper`, or if either is NaN.
    #[inline]
    pub fn closed(lower: f64, upper: f64) -> Self {
        interval((lower, true), (upper, true))
    }

    const fn open(lower: f64, upper: f64) -> Self {
        Self { lower, upper, closed: 0 }
    }

    /// The lower end.
    #[inline]
    pub fn lower(self) -> f64 {
        self.lower
    }

    /// The upper end.
    #[inline]
    pub fn upper(self) -> f64 {
        self.upper
    }

    /// Whether the lower end belongs to the interval.
    #[inline]
    pub fn is_lower_closed(self) -> bool {
        self.closed & 1 != 0
    }

    /// Whether the upper end belongs to the interval.
    #[inline]
    pub fn is_upper_closed(self) -> bool {
        self.closed & 2 != 0
    }

    /// Whether the interval has no points.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.lower > self.upper
    }

    /// Whether the interval reaches neither infinity. The empty set is bounded.
    #[inline]
    pub fn is_bounded(self) -> bool {
        self.lower > f64::NEG_INFINITY && self.upper < f64::INFINITY
    }

    /// The length L: infinite if unbounded, 0 if empty.
    #[inline]
    pub fn width(self) -> f64 {
        (self.upper - self.lower).max(0.0)
    }

    /// Whether `y` belongs to the interval.
    #[inline]
    pub fn contains(self, y: f64) -> bool {
        (self.lower < y || self.is_lower_closed() && self.lower == y)
            && (y < self.upper || self.is_upper_closed() && self.upper == y)
    }

    fn start(self) -> (f64, bool) {
        (self.lower, self.is_lower_closed())
    }

    fn end(self) -> (f64, bool) {
        (self.upper, self.is_upper_closed())
    }
}

/// The interval between two ends, each with whether it is closed.
#[inline]
pub fn interval(start: (f64, bool), end: (f64, bool)) -> Interval {
    let (lower, upper) = (start.0, end.0);
    let lower_closed = start.1 && lower.is_finite();
    let upper_closed = end.1 && upper.is_finite();
    if lower < upper || lower == upper && lower_closed && upper_closed {
        Interval { lower, upper, closed: u64::from(lower_closed) | u64::from(upper_closed) << 1 }
    } else {
        Interval::EMPTY
    }
}

/// The prediction region (3): a union of disjoint intervals and rays, possibly none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    pieces: Vec<Interval>,
}

impl Region {
    /// The pieces from left to right. None is empty, and no two touch.
    pub fn pieces(&self) -> &[Interval] {
        &self.pieces
    }

    /// The convex hull: the smallest interval that contains the region.
    pub fn hull(&self) -> Interval {
        match (self.pieces.first(), self.pieces.last()) {
            (Some(first), Some(last)) => interval(first.start(), last.end()),
            _ => Interval::EMPTY,
        }
    }

    /// Whether `y` belongs to the region.
    pub fn contains(&self, y: f64) -> bool {
        self.pieces.iter().any(|piece| piece.contains(y))
    }

    /// Whether the region has no points.
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }
}

impl From<Interval> for Region {
    fn from(piece: Interval) -> Self {
        region(vec![piece])
    }
}

/// The union of intervals given in any order.
pub fn region(mut pieces: Vec<Interval>) -> Region {
    pieces.retain(|piece| !piece.is_empty());
    // Adding zero turns -0 into +0, which total_cmp would tell apart.
    pieces.sort_by(|a, b| {
        (a.lower + 0.0)
            .total_cmp(&(b.lower + 0.0))
            .then(b.is_lower_closed().cmp(&a.is_lower_closed()))
    });
    pieces.dedup_by(|next, kept| {
        let touch = next.lower < kept.upper
            || next.lower == kept.upper && (next.is_lower_closed() || kept.is_upper_closed());
        if touch && next.end() > kept.end() {
            *kept = interval(kept.start(), next.end());
        }
        touch
    });
    Region { pieces }
}

/// The points outside a region.
pub fn complement(of: &Region) -> Region {
    let mut gaps = Vec::with_capacity(of.pieces.len() + 1);
    let mut start = Interval::WHOLE_LINE.start();
    for piece in &of.pieces {
        gaps.push(interval(start, (piece.lower, !piece.is_lower_closed())));
        start = (piece.upper, !piece.is_upper_closed());
    }
    gaps.push(interval(start, Interval::WHOLE_LINE.end()));
    region(gaps)
}

/// The points in either region.
pub fn union(a: &Region, b: &Region) -> Region {
    region([a.pieces(), b.pieces()].concat())
}

/// The points in both regions.
pub fn intersection(a: &Region, b: &Region) -> Region {
    complement(&union(&complement(a), &complement(b)))
}

impl fmt::Display for Interval {
    /// Writes `[1, 2)` or `empty`. A precision applies to both ends.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("empty");
        }
        f.write_str(if self.is_lower_closed() { "[" } else { "(" })?;
        self.lower.fmt(f)?;
        f.write_str(", ")?;
        self.upper.fmt(f)?;
        f.write_str(if self.is_upper_closed() { "]" } else { ")" })
    }
}

impl fmt::Debug for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Region {
    /// Writes the pieces joined by `∪`, or `empty`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pieces.first().unwrap_or(&Interval::EMPTY).fmt(f)?;
        for piece in self.pieces.iter().skip(1) {
            f.write_str(" ∪ ")?;
            piece.fmt(f)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all_intervals() -> Vec<Interval> {
        let points = [f64::NEG_INFINITY, -0.0, 0.0, 1.0, 2.0, f64::INFINITY];
        let ends: Vec<_> = points.iter().flat_map(|&at| [(at, false), (at, true)]).collect();
        ends.iter().flat_map(|&a| ends.iter().map(move |&b| interval(a, b))).collect()
    }

    #[test]
    fn set_operations_agree_with_membership() {
        let intervals = all_intervals();
        for &a in &intervals {
            for &b in &intervals {
                let either = union(&a.into(), &b.into());
                let both = intersection(&a.into(), &b.into());
                for y in [-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0] {
                    assert_eq!(either.contains(y), a.contains(y) || b.contains(y));
                    assert_eq!(both.contains(y), a.contains(y) && b.contains(y));
                    assert_eq!(complement(&either).contains(y), !either.contains(y));
                    assert!(either.hull().contains(y) || !either.contains(y));
                }
                assert!(both.pieces().len() <= 1);
            }
        }
    }

    #[test]
    fn touching_pieces_join_unless_both_ends_are_open() {
        let left = interval((f64::NEG_INFINITY, true), (1.0, false));
        let join = |closed| region(vec![interval((1.0, closed), (2.0, true)), left]).to_string();
        assert_eq!(join(true), "(-inf, 2]");
        assert_eq!(join(false), "(-inf, 1) ∪ (1, 2]");
        assert_eq!(Region::default().to_string(), "empty");
        assert_eq!(Interval::EMPTY.width(), 0.0);
    }
}
