//! One index for several copies of a model, each of which adds its own later rows.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use cp_core::internal::iid::Divisor;

use super::{History, Index, Subject, TILE};

/// Threads take rows this many at a time. It is a whole number of tiles.
pub(super) const PART: usize = 128 * TILE;

/// Whether an index of so many rows takes more than about 2 MB. A copy never renews one so large.
fn is_large(rows: usize, rank: usize) -> bool {
    rows * rank.max(8) > 1 << 18
}

/// What a model knows of the copies that share its index. No answer depends on it.
#[derive(Debug, Default)]
pub(crate) struct Sharing {
    /// The number of copies that are answering rows beside this model. Their threads help to build its index.
    pub(crate) helpers: usize,
    /// Only a copy that may not build a large index has this. It says whether one was due.
    pub(crate) outgrown: Option<AtomicBool>,
    /// For how many answers the last large index was good, and how many rows had come when that was found.
    lifetime: Mutex<Option<(u64, u64)>>,
}

impl Subject<'_> {
    pub(super) fn has_large_index(&self) -> bool {
        is_large(self.places.len(), self.fitted.fit.factor().rank())
    }

    /// The number of models that depend on this one to renew the index, itself included. Helpers renew a
    /// small one for themselves.
    pub(super) fn users(&self) -> usize {
        if self.has_large_index() { 1 + self.sharing.helpers } else { 1 }
    }

    /// The number of other threads that are worth starting for a pass over so many rows.
    pub(super) fn helpers_for(&self, rows: usize) -> usize {
        (self.users() - 1).min(rows / (3 * PART))
    }
}

impl Sharing {
    /// For how many answers a large index is good. It is `None` if none has been renewed lately.
    pub(crate) fn lifetime(&self, now: History) -> Option<u64> {
        const LATELY: u64 = 8192;
        let (answers, then) = (*self.lifetime.lock().unwrap_or_else(PoisonError::into_inner))?;
        (now.steps - then < LATELY).then_some(answers)
    }

    pub(super) fn set_lifetime(&self, answers: u64, now: History) {
        *self.lifetime.lock().unwrap_or_else(PoisonError::into_inner) = Some((answers, now.steps));
    }
}

impl Index {
    /// An index for a copy of the model. `None` if it depends on the history of the leverages, or rows
    /// are leaving it. The copy of a large one lacks what only a rebuild needs.
    pub(super) fn shared(&self) -> Option<Self> {
        let has_leaving = self.leaving.as_ref().is_some_and(|rows| !rows.is_empty());
        if self.basis.divisor != Divisor::One || has_leaving {
            return None;
        }
        // With an empty list of the rows to leave, an index is rebuilt from nothing. Its copies inherit that.
        let (basis, leaving, repeats) =
            match is_large(self.basis.classes.len(), self.basis.factor.rank()) {
                true => (self.basis.without_rows(), Some(Vec::new()), Vec::new()),
                false => (self.basis.clone(), self.leaving.clone(), self.repeats.clone()),
            };
        let (checkpoint, classes) = (self.checkpoint.clone(), self.classes.clone());
        let hints = self.hints.clone();
        Some(Self { checkpoint, basis, classes, leaving, repeats, hints, scratch: None, ..*self })
    }

    pub(super) fn is_shared(&self) -> bool {
        self.classes.first().is_some_and(|class| Arc::strong_count(&class.main) > 1)
    }
}
