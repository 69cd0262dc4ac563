//! The few choices that are left to the user.

use serde::{Deserialize, Serialize};

use crate::schedule::Split;

/// The parameters of an [`AutoPredictor`](crate::AutoPredictor). None needs tuning.
///
/// | Parameter | Default | Purpose |
/// |---|---|---|
/// | [`seed`](Self::with_seed) | 0 | Which rows tune, and which calibrate |
/// | [`window`](Self::with_window) | all rows | Forgetting old rows |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AutoParams {
    pub(crate) seed: u64,
    pub(crate) window: Option<usize>,
}

impl AutoParams {
    /// Sets the seed of the random split. Trying several and keeping the best ends the guarantee.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Lets only the last `size` rows affect an answer. The oldest leave an eighth of the window at
    /// a time, and the design is then chosen again. A window of fewer than 58 rows is never tuned.
    ///
    /// Take this instead of a [`Window`](crate::Window), which would tune at every step.
    #[must_use]
    pub fn with_window(self, size: usize) -> Self {
        Self { window: Some(size), ..self }
    }

    /// Whether the row that is learned with this index, counted from 0, is a tuning row. For a
    /// [`ClusterPredictor`](crate::ClusterPredictor), the index is that of a cluster in the order of
    /// first appearance.
    ///
    /// A model whose predictions are given to `with_prediction` may be trained on those, and on no
    /// others.
    pub fn tunes(self, index: u64) -> bool {
        Split::new(self.seed).tunes(index)
    }
}
