//! A split of the rows that differs from table to table. The engine asks for it.

use super::AutoPredictor;
use crate::salt::RowSplit;
use crate::schedule::FIRST_TUNING;

impl AutoPredictor {
    /// Has a new model salt its split with the middle one of its first rows. In a sorted table that row
    /// is no extreme, so little is lost by never calibrating on it.
    #[doc(hidden)]
    #[must_use]
    pub fn with_salted_split(self) -> Self {
        Self { salted: Some(RowSplit::default()), ..self }
    }

    /// Fixes the split of a new model for rows that have these salts, and says which will tune.
    #[doc(hidden)]
    pub fn fix_split(&mut self, salts: &[u64]) -> Vec<bool> {
        let pivot = salts.len() / 2;
        let split = self.split().salted(pivot as u64, salts.get(pivot).copied().unwrap_or(0));
        self.salted = Some(RowSplit { offset: split.offset(), is_fixed: true });
        (0..salts.len() as u64).map(|position| split.tunes(position)).collect()
    }

    /// Whether the next row may still change the split. From the first tuning on, none does.
    pub(super) fn is_salting(&self) -> bool {
        self.salted.is_some_and(|split| !split.is_fixed) && self.seen() < FIRST_TUNING
    }

    pub(super) fn salt(&mut self) {
        let pivot = (self.seen() / 2).max(self.held().start);
        let offset = self.split().salted(pivot, self.rows.get(pivot).salt()).offset();
        self.salted = Some(RowSplit { offset, is_fixed: false });
    }
}
