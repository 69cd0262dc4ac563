//! The smooth part of the p-value on one side of the point prediction.
//!
//! At distance u ≥ 0 from it, n times that part is the sum over terms of P(T ≥ t(u)), where
//! t(u) = (a + b·u) / |ρ|(u). The derivative of t has the sign of a function linear in u, so each
//! term turns at most once, and its range over any stretch of u is known exactly.

use std::sync::Arc;

use crate::bulk::{Bulk, Form};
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

impl Enclosure {
    /// Whether it tells where the sum exceeds `target`, or that one root is all there is to find.
    pub(crate) fn settles(self, target: f64) -> bool {
        self.most <= target || self.least > target || self.falls || self.rises
    }
}

/// How a row's s, p and q give one of its terms: a = `of_p`·p, and b = `of_s`·s + `of_q`·q.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signs {
    pub(crate) of_s: f64,
    pub(crate) of_p: f64,
    pub(crate) of_q: f64,
}

impl Signs {
    #[inline]
    fn term(self, [s, p, q]: [f64; 3]) -> (f64, f64) {
        (self.of_p * p, self.of_s * s + self.of_q * q)
    }

    /// The form that gives a term's argument, from the weights of its a and b.
    fn form(self, (of_a, of_b): (f64, f64)) -> Form {
        [self.of_s * of_b, self.of_p * of_a, self.of_q * of_b]
    }
}

#[derive(Debug)]
pub(crate) struct Half {
    /// Each row has a term for each of these.
    signs: Vec<Signs>,
    /// The coefficients (a, b) of the terms of the rows that are not in the bulk.
    terms: Vec<(f64, f64)>,
    bulk: Option<Arc<Bulk>>,
    radius: Radius,
}

/// What some terms do on a stretch: the range of their arguments, and that of their trends.
#[derive(Clone, Copy)]
struct Ranges {
    arguments: (f64, f64),
    trends: (f64, f64),
}

impl Ranges {
    fn join(self, other: Self) -> Self {
        let join = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        Self {
            arguments: join(self.arguments, other.arguments),
            trends: join(self.trends, other.trends),
        }
    }
}

impl Half {
    pub(crate) fn new(
        signs: Vec<Signs>,
        rows: &[[f64; 3]],
        bulk: Option<Arc<Bulk>>,
        radius: Radius,
    ) -> Self {
        let terms = rows.iter().flat_map(|&row| signs.iter().map(move |it| it.term(row))).collect();
        Self { signs, terms, bulk, radius }
    }

    /// The bulk, with each of the signs.
    fn bulks(&self) -> impl Iterator<Item = (&Bulk, Signs)> {
        self.bulk.iter().flat_map(|bulk| self.signs.iter().map(move |&signs| (&**bulk, signs)))
    }

    pub(crate) fn has_bulk(&self) -> bool {
        self.bulk.is_some()
    }

    /// The number of terms.
    pub(crate) fn len(&self) -> usize {
        self.terms.len() + self.bulks().map(|(bulk, _)| bulk.len()).sum::<usize>()
    }

    /// The sum at `u`, and its derivative.
    pub(crate) fn sum(&self, sphere: &Sphere, u: f64, precise: bool) -> (f64, f64) {
        let (at, change) = self.radius.weights(u);
        let add = |(sum, slope): (f64, f64), (a, b): (f64, f64)| {
            let (tail, density) = sphere.tail(a * at.0 + b * at.1, precise);
            (sum + tail, slope - density * (a * change.0 + b * change.1))
        };
        self.bulks().fold(
            self.terms.iter().copied().fold((0.0, 0.0), add),
            |so_far, (bulk, signs)| match (!precise)
                .then(|| bulk.sum(sphere, signs.form(at), signs.form(change)))
                .flatten()
            {
                Some((sum, slope)) => (so_far.0 + sum, so_far.1 + slope),
                None => bulk.rows().map(|row| signs.term(row)).fold(so_far, add),
            },
        )
    }

    /// A stretch of u on which every term falls. It may be empty. At each u a trend is linear in a
    /// and b, so the corners of the bulk stand for all of it.
    pub(crate) fn falling(&self) -> (f64, f64) {
        let (mut from, mut to) = (0f64, f64::INFINITY);
        let corners =
            self.bulks().flat_map(|(bulk, signs)| bulk.corners().map(|it| signs.term(it)));
        for term in self.terms.iter().copied().chain(corners) {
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

    /// Bounds the sum and the sign of its derivative from `near` to `far`. If `is_rough`, the bulk is
    /// bounded by its corners, which is quick, but does not get sharp however short the stretch.
    pub(crate) fn enclose(
        &self,
        sphere: &Sphere,
        (near, far): (f64, f64),
        precise: bool,
        is_rough: bool,
    ) -> Enclosure {
        let radius = self.radius;
        let (start, end) = (radius.weights(near).0, radius.weights(far).0);
        let ranges = |(a, b): (f64, f64)| {
            let ends = (a * start.0 + b * start.1, a * end.0 + b * end.1);
            let (mut low, mut high) = (ends.0.min(ends.1), ends.0.max(ends.1));
            let (first, second) = radius.trend((a, b));
            let trends = [near, far.min(1e100)].map(|u| first - second * (u - radius.centre));
            if (trends[0] > 0.0) != (trends[1] > 0.0) {
                let (across, along) = ((a + b * radius.centre) / radius.floor, b / radius.rate);
                let extreme = (across * across + along * along).sqrt();
                if trends[0] > 0.0 { high = high.max(extreme) } else { low = low.min(-extreme) }
            }
            Ranges {
                arguments: (low, high),
                trends: (trends[0].min(trends[1]), trends[0].max(trends[1])),
            }
        };
        let (mut least, mut most, mut slowest, mut fastest) = (0.0, 0.0, 0.0, 0.0);
        let mut add = |Ranges { arguments: (low, high), trends: (down, up) }, count: f64| {
            let (at_low, at_high) = (sphere.tail(low, precise), sphere.tail(high, precise));
            (least, most) = (least + count * at_high.0, most + count * at_low.0);
            let (thin, thick) = sphere.density_range((low, high), (at_low.1, at_high.1));
            slowest += count * down * if down > 0.0 { thin } else { thick };
            fastest += count * up * if up > 0.0 { thick } else { thin };
        };
        self.terms.iter().for_each(|&term| add(ranges(term), 1.0));
        for (bulk, signs) in self.bulks() {
            if is_rough {
                let [first, others @ ..] = bulk.corners().map(|corner| ranges(signs.term(corner)));
                add(others.into_iter().fold(first, Ranges::join), bulk.len() as f64);
            } else {
                bulk.rows().for_each(|row| add(ranges(signs.term(row)), 1.0));
            }
        }
        Enclosure { least, most, falls: slowest > 0.0, rises: fastest < 0.0 }
    }

    /// Where the sum would equal `target` if all terms were the average one. That is close to the
    /// Gauss predictor's end point.
    pub(crate) fn guess(&self, sphere: &Sphere, target: f64) -> Option<f64> {
        let count = self.len() as f64;
        let totals = self
            .bulks()
            .map(|(bulk, signs)| signs.term(bulk.mean().map(|it| it * bulk.len() as f64)));
        let (a, b) = self
            .terms
            .iter()
            .copied()
            .chain(totals)
            .fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
        let (a, b, t) = (a / count, b / count, sphere.quantile(target / count)?);
        let Radius { floor, rate, .. } = self.radius;
        Some(t * floor / (b * b - (t * rate).powi(2)).sqrt() - a / b).filter(|u| u.is_finite())
    }
}
