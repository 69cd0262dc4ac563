//! A row's codes side by side, and the passes that read many columns at once.
//!
//! Each lane adds in the order of the rows, so every processor gives the same bits. The vectors are
//! explicit, since the compiler leaves these loops scalar.

use pulp::Simd;
use pulp::bytemuck::{bytes_of, bytes_of_mut};

/// The number of columns in a group, which a pass sums together.
pub(crate) const LANES: usize = 8;

/// One row's codes in some adjacent columns. Those past the last column are 0. Each group of
/// columns has one byte of every word.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(crate) struct Block([u32; LANES]);

impl Block {
    pub(crate) const GROUPS: usize = 4;
    pub(crate) const COLUMNS: usize = Self::GROUPS * LANES;

    #[inline(always)]
    pub(crate) fn code(&self, column: usize) -> u8 {
        (self.0[column % LANES] >> (8 * (column / LANES))) as u8
    }

    /// Gives a code to a column that has none yet.
    pub(crate) fn set(&mut self, column: usize, code: u8) {
        self.0[column % LANES] |= u32::from(code) << (8 * (column / LANES));
    }
}

/// The least and the greatest code of each column.
#[inline(always)]
pub(crate) fn extremes<S: Simd>(simd: S, rows: &[Block]) -> [Block; 2] {
    let [mut least, mut most] = [Block([u32::MAX; LANES]), Block::default()];
    for part in 0..Block::COLUMNS / S::U8_LANES {
        let (mut low, mut high) = (simd.splat_u8s(u8::MAX), simd.splat_u8s(0));
        for row in rows {
            let codes = S::as_simd_u8s(bytes_of(&row.0)).0[part];
            (low, high) = (simd.min_u8s(low, codes), simd.max_u8s(high, codes));
        }
        S::as_mut_simd_u8s(bytes_of_mut(&mut least.0)).0[part] = low;
        S::as_mut_simd_u8s(bytes_of_mut(&mut most.0)).0[part] = high;
    }
    [least, most]
}

/// For each column of a group, the sums of the terms of the rows whose code is at most its cut, and
/// the number of those rows.
#[inline(always)]
pub(crate) fn sum_left<S: Simd, const N: usize>(
    simd: S,
    (rows, group): (&[Block], usize),
    terms: &[[f32; N]],
    cuts: [i32; LANES],
) -> ([[f32; LANES]; N], [f32; LANES]) {
    let (mut all_sums, mut counts) = ([[0.0; LANES]; N], [0.0; LANES]);
    let (shift, byte) = (simd.splat_u32s(8 * group as u32), simd.splat_u32s(0xff));
    let (zero, one) = (simd.splat_f32s(0.0), simd.splat_f32s(1.0));
    for (part, &cuts) in S::as_simd_i32s(&cuts).0.iter().enumerate() {
        let (mut sums, mut count) = ([zero; N], zero);
        for (row, own) in rows.iter().zip(terms) {
            let words = simd.wrapping_dyn_shr_u32s(S::as_simd_u32s(&row.0).0[part], shift);
            let is_right = simd.greater_than_i32s(pulp::cast(simd.and_u32s(words, byte)), cuts);
            count = simd.add_f32s(count, simd.select_f32s(is_right, zero, one));
            for (sum, &term) in sums.iter_mut().zip(own) {
                *sum = simd.add_f32s(*sum, simd.select_f32s(is_right, zero, simd.splat_f32s(term)));
            }
        }
        S::as_mut_simd_f32s(&mut counts).0[part] = count;
        for (all, sum) in all_sums.iter_mut().zip(sums) {
            S::as_mut_simd_f32s(all).0[part] = sum;
        }
    }
    (all_sums, counts)
}
