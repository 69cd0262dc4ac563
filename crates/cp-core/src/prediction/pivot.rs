//! Predictions from a Student t statistic: the Gauss ratio (9) and the MVA ratio (13).

use crate::answer::{
    Interval, Level, PValue, Question, Region, Side, complement, intersection, interval, p_value,
    region, union,
};
use crate::factor::{Factor, Frame};
use crate::numeric::StudentT;

const INFINITY: f64 = f64::INFINITY;

/// The statistic T(d) = (slope · d + shift) / √((along − lean · d)² + across²).
#[derive(Clone, Copy, Debug)]
pub struct Pivot {
    /// Its distribution.
    pub student: StudentT,
    /// The map between d and the response.
    pub frame: Frame,
    /// The numerator: slope and shift.
    pub numerator: (f64, f64),
    /// The denominator: along, lean and across.
    pub denominator: (f64, f64, f64),
    /// If the old rows are fitted perfectly, T is 0/0 at d = 0 and constant on either side. This is
    /// then the half-width, in d, of the responses that agree with the fit up to rounding.
    pub perfect: Option<f64>,
}

impl Pivot {
    /// T at response `y`. A response that agrees with a perfect fit has 0.
    #[inline]
    pub fn statistic(&self, y: f64) -> f64 {
        let ((slope, shift), (along, lean, across)) = (self.numerator, self.denominator);
        let d = self.frame.residual(y).clamp(-1e300, 1e300);
        let t = match self.exact_zone() {
            Some(zone) if zone.contains(y) => 0.0,
            Some(_) => slope * d.signum() / lean,
            None if self.is_linear() => d / across,
            None => (slope * d + shift) / Factor::length(&[along - lean * d, across]),
        };
        if t.is_nan() { 0.0 } else { t }
    }

    #[inline]
    pub(crate) fn p_value(&self, y: f64, side: Side) -> PValue {
        if self.exact_zone().is_some_and(|zone| zone.contains(y)) {
            return p_value(0.0, 1.0, 1.0);
        }
        p_value(self.tail(self.statistic(y), side), 0.0, 1.0)
    }

    #[inline]
    fn tail(&self, t: f64, side: Side) -> f64 {
        match side {
            Side::Both => 2.0 * self.student.upper_tail(t.abs()),
            Side::Upper => self.student.upper_tail(t),
            Side::Lower => self.student.upper_tail(-t),
        }
    }

    /// The two-sided region, if it is a single interval.
    #[inline(always)]
    pub(crate) fn simple_interval(&self, level: &Level) -> Option<Interval> {
        if self.perfect.is_some() {
            return None;
        }
        let t = self.student.quantile_from(level.two_sided());
        if self.is_linear() {
            return Some(self.between(-t * self.denominator.2, t * self.denominator.2));
        }
        // With sizes moderate and the leading term safely positive, the textbook roots will do.
        let ((slope, shift), (along, lean, across)) = (self.numerator, self.denominator);
        let a = slope * slope - (t * lean) * (t * lean);
        let discriminant = (slope * along + shift * lean).powi(2) + a * across * across;
        if 2.0 * a > slope * slope && (1e-200..1e200).contains(&discriminant) {
            let (half_b, root, per_a) =
                (slope * shift + t * t * along * lean, t * discriminant.sqrt(), a.recip());
            return Some(self.between((-half_b - root) * per_a, (root - half_b) * per_a));
        }
        let [first, second] = self.within(t);
        second.is_empty().then_some(first)
    }

    /// Whether T is d over a constant, as in the Gauss model.
    #[inline]
    fn is_linear(&self) -> bool {
        let ((slope, shift), (along, lean, _)) = (self.numerator, self.denominator);
        (slope == 1.0) & (shift == 0.0) & (along == 0.0) & (lean == 0.0)
    }

