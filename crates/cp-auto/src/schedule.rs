//! Which rows tune, and when. All depends on the seed, on positions, and on a salt from one tuning row.

use std::ops::Range;

/// In each block of this many rows, [`TUNING`] are tuning rows.
const BLOCK: u64 = 5;
const TUNING: usize = 3;

/// The pattern of the split repeats after this many rows.
pub(crate) const CYCLE: u64 = BLOCK << 58;
/// The first tuning waits for this many rows. Their 20 calibration rows bound an interval at 5%.
pub(crate) const FIRST_TUNING: u64 = 50;

/// Renard's preferred numbers: twenty equal ratios to a decade, rounded.
const PREFERRED: [u64; 20] = [
    100, 112, 125, 140, 160, 180, 200, 224, 250, 280, 315, 355, 400, 450, 500, 560, 630, 710, 800,
    900,
];

/// A window moves, and is tuned again, this many times in its own length.
const HOPS: u64 = 8;

/// A design is chosen from at most this many rows of one cluster.
const MOST_OF_A_CLUSTER: usize = 100;

/// The finaliser of SplitMix64.
pub(crate) fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// The split into tuning and calibration rows. Saved models rely on it, so it never changes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    seed: u64,
    /// Where in the seed's pattern the first row is. It is a whole number of blocks.
    offset: u64,
}

impl Split {
    pub(crate) fn new(seed: u64) -> Self {
        Self { seed: scramble(seed), offset: 0 }
    }

    /// The same pattern, from another place on.
    pub(crate) fn shifted(self, offset: u64) -> Self {
        Self { offset: offset % CYCLE / BLOCK * BLOCK, ..self }
    }

    pub(crate) fn offset(self) -> u64 {
        self.offset
    }

    /// The pattern from a place that a salt picks, among those at which the `pivot` is a tuning row.
    pub(crate) fn salted(self, pivot: u64, salt: u64) -> Self {
        let offsets = std::iter::successors(Some(self.seed ^ salt), |&it| Some(scramble(it)));
        offsets.skip(1).map(|it| self.shifted(it)).find(|it| it.tunes(pivot)).unwrap_or(self)
    }

    /// The number of rows that hold the `needed` calibration rows under any salt.
    pub(crate) fn most_rows_needed(needed: u64) -> u64 {
        needed.max(1) + needed.max(1).div_ceil(BLOCK - TUNING as u64) * TUNING as u64
    }

    /// Whether the row at a position, counted from 0, is a tuning row.
    pub(crate) fn tunes(self, position: u64) -> bool {
        let (start, own) = (position - position % BLOCK, self.draw(position));
        (start..start + BLOCK).filter(|&other| self.draw(other) < own).count() < TUNING
    }

    /// A random number for the row at a position, independent of whether it is a tuning row.
    pub(crate) fn priority(self, position: u64) -> u32 {
        (scramble(!self.draw(position)) >> 32) as u32
    }

    /// At most `most` of some positions, in random order.
    pub(crate) fn sample(self, positions: impl Iterator<Item = u64>, most: usize) -> Vec<u64> {
        let mut positions: Vec<u64> = positions.collect();
        let turn = |&position: &u64| scramble(self.draw(position));
        if positions.len() > most {
            positions.select_nth_unstable_by_key(most, turn);
            positions.truncate(most);
        }
        positions.sort_unstable_by_key(turn);
        positions
    }

    /// The number of rows, or the size of a window, that always holds the `needed` calibration rows.
    pub(crate) fn rows_needed(self, needed: u64, has_window: bool) -> u64 {
        let in_block = BLOCK - TUNING as u64;
        let (blocks, rest) = ((needed.max(1) - 1) / in_block, (needed.max(1) - 1) % in_block);
        let start = blocks * BLOCK;
        let last = (start..).filter(|&at| !self.tunes(at)).nth(rest as usize).unwrap_or(start);
        // A window may cut a block at each end, and lacks one hop of its length after it has moved.
        if has_window { ((blocks + 2) * BLOCK * HOPS).div_ceil(HOPS - 1) } else { last + 1 }
    }

    /// At most `most` of some rows, given the cluster of each, in random order. Every cluster gives a
    /// row before any gives another.
    pub(crate) fn sample_by_cluster(self, clusters: &[usize], most: usize) -> Vec<usize> {
        let mut rows: Vec<usize> = (0..clusters.len()).collect();
        rows.sort_by_cached_key(|&row| scramble(self.draw(row as u64)));
        let mut given = vec![0; clusters.iter().max().map_or(0, |last| last + 1)];
        let mut turn = |row: usize| {
            given[clusters[row]] += 1;
            (given[clusters[row]], !self.draw(row as u64), row)
        };
        let mut turns: Vec<_> =
            rows.into_iter().map(&mut turn).filter(|it| it.0 <= MOST_OF_A_CLUSTER).collect();
        turns.sort_unstable();
        turns.into_iter().take(most).map(|(.., row)| row).collect()
    }

