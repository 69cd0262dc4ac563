//! The vectorised loops over a padded triangular matrix.
//!
//! They use no fused multiply-add and no sums across lanes, so every processor gets the same bits.

use pulp::{Arch, Simd, WithSimd};

use super::PADDING;

/// A window of this, slid to the left, clears the first lanes of a vector.
const KEEP: [f64; 2 * PADDING] =
    [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];

/// Sums of squares between these have neither overflowed nor lost digits to underflow.
const SAFE: std::ops::Range<f64> = 1e-280..1e300;

/// The Euclidean length, without overflow or underflow.
pub(super) fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares: f64 = values.clone().map(|value| value * value).sum();
    if SAFE.contains(&squares) { squares.sqrt() } else { values.fold(0.0, f64::hypot) }
}

/// Rotates `row` into the triangle `r` of order `size`, and updates its column lengths.
#[inline]
pub(super) fn rotate_in(r: &mut [f64], row: &mut [f64], norms: &mut [f64], size: usize) {
    Arch::new().dispatch(RotateIn { r, row, norms, size });
}

/// Solves R'z = `row` over the first `rank` positions, and leaves in the later positions of `row`
/// what those columns do not explain. Returns the squared length of z, and writes z to `keep`.
#[inline]
pub(super) fn eliminate(
    r: &[f64],
    row: &mut [f64],
    size: usize,
    rank: usize,
    keep: Option<&mut [f64]>,
) -> f64 {
    Arch::new().dispatch(Eliminate { r, row, size, rank, keep })
}

struct RotateIn<'a> {
    r: &'a mut [f64],
    row: &'a mut [f64],
    norms: &'a mut [f64],
    size: usize,
}

impl WithSimd for RotateIn<'_> {
    type Output = ();

    /// These are Givens rotations with the row's scale carried apart, as `growth`. The next
    /// rotation then waits for one product and one difference, not for a square root and a
    /// division.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { r, row, norms, size } = self;
        let (lanes, stride) = (S::F64_LANES, row.len());
        let end = size.next_multiple_of(lanes);
        grow_norms(&mut norms[..end], &row[..end]);
        let (mut growth_squared, mut growth, mut shrink) = (1.0, 1.0, 1.0);
        for at in 0..size {
            let (line, entry) = (&mut r[at * stride..][..end], row[at]);
            if entry == 0.0 {
                continue;
            }
            let ratio = entry * line[at].recip();
            if ratio.abs() < 1e60 {
                growth_squared += ratio * ratio;
                let grown = f64::sqrt(growth_squared);
                let shrunk = grown.recip();
                let (cos, sin) = (growth * shrunk, ratio * shrunk * shrink);
                (growth, shrink) = (grown, shrunk);
                let start = at / lanes * lanes;
                let (line, _) = S::as_mut_simd_f64s(&mut line[start..]);
                let (rest, _) = S::as_mut_simd_f64s(&mut row[start..end]);
                let mask = S::as_simd_f64s(&KEEP[PADDING - 1 - at % lanes..]).0[0];
                let [cos, sin, ratio] = [cos, sin, ratio].map(|value| simd.splat_f64s(value));
                let turn = |old: &mut S::f64s, new: S::f64s| {
                    let left = simd.sub_f64s(new, simd.mul_f64s(ratio, *old));
                    *old = simd.add_f64s(simd.mul_f64s(cos, *old), simd.mul_f64s(sin, new));
                    left
                };
                rest[0] = simd.mul_f64s(mask, turn(&mut line[0], rest[0]));
                for (old, new) in line[1..].iter_mut().zip(&mut rest[1..]) {
                    *new = turn(old, *new);
                }
            } else {
                row.iter_mut().for_each(|value| *value *= shrink);
                (growth_squared, growth, shrink) = (1.0, 1.0, 1.0);
                rotate(&mut line[at..], &mut row[at..end]);
            }
        }
    }
}

/// The plain Givens rotation that zeroes `lower[0]` and leaves `upper[0]` not negative.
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

#[inline(always)]
fn grow_norms(norms: &mut [f64], row: &[f64]) {
    let safe = norms.iter().zip(row).fold(true, |safe, (norm, value)| {
        let squares = norm * norm + value * value;
        safe & (squares < SAFE.end) & ((squares > SAFE.start) | (*norm + value.abs() == 0.0))
    });
    let pairs = norms.iter_mut().zip(row);
    if safe {
        pairs.for_each(|(norm, value)| *norm = (*norm * *norm + value * value).sqrt());
    } else {
        pairs.for_each(|(norm, value)| *norm = norm.hypot(*value));
    }
}

struct Eliminate<'a> {
    r: &'a [f64],
    row: &'a mut [f64],
    size: usize,
    rank: usize,
    keep: Option<&'a mut [f64]>,
}

impl WithSimd for Eliminate<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { r, row, size, rank, mut keep } = self;
        let (lanes, stride) = (S::F64_LANES, row.len());
        let end = size.next_multiple_of(lanes);
        let mut squares = 0.0;
        for at in 0..rank {
            let line = &r[at * stride..][..end];
            let solved = row[at] * line[at].recip();
            squares += solved * solved;
            if let Some(keep) = &mut keep {
                keep[at] = solved;
            }
            let start = (at + 1) / lanes * lanes;
            let (line, _) = S::as_simd_f64s(&line[start..]);
            let (rest, _) = S::as_mut_simd_f64s(&mut row[start..end]);
            let solved = simd.splat_f64s(solved);
            for (value, entry) in rest.iter_mut().zip(line) {
                *value = simd.sub_f64s(*value, simd.mul_f64s(solved, *entry));
            }
        }
        squares
    }
}
