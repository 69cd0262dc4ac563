//! Finding every stretch on which the smooth part of the p-value exceeds a target.
//!
//! Branch and bound: a stretch is accepted or rejected whole if the enclosure of the sum allows,
//! solved by Newton's method if the sum is monotone on it, and otherwise split. No crossing can be
//! missed, as one could be by a grid or by a search outwards from the centre.

use crate::half::{Enclosure, Half};
use crate::sphere::Sphere;

/// A stretch that is still undecided after this many splits is accepted, which errs towards coverage.
const SPLITS: u32 = 2000;

/// After this many splits, a stretch is bounded row by row before it is split again.
const ROUGH_SPLITS: u32 = 16;

/// One search over distances u from the point prediction.
pub(crate) struct Crossings<'a> {
    half: &'a Half,
    sphere: &'a Sphere,
    target: f64,
    precise: bool,
    /// The typical size of u.
    scale: f64,
    splits: u32,
    /// The stretches found, in the order searched.
    pub(crate) found: Vec<(f64, f64)>,
}

/// Which of the stretches are wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    All,
    Nearest,
    Farthest,
}

impl<'a> Crossings<'a> {
    pub(crate) fn new(half: &'a Half, sphere: &'a Sphere, target: f64, precise: bool) -> Self {
        let scale = (half.len() as f64).sqrt().recip();
        Self { half, sphere, target, precise, scale, splits: 0, found: Vec::new() }
    }

    pub(crate) fn search(&mut self, (near, far): (f64, f64), mut known: Enclosure, wanted: Wanted) {
        if self.half.has_bulk() && self.splits >= ROUGH_SPLITS && !known.settles(self.target) {
            known = self.half.enclose(self.sphere, (near, far), self.precise, false);
        }
        if known.most <= self.target {
            return;
        } else if known.least > self.target {
            return self.accept(near, far);
        } else if known.falls || known.rises {
            return self.solve(near, far, known.falls);
        }
        let middle = self.middle(near, far);
        self.splits += 1;
        if self.splits > SPLITS {
            return self.accept(near, far);
        } else if near > 1e30 || middle - near <= 1e-13 * near.max(1e-3 * self.scale) {
            if self.half.sum(self.sphere, far, self.precise).0 > self.target {
                self.accept(near, far);
            }
            return;
        }
        let mut parts = [(near, middle), (middle, far)];
        if wanted == Wanted::Farthest {
            parts.reverse();
        }
        for part in parts {
            if wanted == Wanted::All || self.found.is_empty() {
                self.search(part, self.half.enclose(self.sphere, part, self.precise, true), wanted);
            }
        }
    }

    fn middle(&self, near: f64, far: f64) -> f64 {
        let step = near.max(self.scale);
        if far == f64::INFINITY {
            near + step * (step / self.scale).clamp(3.0, 1e6)
        } else if far > 16.0 * step {
            (step * far).sqrt()
        } else {
            near.midpoint(far)
        }
    }

    /// Newton's method on the logarithm of a monotone sum, inside a shrinking bracket. An end of
    /// the stretch is evaluated only if a step points past it.
    fn solve(&mut self, near: f64, far: f64, falls: bool) {
        let (mut low, mut high, mut tried) = (near, far, (false, false));
        let mut u =
            self.half.guess(self.sphere, self.target).unwrap_or(self.scale).clamp(near, far);
        for round in 0..300 {
            let (sum, slope) = self.half.sum(self.sphere, u, self.precise);
            let is_before = (sum > self.target) == falls;
            if is_before {
                (low, tried.0) = (u, true);
            } else {
                (high, tried.1) = (u, true);
            }
            if low >= high * (1.0 - 1e-14) || low > 1e30 {
                u = if low > 1e30 && !tried.1 { far } else { u };
                break;
            }
            let excess = (sum / self.target).ln();
            let next = u - excess * sum / slope;
            if excess.abs() < 1e-6 && (next - u).abs() < 1e-7 * u && (low..=high).contains(&next) {
                u = next;
                break;
            }
            u = match (is_before, tried) {
                _ if low < next && next < high && (round < 6 || round % 2 == 0) => next,
                (true, (_, false)) => far,
                (false, (false, _)) => near,
                _ => self.middle(low, high),
            };
        }
        let (from, to) = if falls { (near, u) } else { (u, far) };
        if from < to {
            self.accept(from, to);
        }
    }

    fn accept(&mut self, from: f64, to: f64) {
        match self.found.last_mut() {
            Some(last) if last.1 == from => last.1 = to,
            _ => self.found.push((from, to)),
        }
    }
}
