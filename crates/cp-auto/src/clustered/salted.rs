//! A split of the clusters that does not depend on their order. The engine asks for it.

use cp_core::{Context, Predictor};

use super::ClusterPredictor;
use crate::salt::UnitSplit;
use crate::schedule::checkpoint;

/// Up to this many clusters, the calibration clusters are never fewer than their share.
const FEW: usize = 50;

/// How many of so many clusters calibrate: two in five, rounded up.
fn share(clusters: usize) -> usize {
    (2 * clusters).div_ceil(5).min(clusters.saturating_sub(1))
}

/// The fewest clusters whose [`share`] is at least `needed`.
pub(super) fn clusters_for(needed: u64) -> u64 {
    (5 * needed.saturating_sub(1) / 2).max(needed) + 1
}

impl ClusterPredictor {
    /// Has a new model split its clusters by a salted hash of their ids. The split is drawn again as
    /// the clusters grow in number, and at each call of [`tune`](Self::tune).
    #[doc(hidden)]
    #[must_use]
    pub fn with_salted_split(self) -> Self {
        Self { salted: Some(UnitSplit::default()), ..self }
    }

    /// Fixes the split of a new model for clusters that have these ids and salts, and returns it.
    #[doc(hidden)]
    pub fn fix_split(&mut self, ids: &[u64], salts: &[u64]) -> UnitSplit {
        let mut split = UnitSplit::draw(self.seed, ids, share(ids.len()), |at| salts[at]);
        split.is_fixed = true;
        *self.salted.insert(split)
    }

    /// The group and the cluster of each calibration row.
    #[doc(hidden)]
    pub fn calibration(&self) -> Vec<Context> {
        self.rows.positions().filter(|&at| self.calibrates(at)).map(|at| self.context(at)).collect()
    }

    /// The scores of at most about so many evenly spaced rows, tuning rows among them.
    #[doc(hidden)]
    pub fn scores(&self, most: usize) -> Vec<(f64, Context)> {
        let positions = self.rows.positions().step_by(1 + self.rows() as usize / most);
        self.fit().map_or(Vec::new(), |fit| positions.map(|at| self.scored(fit, at)).collect())
    }

    /// A cluster without an id goes by its number.
    pub(super) fn id(&self, number: usize) -> u64 {
        self.clusters[number].unwrap_or(number as u64)
    }

    /// Whether the cluster that has just come calls for a new draw. That depends on no score.
    pub(super) fn is_draw_due(&self) -> bool {
        let (Some(split), count) = (self.salted, self.clusters.len()) else { return false };
        let calibration = || (0..count).filter(|&it| split.calibrates(self.id(it))).count();
        checkpoint(count as u64) == count as u64 || count <= FEW && calibration() < share(count)
    }

    pub(super) fn draw_again(&mut self) {
        if self.salted.is_none_or(|split| split.is_fixed) {
            return;
        }
        let ids: Vec<u64> = (0..self.clusters.len()).map(|number| self.id(number)).collect();
        let salt_of = |pivot: usize| {
            let own = self.rows.positions().filter(|&at| self.members[at as usize] == pivot);
            own.fold(0, |sum: u64, at| sum.wrapping_add(self.rows.get(at).salt()))
        };
        let split = UnitSplit::draw(self.seed, &ids, share(ids.len()), salt_of);
        if self.salted.replace(split) != Some(split) {
            self.tuning = self.rows.positions().filter(|&at| !self.calibrates(at)).collect();
            self.tuned_at = self.tuning.len();
            (self.fit, self.scores) = Default::default();
        }
    }
}
