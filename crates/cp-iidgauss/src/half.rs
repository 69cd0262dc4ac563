//! The smooth part of the p-value on one side of the point prediction.
//!
//! At distance u ≥ 0 from it, n times that part is the sum over terms of P(T ≥ t(u)), where
//! t(u) = (a + b·u) / |ρ|(u). The derivative of t has the sign of a function linear in u, so each
//! term turns at most once, and its range over any stretch of u is known exactly.

use crate::sphere::Sphere;

/// The radius |ρ|(u) = √(floor² + (rate · (u − centre))²).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Radius {
    pub(crate) floor: f64,
    pub(crate) rate: f64,
    pub(crate) centre: f64,
}

impl Radius {
    /// The weights of a and b in t(u), and in its derivative.
    fn weights(self, u: f64) -> ((f64, f64), (f64, f64)) {
        if u == f64::INFINITY && self.rate > 0.0 {
            return ((0.0, self.rate.recip()), (0.0, 0.0));
        }
        let u = u.min(1e100);
        let leg = self.rate * (u - self.centre);
        let inverse = self.floor.hypot(leg).recip();
        let bend = self.rate * (leg * inverse) * inverse;
        let rise = (self.floor * inverse).powi(2) - bend * self.centre;
        ((inverse, u * inverse), (-bend * inverse, rise * inverse))
    }

    /// The derivative of a term has the sign of `first − second · (u − centre)`.
    #[inline]
    fn trend(self, (a, b): (f64, f64)) -> (f64, f64) {
        (b * self.floor * self.floor, self.rate * self.rate * (a + b * self.centre))
    }
}

/// What is known of the sum over a stretch of u.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Enclosure {
    pub(crate) least: f64,
    pub(crate) most: f64,
    pub(crate) falls: bool,
    pub(crate) rises: bool,
}

#[derive(Debug)]
pub(crate) struct Half {
    /// The coefficients (a, b) of each term.
    pub(crate) terms: Vec<(f64, f64)>,
    pub(crate) radius: Radius,
}

impl Half {
    /// The sum at `u`, and its derivative.
    pub(crate) fn sum(&self, sphere: &Sphere, u: f64, precise: bool) -> (f64, f64) {
        let (at, change) = self.radius.weights(u);
        self.terms.iter().fold((0.0, 0.0), |(sum, slope), &(a, b)| {
            let (tail, density) = sphere.tail(a * at.0 + b * at.1, precise);
            (sum + tail, slope - density * (a * change.0 + b * change.1))
        })
    }

    /// The stretch of u on which every term falls. It may be empty.
    pub(crate) fn falling(&self) -> (f64, f64) {
        let (mut from, mut to) = (0f64, f64::INFINITY);
        for &term in &self.terms {
            let (first, second) = self.radius.trend(term);
            let turn = self.radius.centre + first / second;
            if second > 0.0 {
                to = to.min(turn);
            } else if second < 0.0 {
                from = from.max(turn);
            } else if first < 0.0 {
                to = 0.0;
            }
        }
        (from, to)
    }

    /// Bounds the sum and the sign of its derivative from `near` to `far`.
    pub(crate) fn enclose(
        &self,
        sphere: &Sphere,
        (near, far): (f64, f64),
        precise: bool,
    ) -> Enclosure {
        let radius = self.radius;
        let (start, end) = (radius.weights(near).0, radius.weights(far).0);
        let (mut least, mut most, mut slowest, mut fastest) = (0.0, 0.0, 0.0, 0.0);
        for &(a, b) in &self.terms {
            let ends = (a * start.0 + b * start.1, a * end.0 + b * end.1);
            let (mut low, mut high) = (ends.0.min(ends.1), ends.0.max(ends.1));
            let (first, second) = radius.trend((a, b));
            let trends = [near, far.min(1e100)].map(|u| first - second * (u - radius.centre));
            if (trends[0] > 0.0) != (trends[1] > 0.0) {
                let (across, along) = ((a + b * radius.centre) / radius.floor, b / radius.rate);
                let extreme = (across * across + along * along).sqrt();
                if trends[0] > 0.0 { high = high.max(extreme) } else { low = low.min(-extreme) }
            }
            let (at_low, at_high) = (sphere.tail(low, precise), sphere.tail(high, precise));
            (least, most) = (least + at_high.0, most + at_low.0);
            let (thin, thick) = sphere.density_range((low, high), (at_low.1, at_high.1));
            let (down, up) = (trends[0].min(trends[1]), trends[0].max(trends[1]));
            slowest += down * if down > 0.0 { thin } else { thick };
            fastest += up * if up > 0.0 { thick } else { thin };
        }
        Enclosure { least, most, falls: slowest > 0.0, rises: fastest < 0.0 }
    }

    /// Where the sum would equal `target` if all terms were the average one. That is close to the
    /// Gauss predictor's end point.
    pub(crate) fn guess(&self, sphere: &Sphere, target: f64) -> Option<f64> {
        let count = self.terms.len() as f64;
        let (a, b) =
            self.terms.iter().fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
        let (a, b, t) = (a / count, b / count, sphere.quantile(target / count)?);
        let Radius { floor, rate, .. } = self.radius;
        Some(t * floor / (b * b - (t * rate).powi(2)).sqrt() - a / b).filter(|u| u.is_finite())
    }
}
