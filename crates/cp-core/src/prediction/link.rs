//! Increasing transforms of the response, and the exact inverse images of intervals.

use serde::{Deserialize, Serialize};

use crate::answer::{Interval, interval};
use crate::numeric::{order, unorder};

/// An increasing function of the response, which a [`Transformed`](crate::Transformed) model fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Transform {
    /// ln y, for positive responses whose noise is a share of their size.
    Log,
    /// ln(1 + y), for the same with zeros among them. They must exceed −1.
    Log1p,
    /// √y, for counts. They must not be negative.
    Sqrt,
    /// ln(y / (1 − y)), for shares strictly between 0 and 1.
    Logit,
}

/// The number of points in [`Link::Pieces`].
pub const KNOTS: usize = 13;

/// Any increasing function that a prediction can be seen through.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Link {
    /// The response itself.
    Identity,
    /// One that users can name.
    Named(Transform),
    /// asinh((y − centre) / scale), with a positive scale.
    Asinh {
        /// The response that maps to 0.
        centre: f64,
        /// The distance from it at which the function turns from linear to logarithmic.
        scale: f64,
    },
    /// The same up to a distance from the centre, and its tangent beyond.
    #[serde(skip)]
    Tapered {
        /// The response that maps to 0.
        centre: f64,
        /// As for [`Link::Asinh`].
        scale: f64,
        /// That distance, in units of `scale`. With 0, the function is a straight line.
        reach: f64,
        /// Its value there.
        height: f64,
        /// The inverse of its slope there.
        run: f64,
    },
    /// The response itself, but for a steep rise just outside a range.
    #[serde(skip)]
    SoftBounds {
        /// The lower end of the range, or −∞.
        floor: f64,
        /// Its upper end, or ∞.
        ceiling: f64,
        /// How far outside the range the rise ends. It is positive.
        width: f64,
        /// What the rise adds to the function.
        height: f64,
    },
    /// The straight lines between some points, of which the first and the last go on.
    #[serde(skip)]
    Pieces {
        /// The responses at those points, which rise strictly.
        knots: [f64; KNOTS],
        /// The values there, which do too.
        values: &'static [f64; KNOTS],
    },
}

impl Transform {
    /// Its name in `cpreg` and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Log => "log",
            Self::Log1p => "log1p",
            Self::Sqrt => "sqrt",
            Self::Logit => "logit",
        }
    }

    /// The responses at which it is defined.
    pub fn domain(self) -> Interval {
        let end = (if self == Self::Logit { 1.0 } else { f64::INFINITY }, false);
        interval((if self == Self::Log1p { -1.0 } else { 0.0 }, self == Self::Sqrt), end)
    }
}

impl Link {
    /// A [`Link::Tapered`].
    pub fn tapered(centre: f64, scale: f64, reach: f64) -> Self {
        Self::Tapered { centre, scale, reach, height: libm::asinh(reach), run: reach.hypot(1.0) }
    }

    /// The responses at which it is defined.
    pub fn domain(self) -> Interval {
        match self {
            Self::Named(transform) => transform.domain(),
            _ => Interval::WHOLE_LINE,
        }
    }

    /// Its value at a response in its domain.
    #[inline]
    pub fn apply(self, y: f64) -> f64 {
        match self {
            Self::Identity => y,
            Self::Named(Transform::Log) => y.ln(),
            Self::Named(Transform::Log1p) => y.ln_1p(),
            Self::Named(Transform::Sqrt) => y.sqrt(),
            Self::Named(Transform::Logit) => y.ln() - (-y).ln_1p(),
            Self::Asinh { centre, scale } => {
                libm::asinh(((y - centre) / scale).clamp(f64::MIN, f64::MAX))
            }
            Self::Tapered { centre, scale, reach, run, .. } => {
                // This leaves room to scale the value without an overflow.
                let scaled = ((y - centre) / scale).clamp(-1e200, 1e200);
                let bent = scaled.clamp(-reach, reach);
                libm::asinh(bent) + (scaled - bent) / run
            }
            Self::SoftBounds { floor, ceiling, width, height } => {
                y + height * (trespass(y, floor, ceiling) / width).clamp(-1.0, 1.0)
            }
            Self::Pieces { knots, values } => along(y, &knots, values).clamp(-1e150, 1e150),
        }
    }

