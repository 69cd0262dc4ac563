//! Which rows are ranked, and which are kept at all. Nothing here sees a feature or a response.
//!
//! The lots let two rows in five be ranked. A lean model ranks only those of them with the smallest
//! draws, and tunes on the rest. Of very many rows it keeps only those with the smallest draws, and
//! those that it ranks.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::rows::Rows;
use crate::schedule::Lots;

/// A lean model keeps this many rows at a tuning, and those that it ranks.
pub(crate) const MOST_KEPT: usize = 80_000;

/// A lean model ranks at least this many rows of each group, if the lots give it so many.
const FEWEST_RANKED: u64 = 200;

/// The most rows that a lean model ranks of a group that has this many: 300 of 2000, and 1875 of 30,000.
pub(crate) fn most_ranked(rows: u64) -> u64 {
    let rows = rows.min(MOST_KEPT as u64);
    let falling = 1.9 * (rows as f64).cbrt().powi(2);
    FEWEST_RANKED.max(falling as u64).max(rows / 16)
}

/// What a lean model has decided. The default leaves all to the lots.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Division {
    /// While the model is not lean, all rows from this position on follow the lots alone.
    free_from: u64,
    pub(crate) is_lean: bool,
    /// The greatest draw that is ranked in each group that has such a limit.
    limits: BTreeMap<u32, u32>,
    /// The greatest draw that is kept, once there is such a limit.
    kept_up_to: Option<u32>,
    forgotten: u64,
    /// Once rows are forgotten, the position in its stream at which each row drew its lots.
    tickets: Vec<u64>,
}

impl Division {
    /// The number of rows that were learned and are not kept.
    pub(crate) fn forgotten(&self) -> u64 {
        self.forgotten
    }

    /// Whether some rows that the lots would rank are not ranked, or will not be.
    pub(crate) fn is_sparing(&self) -> bool {
        self.is_lean || !self.limits.is_empty()
    }

    /// Whether rows have left the ranks, and more may.
    pub(crate) fn is_moving_rows(&self) -> bool {
        self.is_lean && !self.limits.is_empty()
    }

    /// The position in its stream of the row that is kept, or is next, at a position.
    fn ticket(&self, position: u64) -> u64 {
        self.tickets.get(position as usize).copied().unwrap_or(position + self.forgotten)
    }

    /// Whether the row that is kept, or is next, at a position is ranked if it is in this group.
    pub(crate) fn ranks(&self, lots: Lots, position: u64, group: u32) -> bool {
        let ticket = self.ticket(position);
        let is_free = !self.is_lean && position >= self.free_from;
        let is_within = |&limit: &u32| lots.size(ticket) <= limit;
        !lots.tunes(ticket) && (is_free || self.limits.get(&group).is_none_or(is_within))
    }

    /// Returns whether a row that was ranked may no longer be.
    pub(crate) fn set_lean(&mut self, is_lean: bool, next: u64) -> bool {
        let was_lean = std::mem::replace(&mut self.is_lean, is_lean);
        if was_lean && !is_lean && !self.limits.is_empty() {
            self.free_from = next;
        }
        !was_lean && is_lean && !self.limits.is_empty() && self.free_from < next
    }

    /// Counts the next row, and returns whether to keep it.
    pub(crate) fn admit(&mut self, lots: Lots, position: u64, group: u32) -> bool {
        let ticket = self.ticket(position);
        let is_kept = self.keeps(lots, position, group);
        match is_kept {
            true if self.forgotten > 0 => self.tickets.push(ticket),
            true => {}
            false => {
                self.issue_tickets(position);
                self.forgotten += 1;
            }
        }
        is_kept
    }

    /// Follows `ours` rows by those of a model that has forgotten some. They keep their lots.
    pub(crate) fn append(&mut self, ours: u64, other: &Self) {
        self.issue_tickets(ours);
        self.tickets.extend(&other.tickets);
        self.forgotten += other.forgotten;
        self.kept_up_to = self.kept_up_to.into_iter().chain(other.kept_up_to).min();
    }

    /// Decides anew, for a tuning. Only a lean model's rows change their parts.
    pub(crate) fn settle(&mut self, lots: Lots, rows: &mut Rows) {
        if !self.is_lean {
            return;
        }
        let count = rows.positions().end;
        let mut groups = BTreeMap::<u32, (u64, Vec<u32>)>::new();
        for position in rows.positions() {
            let (size, draws) = groups.entry(rows.get(position).input.group).or_default();
            let ticket = self.ticket(position);
            *size += 1;
            draws.extend((!lots.tunes(ticket)).then(|| lots.size(ticket)));
        }
        for (group, (size, draws)) in groups {
            self.limits.extend(limit(draws, most_ranked(size) as usize).map(|it| (group, it)));
        }
        let draws = rows.positions().map(|position| lots.size(self.ticket(position)));
        self.kept_up_to =
            self.kept_up_to.into_iter().chain(limit(draws.collect(), MOST_KEPT)).min();
        let keeps = |position: &u64| self.keeps(lots, *position, rows.get(*position).input.group);
        let kept: Vec<u64> = rows.positions().filter(keeps).collect();
        if (kept.len() as u64) < count {
            self.tickets = kept.iter().map(|&position| self.ticket(position)).collect();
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
        self.tickets.len() as u64 == if self.forgotten > 0 { rows } else { 0 }
            && self.tickets.iter().chain([&self.forgotten]).all(|&number| number < 1 << 62)
    }

    fn keeps(&self, lots: Lots, position: u64, group: u32) -> bool {
        self.kept_up_to.is_none_or(|limit| lots.size(self.ticket(position)) <= limit)
            || self.ranks(lots, position, group)
    }

    fn issue_tickets(&mut self, rows: u64) {
        if self.forgotten == 0 {
            self.tickets = (0..rows).collect();
        }
    }
}

/// The greatest of the `count` smallest draws, if there are more than those.
fn limit(mut draws: Vec<u32>, count: usize) -> Option<u32> {
    (draws.len() > count).then(|| *draws.select_nth_unstable(count - 1).1)
}
