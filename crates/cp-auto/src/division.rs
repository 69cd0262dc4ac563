//! Which rows are calibration rows, and which are kept. Nothing here sees a response.
//!
//! The random split gives two rows in five to calibration, and gives every row a random priority. A
//! lean model calibrates only on the rows with the smallest priorities, and tunes on the rest. Of
//! very many rows it keeps only those with the smallest priorities, and its calibration rows.

use std::collections::BTreeMap;
use std::ops::Range;

use cp_split::Set;
use serde::{Deserialize, Serialize};

use crate::rows::{Input, Rows};
use crate::schedule::{CYCLE, Split, calibration_size};
use crate::segments::Segments;

/// At a tuning, a lean model keeps this many rows as well as its calibration rows.
pub(crate) const MOST_KEPT: usize = 80_000;

/// The cap on a group's calibration rows is never below this.
const LEAST_CAP: u64 = 200;

/// Nor is that on a segment's. It is lower, since a few columns cover most rows with small segments.
const LEAST_CAP_OF_A_SEGMENT: u64 = 40;

/// The cap on the calibration rows of a group of this size: 300 of 2000, and 1875 of 30,000.
pub(crate) fn calibration_cap(rows: u64) -> u64 {
    let rows = rows.min(MOST_KEPT as u64);
    let falling = 1.9 * (rows as f64).cbrt().powi(2);
    LEAST_CAP.max(falling as u64).max(rows / 16)
}

/// The caps that a lean model has set. By default the random split alone decides.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Division {
    /// While the model is not lean, no cap applies to the rows from this position on.
    free_from: u64,
    pub(crate) is_lean: bool,
    /// The greatest priority of a calibration row, for each group that has been capped.
    limits: BTreeMap<u32, u32>,
    /// The greatest priority of a tuning row that is kept, once the rows are too many to keep.
    kept_up_to: Option<u32>,
    forgotten: u64,
    /// Each kept row's position in its stream. It is empty until a row is forgotten.
    #[serde(rename = "tickets")]
    origins: Vec<u64>,
    /// They are saved among the extras of version 4.
    #[serde(skip)]
    pub(crate) segments: Segments,
}

impl Division {
    /// The number of rows that were learned and are not kept.
    pub(crate) fn forgotten(&self) -> u64 {
        self.forgotten
    }

    /// Whether the share of calibration rows has been capped, or will be.
    pub(crate) fn is_capped(&self) -> bool {
        self.is_lean || !self.limits.is_empty()
    }

    /// Whether a cap has turned calibration rows into tuning rows, and may turn more.
    pub(crate) fn is_tightening(&self) -> bool {
        self.is_lean && !self.limits.is_empty()
    }

    /// The position in its stream of the row that is kept, or is next, at a position.
    pub(crate) fn origin(&self, position: u64) -> u64 {
        self.origins.get(position as usize).copied().unwrap_or(position + self.forgotten)
    }

    /// Whether the row that is kept, or is next, at a position is a calibration row.
    pub(crate) fn calibrates(&self, split: Split, position: u64, input: Input<'_>) -> bool {
        self.sets(split, position, input).next().is_some()
    }

    /// The sets in which such a row calibrates: its group and its segments, as far as their caps allow.
    pub(crate) fn sets(
        &self,
        split: Split,
        position: u64,
        input: Input<'_>,
    ) -> impl Iterator<Item = Set> {
        let origin = Some(self.origin(position)).filter(|&it| !split.tunes(it));
        let is_uncapped = !self.is_lean && position >= self.free_from;
        origin.into_iter().flat_map(move |origin| {
            let priority = if is_uncapped { 0 } else { split.priority(origin) };
            let is_in_group = self.limits.get(&input.group).is_none_or(|&limit| priority <= limit);
            let segments = self.segments.of(input, priority).map(Set::Segment);
            is_in_group.then_some(Set::Group(input.group)).into_iter().chain(segments)
        })
    }

    /// Returns whether a calibration row may have become a tuning row.
    pub(crate) fn set_lean(&mut self, is_lean: bool, next: u64) -> bool {
        let was_lean = std::mem::replace(&mut self.is_lean, is_lean);
        if was_lean && !is_lean && !self.limits.is_empty() {
            self.free_from = next;
        }
        !was_lean && is_lean && !self.limits.is_empty() && self.free_from < next
    }

    /// Counts the next row, and returns whether to keep it.
    pub(crate) fn admit(&mut self, split: Split, position: u64, input: Input<'_>) -> bool {
        let origin = self.origin(position);
        let is_kept = self.keeps(split, position, input);
        match is_kept {
            true if self.forgotten > 0 => self.origins.push(origin),
            true => {}
            false => self.forget(position),
        }
        is_kept
    }

