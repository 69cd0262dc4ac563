//! Finding the rows that can affect one answer.

use std::ops::Range;

use cp_core::Bag;
use cp_core::internal::{Band, Factor, Lines, Projection, TAME};

use super::run::Run;
use super::{Index, TILE, cost};

/// One question put to an index.
pub(crate) struct Search<'a> {
    index: &'a Index,
    bag: &'a Bag,
    projection: &'a Projection,
    /// How the coefficients have moved since the checkpoint, which moves residuals.
    drift: Direction,
    /// The gain, which gives slopes.
    gain: Direction,
    /// The cost so far. The search gives up once a scan would be cheaper.
    pub(super) spent: f64,
}

/// A vector in the whitened coordinates.
struct Direction {
    unit: Vec<f32>,
    length: f64,
    /// A bound on the double-precision rounding error in its product with a row of length 1.
    rounding: f64,
}

impl Direction {
    fn new(vector: &[f64], rounding: f64) -> Self {
        let length = Factor::length(vector).max(1e-300);
        let unit = vector.iter().map(|entry| (entry / length) as f32).collect();
        Self { unit, length, rounding: rounding * (vector.len() + 4) as f64 }
    }

    /// A bound on its product with a row no longer than `reach`.
    fn bound(&self, reach: f64) -> f64 {
        self.length * reach + self.error(reach)
    }

    /// A bound on the error of that product when it is computed from the sketch.
    fn error(&self, reach: f64) -> f64 {
        let single = f64::from(f32::EPSILON) * (self.unit.len() + 4) as f64;
        single * self.length * reach + self.rounding * reach.max(1.0)
    }
}

/// Whether a line whose residual is within `error` of `residual`, and whose slope is at most
/// `slope` in size, is sure to cross above the range, and whether it is sure to cross below.
#[inline(always)]
fn side_of((low, high): (f64, f64), residual: f64, error: f64, slope: f64) -> (bool, bool) {
    let tame = slope < TAME;
    (
        tame & (residual - error > high + high.abs() * slope),
        tame & (residual + error < low - low.abs() * slope),
    )
}

impl<'a> Search<'a> {
    pub(super) fn new(index: &'a Index, bag: &'a Bag, projection: &'a Projection) -> Self {
        let (then, factor) = (&index.checkpoint, index.whitener.factor());
        let moved: Vec<f64> =
            projection.coefficients.iter().zip(&then.coefficients).map(|(a, b)| a - b).collect();
        let [drift, gain] = factor.times([(&moved, 0.0), (&projection.gain, 0.0)]);
        let drift =
            Direction::new(&drift[..factor.rank()], projection.frame.noise + then.frame.noise);
        let gain = Direction::new(&gain[..factor.rank()], projection.frame.tie);
        Self { index, bag, projection, drift, gain, spent: 0.0 }
    }

    /// The lines that may tie with the response `y`, and the count of those above it.
    pub(crate) fn near_response(&mut self, y: f64) -> Option<Lines> {
        let d = self.projection.frame.residual(y);
        let d = if self.index.signed { d } else { d.abs() };
        self.crossing(d, d)
    }

    /// The lines around a rank. Residuals move little between checkpoints, so the keys around that
    /// rank are a good guess at where they cross. The guess is checked, and widened if it fails.
    pub(crate) fn near_rank(&mut self, rank: u64) -> Option<Band> {
        let cuts = self.cut_at(rank);
        let mut spare = 6 + (self.index.added * self.drift.unit.len() / 8).isqrt().isqrt();
        loop {
            let beyond =
                |(run, ties): &(&Run, Range<usize>)| run.keys.get(ties.end + spare).copied();
            let before = |(run, ties): &(&Run, Range<usize>)| {
                Some(run.keys[ties.start.checked_sub(spare + 1)?])
            };
            let high = cuts.iter().filter_map(beyond).fold(f64::INFINITY, f64::min);
            let low = cuts.iter().filter_map(before).fold(f64::NEG_INFINITY, f64::max);
            let band = self.crossing(low, high)?.band(rank, self.index.signed);
            if low <= band.range.0 && band.range.1 <= high {
                return Some(band);
            }
            spare *= 4;
        }
    }

    /// For each run, its entries equal to the key that has about `rank` rows above it in all runs.
    fn cut_at(&self, rank: u64) -> Vec<(&'a Run, Range<usize>)> {
        const CLOSE: u64 = 2;
        let runs = self.index.classes.iter().flat_map(|class| class.runs());
        let mut cuts: Vec<_> = runs.map(|run| (run, 0..run.keys.len())).collect();
        let mut open: Vec<_> = cuts.iter().map(|cut| cut.1.clone()).collect();
        let wanted = (self.bag.iter().len() as u64).saturating_sub(rank);
        let (mut below, mut through) = (0, self.bag.iter().len() as u64);
        for round in 0.. {
            let widest = cuts.iter().zip(&open).max_by_key(|(_, range)| range.len());
            let Some(((run, _), range)) = widest.filter(|(_, range)| !range.is_empty()) else {
                break;
            };
            // Interpolation is quick when the runs are alike. Bisection bounds the other cases.
            let share = if round > 4 && round % 2 == 1 {
                0.5
            } else {
                wanted.saturating_sub(below) as f64 / (through - below) as f64
            };
            let pivot = run.keys
                [range.start + ((share * range.len() as f64) as usize).min(range.len() - 1)];
            let (mut less, mut not_more) = (0, 0);
            for ((run, ties), range) in cuts.iter_mut().zip(&open) {
                *ties = run.between(pivot, pivot, range.clone());
                less += u64::from(run.weight(0..ties.start));
                not_more += u64::from(run.weight(0..ties.end));
            }
            let narrowed = open.iter_mut().zip(&cuts);
            if wanted + CLOSE < less {
                through = less;
                narrowed.for_each(|(range, (_, ties))| range.end = ties.start);
            } else if wanted > not_more + CLOSE {
                below = not_more;
                narrowed.for_each(|(range, (_, ties))| range.start = ties.end);
            } else {
                break;
            }
        }
        cuts
    }

