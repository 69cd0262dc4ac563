//! When to build an index, rebuild it, or do without.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

use cp_core::Bag;
use cp_core::internal::factor::Factor;
use cp_core::internal::lines::Query;

use super::search::Search;
use super::{Index, cost};

/// Builds an index once predictions have cost as much as one would. After an index that did not pay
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
}

#[derive(Debug, Default)]
struct State {
    index: Option<Index>,
    /// How many indexes in a row have not paid for themselves.
    failures: i32,
}

/// A copy starts without an index, since copies are mostly short-lived.
impl Clone for Pruner {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// A prediction usually asks several questions, and one scan answers them all.
const QUESTIONS_PER_SCAN: f64 = 2.0;

impl Pruner {
    /// Answers a question through the index, or returns `None` if the caller should scan.
    pub(crate) fn consult<T>(
        &self,
        (bag, factor): (&Bag, &Factor),
        query: &Query,
        signed: bool,
        ask: impl FnOnce(&mut Search<'_>) -> Option<T>,
    ) -> Option<T> {
        let (rows, rank) = (bag.iter().len(), factor.rank());
        if rows < (16 * rank).max(256) || u32::try_from(rows).is_err() {
            return None;
        }
        let (scan, build) = (rows as f64 * cost::scan(rank), rows as f64 * cost::build(rank));
        let read = || self.state.read().unwrap_or_else(PoisonError::into_inner);
        let mut state = read();
        if self.is_due(&state, build) {
            drop(state);
            self.decide(build, |stale| {
                Index::new(bag, factor,
                    query.projection.clone(),
                    signed,
                    stale,
                )
            });
            state = read();
        }
        let (answer, spent) = state.index.as_ref().map_or((None, 0.0), |index| {
            let (measure, fresh) = (|| index.movement(&query.projection), OnceCell::new());
            let kept = Some(query.movement.get_or_init(measure));
            let movement = kept
                .filter(|kept| kept.serial == index.serial)
                .unwrap_or_else(|| fresh.get_or_init(measure));
            let mut search = Search::new(index, bag, &query.projection, movement);
            (ask(&mut search), search.spent)
        });
        if answer.is_some() {
            self.saved.fetch_add((scan / QUESTIONS_PER_SCAN - spent) as u64, Relaxed);
        }
        self.spent.fetch_add((spent + if answer.is_some() { 0.0 } else { scan }) as u64, Relaxed);
        answer
    }

    /// Adds the bag's last row to the index, or drops an index that is no longer worth keeping up.
    pub(crate) fn insert_last(&mut self, bag: &Bag) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        let Some(index) = &mut state.index else { return };
        let build = bag.iter().len() as f64 * cost::build(index.whitener.factor().rank());
        match index.insert_last(bag) {
            Some(price) if price == 0.0 || (*self.spent.get_mut() as f64) < 2.0 * build => {
                *self.spent.get_mut() += price as u64;
            }
            _ => state.index = None,
        }
    }

    fn is_due(&self, state: &State, build: f64) -> bool {
        let patience = if state.index.is_some() { 1.0 } else { 12f64.powi(state.failures.min(2)) };
        self.spent.load(Relaxed) as f64 >= patience * build
    }

    fn decide(&self, build: f64, make: impl FnOnce(Option<Index>) -> Index) {
        let mut state = self.state.write().unwrap_or_else(PoisonError::into_inner);
        if !self.is_due(&state, build) {
            return;
        }
        let (spent, saved) = (self.spent.swap(0, Relaxed), self.saved.swap(0, Relaxed));

        match state.index.take() {
            Some(_) if saved < spent / 2 => state.failures = state.failures.saturating_add(1),
            Some(fresh) if fresh.added == 0 => *state = State { index: Some(fresh), failures: 0 },
            Some(stale) => *state = State { index: Some(make(Some(stale))), failures: 0 },
            None => state.index = Some(make(None)),
        }
    }
}

#[cfg(test)]
mod tests {
    use cp_core::internal::lines::LineSource;
    use cp_core::{RidgeParams, Summary};
    use cp_testkit::{Data, Kind};

    use super::*;
    use crate::summary::Sample;

    /// The share of the last thousand p-values that were found without a scan.
    fn pruned_share(data: &Data, signed: bool) -> f64 {
        let bag = Bag::new(data.features()).unwrap();
        let mut sample = Sample::new(bag, RidgeParams::default(), true).unwrap();
        let mut pruned = 0;
        for (step, (x, y)) in data.rows().enumerate() {
            if let Some(query) = sample.fit.factor().project(x).map(Query::from) {
                let found = sample.near_response(&query, y, signed).is_some()
                    && sample.near_rank(&query, step as u64 / 20, signed).is_some();
                pruned += u32::from(found && step + 1000 >= data.y.len());
            }
            sample.update(x, y).unwrap();
        }
        f64::from(pruned) / 1000.0
    }

    #[test]
    fn hard_streams_are_pruned_and_hopeless_ones_are_scanned() {
        for signed in [false, true] {
            for kind in
                [Kind::Gaussian, Kind::HeavyTails, Kind::Outliers, Kind::Ties, Kind::ChangePoint]
            {
                let share = pruned_share(&Data::new(kind, 1, 6000, 3), signed);
                assert!(share > 0.8, "{kind:?}: {share}");
            }
            assert_eq!(pruned_share(&Data::new(Kind::ConstantResponse, 1, 3000, 3), signed), 0.0);
        }
    }
}
