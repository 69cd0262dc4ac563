//! A stream of any length, reduced to a few hundred stretches of rows.

use cp_engine::{Answer, Coverage, RunSummary};

/// When there are this many stretches, neighbours are joined.
const MOST: usize = 800;

pub(super) const BINS: usize = 20;

/// The least and the greatest of some numbers.
pub(super) type Span = Option<(f64, f64)>;

pub(super) fn join(a: Span, b: Span) -> Span {
    a.zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).or(a).or(b)
}

pub(super) fn span_of(values: impl Iterator<Item = f64>) -> Span {
    values
        .filter(|value| value.is_finite())
        .fold(None, |span, value| join(span, Some((value, value))))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Stretch {
    /// Its first and last row.
    pub(super) rows: Span,
    /// At the first level: the responses that were covered and missed, and the intervals.
    pub(super) covered: Span,
    pub(super) missed: Span,
    pub(super) band: Span,
    pub(super) martingale: Span,
    /// At its end, for each level: the count of misses and the median width.
    pub(super) levels: Vec<(Coverage, Option<f64>)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Trace {
    pub(super) stretches: Vec<Stretch>,
    /// Each stretch has two to the power of this many rows.
    doublings: u32,
    open: Stretch,
    open_rows: u64,
    /// The counts of smoothed p-values.
    pub(super) histogram: [u64; BINS],
}

impl Trace {
    pub(super) fn rows_per_stretch(&self) -> u64 {
        1 << self.doublings
    }

    pub(super) fn push(&mut self, answer: &Answer, martingale: Option<f64>, summary: &RunSummary) {
        let only = |value: Option<f64>| value.map(|value| (value, value));
        let interval = answer.intervals.first();
        let is_missed =
            interval.zip(answer.target).is_some_and(|(interval, y)| !interval.contains(y));
        self.open.absorb(Stretch {
            rows: only(Some(answer.row as f64)),
            covered: only(answer.target.filter(|_| !is_missed)),
            missed: only(answer.target.filter(|_| is_missed)),
            band: interval
                .filter(|interval| !interval.is_empty())
                .map(|interval| (interval.lower(), interval.upper())),
            martingale: only(martingale),
            levels: Vec::new(),
        });
        if let Some(p) = answer.smoothed_p_value {
            self.histogram[((p * BINS as f64) as usize).min(BINS - 1)] += 1;
        }
        self.open_rows += 1;
        if self.open_rows == self.rows_per_stretch() {
            self.close(summary);
        }
    }

    /// Ends the current stretch.
    pub(super) fn close(&mut self, summary: &RunSummary) {
        if std::mem::take(&mut self.open_rows) == 0 {
            return;
        }
        self.open.levels =
            summary.levels().iter().map(|tally| (tally.coverage(), tally.median_width())).collect();
        self.stretches.push(std::mem::take(&mut self.open));
        if self.stretches.len() == MOST {
            let mut old = std::mem::take(&mut self.stretches).into_iter();
            while let (Some(mut first), Some(second)) = (old.next(), old.next()) {
                first.absorb(second);
                self.stretches.push(first);
            }
            self.doublings += 1;
        }
    }
}

impl Stretch {
    fn absorb(&mut self, later: Self) {
        *self = Self {
            rows: join(self.rows, later.rows),
            covered: join(self.covered, later.covered),
            missed: join(self.missed, later.missed),
            band: join(self.band, later.band),
            martingale: join(self.martingale, later.martingale),
            levels: later.levels,
        };
    }

    pub(super) fn last_row(&self) -> f64 {
        self.rows.map_or(0.0, |rows| rows.1)
    }
}
