//! A sorted list of rows, in which identical rows are one entry.

use std::hint::select_unpredictable;
use std::ops::Range;

use cp_core::internal::iid::Rows;

use super::TILE;

/// A run of more entries than this is searched through its `marks` first.
const LONG: usize = 512;

#[derive(Clone, Debug)]
pub(super) struct Run {
    /// The residual of each entry at the checkpoint, ascending.
    pub(super) keys: Vec<f64>,
    /// The first key of each tile of a long run. A search among them mostly stays in the cache.
    marks: Vec<f64>,
    /// Where in the bag each entry's row is.
    pub(super) rows: Vec<u32>,
    /// The number of rows before each entry, and then of all. It may be empty in a run that takes no
    /// further entries, if each is one row.
    before: Vec<u32>,
    /// The entry of each row that has left the window, ascending. `before` still counts them.
    gone: Vec<u32>,
    /// For each tile of entries: the bits of their residuals in single precision, then each word of
    /// their sketches. Empty if not sketched.
    pub(super) sketch: Vec<[u32; TILE]>,
}

impl Default for Run {
    fn default() -> Self {
        Self {
            keys: Vec::new(),
            marks: Vec::new(),
            rows: Vec::new(),
            before: vec![0],
            gone: Vec::new(),
            sketch: Vec::new(),
        }
    }
}

impl Run {
    /// Makes it a run of so many entries of one row each, whose keys, rows and sketches of so many
    /// `words` are yet to be written. It takes no further entries.
    pub(super) fn make_room(&mut self, entries: usize, words: usize) {
        self.keys.resize(entries, 0.0);
        self.rows.resize(entries, 0);
        self.sketch.resize(entries.div_ceil(TILE) * (words + 1), [0; TILE]);
        self.marks.clear();
        self.before.clear();
        self.gone.clear();
    }

    /// The number of rows in a range of entries.
    #[inline]
    pub(super) fn weight(&self, entries: Range<usize>) -> u32 {
        let gone_before = |entry: usize| self.gone.partition_point(|&gone| (gone as usize) < entry);
        let gone = if self.gone.is_empty() {
            0
        } else {
            gone_before(entries.end) - gone_before(entries.start)
        };
        self.weight_with_gone(entries) - gone as u32
    }

    /// The number of rows in a range of entries, with those that have left the window.
    #[inline]
    pub(super) fn weight_with_gone(&self, entries: Range<usize>) -> u32 {
        if self.has_repeats() {
            self.before[entries.end] - self.before[entries.start]
        } else {
            entries.len() as u32
        }
    }

    /// Takes out one row of an entry, whose sketch of so many `words` then decides nothing.
    pub(super) fn remove(&mut self, entry: u32, words: usize) {
        self.gone.insert(self.gone.partition_point(|&gone| gone < entry), entry);
        self.sketch[entry as usize / TILE * (words + 1)][entry as usize % TILE] =
            f32::NAN.to_bits();
    }

    /// Replaces the entries in `listed`, from `start` on, by the places of their rows, and drops those
    /// whose rows have all left. `weights` gets the number of rows of each, up to the last that is not 1.
    #[inline]
    pub(super) fn resolve(&self, listed: &mut Vec<u32>, start: usize, weights: &mut Vec<u32>) {
        if !self.has_repeats() && self.gone.is_empty() {
            return listed[start..]
                .iter_mut()
                .for_each(|entry| *entry = self.rows[*entry as usize]);
        }
        let mut kept = start;
        for at in start..listed.len() {
            let entry = listed[at] as usize;
            let weight = self.weight(entry..entry + 1);
            if weight > 1 {
                weights.resize(kept, 1);
                weights.push(weight);
            }
            listed[kept] = self.rows[entry];
            kept += usize::from(weight > 0);
        }
        listed.truncate(kept);
    }

    /// Whether any entry stands for several rows.
    #[inline]
    pub(super) fn has_repeats(&self) -> bool {
        self.before.last().is_some_and(|&all| all as usize != self.keys.len())
    }

