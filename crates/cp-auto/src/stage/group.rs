//! The scores of a group's calibration rows, as lines in the new row's studentized residual σ.
//!
//! With the new row, a row's residual r becomes r − ωσ and its complement c becomes c + ω², where ω
//! is the product of its coordinates with the new row's influence. Scores are multiplied by the new row's
//! spread, so that its own is σ. By Cauchy-Schwarz ω² is at most the product of the two leverages,
//! which settles most comparisons without that product.
//!
//! The fit sees clipped responses, so σ moves the old rows only within a range. A score is then a
//! line with level ends. It still meets σ once and −σ once, and is replaced by the line that meets
//! them in the same places.

use std::sync::OnceLock;

use cp_core::internal::auto::{Band, Frame, LineSource, Lines, SPARE, nth_largest};

use crate::algebra::dot;

/// Up to this many rows, bounds save no time.
const FEW: usize = 100;

/// A line that may be steeper than this gets no bounds.
const STEEP: f64 = 0.8;

/// A calibration row in the fit.
#[derive(Clone, Debug)]
pub(super) struct CalibrationRow {
    pub(super) coordinates: Vec<f64>,
    pub(super) spread: f64,
    /// The residual of its clipped response.
    pub(super) residual: f64,
    /// What was clipped from its weighted response.
    pub(super) excess: f64,
    /// One minus its leverage.
    pub(super) complement: f64,
}

/// The calibration rows of one group.
#[derive(Clone, Debug, Default)]
pub(super) struct Group(pub(super) Vec<CalibrationRow>);

pub(super) struct NewRow {
    pub(super) frame: Frame,
    pub(super) spread: f64,
    /// Its leverage in the fit that includes it.
    pub(super) leverage: f64,
    /// The range of σ in which its response is not clipped.
    pub(super) clip: (f64, f64),
    /// The direction of its [`Influence`](super::fit::Influence).
    pub(super) direction: Vec<f64>,
    /// The bounds of each old row, for absolute and for signed scores, once a question has needed them.
    pub(super) crossings: [OnceLock<Vec<(f64, f64)>>; 2],
}

impl NewRow {
    fn lines<'b>(&self, rows: impl Iterator<Item = &'b CalibrationRow>) -> Lines {
        let line = |old: &CalibrationRow| {
            let slope = dot(&old.coordinates, &self.direction);
            let complement = old.complement + slope * slope;
            let factor = self.spread / (old.spread * complement.sqrt());
            self.straightened((old.residual + old.excess * complement) * factor, slope * factor)
        };
        let (residuals, slopes) = rows.map(line).unzip();
        Lines::new(self.frame, residuals, slopes)
    }

    /// The line that compares with σ and −σ as `level − slope · clip(σ)` does.
    fn straightened(&self, level: f64, slope: f64) -> (f64, f64) {
        let (low, high) = self.clip;
        let meetings = [level / (1.0 + slope), -level / (1.0 - slope)];
        if !meetings.iter().any(|&at| at < low || at > high) {
            return (level, slope);
        }
        // The score has one sign at both meetings, unless the slope is ±1 up to rounding.
        let [first, second] = meetings.map(|at| level - slope * at.clamp(low, high));
        let share = second / (first + second);
        if (0.0..=1.0).contains(&share) {
            (2.0 * share * first, 2.0 * share - 1.0)
        } else {
            (0.0, 0.0)
        }
    }

    /// Bounds on the σ, or the |σ|, at which a row's score ties with the new one.
    fn crossing(&self, old: &CalibrationRow, signed: bool) -> (f64, f64) {
        let square = (1.0 - old.complement).max(0.0) * self.leverage + 1e-9;
        let (slope, ratio) = (square.sqrt(), old.spread / self.spread);
        let (least, most) =
            (ratio * old.complement.sqrt(), ratio * (old.complement + square).sqrt());
        if slope > STEEP * least || old.excess != 0.0 || self.clip.0 > 0.0 || self.clip.1 < 0.0 {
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

    fn crossings<'a>(&self, new: &'a NewRow, signed: bool) -> Option<&'a [(f64, f64)]> {
        let all = || self.0.iter().map(|old| new.crossing(old, signed)).collect();
        (self.0.len() > FEW).then(|| &new.crossings[usize::from(signed)].get_or_init(all)[..])
    }

    /// The lines that may cross from `low` to `high`. Those that cross later are only counted.
    fn between(&self, new: &NewRow, crossings: &[(f64, f64)], (low, high): (f64, f64)) -> Lines {
        let near = self.0.iter().zip(crossings).filter(|(_, ends)| ends.1 >= low && ends.0 <= high);
        let above = crossings.iter().filter(|ends| ends.0 > high).count();
        new.lines(near.map(|(old, _)| old)).among(Vec::new(), above as u64, self.0.len() as u64 + 1)
    }
}

impl LineSource for Group {
    type Query = NewRow;

    fn scan(&self, new: &NewRow) -> Lines {
        new.lines(self.0.iter())
    }

    fn near_rank(&self, new: &NewRow, rank: u64, signed: bool) -> Option<Band> {
        let crossings = self.crossings(new, signed)?;
        let (least, most): (Vec<f64>, Vec<f64>) = crossings.iter().copied().unzip();
        let from = nth_largest(&least, &[], rank as i64 + SPARE);
        let to = nth_largest(&most, &[], rank as i64 - SPARE);
        Some(self.between(new, crossings, (from, to)).band(rank, signed))
    }

    fn near_response(&self, new: &NewRow, y: f64, signed: bool) -> Option<Lines> {
        let score = if signed { new.frame.residual(y) } else { new.frame.residual(y).abs() };
        Some(self.between(new, self.crossings(new, signed)?, (score, score)))
    }
}
