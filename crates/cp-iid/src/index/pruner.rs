//! When to build an index, rebuild it, or do without.
//!
//! A band that would cost over a quarter of a scan is abandoned for the scan. After an index that did not
//! pay for itself, the next waits 12 and then 144 times as long.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock, RwLockWriteGuard};

use cp_core::internal::iid::Rows;

use super::search::Search;
use super::{Index, Sharing, Subject, cost};

/// Builds an index once predictions have cost about as much as one would. After an index that did not pay
/// for itself, it waits much longer, so data that cannot be pruned cost little more than the scan.
///
/// Building happens during a prediction, so a model that only learns never pays for it.
#[derive(Debug, Default)]
pub(crate) struct Pruner {
    state: RwLock<State>,
    /// The cost of predictions since the last decision.
    spent: AtomicU64,
    /// The cost of the scans that the index has made unnecessary.
    saved: AtomicU64,
    /// The number of rows that have been answered through the index since the last decision.
    answers: AtomicU64,
    /// The value of `spent` after the last row was added. Only a prediction makes the two differ.
    spent_by_last_row: u64,
}

#[derive(Debug, Default)]
struct State {
    index: Option<Box<Index>>,
    /// An index that is no longer right, whose memory the next will use.
    retired: Option<Box<Index>>,
    /// How many indexes in a row have not paid for themselves.
    failures: i32,
}

/// A copy shares the index where it can, and otherwise starts without one.
impl Clone for Pruner {
    fn clone(&self) -> Self {
        let state = self.state.read().unwrap_or_else(PoisonError::into_inner);
        let index = state.index.as_ref().and_then(|index| index.shared()).map(Box::new);
        Self { state: State { index, ..State::default() }.into(), ..Self::default() }
    }
}

/// A prediction usually asks several questions, and one scan answers them all.
const QUESTIONS_PER_SCAN: f64 = 2.0;

impl Pruner {
    /// Answers a question through the index, or returns `None` if the caller should scan.
    pub(crate) fn consult<T>(
        &self,
        subject: &Subject<'_>,
        ask: impl FnOnce(&mut Search<'_>) -> Option<T>,
    ) -> Option<T> {
        let (rows, factor) = (subject.places.len(), subject.fitted.fit.factor());
        let rank = factor.rank();
        if rows < (4 * rank).max(128) || !factor.has_many_rows() {
            return None;
        }
        let read = || self.state.read().unwrap_or_else(PoisonError::into_inner);
        let mut state = read();
        let whitens = state.index.as_ref().is_none_or(|index| index.leaving.is_some());
        let words = state.index.as_ref().map_or(rank / 2, |index| index.basis.words());
        let (scan, build) =
            (rows as f64 * cost::scan(rank), rows as f64 * cost::build(rank, words, whitens));
        if self.is_due(&state, build, subject) {
            if let Some(outgrown) =
                subject.sharing.outgrown.as_ref().filter(|_| subject.has_large_index())
            {
                outgrown.store(true, Relaxed);
            } else {
                drop(state);
                self.decide(build, subject);
                state = read();
            }
        }
        if state.index.as_ref().is_some_and(|index| index.has_pending()) {
            drop(state);
            self.write().index.iter_mut().for_each(|index| index.flush(&subject.fitted.rows));
            state = read();
        }
        let usable = state.index.as_ref().filter(|index| index.basis.factor.has_columns_of(factor));
        let (answer, spent) = usable.map_or((None, 0.0), |index| {
            let fresh = OnceCell::new();
            let measure = || {
                self.answers.fetch_add(subject.users() as u64, Relaxed);
                index.movement(subject.query)
            };
            let kept = Some(subject.query.movement.get_or_init(measure));
            let movement = kept
                .filter(|kept| kept.serial == index.serial)
                .unwrap_or_else(|| fresh.get_or_init(measure));
            let mut search = Search::new(index, subject, movement);
            (ask(&mut search), search.spent)
        });
        // An index must pay for the helpers' questions too, which are taken to be like these.
        let users = if usable.is_some() { subject.users() as f64 } else { 1.0 };
        if answer.is_some() {
            self.saved.fetch_add((users * (scan / QUESTIONS_PER_SCAN - spent)) as u64, Relaxed);
        }
        let spent = spent + if answer.is_some() { 0.0 } else { scan };
        self.spent.fetch_add((users * spent) as u64, Relaxed);
        answer
    }

    /// Adds a row, so that there are `count`, or drops an index that is no longer worth keeping up.
    #[inline]
    pub(crate) fn insert(&mut self, rows: &Rows, place: u32, count: usize, sharing: &Sharing) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        let Some(index) = &mut state.index else { return };
        let build =
            count as f64 * cost::build(index.basis.factor.rank(), index.basis.words(), true);
        // While helpers share the index, it is kept for longer and their questions count as spent.
        let (spent, most) = (self.spent.get_mut(), 3.0 * build * (1 + sharing.helpers) as f64);
        match index.insert(rows, place, *spent == self.spent_by_last_row) {
            Some(price) if price == 0.0 || (*spent as f64) < most => {
                *spent += price as u64;
                self.spent_by_last_row = *spent;
            }
            _ => state.index = None,
        }
    }

