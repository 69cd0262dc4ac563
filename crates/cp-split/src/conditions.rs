//! What a guarantee is conditional on: the segments that a row is in, and the calibration rows.

use cp_core::Prediction;
use cp_core::internal::split::widest;
use serde::{Deserialize, Serialize};

/// A feature of numbers has a low, a middle and a high segment, and one for missing values.
const PARTS: u32 = 4;

/// The shares of the rows near which a feature of numbers is cut.
const SHARES: [f64; 2] = [0.2, 0.8];

/// Some calibration rows, among which a new row is ranked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Set {
    /// Those of a group, or of the whole table if it has no groups.
    Group(u32),
    /// Those of a segment.
    Segment(u32),
}

/// A feature that puts rows in segments.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Source {
    feature: usize,
    /// For numbers, the greatest value of each segment but the last. An indicator has `None`, and
    /// marks one segment: the rows where it is not 0.
    cuts: Option<Vec<f64>>,
}

/// What a segment holds, of the values of its feature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holds {
    /// Those that are not 0.
    Marked,
    /// Those above the first end, and up to the second.
    Range(f64, f64),
    /// Those that are missing.
    Gaps,
}

/// The segments, and the assurance. By default there are neither.
///
/// A segment has a number, which stays the same while features come and move.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Conditions {
    /// The probability, over the calibration rows, with which a level must hold.
    pub assurance: Option<f64>,
    /// A segment with fewer calibration rows takes no part.
    pub fewest: u64,
    sources: Vec<Source>,
}

impl Conditions {
    /// Whether the guarantee is the plain one.
    #[inline]
    pub fn are_none(&self) -> bool {
        self.assurance.is_none() && !self.has_segments()
    }

    /// Whether any feature puts rows in segments.
    pub fn has_segments(&self) -> bool {
        !self.sources.is_empty()
    }

    /// Lets a feature put rows in segments. One of numbers does so once it has been [cut](Self::cut).
    pub fn add(&mut self, feature: usize, is_indicator: bool) {
        self.sources.push(Source { feature, cuts: (!is_indicator).then(Vec::new) });
    }

    /// The segments of a row, given the value of each feature that is not missing.
    pub fn segments(&self, value: impl Fn(usize) -> Option<f64>) -> impl Iterator<Item = u32> {
        (0..).zip(&self.sources).filter_map(move |(number, source)| {
            let part = match (&source.cuts, value(source.feature)) {
                (None, value) => value.filter(|&it| it != 0.0).map(|_| 0)?,
                (Some(cuts), Some(value)) => cuts.partition_point(|&cut| cut < value) as u32,
                (Some(_), None) => PARTS - 1,
            };
            Some(PARTS * number + part)
        })
    }

