//! The p-value (7) and its region, when every score is a line in the unknown response.
//!
//! The new row's residual is d, and old row i has eᵢ = rᵢ − wᵢd. Their order changes only at the
//! roots of eᵢ − d and eᵢ + d. Each root is widened by the rounding error into a closed zone of
//! responses that count as ties. P-values and regions are both read from these same zones, so a
//! response is in a region exactly when its p-value exceeds the level.

mod band;
mod ranking;
mod source;
mod sweep;

use std::sync::OnceLock;

pub use band::{Band, MAX_SLOPE, SPARE};
pub(crate) use ranking::Ranking;
pub use ranking::Scores;
pub use source::{Direction, Divisor, LineSource, Movement, Query};

use crate::answer::{PValue, Tail, counted};
use crate::factor::{Frame, Projection};
use crate::fit::Rows;
use crate::numeric::vectorized;

impl Frame {
    /// Where `residual − slope · d` vanishes.
    #[inline(always)]
    fn zone(&self, residual: f64, slope: f64) -> Zone {
        let inverse = slope.recip();
        let root = residual * inverse;
        let margin = (self.noise + self.tie * root.abs()) * inverse.abs();
        let crossing = (self.response(root - margin), self.response(root + margin), slope > 0.0);
        // A parallel line ties everywhere, or has its root at infinity.
        let start = if residual.abs() <= self.noise { f64::NEG_INFINITY } else { f64::INFINITY };
        let parallel = (start, f64::INFINITY, residual > 0.0);
        let (start, end, positive_before) =
            if slope.abs() > 16.0 * self.tie { crossing } else { parallel };
        Zone { start, end, positive_before }
    }
}

/// The responses from `start` to `end` at which a line is zero up to rounding.
#[derive(Clone, Copy, Debug)]
struct Zone {
    start: f64,
    end: f64,
    positive_before: bool,
}

/// The responses at which one old score is compared with the new one.
#[derive(Clone, Copy, Debug)]
struct Comparison {
    /// The zone of eᵢ − d.
    difference: Zone,
    /// The zone of eᵢ + d. For signed scores it is a line that is always positive.
    sum: Zone,
}

impl Comparison {
    #[inline(always)]
    fn new(frame: &Frame, residual: f64, slope: f64, signed: bool) -> Self {
        let never = Zone { start: f64::INFINITY, end: f64::INFINITY, positive_before: true };
        let sum = if signed { never } else { frame.zone(residual, slope - 1.0) };
        Self { difference: frame.zone(residual, slope + 1.0), sum }
    }

    /// Whether the old score is greater, and whether it ties, given which zones have been entered
    /// and left.
    #[inline(always)]
    fn outcome(&self, entered: [bool; 2], left: [bool; 2]) -> (bool, bool) {
        let ties = (entered[0] & !left[0]) | (entered[1] & !left[1]);
        let positive =
            [self.difference.positive_before != left[0], self.sum.positive_before != left[1]];
        (!ties & (positive[0] == positive[1]), ties)
    }

    #[inline(always)]
    fn at(&self, y: f64) -> (bool, bool) {
        let (a, b) = (self.difference, self.sum);
        self.outcome([y >= a.start, y >= b.start], [y > a.end, y > b.end])
    }
}

/// The lines of the old rows, or of those that can affect one answer.
#[derive(Clone, Debug)]
pub struct Lines {
    frame: Frame,
    residuals: Vec<f64>,
    slopes: Vec<f64>,
    /// How many identical rows each line stands for. Empty if each stands for one.
    weights: Vec<u32>,
    /// The number of rows left out because their scores are greater.
    above: u64,
    /// The number of scores, those left out and the new row's included.
    total: u64,
    /// Bounds on the crossings of absolute and of signed scores.
    bounds: [OnceLock<band::Bounds>; 2],
}

