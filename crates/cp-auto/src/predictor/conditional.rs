//! Segments and an assurance, which the engine asks for, and the calibration rows that they rest on.

use std::collections::BTreeMap;

use cp_split::{Conditions, Set};

use super::AutoPredictor;

impl AutoPredictor {
    /// Gives a new model these conditions, and a salted split. It takes no groups if they have segments.
    #[doc(hidden)]
    #[must_use]
    pub fn with_conditions(mut self, conditions: Conditions) -> Self {
        self.division.segments.conditions = conditions;
        self.with_salted_split()
    }

    #[doc(hidden)]
    pub fn conditions(&self) -> &Conditions {
        &self.division.segments.conditions
    }

    #[doc(hidden)]
    pub fn conditions_mut(&mut self) -> &mut Conditions {
        &mut self.division.segments.conditions
    }

    /// The number of calibration rows in each set. It waits for no tuning.
    #[doc(hidden)]
    pub fn sizes(&self) -> BTreeMap<Set, u64> {
        let mut sizes = BTreeMap::new();
        let count = |set| *sizes.entry(set).or_default() += 1;
        match (self.stage.get(), self.stream()) {
            (Some(stage), _) => return stage.sizes(),
            (None, Some(stream)) => {
                (stream.tuned.start..self.held().end).flat_map(|at| stream.sets(at)).for_each(count)
            }
            (None, None) if self.conditions().assurance.is_some() => {}
            (None, None) => {
                let early = self
                    .held()
                    .filter(|&at| self.rows.prediction().is_none() || !self.split().tunes(at));
                early.map(|at| Set::Group(self.rows.get(at).input.group)).for_each(count);
            }
        }
        sizes
    }
}
