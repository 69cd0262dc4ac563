//! How a fit departs from an intercept and equally penalised features.

use serde::{Deserialize, Serialize};

/// Which columns a fit has, and which of them the ridge leaves alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shape {
    /// Whether there is no intercept.
    pub through_origin: bool,
    /// The features that are not penalised, ascending.
    pub unpenalized: Vec<usize>,
}

impl Shape {
    /// That of a fit without an intercept.
    pub const THROUGH_ORIGIN: Self = Self { through_origin: true, unpenalized: Vec::new() };

    /// Whether it is the only shape that version 1 of the saved forms knew.
    pub fn is_plain(&self) -> bool {
        !self.through_origin && self.unpenalized.is_empty()
    }

    /// Whether a loaded shape can be that of so many features.
    pub fn fits(&self, features: usize) -> bool {
        self.unpenalized.iter().chain([&features]).is_sorted_by(|a, b| a < b)
    }

    /// The shape of the first `features` features.
    pub(crate) fn leading(&self, features: usize) -> Self {
        let kept = self.unpenalized.iter().copied().filter(|&feature| feature < features);
        Self { unpenalized: kept.collect(), ..*self }
    }

    pub(crate) fn insert_feature(&mut self, index: usize, is_penalized: bool) {
        let place = self.unpenalized.partition_point(|&feature| feature < index);
        self.unpenalized[place..].iter_mut().for_each(|feature| *feature += 1);
        if !is_penalized {
            self.unpenalized.insert(place, index);
        }
    }

    pub(crate) fn permute_features(&mut self, order: &[usize]) {
        let moved = (0..order.len()).filter(|&new| self.unpenalized.contains(&order[new]));
        self.unpenalized = moved.collect();
    }
}