impl Projection {
    /// The lines of all old rows, in one O(nK) pass, for a new row of the given weight.
    pub fn lines(&self, rows: &Rows, weight: f64) -> Lines {
        let count = rows.places().len();
        let (mut residuals, mut slopes) = (vec![0.0; count], vec![0.0; count]);
        let mut start = 0;
        for part in rows.parts() {
            let (residuals, slopes) = (&mut residuals[start..], &mut slopes[start..]);
            start += part.len();
            self.for_each_line(part, move |at, line| (residuals[at], slopes[at]) = line);
        }
        if weight != 1.0 || !rows.is_unweighted() {
            for (place, (residual, slope)) in
                rows.places().zip(residuals.iter_mut().zip(&mut slopes))
            {
                let root = (rows.weight(place) / weight).sqrt();
                (*residual, *slope) = (*residual * root, *slope * root);
            }
        }
        Lines::new(self.frame, residuals, slopes)
    }
}

impl Lines {
    /// The lines of all old rows.
    pub fn new(frame: Frame, residuals: Vec<f64>, slopes: Vec<f64>) -> Self {
        let total = residuals.len() as u64 + 1;
        Self {
            frame,
            residuals,
            slopes,
            weights: Vec::new(),
            above: 0,
            total,
            bounds: Default::default(),
        }
    }

    /// Makes these some of `total` scores. Each line stands for its weight in identical rows, or
    /// for one if there are no weights. `above` rows that are left out are known to be greater.
    #[must_use]
    pub fn among(self, weights: Vec<u32>, above: u64, total: u64) -> Self {
        let is_plain = weights.iter().all(|&weight| weight == 1);
        Self { weights: if is_plain { Vec::new() } else { weights }, above, total, ..self }
    }

    /// The residual r and slope w of each line.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.residuals.iter().copied().zip(self.slopes.iter().copied())
    }

    /// The slopes w.
    pub fn slopes(&self) -> &[f64] {
        &self.slopes
    }

    /// The residual of each line where the new row has none.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// The map between the new residual and the new response.
    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// The lines of `count` rows that are fitted perfectly, none of them steep. They all cross where
    /// the new response agrees with the fit, so one line stands for them.
    pub fn perfect(frame: Frame, count: u32) -> Self {
        let frame = Frame { noise: frame.agreement(0.0).unwrap_or_default(), ..frame };
        Self::new(frame, vec![0.0], vec![0.0]).among(vec![count], 0, u64::from(count) + 1)
    }

    /// The p-value of the response `y`.
    pub fn p_value(&self, y: f64, tail: Tail) -> PValue {
        let (greater, equal) = self.count(y, tail.is_signed());
        counted(greater, equal + 1, self.total, tail)
    }

    /// The p-value if the new residual is 0 whatever the response.
    pub fn p_value_of_zero(&self, tail: Tail) -> PValue {
        let (mut greater, mut equal) = (0, 1);
        for residual in &self.residuals {
            let ties = residual.abs() <= self.frame.noise;
            equal += u64::from(ties);
            greater += u64::from(!ties && (*residual > 0.0 || !tail.is_signed()));
        }
        counted(greater, equal, self.total, tail)
    }

    /// How many old scores are greater than the new one at response `y`, and how many tie with it.
    pub fn count(&self, y: f64, signed: bool) -> (u64, u64) {
        match (signed, &self.weights[..]) {
            (false, []) => self.tally(y, false, (0..self.slopes.len()).map(|_| 1)),
            (true, []) => self.tally(y, true, (0..self.slopes.len()).map(|_| 1)),
            (_, weights) => self.tally(y, signed, weights.iter().copied()),
        }
    }

    #[inline(always)]
    fn tally(&self, y: f64, signed: bool, weights: impl Iterator<Item = u32>) -> (u64, u64) {
        vectorized(
            #[inline(always)]
            move || {
                let (frame, mut greater, mut equal) = (self.frame, self.above, 0);
                for ((&residual, &slope), weight) in
                    self.residuals.iter().zip(&self.slopes).zip(weights)
                {
                    let (is_greater, ties) = Comparison::new(&frame, residual, slope, signed).at(y);
                    greater += u64::from(is_greater) * u64::from(weight);
                    equal += u64::from(ties) * u64::from(weight);
                }
                (greater, equal)
            },
        )
    }

    #[inline]
    fn weight(&self, index: usize) -> u32 {
        *self.weights.get(index).unwrap_or(&1)
    }
}
