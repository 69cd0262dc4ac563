//! Finding the rows that can affect one answer.
//!
//! The rows that cross within a range of d are counted. For a p-value the range is a point, so c − c₀ + gd
//! is one vector and a row costs one product. For an interval the range is the last one for that rank while
//! that leaves room, and otherwise a guess from the sorted residuals. It is checked, and moved and widened
//! if the check fails.
//!
//! If all residuals are rounding error and no line is steep, one line stands for all rows.

use std::ops::Range;

use cp_core::internal::iid::{Band, Direction, Divisor, Lines, MAX_SLOPE, Movement, Query};

use super::basis::Bounds;
use super::hint::RankHint;
use super::run::Run;
use super::sketch::{Probe, Sieve};
use super::{CACHED, Index, Subject, TILE, cost};

/// What a key is multiplied by to be in the units of the new residual.
fn per_key(query: &Query) -> f64 {
    let (context, stretch) = (query.context, query.projection.frame.stretch);
    (context.weight().sqrt() * query.divisor.of(stretch)).recip()
}

impl Index {
    pub(super) fn movement(&self, query: &Query) -> Movement {
        let (projection, rank) = (&query.projection, self.basis.factor.rank());
        let recentred = self.basis.factor.recentred(projection);
        let [now, gain] =
            recentred.as_ref().map_or(projection.weights(), |[c, g]| [&c[..], &g[..]]);
        let moved: Vec<f64> =
            now.iter().zip(self.checkpoint.weights()[0]).map(|(a, b)| a - b).collect();
        let (root, per_key) = (query.context.weight().sqrt(), per_key(query));
        let [mut drift, mut slope] =
            self.basis.factor.times([&moved, gain], 0.0, |[drift, gain]| {
                gain.iter_mut().for_each(|entry| *entry *= per_key);
                [
                    Direction::new(&drift[..rank], projection.frame.noise * root + self.noise),
                    Direction::new(&gain[..rank], projection.frame.tie * root * per_key),
                ]
            });
        if let Some(sparse) = &self.basis.sparse {
            let gain: Vec<f64> = gain.iter().map(|entry| entry * per_key).collect();
            (drift, slope) = (sparse.restate(drift, &moved), sparse.restate(slope, &gain));
        }
        Movement { serial: self.serial, drift, gain: slope }
    }
}

