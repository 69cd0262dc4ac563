//! One index for several copies of a model, each of which adds its own later rows.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use cp_core::internal::iid::Divisor;

use super::{Index, Subject, TILE};

/// Threads take rows this many at a time. It is a whole number of tiles.
pub(super) const PART: usize = 128 * TILE;

/// Whether an index of so many rows takes more than about 2 MB. Copies of a model do not renew such a one.
fn is_large(rows: usize, rank: usize) -> bool {
    rows * rank.max(8) > 1 << 18
}

/// A model's part in work that it shares with copies of itself. No answer depends on it.
#[derive(Debug, Default)]
pub(crate) struct Crew {
    /// The number of copies that answer as many rows as this model. Their threads help to build its index.
    pub(crate) helpers: usize,
    /// `Some` for a copy that may build no large index of its own. It says whether one was due.
    pub(crate) outgrown: Option<AtomicBool>,
    /// The number of rows for which the last large index was good, or 0.
    pub(super) lifetime: AtomicU64,
}

impl Subject<'_> {
    pub(super) fn has_large_index(&self) -> bool {
        is_large(self.places.len(), self.fitted.fit.factor().rank())
    }

    /// The number of other threads that are worth starting for a pass over so many rows. There are none
    /// to spare for a small index, which is renewed while the helpers answer.
    pub(super) fn helpers_for(&self, rows: usize) -> usize {
        if self.has_large_index() { self.crew.helpers.min(rows / (3 * PART)) } else { 0 }
    }
}

impl Crew {
    pub(crate) fn lifetime(&self) -> Option<u64> {
        Some(self.lifetime.load(Relaxed)).filter(|&rows| rows > 0)
    }
}

/// Does a job for each part, on this thread and up to `helpers` others.
///
/// A pool would not do: while this thread waited, it might take up a task that needs the lock it holds.
pub(super) fn for_each_part<P>(
    helpers: usize,
    parts: impl Iterator<Item = P> + Send,
    job: impl Fn(P) + Sync,
) {
    let parts = Mutex::new(parts);
    let next = || parts.lock().unwrap_or_else(PoisonError::into_inner).next();
    on_threads(helpers, &|| std::iter::from_fn(next).for_each(&job));
}

fn on_threads(helpers: usize, work: &(dyn Fn() + Sync)) {
    thread::scope(|scope| {
        // The share of a thread that cannot be started falls to the others.
        (0..helpers).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, work)));
        work();
    });
}

impl Index {
    /// An index for a copy of the model. `None` if it depends on the history of the leverages, or rows
    /// are leaving it. The copy of a large one lacks what only a rebuild needs.
    pub(super) fn shared(&self) -> Option<Self> {
        let has_leaving = self.leaving.as_ref().is_some_and(|rows| !rows.is_empty());
        let is_large = is_large(self.basis.classes.len(), self.basis.factor.rank());
        (self.basis.divisor == Divisor::One && !has_leaving).then(|| Self {
            checkpoint: self.checkpoint.clone(),
            basis: if is_large { self.basis.without_rows() } else { self.basis.clone() },
            classes: self.classes.clone(),
            leaving: if is_large { Some(Vec::new()) } else { self.leaving.clone() },
            twins: if is_large { Vec::new() } else { self.twins.clone() },
            hints: self.hints.clone(),
            scratch: Default::default(),
            ..*self
        })
    }

    pub(super) fn is_shared(&self) -> bool {
        self.classes.first().is_some_and(|class| Arc::strong_count(&class.main) > 1)
    }
}
