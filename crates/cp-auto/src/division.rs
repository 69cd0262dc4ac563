//! Which rows are calibration rows, and which are kept. Nothing here sees a feature or a response.
//!
//! The random split gives two rows in five to calibration, and gives every row a random priority. A
//! lean model calibrates only on the rows with the smallest priorities, and tunes on the rest. Of
//! very many rows it keeps only those with the smallest priorities, and its calibration rows.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::rows::Rows;
use crate::schedule::{CYCLE, Split};

/// At a tuning, a lean model keeps this many rows as well as its calibration rows.
pub(crate) const MOST_KEPT: usize = 80_000;

/// The cap on a group's calibration rows is never below this.
const LEAST_CAP: u64 = 200;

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
    fn origin(&self, position: u64) -> u64 {
        self.origins.get(position as usize).copied().unwrap_or(position + self.forgotten)
    }

    /// Whether the row that is kept, or is next, at a position is a calibration row of this group.
    pub(crate) fn calibrates(&self, split: Split, position: u64, group: u32) -> bool {
        let origin = self.origin(position);
        let is_uncapped = !self.is_lean && position >= self.free_from;
        let is_within = |&limit: &u32| split.priority(origin) <= limit;
        !split.tunes(origin) && (is_uncapped || self.limits.get(&group).is_none_or(is_within))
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
    pub(crate) fn admit(&mut self, split: Split, position: u64, group: u32) -> bool {
        let origin = self.origin(position);
        let is_kept = self.keeps(split, position, group);
        match is_kept {
            true if self.forgotten > 0 => self.origins.push(origin),
            true => {}
            false => {
                self.record_origins(position);
                self.forgotten += 1;
            }
        }
        is_kept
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
        self.kept_up_to = self.kept_up_to.into_iter().chain(other.kept_up_to).min();
    }

    /// Before a tuning, sets a lean model's caps anew and forgets the rows beyond them.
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
        let keeps = |position: &u64| self.keeps(split, *position, rows.get(*position).input.group);
        let kept: Vec<u64> = rows.positions().filter(keeps).collect();
        if (kept.len() as u64) < count {
            self.origins = kept.iter().map(|&position| self.origin(position)).collect();
            self.forgotten += count - kept.len() as u64;
            rows.keep_only(&kept);
        }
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

    fn keeps(&self, split: Split, position: u64, group: u32) -> bool {
        self.kept_up_to.is_none_or(|limit| split.priority(self.origin(position)) <= limit)
            || self.calibrates(split, position, group)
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