    /// Different positions never draw the same number.
    fn draw(self, position: u64) -> u64 {
        scramble(self.seed ^ scramble((position + self.offset) % CYCLE))
    }
}

/// The fewest rows of a model that has a design. A window needs more, since a hop of its rows is not tuned on.
pub(crate) fn fewest_to_tune(has_window: bool) -> u64 {
    if has_window { (FIRST_TUNING * HOPS).div_ceil(HOPS - 1) } else { FIRST_TUNING }
}

/// The fewest calibration rows once there is a design. A window may cut a block.
pub(crate) fn least_calibration(has_window: bool) -> u64 {
    (FIRST_TUNING / BLOCK - u64::from(has_window)) * (BLOCK - TUNING as u64)
}

/// About how many of so many rows are calibration rows, if there is no cap.
pub(crate) fn calibration_size(rows: u64) -> u64 {
    if rows < FIRST_TUNING { rows } else { rows / BLOCK * (BLOCK - TUNING as u64) }
}

/// The positions whose tuning rows give the design once `seen` rows are learned, or `None` if they
/// are too few. Rows before the start of this range are not used at all.
///
/// In a window it holds only rows that stay until the next tuning, so none outlives the window.
pub(crate) fn tuned_range(seen: u64, window: Option<u64>) -> Option<Range<u64>> {
    let range = match window.map(|size| (size, size.div_ceil(HOPS))) {
        Some((size, hop)) if size - hop < FIRST_TUNING => return None,
        Some((size, hop)) if seen - seen % hop > size - hop => {
            let end = seen - seen % hop;
            end - (size - hop)..end
        }
        _ => 0..checkpoint(seen),
    };
    (range.end - range.start >= FIRST_TUNING).then_some(range)
}

/// The last time of tuning up to `seen`. There are 20 to a decade below 100, then 10, and 5 from 1000 on.
pub(crate) fn checkpoint(seen: u64) -> u64 {
    preferred(seen, 1 << seen.clamp(10, 1000).ilog10().saturating_sub(1))
}

/// The last time of tuning in format version 1, which tunes twice as often from 100 rows on.
pub(crate) fn first_format_checkpoint(seen: u64) -> u64 {
    preferred(seen, if seen < 1000 { 1 } else { 2 })
}

/// The greatest preferred number up to `seen`, where only every `step`-th counts.
fn preferred(seen: u64, step: usize) -> u64 {
    let decade = u128::from(10u64.pow(seen.max(1).ilog10()));
    let numbers = PREFERRED.iter().step_by(step);
    let scaled = numbers.map(|&number| u128::from(number) * decade / 100);
    scaled.take_while(|&number| number <= seen.into()).last().unwrap_or(0) as u64
}

/// The number of rows at which the fit was last computed afresh. Later rows update it one by one, so
/// its rounding is the same however the rows arrived.
pub(crate) fn last_refit(tuned: &Range<u64>, seen: u64) -> u64 {
    let period = ((tuned.end - tuned.start) / 32).max(16);
    seen - (seen - tuned.end) % period
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_rows_of_each_five_tune_and_every_place_has_its_share() {
        let (split, mut by_place) = (Split::new(7), [0; 5]);
        for start in (0..50_000).step_by(5) {
            let tuning: Vec<u64> = (0..5).filter(|place| split.tunes(start + place)).collect();
            assert_eq!(tuning.len(), 3);
            tuning.iter().for_each(|&place| by_place[place as usize] += 1);
        }
        assert!(by_place.iter().all(|count| (5800..6200).contains(count)), "{by_place:?}");
    }

    #[test]
    fn tunings_come_at_preferred_numbers() {
        let ends = [49, 50, 55, 56, 199, 200, 999, 1249, 7999, 8000, 1_000_001]
            .map(|seen| tuned_range(seen, None).map_or(0, |range| range.end));
        assert_eq!(ends, [0, 50, 50, 56, 160, 200, 800, 1000, 6300, 6300, 1_000_000]);
    }

    #[test]
    fn a_design_uses_no_row_that_has_left_the_window() {
        for size in [1, 57, 58, 64, 100, 333] {
            for seen in 0..1200 {
                let range = tuned_range(seen, Some(size));
                assert_eq!(range.is_some(), size >= 58 && seen >= 50, "{seen} in {size}");
                assert!(range.is_none_or(|range| range.start + size >= seen && range.end <= seen));
            }
        }
    }
}
