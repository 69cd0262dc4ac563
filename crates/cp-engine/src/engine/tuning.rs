//! When a self-tuning model tunes, and how a service keeps its requests from waiting for that.

use cp_core::Predictor;

use super::Engine;
use crate::checks::large_clusters;
use crate::model::AnyModel;

impl Engine {
    /// Has a model that tunes itself do so now, on all its rows. Call it after the last row of a
    /// training set, whose end may be unlike the rest. Other models do not change. Any model then gives
    /// [events](Self::events) if a part of its rows is too small for its levels, or its large clusters score worse.
    pub fn tune(&mut self) {
        self.state.settle_segments();
        self.state.model.tune();
        self.events.extend(self.too_few_rows());
        self.events.extend(large_clusters(&self.state));
    }

    /// Whether the next answer, inspection or saving must first tune the model, which takes seconds.
    #[inline]
    pub fn is_long_tuning_due(&self) -> bool {
        self.state.model.auto().is_some_and(|auto| auto.is_long_tuning_due())
    }

    /// Until the next call of [`tune`](Self::tune), the state is saved without a long tuning that is
    /// due. That is for a state which will learn more rows before it answers any.
    pub fn postpone_tuning(&mut self) {
        self.state.model.auto_mut().into_iter().for_each(|auto| auto.postpone_tuning());
    }

    /// Does now the tuning that the next answer would wait for.
    pub fn prepare(&self) {
        match self.state.model.bare() {
            AnyModel::Auto(model) => model.prepare(),
            AnyModel::Clustered(model) => drop(model.predict(&vec![0.0; model.features()])),
            _ => {}
        }
    }

    /// Whether the model would have been tuned again, but for [`Settings::postpone_tuning`](crate::Settings::postpone_tuning).
    pub fn is_tuning_due(&self) -> bool {
        self.state.model.auto().is_some_and(|auto| auto.is_tuning_due())
    }

    /// Takes over the design of a clone of this engine, and keeps the rows that have come since. With
    /// [`Settings::postpone_tuning`](crate::Settings::postpone_tuning), another thread can thus [`tune`](Self::tune) and
    /// [`prepare`](Self::prepare) the clone while this engine goes on.
    ///
    /// It returns false, and changes nothing, without that setting or if this engine has been tuned since.
    pub fn adopt_tuning(&mut self, clone: Self) -> bool {
        let (ours, mut theirs) = (&mut self.state, clone.state);
        let is_alike = ours.fixed == theirs.fixed
            && ours.encoder.columns == theirs.encoder.columns
            && theirs.widen_to(&ours.encoder).is_ok();
        let (Some(original), Some(tuned)) = (ours.model.auto_mut(), theirs.model.auto_mut()) else {
            return false;
        };
        let has_caught_up = is_alike && tuned.catch_up(original);
        if has_caught_up {
            std::mem::swap(original, tuned);
            ours.suit_model();
        }
        has_caught_up
    }
}
