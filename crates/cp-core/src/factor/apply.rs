//! Multiplying and dividing pairs of vectors by a padded triangular matrix.

use pulp::{Simd, WithSimd};

use super::PADDING;
use super::short::for_each_index;
use crate::numeric::dispatch;

/// Multiplies two vectors by the leading block of order `order` of the triangle. Both are padded like
/// its rows, with zeros past that order.
#[inline(never)]
pub(super) fn multiply(r: &[f64], order: usize, vectors: [&mut [f64]; 2]) {
    dispatch(Apply::<false> { r, order, vectors });
}

/// Divides them by that block.
#[inline(never)]
pub(super) fn divide(r: &[f64], order: usize, vectors: [&mut [f64]; 2]) {
    dispatch(Apply::<true> { r, order, vectors });
}

struct Apply<'a, const SOLVE: bool> {
    r: &'a [f64],
    order: usize,
    vectors: [&'a mut [f64]; 2],
}

impl<const SOLVE: bool> WithSimd for Apply<'_, SOLVE> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.order.next_multiple_of(4), self.vectors[0].len()) {
            (4 | 8, 8) => self.unrolled::<S, 8>(),
            (12, 16) => self.unrolled::<S, 12>(),
            (16, 16) => self.unrolled::<S, 16>(),
            _ => self.looped(simd),
        }
    }
}

impl<const SOLVE: bool> Apply<'_, SOLVE> {
    /// The new entries at one position, given the sums over the later ones.
    #[inline(always)]
    fn finish(old: [f64; 2], diagonal: f64, sums: [f64; 2]) -> [f64; 2] {
        let inverse = diagonal.recip();
        let new = |side: usize| {
            if SOLVE {
                (old[side] - sums[side]) * inverse
            } else {
                old[side] * diagonal + sums[side]
            }
        };
        [new(0), new(1)]
    }

    #[inline(always)]
    fn unrolled<S: Simd, const END: usize>(self) {
        let Self { r, order, vectors: [a, b] } = self;
        let (a, b, mut pairs) = (&mut a[..END], &mut b[..END], [[0.0; 2]; END]);
        for at in 0..END {
            pairs[at] = [a[at], b[at]];
        }
        for_each_index!(step, {
            let at = if SOLVE { 15 - step } else { step };
            if at < END && at < order {
                let (line, mut sums) = (&r[at * END.next_multiple_of(PADDING)..][..END], [-0.0; 2]);
                for k in (at + 1..END).rev() {
                    sums = [
                        add_product::<S>(sums[0], line[k], pairs[k][0]),
                        add_product::<S>(sums[1], line[k], pairs[k][1]),
                    ];
                }
                pairs[at] = Self::finish(pairs[at], line[at], sums);
            }
        });
        for at in 0..END {
            [a[at], b[at]] = pairs[at];
        }
    }

    /// The entries that share a vector register with the diagonal have just been written, or are
    /// about to be, so they are summed one by one. Whole registers lie beyond them.
    #[inline(always)]
    fn looped<S: Simd>(self, simd: S) {
        let Self { r, order, vectors: [a, b] } = self;
        let (lanes, stride) = (S::F64_LANES, a.len());
        let end = order.next_multiple_of(lanes);
        for step in 0..order {
            let at = if SOLVE { order - 1 - step } else { step };
            let (line, split) = (&r[at * stride..][..end], (at + 1).next_multiple_of(lanes));
            let (mut first, mut second) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
            let pairs =
                S::as_simd_f64s(&a[split..end]).0.iter().zip(S::as_simd_f64s(&b[split..end]).0);
            for (&entry, (&a, &b)) in S::as_simd_f64s(&line[split..]).0.iter().zip(pairs).rev() {
                (first, second) =
                    (simd.mul_add_e_f64s(entry, a, first), simd.mul_add_e_f64s(entry, b, second));
            }
            let mut sums = [simd.reduce_sum_f64s(first), simd.reduce_sum_f64s(second)];
            for k in (at + 1..split).rev() {
                sums = [sums[0] + line[k] * a[k], sums[1] + line[k] * b[k]];
            }
            [a[at], b[at]] = Self::finish([a[at], b[at]], line[at], sums);
        }
    }
}

/// Fused wherever there are vectors. Other processors would take long over that.
#[inline(always)]
fn add_product<S: Simd>(sum: f64, a: f64, b: f64) -> f64 {
    if S::F64_LANES > 1 { a.mul_add(b, sum) } else { sum + a * b }
}