/// One question put to an index.
pub(crate) struct Search<'a> {
    index: &'a Index,
    subject: &'a Subject<'a>,
    movement: &'a Movement,
    per_key: f64,
    /// The share by which any leverage can have changed since the checkpoint, if that matters.
    change: f64,
    /// The cost so far. The search gives up once a scan would be cheaper.
    pub(super) spent: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(index: &'a Index, subject: &'a Subject<'a>, movement: &'a Movement) -> Self {
        let change = match index.basis.divisor {
            Divisor::One => 0.0,
            _ => {
                subject.history.change(index.basis.history, subject.query.projection.frame.stretch)
            }
        };
        Self { index, subject, movement, per_key: per_key(subject.query), change, spent: 0.0 }
    }

    /// A bound on the slopes of a class, with the change of their factors counted in.
    #[inline]
    fn slope(&self, class: &Bounds) -> f64 {
        self.movement.gain.bound(class.reach) + class.odds * self.change
    }

    /// The one line that stands for all rows of a perfect fit. `None` if some may be steep.
    fn perfect(&self) -> Option<Lines> {
        let is_shallow = self.index.basis.bounds.iter().all(|class| self.slope(class) < MAX_SLOPE);
        let (frame, count) = (self.subject.query.projection.frame, self.subject.places.len());
        is_shallow.then(|| Lines::perfect(frame, count as u32))
    }

    /// The lines that may tie with the response `y`, and the count of those above it.
    pub(crate) fn near_response(&mut self, y: f64) -> Option<Lines> {
        if self.subject.fitted.is_perfect(self.subject.query) {
            return self.perfect();
        }
        let d = self.subject.query.projection.frame.residual(y);
        let at = if self.index.signed { d } else { d.abs() };
        let probe = Probe::new(self.movement, self.index.per_unit, d / self.per_key);
        self.crossing((at, at), probe.as_ref())
    }

    /// The lines around a rank. Residuals move little between checkpoints, so the keys around that
    /// rank are a good guess at where they cross. The guess is checked, and moved and widened if it fails.
    pub(crate) fn near_rank(&mut self, rank: u64) -> Option<Band> {
        if self.subject.fitted.is_perfect(self.subject.query) {
            return Some(Band {
                lines: self.perfect()?,
                range: (f64::NEG_INFINITY, f64::INFINITY),
            });
        }
        let rows = self.subject.places.len() as u64;
        let hint = self.index.hints.of(rank, rows);
        let (mut shift, mut margin) = (hint.shift(), hint.margin());
        let mut last = hint.range(rank);
        loop {
            let keys = last.take().unwrap_or_else(|| {
                let keys = self.keys_around(rank.saturating_add_signed(shift), margin, hint);
                hint.set_range(rank, keys);
                keys
            });
            let range = (keys.0 * self.per_key, keys.1 * self.per_key);
            let lines = self.crossing(range, None)?;
            let clearances = lines.clearances(rank, self.index.signed, range);
            let least = clearances.into_iter().flatten().min().unwrap_or(0);
            if 2 * least < margin as i64 {
                let excess = clearances[1].zip(clearances[0]).map(|(high, low)| high - low);
                shift = excess.map_or(0, |it| (shift + it / 2).clamp(-(rows as i64), rows as i64));
                hint.set_shift(shift);
                hint.forget_range();
            }
            hint.record(least < 0);
            if least >= 0 {
                return Some(Band { lines, range });
            }
            margin *= 2;
        }
    }

    /// A range of keys with at most about `margin` entries of each run on each side of a rank.
    fn keys_around(&self, rank: u64, margin: usize, hint: &RankHint) -> (f64, f64) {
        let cuts = self.cut_at(rank, hint);
        let beyond = |(run, ties): &(&Run, Range<usize>)| run.keys.get(ties.end + margin).copied();
        let before = |(run, ties): &(&Run, Range<usize>)| {
            Some(run.keys[ties.start.checked_sub(margin + 1)?])
        };
        (
            cuts.iter().filter_map(before).fold(f64::NEG_INFINITY, f64::max),
            cuts.iter().filter_map(beyond).fold(f64::INFINITY, f64::min),
        )
    }

    /// For each run, its entries equal to the key that has about `rank` rows above it in all runs.
    fn cut_at(&self, rank: u64, hint: &RankHint) -> Vec<(&'a Run, Range<usize>)> {
        const CLOSE: u64 = 2;
        let runs = self.index.classes.iter().flat_map(|class| class.runs());
        let mut cuts: Vec<_> = runs.map(|run| (run, 0..run.keys.len())).collect();
        let mut open: Vec<_> = cuts.iter().map(|cut| cut.1.clone()).collect();
        let wanted = (self.subject.places.len() as u64).saturating_sub(rank);
        let (mut below, mut through) = (0, self.subject.places.len() as u64);
        let mut first = hint.pivot();
        for round in 0.. {
            let widest = cuts.iter().zip(&open).max_by_key(|(_, range)| range.len());
            let Some(((run, _), range)) = widest.filter(|(_, range)| !range.is_empty()) else {
                break;
            };
            // Interpolation is quick when the runs are alike. Bisection bounds the other cases.
            let share = if round > 4 && round % 2 == 1 {
                0.5
            } else {
                wanted.saturating_sub(below) as f64 / (through - below).max(1) as f64
            };
            let pivot = run.keys
                [range.start + ((share * range.len() as f64) as usize).min(range.len() - 1)];
            let (pivot, mut less, mut not_more) = (first.take().unwrap_or(pivot), 0, 0);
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
                if round > 0 {
                    hint.set_pivot(pivot);
                }
                break;
            }
        }
        cuts
    }

    /// The lines that may cross between `low` and `high`, and the count of those that cross above.
    /// With a `probe`, the count need only be right at the probe's response.
    fn crossing(&mut self, (low, high): (f64, f64), probe: Option<&Probe>) -> Option<Lines> {
        let Subject { fitted, query, places, .. } = self.subject;
        let (frame, rank, count) =
            (query.projection.frame, self.index.basis.factor.rank(), places.len());
        let (low, high) = (low - 2.0 * frame.reach(low), high + 2.0 * frame.reach(high));
        let (low, high) = (low / self.per_key, high / self.per_key);
        let budget = 0.25 * count as f64 * cost::scan(rank);
        let exact = cost::exact(rank) + if self.change > 0.0 { cost::leverage(rank) } else { 0.0 };
        let (mut above, mut sifted) = (0, 0);
        let (mut unsure, mut weights) = (Vec::with_capacity(96), Vec::new());
        for (class, members) in self.index.basis.bounds.iter().zip(&self.index.classes) {
            let (moved, slope) = (self.movement.drift.bound(class.reach), self.slope(class));
            for run in members.runs() {
                let (mut band, known) = (0..run.keys.len(), unsure.len());
                if slope < MAX_SLOPE && moved.is_finite() {
                    let (low, high) =
                        (low - low.abs() * slope - moved, high + high.abs() * slope + moved);
                    band = run.around(low, high);
                }
                let errors = (class.reach, class.odds * self.change);
                let probe = probe.filter(|_| slope < MAX_SLOPE);
                let sieve = (!run.sketch.is_empty() && !band.is_empty())
                    .then(|| Sieve::new(self.index, (self.movement, probe), errors, (low, high)))
                    .flatten();
                let price = band.len() as f64
                    * if sieve.is_some() { cost::sketch(self.index.basis.words()) } else { exact };
                if self.spent + price > budget {
                    return None;
                }
                self.spent += price;
                if let Some(sieve) = sieve {
                    let tiles = band.start / TILE..band.end.div_ceil(TILE);
                    band.end = run.keys.len().min(tiles.end * TILE);
                    above += sieve.sift(run, tiles, &mut unsure);
                    sifted += unsure.len() - known;
                } else {
                    unsure.extend(band.start as u32..band.end as u32);
                }
                above += u64::from(run.weight(band.end..run.keys.len()));
                run.resolve(&mut unsure, known, &mut weights);
            }
        }
        // A few dozen rows are always left, however fresh the index.
        self.spent += sifted.saturating_sub(64) as f64 * exact;
        if self.spent > 2.0 * budget {
            return None;
        }
        if count * rank.div_ceil(16) > CACHED {
            unsure.iter().take(64).for_each(|&place| fitted.rows.prefetch(place as usize));
        }
        if !weights.is_empty() {
            weights.resize(unsure.len(), 1);
        }
        Some(fitted.lines(query, &unsure).among(weights, above, count as u64 + 1))
    }
}