    /// Counts the next row, which is not kept.
    pub(crate) fn forget(&mut self, position: u64) {
        self.record_origins(position);
        self.forgotten += 1;
    }

    /// Appends to `ours` rows those of a model that has forgotten some. They keep their draws.
    pub(crate) fn append(
        &mut self,
        (ours, split): (u64, Split),
        (other, their_split): (&Self, Split),
    ) {
        self.record_origins(ours);
        let shift = CYCLE + their_split.offset() - split.offset();
        self.origins.extend(other.origins.iter().map(|origin| (origin + shift) % CYCLE));
        self.forgotten += other.forgotten;
        self.segments.tighten(&other.segments);
        self.kept_up_to = self.kept_up_to.into_iter().chain(other.kept_up_to).min();
    }

    /// Before a tuning on the rows at some positions, cuts the segments anew.
    pub(crate) fn cut_segments(&mut self, split: Split, rows: &Rows, tuned: Range<u64>) {
        self.segments.cut(&self.sample_for_segments(split, rows, tuned));
    }

    /// The rows at some positions that the random split gives to tuning, if there are segments.
    fn sample_for_segments<'a>(
        &self,
        split: Split,
        rows: &'a Rows,
        positions: Range<u64>,
    ) -> Vec<Input<'a>> {
        let positions = if self.segments.conditions.has_segments() { positions } else { 0..0 };
        positions.filter(|&at| split.tunes(self.origin(at))).map(|at| rows.get(at).input).collect()
    }

    /// Then sets a lean model's caps anew and forgets the rows beyond them.
    pub(crate) fn apply_caps(&mut self, split: Split, rows: &mut Rows) {
        if !self.is_lean {
            return;
        }
        let count = rows.positions().end;
        let mut groups = BTreeMap::<u32, (u64, Vec<u32>)>::new();
        for position in rows.positions() {
            let (size, priorities) = groups.entry(rows.get(position).input.group).or_default();
            let origin = self.origin(position);
            *size += 1;
            priorities.extend((!split.tunes(origin)).then(|| split.priority(origin)));
        }
        for (group, (size, priorities)) in groups {
            self.limits
                .extend(limit(priorities, calibration_cap(size) as usize).map(|it| (group, it)));
        }
        let priorities = rows.positions().map(|position| split.priority(self.origin(position)));
        self.kept_up_to =
            self.kept_up_to.into_iter().chain(limit(priorities.collect(), MOST_KEPT)).min();
        self.cap_segments(split, rows);
        let keeps = |position: &u64| self.keeps(split, *position, rows.get(*position).input);
        let kept: Vec<u64> = rows.positions().filter(keeps).collect();
        if (kept.len() as u64) < count {
            self.origins = kept.iter().map(|&position| self.origin(position)).collect();
            self.forgotten += count - kept.len() as u64;
            rows.keep_only(&kept);
        }
    }

    /// Gives each segment its share of the table's calibration rows, and a small one more than that.
    fn cap_segments(&mut self, split: Split, rows: &Rows) {
        let Some(&of_table) = self.limits.get(&0) else { return };
        let wanted = LEAST_CAP_OF_A_SEGMENT.max(2 * self.segments.conditions.fewest) as f64;
        let on_offer = calibration_size(rows.positions().end + self.forgotten) as f64;
        let limit_for =
            |share: f64| of_table.max((wanted / (share * on_offer) * f64::from(u32::MAX)) as u32);
        let sample = self.sample_for_segments(split, rows, rows.positions());
        self.segments.cap(&sample, self.kept_up_to.unwrap_or(u32::MAX), limit_for);
    }

    pub(crate) fn renumber_groups(&mut self, numbers: &[u32]) {
        let renumbered =
            |(group, limit): (u32, u32)| (*numbers.get(group as usize).unwrap_or(&group), limit);
        self.limits = std::mem::take(&mut self.limits).into_iter().map(renumbered).collect();
    }

    /// Whether a loaded division suits so many rows.
    pub(crate) fn is_sound(&self, rows: u64) -> bool {
        self.origins.len() as u64 == if self.forgotten > 0 { rows } else { 0 }
            && self.origins.iter().chain([&self.forgotten]).all(|&number| number < 1 << 62)
    }

    fn keeps(&self, split: Split, position: u64, input: Input<'_>) -> bool {
        self.kept_up_to.is_none_or(|limit| split.priority(self.origin(position)) <= limit)
            || self.calibrates(split, position, input)
    }

    fn record_origins(&mut self, rows: u64) {
        if self.forgotten == 0 {
            self.origins = (0..rows).collect();
        }
    }
}

/// The greatest of the `count` smallest priorities, if there are more than `count`.
fn limit(mut priorities: Vec<u32>, count: usize) -> Option<u32> {
    (priorities.len() > count).then(|| *priorities.select_nth_unstable(count - 1).1)
}