    /// The lines that may cross between `low` and `high`, and the count of those that cross above.
    fn crossing(&mut self, low: f64, high: f64) -> Option<Lines> {
        let (frame, rank, count) =
            (self.projection.frame, self.drift.unit.len(), self.bag.iter().len());
        let (low, high) = (low - 2.0 * frame.reach(low), high + 2.0 * frame.reach(high));
        let budget = 0.25 * count as f64 * cost::scan(rank);
        let (mut above, mut unsure) = (0, Vec::with_capacity(64));
        for class in &self.index.classes {
            let (moved, slope) = (self.drift.bound(class.reach), self.gain.bound(class.reach));
            for run in class.runs() {
                let mut band = 0..run.keys.len();
                if slope < TAME && moved.is_finite() {
                    band = run.between(
                        low - low.abs() * slope - moved,
                        high + high.abs() * slope + moved,
                        band,
                    );
                }
                let is_sketched = !run.sketch.is_empty();
                let price = band.len() as f64
                    * if is_sketched { cost::sketch(rank) } else { cost::exact(rank) };
                if self.spent + price > budget {
                    return None;
                }
                self.spent += price;
                above += u64::from(run.weight(band.end..run.keys.len()));
                if is_sketched {
                    let known = unsure.len();
                    above += pulp::Arch::new().dispatch(
                        #[inline(always)]
                        || self.sift(run, band, class.reach, (low, high), &mut unsure),
                    );
                    self.spent += (unsure.len() - known) as f64 * cost::exact(rank);
                } else {
                    unsure
                        .extend(band.map(|entry| (run.rows[entry], run.weight(entry..entry + 1))));
                }
            }
        }
        if self.spent > 2.0 * budget {
            return None;
        }
        let mut lines = Lines::subset(frame, above, count as u64 + 1, unsure.len());
        for (row, weight) in unsure {
            let (x, y) = self.bag.row(row as usize);
            lines.push(self.projection.line(x, y), weight);
        }
        Some(lines)
    }

    /// Decides what it can of a band from the sketches. Returns the number of rows sure to cross
    /// above the range, and lists the entries that remain unsure.
    #[inline(always)]
    fn sift(
        &self,
        run: &Run,
        band: Range<usize>,
        reach: f64,
        range: (f64, f64),
        unsure: &mut Vec<(u32, u32)>,
    ) -> u64 {
        let (rank, signed) = (self.drift.unit.len(), self.index.signed);
        let (residual_error, slope_error) = (self.drift.error(reach), self.gain.error(reach));
        let (mut above, grouped) = (0, run.has_groups());
        for tile in band.start / TILE..band.end.div_ceil(TILE) {
            let first = tile * TILE;
            let (mut moves, mut slopes) = ([0f32; TILE], [0f32; TILE]);
            let weights = self.drift.unit.iter().zip(&self.gain.unit);
            for (column, (drift, gain)) in run.sketch[tile * rank..][..rank].iter().zip(weights) {
                for lane in 0..TILE {
                    moves[lane] += column[lane] * drift;
                    slopes[lane] += column[lane] * gain;
                }
            }
            let rest = &run.keys[first..];
            let keys: [f64; TILE] = match rest.first_chunk() {
                Some(keys) => *keys,
                None => std::array::from_fn(|lane| *rest.get(lane).unwrap_or(&0.0)),
            };
            let (mut high, mut low) = (0u64, 0u64);
            for lane in 0..TILE {
                let residual = keys[lane] - self.drift.length * f64::from(moves[lane]);
                let residual = if signed { residual } else { residual.abs() };
                let slope = self.gain.length * f64::from(slopes[lane].abs()) + slope_error;
                let (is_above, is_below) = side_of(range, residual, residual_error, slope);
                high |= if is_above { 1 << lane } else { 0 };
                low |= if is_below { 1 << lane } else { 0 };
            }
            let in_band =
                (1 << (band.end - first).min(TILE)) - (1 << band.start.saturating_sub(first));
            let weight = |lane: usize| run.weight(first + lane..first + lane + 1);
            above += if grouped {
                lanes(high & in_band).map(|lane| u64::from(weight(lane))).sum()
            } else {
                u64::from((high & in_band).count_ones())
            };
            for lane in lanes(in_band & !high & !low) {
                unsure.push((run.rows[first + lane], weight(lane)));
            }
        }
        above
    }
}

/// The positions of the set bits.
#[inline(always)]
fn lanes(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
