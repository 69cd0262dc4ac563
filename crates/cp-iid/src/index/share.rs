//! One index for several copies of a model, each of which adds its own later rows.

use std::sync::Arc;

use cp_core::internal::iid::Divisor;

use super::Index;

impl Index {
    /// An index for a copy of the model. `None` if it depends on the history of the leverages, or rows
    /// are leaving it. The copy lacks what only a rebuild needs, so it is rebuilt from nothing.
    pub(super) fn shared(&self) -> Option<Self> {
        (self.basis.divisor == Divisor::One && self.leaving.is_none()).then(|| Self {
            checkpoint: self.checkpoint.clone(),
            basis: self.basis.without_rows(),
            classes: self.classes.clone(),
            leaving: Some(Vec::new()),
            twins: Vec::new(),
            hints: self.hints.clone(),
            scratch: Default::default(),
            ..*self
        })
    }

    pub(super) fn is_shared(&self) -> bool {
        self.classes.first().is_some_and(|class| Arc::strong_count(&class.main) > 1)
    }
}
