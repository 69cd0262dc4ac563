//! The choices that a split predictor offers.

use serde::{Deserialize, Serialize};

/// The parameters of a [`SplitPredictor`](crate::SplitPredictor).
///
/// | Parameter | Default | Purpose |
/// |---|---|---|
/// | [`equal_tails`](Self::with_equal_tails) | off | Following errors that are skewed or biased |
/// | [`window`](Self::with_window) | all rows | Forgetting old rows |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SplitParams {
    pub(crate) equal_tails: bool,
    pub(crate) window: Option<usize>,
}

impl SplitParams {
    /// Ranks errors with their signs, and spends ε/2 on each tail. That needs 2/ε rows.
    #[must_use]
    pub fn with_equal_tails(self, equal_tails: bool) -> Self {
        Self { equal_tails, ..self }
    }

    /// Ranks a new row among the last `size` rows only. It cannot be used with clusters.
    #[must_use]
    pub fn with_window(self, size: usize) -> Self {
        Self { window: Some(size), ..self }
    }
}
