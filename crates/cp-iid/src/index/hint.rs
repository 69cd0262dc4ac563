//! What earlier searches for a rank have found, as guesses for the next. No answer depends on them.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

/// The margin is kept in these fractions of an entry, so that it can shrink slowly.
const FINE: u64 = 256;
const LEAST_MARGIN: u64 = 3 * FINE;

#[derive(Clone, Debug, Default)]
pub(super) struct RankHints([RankHint; 32]);

/// Where in the sorted keys one rank was last found, and how wide a range had to be searched.
#[derive(Debug, Default)]
pub(super) struct RankHint {
    /// The bits of the key at which the rank was.
    pivot: AtomicU64,
    /// The rank among the keys, minus the rank among the points where lines cross the new score.
    shift: AtomicI64,
    /// How many entries to take on each side of the pivot.
    margin: AtomicU64,
    /// The rank plus 1 for which the `range` of keys was found, or 0 if that is not to be used again.
    rank: AtomicU64,
    range: [AtomicU64; 2],
}

/// A copy takes only what is slow to learn again.
impl Clone for RankHint {
    fn clone(&self) -> Self {
        let [pivot, margin] = [&self.pivot, &self.margin].map(|it| it.load(Relaxed).into());
        Self { pivot, margin, shift: self.shift().into(), ..Self::default() }
    }
}

impl RankHints {
    /// Ranks that are the same share of the rows, from the same end, share a hint.
    pub(super) fn of(&self, rank: u64, rows: u64) -> &RankHint {
        let odds = (rank + 1) as f32 / (rows.saturating_sub(rank) + 1) as f32;
        &self.0[(odds.to_bits() >> 22) as usize % self.0.len()]
    }

    /// Resets the hints for a new checkpoint, at which the keys have not drifted.
    pub(super) fn renewed(mut self) -> Self {
        self.0.iter_mut().for_each(|hint| (*hint.shift.get_mut(), *hint.rank.get_mut()) = (0, 0));
        self
    }
}

impl RankHint {
    pub(super) fn pivot(&self) -> Option<f64> {
        Some(self.pivot.load(Relaxed)).filter(|&bits| bits != 0).map(f64::from_bits)
    }

    pub(super) fn set_pivot(&self, key: f64) {
        self.pivot.store(key.to_bits(), Relaxed);
    }

    /// The last range of keys, if it was for about this rank and has left room at both ends.
    pub(super) fn range(&self, rank: u64) -> Option<(f64, f64)> {
        let [low, high] = self.range.each_ref().map(|end| f64::from_bits(end.load(Relaxed)));
        let is_near = self.rank.load(Relaxed).checked_sub(1)?.abs_diff(rank) <= 2;
        (is_near && low <= high).then_some((low, high))
    }

    pub(super) fn set_range(&self, rank: u64, (low, high): (f64, f64)) {
        self.range.iter().zip([low, high]).for_each(|(end, key)| end.store(key.to_bits(), Relaxed));
        self.rank.store(rank + 1, Relaxed);
    }

    pub(super) fn forget_range(&self) {
        self.rank.store(0, Relaxed);
    }

    pub(super) fn shift(&self) -> i64 {
        self.shift.load(Relaxed)
    }

    pub(super) fn set_shift(&self, shift: i64) {
        self.shift.store(shift, Relaxed);
    }

    pub(super) fn margin(&self) -> usize {
        (self.margin.load(Relaxed).max(LEAST_MARGIN) / FINE) as usize
    }

    /// A failure widens the next guess by a quarter, and about sixty successes undo that.
    pub(super) fn record(&self, has_failed: bool) {
        let margin = self.margin.load(Relaxed).clamp(LEAST_MARGIN, 1 << 32);
        let next = if has_failed { margin + margin / 4 } else { margin - margin / 256 };
        self.margin.store(next, Relaxed);
    }
}