    /// Takes out the oldest of the rows at `places`.
    pub(crate) fn remove_oldest(&mut self, places: &[u32]) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        if state.index.as_mut().is_some_and(|index| index.remove_oldest(places).is_none()) {
            self.drop_index();
        }
    }

    /// Drops an index whose rows have moved. The next question builds another.
    pub(crate) fn drop_index(&mut self) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        if let Some(mut index) = state.index.take() {
            index.leaving = Some(Vec::new());
            state.retired = Some(index);
            *self.spent.get_mut() = u64::MAX / 2;
        }
    }

    fn write(&self) -> RwLockWriteGuard<'_, State> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_due(&self, state: &State, build: f64, subject: &Subject<'_>) -> bool {
        let users = subject.users() as f64;
        let patience = match (&state.index, state.failures) {
            (Some(_), _) if !subject.has_large_index() => 1.0,
            // Its memory cannot be used again yet, and the copies are mostly short-lived.
            (Some(index), _) if index.is_shared() => 2.0 * users,
            // New helpers will soon share it, and the next chance to renew it is then a round away.
            (Some(_), _) if users > 1.0 => 0.6,
            // Bands widen as the square root of an index's age, so the best time is after 1 to 2
            // builds.
            (Some(_), _) => 1.6,
            // A model that has predicted a few rows will usually predict many.
            (None, 0) => 0.4,
            (None, failures) => 12f64.powi(failures.min(2)),
        };
        self.spent.load(Relaxed) as f64 >= patience * build
    }

    fn decide(&self, build: f64, subject: &Subject<'_>) {
        let make =
            |stale: Option<Box<Index>>| Box::new(Index::new(subject, stale.map(|index| *index)));
        let mut state = self.write();
        if !self.is_due(&state, build, subject) {
            return;
        }
        let (spent, saved) = (self.spent.swap(0, Relaxed), self.saved.swap(0, Relaxed));
        let answers = self.answers.swap(0, Relaxed) as f64;
        if state.index.is_some() && subject.has_large_index() {
            // The cost of m answers from one index grows as m√m.
            let lifetime = answers * (build / spent as f64).powf(2.0 / 3.0);
            subject.sharing.set_lifetime(lifetime as u64, subject.history);
        }
        match state.index.take() {
            Some(_) if saved < spent / 2 => state.failures = state.failures.saturating_add(1),
            Some(fresh) if fresh.steps == subject.history.steps => {
                (state.index, state.failures) = (Some(fresh), 0);
            }
            Some(stale) => (state.index, state.failures) = (Some(make(Some(stale))), 0),
            None => state.index = Some(make(state.retired.take())),
        }
    }
}
