//! The scores of a group's ranked rows, as lines in the new row's studentized residual σ.
//!
//! With the new row, a row's residual r becomes r − ωσ and its complement c becomes c + ω², where ω
//! is the product of its coordinates with the new row's pull. Scores are multiplied by the new row's
//! spread, so that its own is σ. By Cauchy-Schwarz ω² is at most the product of the two leverages,
//! which settles most comparisons without that product.

use cp_core::Context;
use cp_core::internal::factor::{Frame, Projection};
use cp_core::internal::lines::{Band, Divisor, LineSource, Lines, Query};
use cp_core::internal::numeric::order;

use super::fit::Pull;
use crate::algebra::dot;

/// A band reaches this many ranks to either side of the one asked for.
const SPARE: i64 = 2;

/// Up to this many rows, bounds save no time.
const FEW: usize = 100;

/// A line that may be steeper than this gets no bounds.
const STEEP: f64 = 0.8;

/// A ranked row in the fit.
#[derive(Clone, Debug)]
pub(super) struct Ranked {
    pub(super) coordinates: Vec<f64>,
    pub(super) spread: f64,
    pub(super) residual: f64,
    /// One less its leverage.
    pub(super) complement: f64,
}

/// The ranked rows of one group.
#[derive(Clone, Debug, Default)]
pub(super) struct Group(pub(super) Vec<Ranked>);

/// The new row.
pub(super) struct Newcomer<'a> {
    frame: Frame,
    spread: f64,
    /// In the fit that includes it.
    leverage: f64,
    direction: &'a [f64],
}

impl<'a> Newcomer<'a> {
    /// The form in which a prediction keeps it.
    pub(super) fn pack(frame: Frame, spread: f64, pull: &Pull) -> Query {
        let features = [&[spread, 1.0 - pull.stretch.powi(-2)], &pull.direction[..]].concat();
        let projection = Projection::of_frame(frame);
        Query::new(projection, (&features, Context::default()), Divisor::Root)
    }

    fn unpack(query: &'a Query) -> Self {
        let (numbers, direction) = query.features.split_at(2);
        Self { frame: query.projection.frame, spread: numbers[0], leverage: numbers[1], direction }
    }

    fn lines<'b>(&self, rows: impl Iterator<Item = &'b Ranked>) -> Lines {
        let line = |old: &Ranked| {
            let slope = dot(&old.coordinates, self.direction);
            let factor = self.spread / (old.spread * (old.complement + slope * slope).sqrt());
            (old.residual * factor, slope * factor)
        };
        let (residuals, slopes) = rows.map(line).unzip();
        Lines::new(self.frame, residuals, slopes)
    }

    /// Bounds on the σ, or the |σ|, at which a row's score ties with the new one.
    fn crossing(&self, old: &Ranked, signed: bool) -> (f64, f64) {
        let square = (1.0 - old.complement).max(0.0) * self.leverage + 1e-9;
        let (slope, ratio) = (square.sqrt(), old.spread / self.spread);
        let (least, most) =
            (ratio * old.complement.sqrt(), ratio * (old.complement + square).sqrt());
        if slope > STEEP * least {
            return (f64::NEG_INFINITY, f64::INFINITY);
        }
        let residual = if signed { old.residual } else { old.residual.abs() };
        let (near, far) = (residual / (most + slope), residual / (least - slope));
        let reach = self.frame.reach(far);
        (near.min(far) - reach, near.max(far) + reach)
    }
}

impl Group {
    pub(super) const NONE: &Self = &Self(Vec::new());

    fn crossings(&self, new: &Newcomer<'_>, signed: bool) -> Option<Vec<(f64, f64)>> {
        (self.0.len() > FEW).then(|| self.0.iter().map(|old| new.crossing(old, signed)).collect())
    }

    /// The lines that may cross from `low` to `high`. Those that cross later are only counted.
    fn between(
        &self,
        new: &Newcomer<'_>,
        crossings: &[(f64, f64)],
        (low, high): (f64, f64),
    ) -> Lines {
        let near = self.0.iter().zip(crossings).filter(|(_, ends)| ends.1 >= low && ends.0 <= high);
        let above = crossings.iter().filter(|ends| ends.0 > high).count();
        new.lines(near.map(|(old, _)| old)).among(Vec::new(), above as u64, self.0.len() as u64 + 1)
    }
}

impl LineSource for Group {
    fn scan(&self, query: &Query) -> Lines {
        Newcomer::unpack(query).lines(self.0.iter())
    }

    fn near_rank(&self, query: &Query, rank: u64, signed: bool) -> Option<Band> {
        let new = Newcomer::unpack(query);
        let crossings = self.crossings(&new, signed)?;
        let from = nth_largest(crossings.iter().map(|ends| ends.0).collect(), rank as i64 + SPARE);
        let to = nth_largest(crossings.iter().map(|ends| ends.1).collect(), rank as i64 - SPARE);
        Some(self.between(&new, &crossings, (from, to)).band(rank, signed))
    }

    fn near_response(&self, query: &Query, y: f64, signed: bool) -> Option<Lines> {
        let new = Newcomer::unpack(query);
        let score = if signed { new.frame.residual(y) } else { new.frame.residual(y).abs() };
        Some(self.between(&new, &self.crossings(&new, signed)?, (score, score)))
    }
}

/// The value with a 1-based rank from the top. Ranks before the first and after the last have +∞
/// and −∞.
fn nth_largest(mut values: Vec<f64>, rank: i64) -> f64 {
    match usize::try_from(rank - 1) {
        Err(_) => f64::INFINITY,
        Ok(index) if index >= values.len() => f64::NEG_INFINITY,
        Ok(index) => *values.select_nth_unstable_by_key(index, |&value| !order(value)).1,
    }
}
