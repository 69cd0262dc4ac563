//! The scores of the calibration rows, in which each cluster counts as much as one row.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cp_core::internal::split::{Frame, Tail};
use cp_core::{Context, Prediction};

use crate::ranks::{Ranks, Weight};

/// Fixed scores, by group and by cluster.
#[derive(Debug, Default)]
pub struct Calibration {
    /// The rows that have no cluster.
    singles: Ranks,
    /// The scores of each cluster in each group.
    clusters: HashMap<(u64, u32), Vec<f64>>,
    /// All rows, if some have a cluster. A row changes the weights of its whole cluster, so this is
    /// made when first needed, and dropped when many rows come without a question.
    pooled: OnceLock<Ranks>,
    /// The number of scores in clusters, and of those reweighted since the last question.
    count: usize,
    reweighted: AtomicUsize,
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
        let Some(id) = context.cluster() else {
            let all = [Some(&mut self.singles), self.pooled.get_mut()];
            return all.into_iter().flatten().for_each(|it| it.insert(group, score, Weight::ONE));
        };
        let scores = self.clusters.entry((id, group)).or_default();
        self.count += 1;
        *self.reweighted.get_mut() += scores.len();
        if *self.reweighted.get_mut() > self.count {
            self.pooled.take();
        }
        if let Some(pooled) = self.pooled.get_mut() {
            let (old, new) = (Weight::share(scores.len().max(1)), Weight::share(scores.len() + 1));
            scores.iter().for_each(|&score| pooled.remove(group, score, old.less(new)));
            pooled.insert(group, score, new);
        }
        scores.push(score);
    }

    /// Takes back the insertion of a row, where no row has a cluster.
    pub(crate) fn remove(&mut self, score: f64, group: u32) {
        self.singles.remove(group, score, Weight::ONE);
    }

    /// Ranks a new row in a group. `frame` maps its score to its response, and `both` is the tail of
    /// a two-sided question.
    pub fn predict(&self, group: u32, frame: Frame, both: Tail) -> Prediction<'_> {
        if self.clusters.is_empty() {
            return self.singles.predict(group, frame, both);
        }
        self.reweighted.store(0, Relaxed);
        let pool = || {
            let mut pooled = self.singles.clone();
            for ((_, group), scores) in &self.clusters {
                let weight = Weight::share(scores.len());
                scores.iter().for_each(|&score| pooled.insert(*group, score, weight));
            }
            pooled
        };
        self.pooled.get_or_init(pool).predict_weighted(group, frame, both)
    }
}

impl FromIterator<(f64, Context)> for Calibration {
    fn from_iter<I: IntoIterator<Item = (f64, Context)>>(scores: I) -> Self {
        let mut calibration = Self::default();
        scores.into_iter().for_each(|(score, context)| calibration.insert(score, context));
        calibration
    }
}
