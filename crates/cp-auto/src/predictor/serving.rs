//! What a service needs: answers for blocks of rows, and a tuning that no request waits for.

use cp_core::internal::auto::check_features;
use cp_core::{Context, Prediction, Predictor, Result};

use super::AutoPredictor;
use crate::rows::Row;
use crate::schedule::checkpoint;

impl AutoPredictor {
    /// The most rows of [`predict_block`](Self::predict_block).
    #[doc(hidden)]
    pub const BLOCK: usize = cp_trees::BLOCK;

    /// The prediction of each row. It has the bits of a single one, and is quicker.
    #[doc(hidden)]
    pub fn predict_block(&self, rows: &[(&[f64], Context)]) -> Result<Vec<Prediction<'_>>> {
        let Some((tuning, stage)) = self.current_stage() else {
            return rows.iter().map(|&(x, context)| self.predict_with(x, context)).collect();
        };
        rows.iter().try_for_each(|row| check_features(self.features(), row.0))?;
        let inputs = Vec::from_iter(rows.iter().map(|&(x, context)| self.rows.input(x, context)));
        Ok(stage.predict(tuning, &inputs, self.conditions()))
    }

    /// Does now all that the next answer would have to wait for.
    #[doc(hidden)]
    pub fn prepare(&self) {
        let x = vec![0.0; self.features()];
        drop((self.predict(&x), self.rows.outside(&x)));
    }

    /// While it is held, a model that has a design is tuned only by [`tune`](Self::tune) and by merging.
    /// One with a window never is held.
    #[doc(hidden)]
    pub fn hold(&mut self, is_held: bool) {
        let is_due = self.is_tuning_due();
        if is_held && !self.is_held && self.params.window.is_none() {
            (self.tuned_at, self.is_held) = (self.tuned().map_or(0, |tuned| tuned.end), true);
            self.seen_at_tuning = checkpoint(self.seen());
        } else if !is_held && std::mem::take(&mut self.is_held) && is_due {
            self.start_tuning();
        }
    }

    #[doc(hidden)]
    pub fn is_held(&self) -> bool {
        self.is_held
    }

    /// Whether it is held, and would otherwise have been tuned again.
    #[doc(hidden)]
    pub fn is_tuning_due(&self) -> bool {
        self.is_held && self.tuned().is_some() && checkpoint(self.seen()) > self.seen_at_tuning
    }

    /// Learns the rows that `original` has learned since this was copied from it and tuned. Both are held,
    /// and have the same features. Returns false, and does nothing, if that cannot be so.
    #[doc(hidden)]
    pub fn catch_up(&mut self, original: &Self) -> bool {
        if !(self.is_held && original.is_held)
            || self.split().offset() != original.split().offset()
            || !(original.seen_at_tuning..=original.seen()).contains(&self.seen())
            || self.rows.check_alike(&original.rows).is_err()
        {
            return false;
        }
        let end = original.rows.positions().end;
        let is_new =
            |&at: &u64| at >= original.tuned_at && original.division.origin(at) >= self.seen();
        let first = (0..end).rev().take_while(is_new).last().unwrap_or(end);
        for position in first..=end {
            // The rows that the original did not keep would not be kept here either.
            while self.seen() < original.division.origin(position) {
                self.division.forget(self.rows.positions().end);
            }
            if position < end {
                let Row { input, y } = original.rows.get(position);
                self.push(input.x, y, (input.weight, input.group));
            }
        }
        true
    }
}
