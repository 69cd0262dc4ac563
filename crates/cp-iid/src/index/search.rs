//! Finding the rows that can affect one answer.

use std::ops::Range;

use cp_core::Bag;
use cp_core::internal::factor::Projection;
use cp_core::internal::lines::{Band, Direction, Lines, MAX_SLOPE, Movement};

use super::run::Run;
use super::sketch::Sieve;
use super::{CACHED, Index, TILE, cost};

impl Index {
    pub(super) fn movement(&self, projection: &Projection) -> Movement {
        let index = self;
        let (then, factor) = (&index.checkpoint, index.whitener.factor());
        let ([now, gain], [before, _]) = (projection.weights(), then.weights());
        let moved: Vec<f64> = now.iter().zip(before).map(|(a, b)| a - b).collect();
        factor.times([&moved, gain], 0.0, |[drift, gain]| Movement {
            serial: index.serial,
            drift: Direction::new(
                &drift[..factor.rank()],
                projection.frame.noise + then.frame.noise,
            ),
            gain: Direction::new(&gain[..factor.rank()], projection.frame.tie),
        })
    }
}

/// One question put to an index.
pub(crate) struct Search<'a> {
    index: &'a Index,
    bag: &'a Bag,
    projection: &'a Projection,
    movement: &'a Movement,
    /// The cost so far. The search gives up once a scan would be cheaper.
    pub(super) spent: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        index: &'a Index,
        bag: &'a Bag,
        projection: &'a Projection,
        movement: &'a Movement,
    ) -> Self {
        Self { index, bag, projection, movement, spent: 0.0 }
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
        let mut spare =
            2 + (self.index.added * self.index.whitener.factor().rank() / 8).isqrt().isqrt();
        loop {
            let beyond =
                |(run, ties): &(&Run, Range<usize>)| run.keys.get(ties.end + spare).copied();
            let before = |(run, ties): &(&Run, Range<usize>)| {
                Some(run.keys[ties.start.checked_sub(spare + 1)?])
            };
            let high = cuts.iter().filter_map(beyond).fold(f64::INFINITY, f64::min);
            let low = cuts.iter().filter_map(before).fold(f64::NEG_INFINITY, f64::max);
            let lines = self.crossing(low, high)?;
            if lines.has_band_within(rank, self.index.signed, (low, high)) {
                return Some(Band { lines, range: (low, high) });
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
            (self.projection.frame, self.index.whitener.factor().rank(), self.bag.iter().len());
        let (low, high) = (low - 2.0 * frame.reach(low), high + 2.0 * frame.reach(high));
        let budget = 0.25 * count as f64 * cost::scan(rank);
        let (mut above, mut sifted, mut unsure) = (0, 0, Vec::with_capacity(96));
        let Movement { drift, gain, .. } = self.movement;
        for class in &self.index.classes {
            let (moved, slope) = (drift.bound(class.reach), gain.bound(class.reach));
            for run in class.runs() {
                let mut band = 0..run.keys.len();
                if slope < MAX_SLOPE && moved.is_finite() {
                    band = run.between(
                        low - low.abs() * slope - moved,
                        high + high.abs() * slope + moved,
                        band,
                    );
                }
                let sieve = (!run.sketch.is_empty() && !band.is_empty())
                    .then(|| Sieve::new(self.index, (drift, gain), class.reach, (low, high)))
                    .flatten();
                let price = band.len() as f64
                    * if sieve.is_some() { cost::sketch(rank) } else { cost::exact(rank) };
                if self.spent + price > budget {
                    return None;
                }
                self.spent += price;
                if let Some(sieve) = sieve {
                    let (tiles, known) = (band.start / TILE..band.end.div_ceil(TILE), unsure.len());
                    band.end = run.keys.len().min(tiles.end * TILE);
                    above += sieve.sift(run, tiles, &mut unsure);
                    sifted += unsure.len() - known;
                } else {
                    unsure.extend(
                        band.clone().map(|entry| (run.rows[entry], run.weight(entry..entry + 1))),
                    );
                }
                above += u64::from(run.weight(band.end..run.keys.len()));
            }
        }
        // A few dozen rows are always left, however fresh the index.
        self.spent += sifted.saturating_sub(64) as f64 * cost::exact(rank);
        if self.spent > 2.0 * budget {
            return None;
        }
        if count > CACHED {
            unsure.iter().take(64).for_each(|&(row, _)| self.bag.prefetch(row as usize));
        }
        let (mut residuals, mut slopes) =
            (Vec::with_capacity(unsure.len()), Vec::with_capacity(unsure.len()));
        self.projection.for_each_line(
            unsure.iter().map(|&(row, _)| self.bag.row(row as usize)),
            |_, (r, w)| {
                residuals.push(r);
                slopes.push(w);
            },
        );
        let weights = unsure.iter().map(|&(_, weight)| weight);
        Some(Lines::new(frame, residuals, slopes).among(weights, above, count as u64 + 1))
    }
}