    /// A row's prediction, given the `size` of any set and its prediction `among` the rows of that set.
    #[inline]
    pub fn predict<'a>(
        &self,
        (group, value): (u32, impl Fn(usize) -> Option<f64>),
        size: impl Fn(Set) -> u64,
        among: impl Fn(Set) -> Prediction<'a>,
    ) -> Prediction<'a> {
        if self.are_none() {
            return among(Set::Group(group));
        }
        let own = self.segments(value).map(Set::Segment).filter(|&set| size(set) >= self.fewest);
        let sets = [Set::Group(group)].into_iter().chain(own);
        widest(sets.map(|set| (among(set), size(set))).collect(), self.assurance)
    }

    /// A segment's feature, and which of its values the segment holds.
    pub fn describe(&self, segment: u32) -> (usize, Holds) {
        let (source, part) = (&self.sources[(segment / PARTS) as usize], segment % PARTS);
        let holds = match &source.cuts {
            None => Holds::Marked,
            Some(_) if part == PARTS - 1 => Holds::Gaps,
            Some(cuts) => {
                let cut = |at: u32| cuts.get(at as usize).copied();
                let low = part.checked_sub(1).and_then(cut);
                Holds::Range(low.unwrap_or(f64::NEG_INFINITY), cut(part).unwrap_or(f64::INFINITY))
            }
        };
        (source.feature, holds)
    }

    /// Cuts each feature of numbers, given its values in rows that never calibrate. Equal values stay
    /// together, so a cut lies at the change of value that is nearest to its share. If there is only one
    /// value, as of a rare flag, those below and above it get segments too.
    pub fn cut(&mut self, values_of: impl Fn(usize) -> Vec<f64>) {
        for Source { feature, cuts } in &mut self.sources {
            let Some(cuts) = cuts else { continue };
            let mut values = values_of(*feature);
            values.sort_unstable_by(f64::total_cmp);
            let nearest = |share: f64| {
                let changes = (1..values.len()).filter(|&at| values[at - 1] < values[at]);
                let wanted = (share * values.len() as f64).round() as usize;
                changes.min_by_key(|at| at.abs_diff(wanted)).map(|at| values[at - 1])
            };
            *cuts = SHARES.into_iter().filter_map(nearest).collect();
            cuts.dedup();
            if let (true, Some(&only)) = (cuts.is_empty(), values.first()) {
                *cuts = vec![only.next_down(), only];
            }
        }
    }

    /// Follows the features to their new indices.
    pub fn renumber(&mut self, new_index: impl Fn(usize) -> usize) {
        self.sources.iter_mut().for_each(|source| source.feature = new_index(source.feature));
    }

    /// After a feature has been inserted, lets it mark a segment if the one that it displaced does.
    /// That is how the indicator of a new category comes.
    pub fn inherit(&mut self, feature: usize) {
        if self.sources.iter().any(|it| it.feature == feature + 1 && it.cuts.is_none()) {
            self.add(feature, true);
        }
    }

    /// The number here of a segment of `other`, if both have its feature.
    pub fn number_of(&self, other: &Self, segment: u32) -> Option<u32> {
        let feature = other.sources.get((segment / PARTS) as usize)?.feature;
        let at = self.sources.iter().position(|source| source.feature == feature)?;
        Some(PARTS * at as u32 + segment % PARTS)
    }

    /// What must be the same in two models that are merged.
    pub fn essence(&self) -> (Option<f64>, Vec<usize>) {
        let mut features = Vec::from_iter(self.sources.iter().map(|source| source.feature));
        features.sort_unstable();
        (self.assurance, features)
    }

    /// Whether loaded ones suit rows of so many features, and have these segments.
    pub fn are_sound(&self, features: usize, mut segments: impl Iterator<Item = u32>) -> bool {
        let is_sound = |Source { feature, cuts }: &Source| {
            *feature < features && cuts.as_ref().is_none_or(|it| it.len() <= SHARES.len())
        };
        self.assurance.is_none_or(|it| (0.5..1.0).contains(&it))
            && self.sources.iter().all(is_sound)
            && segments.all(|segment| ((segment / PARTS) as usize) < self.sources.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_cut_between_distinct_values() {
        let sizes = |values: Vec<f64>| {
            let (mut conditions, mut sizes) = (Conditions::default(), [0; 3]);
            conditions.add(0, false);
            conditions.cut(|_| values.clone());
            let segments = values.iter().flat_map(|&it| conditions.segments(move |_| Some(it)));
            segments.for_each(|segment| sizes[segment as usize] += 1);
            sizes
        };
        let of = |value: fn(u32) -> u32| sizes((0..100).map(value).map(f64::from).collect());
        assert_eq!(of(|at| at), [20, 60, 20]);
        assert_eq!(of(|at| at % 2), [50, 50, 0]);
        assert_eq!(of(|at| u32::from(at >= 5)), [5, 95, 0]);
        assert_eq!(of(|at| at.saturating_sub(69)), [70, 10, 20]);
        assert_eq!(of(|_| 7), [0, 100, 0]);
    }
}
