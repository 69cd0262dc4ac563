//! What earlier searches for a rank have found, as guesses for the next. No answer depends on them.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

/// A spare is kept in these fractions of an entry, so that it can shrink slowly.
const FINE: u64 = 256;
const LEAST_SPARE: u64 = 3 * FINE;

#[derive(Debug, Default)]
pub(super) struct Aims([Aim; 32]);

#[derive(Debug, Default)]
pub(super) struct Aim {
    /// The bits of the key at which the rank was.
    pivot: AtomicU64,
    /// The rank among the keys, less that among the crossings.
    shift: AtomicI64,
    /// How many entries to take on each side of the pivot.
    spare: AtomicU64,
}

impl Aims {
    /// Ranks that are the same share of the rows, from the same end, share an aim.
    pub(super) fn of(&self, rank: u64, rows: u64) -> &Aim {
        let odds = (rank + 1) as f32 / (rows.saturating_sub(rank) + 1) as f32;
        &self.0[(odds.to_bits() >> 22) as usize % self.0.len()]
    }

    /// For a new checkpoint, at which the keys have not drifted.
    pub(super) fn renewed(mut self) -> Self {
        self.0.iter_mut().for_each(|aim| *aim.shift.get_mut() = 0);
        self
    }
}

impl Aim {
    pub(super) fn pivot(&self) -> Option<f64> {
        Some(self.pivot.load(Relaxed)).filter(|&bits| bits != 0).map(f64::from_bits)
    }

    pub(super) fn set_pivot(&self, key: f64) {
        self.pivot.store(key.to_bits(), Relaxed);
    }

    pub(super) fn shift(&self) -> i64 {
        self.shift.load(Relaxed)
    }

    pub(super) fn set_shift(&self, shift: i64) {
        self.shift.store(shift, Relaxed);
    }

    pub(super) fn spare(&self) -> usize {
        (self.spare.load(Relaxed).max(LEAST_SPARE) / FINE) as usize
    }

    /// A failure widens the next guess by a quarter, and about sixty successes undo that.
    pub(super) fn record(&self, has_failed: bool) {
        let spare = self.spare.load(Relaxed).clamp(LEAST_SPARE, 1 << 32);
        self.spare.store(if has_failed { spare + spare / 4 } else { spare - spare / 256 }, Relaxed);
    }
}