    pub(crate) fn region(&self, question: Question) -> Region {
        let Question { level, side, tau } = question;
        if let Some(zone) = self.exact_zone() {
            let limit = self.numerator.0 / self.denominator.1;
            let limit = if limit.is_nan() { 0.0 } else { limit };
            let parts = [
                (open(-INFINITY, zone.lower()), self.tail(-limit, side)),
                (zone, tau.get()),
                (open(zone.upper(), INFINITY), self.tail(limit, side)),
            ];
            return region(
                parts.iter().filter(|part| part.1 > level.epsilon()).map(|part| part.0).collect(),
            );
        }
        if side == Side::Both {
            let general =
                || region(self.within(self.student.quantile_from(level.two_sided())).to_vec());
            return self.simple_interval(&level).map_or_else(general, Region::from);
        }
        // The statistic, signed towards the bounded side, must stay below t.
        let t = self.student.quantile_from(level.one_sided());
        let (within, safe) = (region(self.within(t.abs()).to_vec()), self.not_towards(side));
        if t > 0.0 {
            return union(&within, &safe);
        }
        let closure =
            within.pieces().iter().map(|p| interval((p.lower(), true), (p.upper(), true)));
        let interior = safe.pieces().iter().map(|p| open(p.lower(), p.upper()));
        intersection(&complement(&region(closure.collect())), &region(interior.collect()))
    }

    #[inline]
    fn exact_zone(&self) -> Option<Interval> {
        let end = |d| (self.frame.response(d), true);
        self.perfect.map(|half| interval(end(-half), end(half)))
    }

    /// The responses at which the numerator does not point towards `side`.
    fn not_towards(&self, side: Side) -> Region {
        let sign = if side == Side::Upper { 1.0 } else { -1.0 };
        let (slope, shift) = (sign * self.numerator.0, sign * self.numerator.1);
        let root = (self.frame.response(-shift / slope), true);
        Region::from(match slope {
            _ if slope > 0.0 => interval((-INFINITY, false), root),
            _ if slope < 0.0 => interval(root, (INFINITY, false)),
            _ if shift <= 0.0 => Interval::WHOLE_LINE,
            _ => Interval::EMPTY,
        })
    }

    /// The responses at which |T| < t: where a quadratic in d is negative.
    fn within(&self, t: f64) -> [Interval; 2] {
        let ((slope, shift), (along, lean, across)) = (self.numerator, self.denominator);
        if self.is_linear() {
            return [self.between(-t * across, t * across), Interval::EMPTY];
        }
        // Dividing by t and by the size of the residuals keeps every square in range.
        let unit = along.abs().max(across).max(shift.abs());
        let (damp, per_unit) = (t.max(1.0).recip(), unit.recip());
        let (slope, shift, t) = (slope * damp, shift * per_unit * damp, t * damp);
        let t = if t.is_nan() { 1.0 } else { t };
        let (along, lean, across) = (t * along * per_unit, t * lean, t * across * per_unit);
        let a = (slope - lean) * (slope + lean);
        let half_b = slope * shift + along * lean;
        let c = shift * shift - along * along - across * across;
        let discriminant = (slope * along + shift * lean).powi(2) + a * across * across;
        let pieces =
            |spans: [(f64, f64); 2]| spans.map(|(from, to)| self.between(from * unit, to * unit));
        let none = (INFINITY, -INFINITY);
        if discriminant <= 0.0 {
            let always = a < 0.0 || a == 0.0 && c < 0.0;
            return pieces([if always { (-INFINITY, INFINITY) } else { none }, none]);
        }
        // The root formula that subtracts nothing. With a = 0 one root is infinite, giving a ray.
        let q = -(half_b + discriminant.sqrt().copysign(half_b));
        let roots = (q / (a + 0.0), c / q);
        let (low, high) = (roots.0.min(roots.1), roots.0.max(roots.1));
        pieces(if a >= 0.0 { [(low, high), none] } else { [(-INFINITY, low), (high, INFINITY)] })
    }

    /// The open interval between two values of d. Its ends are rounded outwards, because with a
    /// large origin one rounding can be a good part of the width.
    #[inline(always)]
    fn between(&self, from: f64, to: f64) -> Interval {
        if from >= to {
            return Interval::EMPTY;
        }
        let (lower, upper) = (self.frame.response(from), self.frame.response(to));
        open(lower - lower.abs() * ULP, upper + upper.abs() * ULP)
    }
}

/// Adding this share of a number's size moves it to the next double, without a branch.
const ULP: f64 = 0.6 * f64::EPSILON;

#[inline]
fn open(lower: f64, upper: f64) -> Interval {
    interval((lower, false), (upper, false))
}
