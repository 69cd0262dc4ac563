//! Seeded random numbers that no upgrade of a library can change.

/// SplitMix64.
pub(crate) struct Random(u64);

impl Random {
    /// One of many streams of a seed.
    pub(crate) fn new(seed: u64, stream: usize) -> Self {
        Self(Self(seed << 32 | stream as u64).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let value = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        value ^ value >> 31
    }

    /// A number from 0 up to but not including `end`.
    #[inline]
    pub(crate) fn below(&mut self, end: usize) -> usize {
        (((self.next() >> 32) * end as u64) >> 32) as usize
    }

    /// The same, but likelier near either end.
    #[inline]
    pub(crate) fn towards_ends(&mut self, end: usize) -> usize {
        let even = (self.next() >> 40) as f32 / (1 << 24) as f32;
        ((even * even * (3.0 - 2.0 * even) * end as f32) as usize).min(end - 1)
    }

    /// Some of the rows, in their order, each with this chance. There is at least one.
    pub(crate) fn some_of(&mut self, rows: &[u32], chance: f64) -> Vec<u32> {
        let (mut some, mut count) = (rows.to_vec(), 0);
        let limit = (chance * u64::MAX as f64) as u64;
        for &row in rows {
            some[count] = row;
            count += usize::from(self.next() < limit);
        }
        some.truncate(count.max(1));
        some
    }
}
