//! Scores that do not change, kept in order.

use cp_core::internal::factor::Frame;
use cp_core::internal::lines::{Band, LineSource, Lines, Query};

/// A band reaches this many ranks to either side of the one asked for.
const SPARE: i64 = 2;

/// Numbers in two rising runs. New ones go into the short run, which now and then joins the long one.
#[derive(Clone, Debug, Default)]
struct Ordered {
    long: Vec<f64>,
    short: Vec<f64>,
}

impl Ordered {
    fn new(mut long: Vec<f64>) -> Self {
        long.sort_unstable_by(f64::total_cmp);
        Self { long, short: Vec::new() }
    }

    fn len(&self) -> usize {
        self.long.len() + self.short.len()
    }

    fn insert(&mut self, value: f64) {
        self.short.insert(self.short.partition_point(|&other| other < value), value);
        if self.short.len() > 8 * self.long.len().isqrt() {
            self.long.append(&mut self.short);
            // This sort finds the two runs, and merges them.
            self.long.sort_by(f64::total_cmp);
        }
    }

    /// How many are greater than a value.
    fn above(&self, value: f64) -> usize {
        let of = |run: &[f64]| run.len() - run.partition_point(|&other| other <= value);
        of(&self.long) + of(&self.short)
    }

    /// The value with a 1-based rank from the top. Ranks before the first and after the last have
    /// +∞ and −∞.
    fn nth_largest(&self, rank: i64) -> f64 {
        if rank > self.len() as i64 {
            return f64::NEG_INFINITY;
        }
        let least_in = |run: &[f64]| {
            let at = run.partition_point(|&value| self.above(value) as i64 >= rank);
            run.get(at).copied().unwrap_or(f64::INFINITY)
        };
        least_in(&self.long).min(least_in(&self.short))
    }

    /// Level lines for the values that can tie with any from `low` to `high`, one for all that are
    /// equal. Greater values are only counted.
    fn lines(&self, frame: Frame, (low, high): (f64, f64)) -> Lines {
        let widened =
            |end: f64, sign: f64| if end.is_finite() { end + sign * frame.reach(end) } else { end };
        let (low, high) = (widened(low, -1.0), widened(high, 1.0));
        let (mut values, mut counts) = (Vec::new(), Vec::new());
        for run in [&self.long, &self.short] {
            let mut rest = &run[run.partition_point(|&value| value < low)..];
            while let Some(&value) = rest.first().filter(|&&value| value <= high) {
                let is_alone = rest.get(1) != Some(&value);
                let count =
                    if is_alone { 1 } else { rest.partition_point(|&other| other <= value) };
                values.push(value);
                counts.push(count as u32);
                rest = &rest[count..];
            }
        }
        let slopes = vec![0.0; values.len()];
        let (above, total) = (self.above(high) as u64, self.len() as u64 + 1);
        Lines::new(frame, values, slopes).among(counts, above, total)
    }
}

/// The scores of one group's ranked rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Scores {
    signed: Ordered,
    sizes: Ordered,
}

impl Scores {
    pub(super) const NONE: &Self = &Self {
        signed: Ordered { long: Vec::new(), short: Vec::new() },
        sizes: Ordered { long: Vec::new(), short: Vec::new() },
    };

    pub(super) fn new(scores: Vec<f64>) -> Self {
        let sizes = Ordered::new(scores.iter().map(|score| score.abs()).collect());
        Self { signed: Ordered::new(scores), sizes }
    }

    pub(super) fn len(&self) -> usize {
        self.signed.len()
    }

    pub(super) fn insert(&mut self, score: f64) {
        self.signed.insert(score);
        self.sizes.insert(score.abs());
    }

    fn ordered(&self, signed: bool) -> &Ordered {
        if signed { &self.signed } else { &self.sizes }
    }
}

impl LineSource for Scores {
    fn scan(&self, query: &Query) -> Lines {
        self.signed.lines(query.projection.frame, (f64::NEG_INFINITY, f64::INFINITY))
    }

    fn near_rank(&self, query: &Query, rank: u64, signed: bool) -> Option<Band> {
        let (ordered, frame) = (self.ordered(signed), query.projection.frame);
        let [from, to] = [SPARE, -SPARE].map(|spare| ordered.nth_largest(rank as i64 + spare));
        Some(ordered.lines(frame, (from, to)).band(rank, signed))
    }

    fn near_response(&self, query: &Query, y: f64, signed: bool) -> Option<Lines> {
        let frame = query.projection.frame;
        let score = if signed { frame.residual(y) } else { frame.residual(y).abs() };
        Some(self.ordered(signed).lines(frame, (score, score)))
    }
}