    /// The entries whose keys lie from `low` to `high`.
    #[inline]
    pub(super) fn between(&self, low: f64, high: f64, within: Range<usize>) -> Range<usize> {
        if self.marks.is_empty() || within.len() < LONG {
            let (start, end) =
                bisect(&self.keys[within.clone()], (low, high), (0, 0), within.len());
            return within.start + start..within.start + end.max(start);
        }
        let (below, through) = bisect(&self.marks, (low, high), (0, 0), self.marks.len());
        let [start, end] = [below, through]
            .map(|marks| (marks.saturating_sub(1) * TILE).min(self.keys.len() - TILE));
        let (start, end) = bisect(&self.keys, (low, high), (start, end), TILE);
        let start = start.clamp(within.start, within.end);
        start..end.clamp(start, within.end)
    }

    /// At least the entries whose keys lie from `low` to `high`. In a long run they are whole tiles.
    #[inline]
    pub(super) fn around(&self, low: f64, high: f64) -> Range<usize> {
        if self.marks.is_empty() {
            return self.between(low, high, 0..self.keys.len());
        }
        let (below, through) = bisect(&self.marks, (low, high), (0, 0), self.marks.len());
        below.saturating_sub(1) * TILE..self.keys.len().min(through.max(below) * TILE)
    }

    /// Prepares a run that will not change again for searching.
    pub(super) fn set_marks(&mut self) {
        if self.keys.len() > LONG {
            self.marks.extend(self.keys.iter().step_by(TILE));
        }
    }

    /// Appends an entry whose key is not less than any so far.
    #[inline]
    pub(super) fn push(&mut self, key: f64, row: u32, weight: u32) {
        self.before.push(self.before[self.keys.len()] + weight);
        self.keys.push(key);
        self.rows.push(row);
    }

    /// Makes each entry of a run that has just been written stand for so many rows.
    pub(super) fn weigh(&mut self, weights: impl Iterator<Item = u32>) {
        let mut count = 0;
        self.before.extend([0].into_iter().chain(weights).map(|weight| {
            count += weight;
            count
        }));
    }

    /// Adds a row, and returns its entry unless it has joined that of an identical one.
    pub(super) fn insert(&mut self, key: f64, row: u32, bag: &Rows) -> Option<usize> {
        let ties = self.between(key, key, 0..self.keys.len());
        let twin = ties.clone().take(4).find(|&entry| same_row(bag, self.rows[entry], row));
        let entry = twin.unwrap_or(ties.end);
        if twin.is_none() {
            self.keys.insert(entry, key);
            self.rows.insert(entry, row);
            self.before.insert(entry, self.before[entry]);
        }
        self.before[entry + 1..].iter_mut().for_each(|count| *count += 1);
        twin.is_none().then_some(entry)
    }

    /// Gives an entry that has just been inserted its residual and the words of its sketch.
    pub(super) fn insert_sketch(&mut self, entry: usize, residual: u32, words: &[u32]) {
        let height = words.len() + 1;
        self.sketch.resize(self.keys.len().div_ceil(TILE) * height, [0; TILE]);
        for (at, &word) in [residual].iter().chain(words).enumerate() {
            let (mut carried, mut lane) = (word, entry % TILE);
            for lanes in self.sketch[entry / TILE * height + at..].iter_mut().step_by(height) {
                let last = lanes[TILE - 1];
                lanes.copy_within(lane..TILE - 1, lane + 1);
                (lanes[lane], carried, lane) = (carried, last, 0);
            }
        }
    }

