//! The two forms of a row's sketch, which is a fixed number of words.
//!
//! Whitening would fill a row of indicators, so rows that are mostly zeros are copied as they are, by their
//! other entries alone.

use cp_core::internal::iid::{Direction, Projection, Rows};

/// Sketches and directions must stay below this, so that no product leaves single precision.
pub(super) const LARGE: f64 = 1e15;

/// Two entries of a whitened row in one word, with eight significant bits each. The word as it stands
/// is the first in single precision, and shifted up by half its length it is the second.
#[inline(always)]
pub(super) fn pair(first: f64, second: f64) -> u32 {
    const SIGN: u32 = 1 << 31;
    const HALF: u32 = 1 << 15;
    /// About 1e-24. Anything less is raised to it, since subnormal numbers are slow.
    const LEAST: u32 = 47 << 23;
    let (bits, lower) =
        ((first as f32).to_bits(), (second as f32).to_bits().wrapping_add(HALF) >> 16);
    bits & SIGN | ((bits & !SIGN).max(LEAST) + HALF - lower) & 0xffff_0000 | lower
}

/// The form for rows that are mostly zeros, such as indicators of categories, which whitening would fill.
///
/// The words are in single precision: a 1, the dense columns less the origin, and then slots. A slot
/// is a place in the direction, and the row's value there.
#[derive(Clone, Debug)]
pub(super) struct Sparse {
    /// The features, with the dense ones first.
    order: Vec<usize>,
    /// The origin in that order.
    origin: Vec<f64>,
    dense: usize,
    slots: usize,
    /// The greatest magnitude so far of the 1, and then of each feature in that order.
    largest: Vec<f64>,
}

impl Sparse {
    /// The sparse form for these rows, if it is quicker to read than so many `pairs`.
    pub(super) fn new(rows: &Rows, places: &[u32], fit: &Projection, pairs: usize) -> Option<Self> {
        const SAMPLE: usize = 256;
        let (features, row) = (fit.origin().len(), |&place: &u32| rows.row(place as usize).0);
        let sample = places.iter().step_by(places.len().div_ceil(SAMPLE)).map(row);
        let is_dense =
            |&at: &usize| 2 * sample.clone().filter(|x| x[at] != 0.0).count() > sample.len();
        let (dense, sparse): (Vec<_>, Vec<_>) = (0..features).partition(is_dense);
        let spare = pairs.checked_sub(1 + dense.len())?;
        let filled = |x: &[f64]| sparse.iter().filter(|&&at| x[at] != 0.0).count();
        // A row with more than this is never decided from its sketch.
        let slots = sample.map(filled).max()?;
        let order = [&dense[..], &sparse].concat();
        (4 * slots < spare).then(|| Self {
            origin: order.iter().map(|&at| fit.origin()[at]).collect(),
            order,
            dense: dense.len(),
            slots,
            largest: vec![0.0; 1 + features],
        })
    }

    /// The number of words before the slots.
    #[inline]
    pub(super) fn leading(&self) -> usize {
        1 + self.dense
    }

    #[inline]
    pub(super) fn words(&self) -> usize {
        self.leading() + 2 * self.slots
    }

    /// Appends the words of a multiple of a row.
    pub(super) fn write(&mut self, x: &[f64], multiple: f64, words: &mut Vec<u32>) {
        let (start, count) = (words.len(), self.words());
        let mut word = |place: usize, value: f64| {
            self.largest[place] = self.largest[place].max((multiple * value).abs());
            ((multiple * value) as f32).to_bits()
        };
        words.push(word(0, 1.0));
        for (place, (&at, origin)) in (1..).zip(self.order.iter().zip(&self.origin)) {
            if place <= self.dense {
                words.push(word(place, x[at] - origin));
            } else if x[at] != 0.0 {
                words.extend([place as u32, word(place, x[at])]);
            }
        }
        if words.len() > start + count {
            words[start] = f32::NAN.to_bits();
        }
        words.resize(start + count, 0);
    }

    /// Restates a direction for these sketches, given its `weights` for rows less the origin.
    pub(super) fn restate(&self, direction: Direction, weights: &[f64]) -> Direction {
        let per_length = direction.length.recip();
        let mut unit = vec![weights[0] * per_length];
        unit.extend(self.order.iter().map(|&at| weights[1 + at] * per_length));
        // The slots do not have the origin taken off, so the weight of the 1 makes up for it.
        let shifts = unit[1..].iter().zip(&self.origin).skip(self.dense).map(|(a, b)| a * b);
        let (shift, size) = shifts.fold((0.0, 0.0), |sums, it| (sums.0 + it, sums.1 + it.abs()));
        unit[0] -= shift;
        let terms = unit.iter().zip(&self.largest).map(|(entry, largest)| entry.abs() * largest);
        let total = terms.sum::<f64>() + size * self.largest[0];
        let fits = unit.iter().chain(&self.largest).chain([&total]).all(|it| it.abs() < LARGE);
        let error = f64::from(f32::EPSILON) * (self.words() + 8) as f64 * total;
        direction.restated(&unit, if fits { error } else { f64::INFINITY })
    }
}

#[cfg(test)]
mod tests {
    use super::pair;

    #[test]
    fn each_half_of_a_pair_has_eight_significant_bits() {
        let values = (0..300).map(|k| f64::from(k).sin() * 1.1f64.powi(k - 150)).chain([1.0, -2.0]);
        for first in values.clone() {
            for second in values.clone() {
                let word = pair(first, second);
                for (bits, want) in [(word, first), (word << 16, second)] {
                    let error = (f64::from(f32::from_bits(bits)) - want).abs();
                    assert!(error <= 1.005 / 256.0 * want.abs() + 1e-24, "{first} {second}");
                }
            }
        }
    }
}
