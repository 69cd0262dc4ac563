//! The scores of the calibration rows, in which each cluster counts as much as one row.

use std::collections::{BTreeMap, HashMap};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cp_core::internal::split::{Frame, Tail};
use cp_core::{Context, Prediction};

use crate::clusters::Apart;
use crate::conditions::{Conditions, Set};
use crate::ranks::{Ranks, Weight};

/// Reweighting one score costs about as much as searching so many clusters that are kept apart.
const COST_OF_A_SCORE: usize = 2;

/// Fixed scores, by group, by cluster and by segment.
///
/// A new row of a cluster changes the weights of all its scores. So between questions, clusters are pooled
/// only while they are small beside their number. Both forms give the same bits, are made when first
/// needed, and are dropped when many rows come without a question.
#[derive(Debug, Default)]
pub struct Calibration {
    /// The rows that have no cluster.
    singles: Ranks,
    /// The scores of each cluster in each group.
    clusters: HashMap<(u64, u32), Vec<f64>>,
    /// All rows, if some have a cluster.
    pooled: OnceLock<Ranks>,
    apart: OnceLock<Apart>,
    /// The number of scores in clusters, and of those reweighted since the last question.
    count: usize,
    reweighted: AtomicUsize,
    /// How many more questions are answered from the clusters kept apart, before they are pooled.
    questions_left: AtomicUsize,
}

impl Clone for Calibration {
    fn clone(&self) -> Self {
        let (singles, clusters) = (self.singles.clone(), self.clusters.clone());
        Self { singles, clusters, count: self.count, ..Self::default() }
    }
}

impl Calibration {
    /// Adds the score of a row.
    pub fn insert(&mut self, score: f64, context: Context) {
        let group = context.group();
        let Some(id) = context.cluster() else { return self.insert_in(Set::Group(group), score) };
        let cost_apart = 1 + self.clusters.len() / COST_OF_A_SCORE;
        let scores = self.clusters.entry((id, group)).or_default();
        self.count += 1;
        *self.reweighted.get_mut() += scores.len();
        if *self.reweighted.get_mut() > self.count {
            (self.pooled, self.apart) = Default::default();
        }
        if scores.len() > cost_apart && self.singles.is_empty() {
            self.pooled.take();
            *self.questions_left.get_mut() = self.count / cost_apart;
        }
        if let Some(pooled) = self.pooled.get_mut() {
            let (old, new) = (Weight::share(scores.len().max(1)), Weight::share(scores.len() + 1));
            scores.iter().for_each(|&score| pooled.remove(Set::Group(group), score, old.less(new)));
            pooled.insert(Set::Group(group), score, new);
        }
        self.apart.get_mut().into_iter().for_each(|apart| apart.insert((id, group), score));
        scores.push(score);
    }

    /// Adds the score of a row without a cluster to one set.
    pub fn insert_in(&mut self, set: Set, score: f64) {
        *self.questions_left.get_mut() = 0;
        let all = [Some(&mut self.singles), self.pooled.get_mut()];
        all.into_iter().flatten().for_each(|it| it.insert(set, score, Weight::ONE));
    }

    /// Takes that back, where no row has a cluster.
    pub(crate) fn remove(&mut self, set: Set, score: f64) {
        self.singles.remove(set, score, Weight::ONE);
    }

    /// The number of rows without a cluster in each set.
    pub fn sizes(&self) -> BTreeMap<Set, u64> {
        self.singles.sizes()
    }

    /// As [`predict`](Self::predict), under conditions. `value` gives the row's features.
    pub fn predict_under(
        &self,
        conditions: &Conditions,
        (group, value): (u32, impl Fn(usize) -> Option<f64>),
        frame: Frame,
        both: Tail,
    ) -> Prediction<'_> {
        let among = |set| match set {
            Set::Group(group) => self.predict(group, frame, both),
            Set::Segment(_) => self.singles.predict(set, frame, both),
        };
        conditions.predict((group, value), |set| self.singles.size(set), among)
    }

    /// Ranks a new row in a group. `frame` maps its score to its response, and `both` is the tail of
    /// a two-sided question.
    pub fn predict(&self, group: u32, frame: Frame, both: Tail) -> Prediction<'_> {
        if self.clusters.is_empty() {
            return self.singles.predict(Set::Group(group), frame, both);
        }
        self.reweighted.store(0, Relaxed);
        if self.questions_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok() {
            return self
                .apart
                .get_or_init(|| Apart::new(&self.clusters))
                .predict(group, frame, both);
        }
        let pool = || {
            let mut pooled = self.singles.clone();
            for ((_, group), scores) in &self.clusters {
                let weight = Weight::share(scores.len());
                scores.iter().for_each(|&score| pooled.insert(Set::Group(*group), score, weight));
            }
            pooled
        };
        self.pooled.get_or_init(pool).predict_weighted(Set::Group(group), frame, both)
    }
}

impl FromIterator<(f64, Context)> for Calibration {
    fn from_iter<I: IntoIterator<Item = (f64, Context)>>(scores: I) -> Self {
        let mut calibration = Self::default();
        scores.into_iter().for_each(|(score, context)| calibration.insert(score, context));
        calibration
    }
}

#[cfg(test)]
mod tests {
    use cp_core::Side;
    use cp_testkit::{Data, Kind, level};

    use super::*;

    #[test]
    fn clusters_kept_apart_answer_as_pooled_ones_do() {
        let frame = Frame { origin: 1.0, offset: 0.0, stretch: 2.0, noise: 1e-13, tie: 1e-13 };
        for (kind, clusters) in [(Kind::HeavyTails, 11), (Kind::Ties, 7), (Kind::Sorted, 5)] {
            let (mut live, mut times_apart) = (Calibration::default(), 0);
            for (at, &y) in (0..).zip(&Data::new(kind, 1, 500, 1).y) {
                // A copy pools its clusters.
                let copy = live.clone();
                for (side, both) in [
                    (Side::Both, Tail::Absolute),
                    (Side::Both, Tail::Equal),
                    (Side::Lower, Tail::Equal),
                ] {
                    let [got, want] = [&live, &copy]
                        .map(|it| it.predict(at as u32 % 2, frame, both).with_side(side));
                    assert_eq!(got.p_value(frame.response(y)), want.p_value(frame.response(y)));
                    for level in [0.1, 0.35, 0.95].map(level) {
                        assert_eq!(got.interval(level), want.interval(level));
                    }
                }
                times_apart += u32::from(live.pooled.get().is_none() && copy.apart.get().is_none());
                live.insert(
                    y,
                    Context::default()
                        .with_group(at as u32 % 2)
                        .with_cluster(at * at % 97 % clusters),
                );
            }
            assert!(times_apart > 100, "{times_apart}");
        }
    }
}