    /// Merges a short run into this one.
    pub(super) fn absorb(&mut self, short: &Self, bag: &Rows) {
        let long = std::mem::take(self);
        let size = long.keys.len() + short.keys.len();
        self.keys.reserve_exact(size);
        self.rows.reserve_exact(size);
        self.before.reserve_exact(size);
        let mut copied = 0;
        for (entry, (&key, &row)) in short.keys.iter().zip(&short.rows).enumerate() {
            let end = copied + long.keys[copied..].partition_point(|&other| other <= key);
            self.extend(&long, copied..end);
            copied = end;
            let (weight, count) = (short.weight(entry..entry + 1), self.keys.len());
            let mut ties = (0..count).rev().take(4).take_while(|&at| self.keys[at] == key);
            match ties.find(|&at| same_row(bag, self.rows[at], row)) {
                Some(twin) => self.before[twin + 1..].iter_mut().for_each(|count| *count += weight),
                None => self.push(key, row, weight),
            }
        }
        self.extend(&long, copied..long.keys.len());
    }

    fn extend(&mut self, other: &Self, entries: Range<usize>) {
        let extra = self.before[self.keys.len()] - other.before[entries.start];
        self.before.extend(other.before[entries.start + 1..=entries.end].iter().map(|n| n + extra));
        self.keys.extend_from_slice(&other.keys[entries.clone()]);
        self.rows.extend_from_slice(&other.rows[entries]);
    }
}

/// The numbers of keys below `low` and not above `high`, which exceed `start` and `end` by at most
/// `size`. Two bisections in step take the time of one, since each mostly waits for its loads.
#[inline(always)]
fn bisect(
    keys: &[f64],
    (low, high): (f64, f64),
    (mut start, mut end): (usize, usize),
    mut size: usize,
) -> (usize, usize) {
    const LAST: usize = 8;
    while size > LAST {
        let half = size / 2;
        start = select_unpredictable(keys[start + half] < low, start + half, start);
        end = select_unpredictable(keys[end + half] <= high, end + half, end);
        size -= half;
    }
    // The last few keys are counted at once.
    let Some(last) = keys.len().checked_sub(LAST) else {
        return (count(keys, |key| key < low), count(keys, |key| key <= high));
    };
    let (start, end) = (start.min(last), end.min(last));
    (
        start + count(&keys[start..][..LAST], |key| key < low),
        end + count(&keys[end..][..LAST], |key| key <= high),
    )
}

#[inline(always)]
fn count(keys: &[f64], holds: impl Fn(f64) -> bool) -> usize {
    keys.iter().filter(|&&key| holds(key)).count()
}

pub(super) fn same_row(bag: &Rows, a: u32, b: u32) -> bool {
    let (a, b) = (a as usize, b as usize);
    bag.row(a) == bag.row(b) && bag.weight(a) == bag.weight(b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bisection_finds_what_counting_does() {
        for length in 0..70 {
            let mut run = Run::default();
            (0..length).for_each(|row| run.push(f64::from(row * row / 50), row, 1));
            let (from, keys) = (length as usize / 5, &run.keys);
            for low in (-2..200).map(|half| f64::from(half) / 2.0) {
                for high in [low, low + 7.0, f64::INFINITY] {
                    let want = from + count(&keys[from..], |key| key < low)
                        ..from + count(&keys[from..], |key| key <= high);
                    assert_eq!(run.between(low, high, from..keys.len()), want);
                }
            }
        }
    }

    #[test]
    fn marks_do_not_change_what_is_found() {
        for (length, ties) in [(LONG + 1, 1), (2 * LONG + TILE, 3), (9 * LONG + 99, 200)] {
            let mut run = Run::default();
            (0..length).for_each(|row| run.push((row / ties) as f64, 0, 1));
            run.set_marks();
            for low in (0..2 * length / ties + 9).map(|half| half as f64 / 2.0 - 2.0) {
                for (high, within) in [(low, 0..length), (low + 70.0, 100..length - 100)] {
                    let keys = &run.keys[within.clone()];
                    let want = within.start + keys.partition_point(|&key| key < low)
                        ..within.start + keys.partition_point(|&key| key <= high);
                    assert_eq!(run.between(low, high, within), want);
                    let (exact, wide) = (run.between(low, high, 0..length), run.around(low, high));
                    assert!(exact.start - wide.start <= TILE && wide.end - exact.end <= TILE);
                }
            }
        }
    }
}
