//! Random splits that differ from table to table.
//!
//! At one seed a split is a fixed pattern. If tables are sorted by anything that bears on the score,
//! the luck of that pattern becomes a bias which they all share. So the split is salted with the values
//! of one row or cluster, the pivot. That one always tunes, so no calibration row has a part in it.

use serde::{Deserialize, Serialize};

use crate::schedule::scramble;

/// What a salt has made of the split of rows.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RowSplit {
    pub(crate) offset: u64,
    /// Whether the user's model has been trained by it, so that it may not change.
    pub(crate) is_fixed: bool,
}

/// A split of units, such as clusters, by their ids. It does not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnitSplit {
    pivot: u64,
    salt: u64,
    /// A unit calibrates if its salted hash is below this.
    threshold: u64,
    /// Whether the user's model has been trained by it, so that it may not be drawn again.
    pub(crate) is_fixed: bool,
}

impl UnitSplit {
    /// Draws so many of these distinct units to calibrate, or all but the pivot. The pivot is the unit
    /// with the least hash of seed and id, and `salt_of` gives the salt of the unit at a place.
    pub fn draw(seed: u64, ids: &[u64], count: usize, salt_of: impl FnOnce(usize) -> u64) -> Self {
        let seed = scramble(seed);
        let Some(at) = (0..ids.len()).min_by_key(|&at| scramble(seed ^ scramble(ids[at]))) else {
            return Self::default();
        };
        let split = Self { pivot: ids[at], salt: scramble(!seed ^ salt_of(at)), ..Self::default() };
        let others = ids.iter().filter(|&&id| id != split.pivot);
        let mut hashes: Vec<u64> = others.map(|&id| split.hash(id)).collect();
        let threshold =
            if count < hashes.len() { *hashes.select_nth_unstable(count).1 } else { u64::MAX };
        Self { threshold, ..split }
    }

    /// Whether a unit calibrates. One that came after the draw does so about as often as the others.
    pub fn calibrates(self, id: u64) -> bool {
        id != self.pivot && self.hash(id) < self.threshold
    }

    fn hash(self, id: u64) -> u64 {
        scramble(self.salt ^ scramble(id))
    }
}
