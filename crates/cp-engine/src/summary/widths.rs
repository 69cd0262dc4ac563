//! The median of any number of widths, in bounded memory.

/// Widths are binned by their exponent and this many leading bits: to about one part in 8000.
const BITS: u32 = 12;

#[derive(Clone, Debug)]
pub(super) struct Widths {
    count: u64,
    /// For each exponent up to the greatest so far, its count and, if it occurs, the count of each bin.
    octaves: Vec<(u64, Vec<u64>)>,
}

impl Widths {
    pub(super) fn new() -> Self {
        Self { count: 0, octaves: Vec::new() }
    }

    #[inline]
    pub(super) fn push(&mut self, width: f64) {
        // Rounding to the nearest bin keeps short numbers, zero and infinity exact.
        let bin = ((width.abs().to_bits() + (1 << (51 - BITS))) >> (52 - BITS)) as usize;
        if self.octaves.len() <= bin >> BITS {
            self.octaves.resize_with((bin >> BITS) + 1, Default::default);
        }
        let (count, bins) = &mut self.octaves[bin >> BITS];
        bins.resize(1 << BITS, 0);
        bins[bin % (1 << BITS)] += 1;
        *count += 1;
        self.count += 1;
    }

    pub(super) fn median(&self) -> Option<f64> {
        Some(self.nth(self.count.checked_sub(1)? / 2)?.midpoint(self.nth(self.count / 2)?))
    }

    /// How many are in a higher octave than `width`.
    pub(super) fn beyond(&self, width: f64) -> u64 {
        self.octaves
            .iter()
            .skip((width.abs().to_bits() >> 52) as usize + 1)
            .map(|octave| octave.0)
            .sum()
    }

    fn nth(&self, mut rank: u64) -> Option<f64> {
        let mut holds = |count: u64| rank.checked_sub(count).map(|left| rank = left).is_none();
        let octave = self.octaves.iter().position(|(count, _)| holds(*count))?;
        let bin = self.octaves[octave].1.iter().position(|&count| holds(count))?;
        Some(f64::from_bits((((octave << BITS) + bin) as u64) << (52 - BITS)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_within_a_bin_of_the_sorted_median() {
        let (mut widths, mut sorted) = (Widths::new(), Vec::new());
        assert_eq!(widths.median(), None);
        for step in 0..300 {
            let width = if step < 20 { f64::INFINITY } else { f64::from(step % 97).powi(3) / 7.0 };
            widths.push(width);
            sorted.push(width);
            sorted.sort_by(f64::total_cmp);
            let want = sorted[step as usize / 2].midpoint(sorted[sorted.len() / 2]);
            cp_testkit::assert_close(widths.median().unwrap(), want, 1.3e-4);
        }
    }
}
