//! The cuts of the segments, and the cap on each one's calibration rows.
//!
//! Both come from the rows that the random split gives to tuning. So whether a row calibrates depends on
//! its own features and priority, and on no other calibration row, however the segments overlap.

use std::collections::BTreeMap;

use cp_split::{Conditions, Holds};
use serde::{Deserialize, Serialize};

use crate::rows::Input;

/// The conditions of a model, and its caps on their segments.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Segments {
    pub(crate) conditions: Conditions,
    /// The greatest priority of a calibration row, for each segment that has been capped.
    limits: BTreeMap<u32, u32>,
}

impl Segments {
    /// The segments in which a row calibrates, if it is no tuning row and has this priority.
    pub(crate) fn of(&self, input: Input<'_>, priority: u32) -> impl Iterator<Item = u32> {
        let own = self.conditions.segments(move |feature| input.known(feature));
        own.filter(move |segment| self.limits.get(segment).is_none_or(|&limit| priority <= limit))
    }

    pub(crate) fn cut(&mut self, tuning: &[Input<'_>]) {
        self.conditions.cut(|feature| tuning.iter().filter_map(|it| it.known(feature)).collect());
    }

    /// Sets the caps anew. `limit_for` gives that of a segment with a share of the `tuning` rows.
    ///
    /// No row that has been forgotten may come under a cap. So beyond the priorities of which all rows are
    /// `kept`, the cap of a category only tightens, and a range, whose cuts move, has no rows.
    pub(crate) fn cap(&mut self, tuning: &[Input<'_>], kept: u32, limit_for: impl Fn(f64) -> u32) {
        let mut counts = BTreeMap::<u32, u32>::new();
        for segment in
            tuning.iter().flat_map(|&input| self.conditions.segments(move |it| input.known(it)))
        {
            *counts.entry(segment).or_default() += 1;
        }
        for (segment, count) in counts {
            let most = match self.conditions.describe(segment).1 {
                Holds::Range(..) => kept,
                Holds::Marked | Holds::Gaps => {
                    self.limits.get(&segment).map_or(u32::MAX, |&old| old.max(kept))
                }
            };
            self.limits
                .insert(segment, limit_for(f64::from(count) / tuning.len() as f64).min(most));
        }
    }

    /// Tightens the caps to those of a model whose rows are added.
    pub(crate) fn tighten(&mut self, other: &Self) {
        for (&theirs, &limit) in &other.limits {
            let ours = self.conditions.number_of(&other.conditions, theirs);
            let ours = ours.map(|segment| self.limits.entry(segment).or_insert(limit));
            ours.into_iter().for_each(|own| *own = limit.min(*own));
        }
    }

    pub(crate) fn is_sound(&self, features: usize) -> bool {
        self.conditions.are_sound(features, self.limits.keys().copied())
    }
}
