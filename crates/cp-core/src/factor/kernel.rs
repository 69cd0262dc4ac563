//! The vectorised passes of a row down a padded triangular matrix.
//!
//! Rotations are Givens rotations with the row's scale carried apart. The row then changes as in a
//! triangular solve, so the next rotation waits for one product and one difference, and not for a
//! square root and a division.
//!
//! The passes are not inlined. Each caller would compile its own copy for every width of vector.

use pulp::{Simd, WithSimd};

use super::lanes::{STEEP, mask};
use super::short;
use crate::numeric::dispatch;

/// Sums of squares between these have neither overflowed nor lost digits to underflow.
const SAFE: std::ops::Range<f64> = 1e-280..1e300;

/// The Euclidean length, without overflow or underflow.
#[inline]
pub(super) fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares: f64 = values.clone().map(|value| value * value).sum();
    if SAFE.contains(&squares) { squares.sqrt() } else { values.fold(0.0, f64::hypot) }
}

/// Rotates `row` into the triangle `r` of order `size`, and updates its column lengths. Returns one
/// plus the row's leverage, or infinity if that is huge.
#[inline(never)]
pub(super) fn rotate_in(
    r: &mut [f64],
    row: &mut [f64],
    norms: &mut [f64],
    size: usize,
    trail: &mut short::Trail,
) -> f64 {
    dispatch(RotateIn { r, row, norms, size, trail })
}

/// Solves R'z = `row` over the first `rank` positions, and leaves in the later positions of `row`
/// what those columns do not explain. Returns the squared length of z, and writes z to `keep`
/// unless that is empty.
#[inline(never)]
pub(super) fn eliminate(
    r: &[f64],
    row: &mut [f64],
    size: usize,
    rank: usize,
    keep: &mut [f64],
) -> f64 {
    dispatch(Eliminate { r, row, size, rank, keep })
}

/// The plain Givens rotation that zeroes `lower[0]` and leaves `upper[0]` not negative.
#[inline(never)]
pub(super) fn rotate(upper: &mut [f64], lower: &mut [f64]) {
    let length = upper[0].hypot(lower[0]);
    if length == 0.0 {
        return;
    }
    let (cos, sin) = (upper[0] / length, lower[0] / length);
    for (a, b) in upper.iter_mut().zip(lower.iter_mut()) {
        (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
    }
    (upper[0], lower[0]) = (length, 0.0);
}

struct RotateIn<'a> {
    r: &'a mut [f64],
    row: &'a mut [f64],
    norms: &'a mut [f64],
    size: usize,
    trail: &'a mut short::Trail,
}

impl WithSimd for RotateIn<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { r, row, norms, size, trail } = self;
        let (stride, end) = (row.len(), size.next_multiple_of(S::F64_LANES.max(4)));
        let rotated = short::sized!(end, short::rotate_in, S, (simd, r, row, size, trail));
        grow_norms(simd, &mut norms[..end], &row[..end]);
        if let Some(Some(growth)) = rotated {
            return growth;
        }
        let (mut growth_squared, mut growth, mut shrink, mut is_huge) = (1f64, 1.0, 1.0, false);
        for at in 0..size {
            let (line, entry) = (&mut r[at * stride..][..end], row[at]);
            let ratio = entry * line[at].recip();
            if entry == 0.0 {
                continue;
            } else if ratio.abs() >= STEEP {
                row[at..].iter_mut().for_each(|value| *value *= shrink);
                rotate(&mut line[at..], &mut row[at..end]);
                (growth_squared, growth, shrink, is_huge) = (1.0, 1.0, 1.0, true);
                continue;
            }
            growth_squared += ratio * ratio;
            let grown = growth_squared.sqrt();
            let shrunk = grown.recip();
            let (cos, sin) =
                (simd.splat_f64s(growth * shrunk), simd.splat_f64s(ratio * shrunk * shrink));
            (growth, shrink) = (grown, shrunk);
            let (start, ratio) = (at / S::F64_LANES * S::F64_LANES, simd.splat_f64s(ratio));
            let (line, rest) = (
                S::as_mut_simd_f64s(&mut line[start..]).0,
                S::as_mut_simd_f64s(&mut row[start..end]).0,
            );
            let mut weight = simd.mul_f64s(mask::<S>(at), sin);
            for (old, new) in line.iter_mut().zip(rest) {
                let left = simd.negate_mul_add_e_f64s(ratio, *old, *new);
                *old = simd.mul_add_e_f64s(cos, *old, simd.mul_f64s(weight, *new));
                (*new, weight) = (left, sin);
            }
        }
        if is_huge { f64::INFINITY } else { growth_squared }
    }
}

#[inline(always)]
fn grow_norms<S: Simd>(simd: S, norms: &mut [f64], row: &[f64]) {
    let (zero, least, most) =
        (simd.splat_f64s(0.0), simd.splat_f64s(SAFE.start), simd.splat_f64s(SAFE.end));
    for (norms, values) in norms.chunks_exact_mut(S::F64_LANES).zip(row.chunks_exact(S::F64_LANES))
    {
        let (norm, value) = (S::as_simd_f64s(norms).0[0], S::as_simd_f64s(values).0[0]);
        let squares = simd.mul_add_e_f64s(norm, norm, simd.mul_f64s(value, value));
        let is_used = simd.greater_than_f64s(simd.add_f64s(norm, simd.abs_f64s(value)), zero);
        let is_tiny = simd.and_m64s(simd.less_than_f64s(squares, least), is_used);
        if simd.first_true_m64s(simd.or_m64s(is_tiny, simd.greater_than_f64s(squares, most)))
            < S::F64_LANES
        {
            grow_extreme_norms(norms, values);
        } else {
            S::as_mut_simd_f64s(norms).0[0] = simd.sqrt_f64s(squares);
        }
    }
}

#[cold]
#[inline(never)]
fn grow_extreme_norms(norms: &mut [f64], values: &[f64]) {
    norms.iter_mut().zip(values).for_each(|(norm, value)| *norm = norm.hypot(*value));
}

struct Eliminate<'a> {
    r: &'a [f64],
    row: &'a mut [f64],
    size: usize,
    rank: usize,
    keep: &'a mut [f64],
}

impl WithSimd for Eliminate<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { r, row, size, rank, keep } = self;
        let (stride, end) = (row.len(), size.next_multiple_of(S::F64_LANES.max(4)));
        if let Some(squares) =
            short::sized!(end, short::eliminate, S, (simd, r, row, (size, rank), keep))
        {
            return squares;
        }
        let mut squares = 0.0;
        for at in 0..rank {
            let line = &r[at * stride..][..end];
            let solved = row[at] * line[at].recip();
            squares += solved * solved;
            if let Some(kept) = keep.get_mut(at) {
                *kept = solved;
            }
            let (start, solved) = ((at + 1) / S::F64_LANES * S::F64_LANES, simd.splat_f64s(solved));
            for (value, &entry) in S::as_mut_simd_f64s(&mut row[start..end])
                .0
                .iter_mut()
                .zip(S::as_simd_f64s(&line[start..]).0)
            {
                *value = simd.negate_mul_add_e_f64s(solved, entry, *value);
            }
        }
        squares
    }
}