    /// The response at which it has this value, up to rounding, or the nearer end of its domain.
    pub fn invert(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Named(Transform::Log) => value.exp(),
            Self::Named(Transform::Log1p) => value.exp_m1(),
            Self::Named(Transform::Sqrt) => value.max(0.0).powi(2),
            Self::Named(Transform::Logit) => (1.0 + (-value).exp()).recip(),
            Self::Asinh { centre, scale } => centre + scale * value.sinh(),
            Self::Tapered { centre, scale, height, run, .. } => {
                let bent = value.clamp(-height, height);
                centre + scale * (bent.sinh() + (value - bent) * run)
            }
            Self::SoftBounds { floor, ceiling, width, height } => {
                let climbed = trespass(value, floor, ceiling) / (width + height);
                value - height * climbed.clamp(-1.0, 1.0)
            }
            Self::Pieces { knots, values } => along(value, values, &knots),
        }
    }

    /// The responses in `within` that it maps into `image`, to the last bit. `within` is part of its
    /// domain.
    pub(super) fn preimage(self, image: Interval, within: Interval) -> Interval {
        let own = (
            (within.lower(), within.is_lower_closed()),
            (within.upper(), within.is_upper_closed()),
        );
        let (low, high) = (image.lower(), image.upper());
        if image.is_empty() || within.is_empty() {
            return Interval::EMPTY;
        } else if self == Self::Identity {
            let start = if low >= own.0.0 {
                (low, image.is_lower_closed() && within.contains(low))
            } else {
                own.0
            };
            let end = if high <= own.1.0 {
                (high, image.is_upper_closed() && within.contains(high))
            } else {
                own.1
            };
            return interval(start, end);
        }
        // The doubles in `within`, as consecutive integers.
        let first = order(own.0.0) + i64::from(!own.0.1);
        let last = order(own.1.0) - i64::from(!own.1.1);
        let first_past = |at: f64, or_at: bool| {
            let is_past = |step: i64| {
                let value = self.apply(unorder(step));
                value > at || or_at && value == at
            };
            least_such(first, last, order(self.invert(at)), is_past)
        };
        let from = if low.is_finite() { first_past(low, image.is_lower_closed()) } else { first };
        let to =
            if high.is_finite() { first_past(high, !image.is_upper_closed()) - 1 } else { last };
        if from > to {
            return Interval::EMPTY;
        }
        let start = if from == first { own.0 } else { (unorder(from), true) };
        interval(start, if to == last { own.1 } else { (unorder(to), true) })
    }
}

/// The function through some points that is linear between and beyond them. Rounding never makes it fall.
fn along(x: f64, from: &[f64; KNOTS], to: &[f64; KNOTS]) -> f64 {
    let at = from[1..KNOTS - 1].partition_point(|&knot| knot <= x);
    let value = to[at] + (x - from[at]) / (from[at + 1] - from[at]) * (to[at + 1] - to[at]);
    if at + 2 < KNOTS { value.min(to[at + 1]) } else { value }
}

/// How far a value is above `ceiling` or, if negative, below `floor`.
fn trespass(value: f64, floor: f64, ceiling: f64) -> f64 {
    (value - floor).min(0.0) + (value - ceiling).max(0.0)
}

/// The least integer from `first` to `last` from which on `holds`, or else `last + 1`. It takes
/// growing steps from a guess, and then halves the last.
fn least_such(first: i64, last: i64, guess: i64, holds: impl Fn(i64) -> bool) -> i64 {
    let (mut fails, mut passes) = (first - 1, last + 1);
    let (mut next, mut step) = (guess.clamp(first.min(last), last), 1i64);
    while fails.abs_diff(passes) > 1 {
        if !(fails < next && next < passes) {
            next = fails + (fails.abs_diff(passes) / 2) as i64;
            step = i64::MAX;
        }
        let is_above = holds(next);
        *(if is_above { &mut passes } else { &mut fails }) = next;
        next = if is_above { next.saturating_sub(step) } else { next.saturating_add(step) };
        step = step.saturating_mul(4);
    }
    passes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_response_is_in_the_preimage_exactly_when_its_value_is_in_the_image() {
        let named = [Transform::Log, Transform::Log1p, Transform::Sqrt, Transform::Logit];
        let bounds = Link::SoftBounds { floor: 0.0, ceiling: 11.0, width: 0.03, height: 3.0 };
        let tapered = Link::tapered(3.0, 0.01, 50.0);
        let pieces = Link::Pieces {
            knots: [
                -9.0,
                -8.0,
                -3.0,
                0.0,
                1e-300,
                1e-9,
                0.25,
                0.3,
                0.3f64.next_up(),
                1.0,
                7.0,
                50.0,
                51.0,
            ],
            values: &[-32.0, -31.0, -30.0, -2.0, -1.0, -0.1, 0.0, 0.1, 0.5, 1.0, 2.0, 11.3, 12.0],
        };
        let asinh = Link::Asinh { centre: 3.0, scale: 0.01 };
        let others = [Link::Identity, tapered, asinh, bounds, pieces];
        let ends = [
            f64::NEG_INFINITY,
            -900.0,
            -30.0,
            -1.0,
            0.0,
            1e-9,
            0.5,
            11.3,
            40.0,
            900.0,
            f64::INFINITY,
        ];
        let ends: Vec<_> = ends.into_iter().flat_map(|at| [(at, false), (at, true)]).collect();
        for link in named.map(Link::Named).into_iter().chain(others) {
            for within in [link.domain(), interval((0.25, true), (0.5, true))] {
                for image in ends.iter().flat_map(|&a| ends.iter().map(move |&b| interval(a, b))) {
                    let found = link.preimage(image, within);
                    let probes =
                        [found.lower(), found.upper(), -2.0, 0.0, 0.25, 0.3, 0.5, 1.0, 7.0];
                    for y in probes.into_iter().flat_map(|y| [y.next_down(), y, y.next_up()]) {
                        let want = within.contains(y) && image.contains(link.apply(y));
                        assert_eq!(
                            found.contains(y),
                            want,
                            "{link:?} of {y:e} in {image}: {found}"
                        );
                    }
                }
            }
        }
    }
}
