//! The trackers of an engine: none, or one for each level, of each group in turn and then of any
//! group to come.

use std::ops::Range;

use cp_core::internal::answer::interval;
use cp_core::{Interval, Level, Result};
use cp_monitor::Tracker;
use serde::{Deserialize, Serialize};

use crate::answer::Answer;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Tracking(Vec<Tracker>);

impl Tracking {
    pub(crate) fn new(levels: &[Level], rate: f64, groups: usize) -> Result<Self> {
        let trackers = (0..=groups).flat_map(|_| levels).map(|&level| Tracker::new(level, rate));
        trackers.collect::<Result<_>>().map(Self)
    }

    #[inline]
    pub(crate) fn is_off(&self) -> bool {
        self.0.is_empty()
    }

    fn of(&self, group: u32, levels: usize) -> Range<usize> {
        let count = if self.is_off() { 0 } else { levels };
        group as usize * count..(group as usize + 1) * count
    }

    /// Lets a new group take the trackers that were ready for it.
    pub(crate) fn add_group(&mut self, group: u32, levels: usize) {
        self.0.extend_from_within(self.of(group, levels));
    }

    /// Scales the intervals of an answer within the `possible` targets. Each region, if there are
    /// any, becomes its interval.
    pub(crate) fn scale(&self, group: u32, possible: Interval, answer: &mut Answer) {
        let trackers = &self.0[self.of(group, answer.intervals.len())];
        for (tracker, issued) in trackers.iter().zip(&mut answer.intervals) {
            let scaled = tracker.scale(*issued, answer.prediction);
            // An end at a limit stays there: it is the open side, or many targets may lie on it.
            let lower = match issued.lower().min(scaled.lower()) <= possible.lower() {
                true => (possible.lower(), possible.is_lower_closed()),
                false => (scaled.lower(), scaled.is_lower_closed()),
            };
            let upper = match issued.upper().max(scaled.upper()) >= possible.upper() {
                true => (possible.upper(), possible.is_upper_closed()),
                false => (scaled.upper(), scaled.is_upper_closed()),
            };
            *issued = interval(lower, upper);
        }
        let regions = answer.regions.iter_mut().zip(&answer.intervals);
        regions.for_each(|(region, &issued)| *region = issued.into());
    }

    /// Tells a group's trackers whether each level missed a target.
    #[inline]
    pub(crate) fn update(&mut self, group: u32, missed: &[bool], point: Option<f64>, y: f64) {
        let trackers = self.of(group, missed.len());
        for (tracker, &missed) in self.0[trackers].iter_mut().zip(missed) {
            tracker.update(if missed { Interval::EMPTY } else { Interval::WHOLE_LINE }, point, y);
        }
    }

    /// The factors of this many groups.
    pub(crate) fn factors(&self, groups: usize, levels: usize) -> Vec<f64> {
        self.0.iter().take(groups * levels).map(Tracker::factor).collect()
    }

    pub(crate) fn levels(&self) -> impl Iterator<Item = Level> {
        self.0.iter().map(Tracker::nominal)
    }
}
