//! The product of two small matrices, which is nearly all of a network's work.

use crate::lanes::{LANES, Lanes, vectorized};

/// The columns of a product come in groups of this many.
pub(super) const GROUP: usize = 2 * LANES;

/// A matrix whose entry (i, j) is at i × `down` + j × `across`.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) values: &'a [f32],
    pub(super) down: usize,
    pub(super) across: usize,
}

/// Adds `a` times `b` to `out`. The last two are stored row after row, with `width` columns.
pub(super) fn add_product(out: &mut [f32], a: View<'_>, b: &[f32], width: usize) {
    debug_assert!(width.is_multiple_of(GROUP));
    vectorized(
        #[inline(always)]
        || {
            let (rows, mut row) = (out.len() / width, 0);
            while row + 4 <= rows {
                add_rows::<4>(&mut out[row * width..], a, row, b, width);
                row += 4;
            }
            for row in row..rows {
                add_rows::<1>(&mut out[row * width..], a, row, b, width);
            }
        },
    );
}

#[inline(always)]
fn load(values: &[f32]) -> [Lanes; 2] {
    let values = &values[..GROUP];
    [Lanes::each(|lane| values[lane]), Lanes::each(|lane| values[LANES + lane])]
}

/// The sums of these rows stay in registers while a group of `b`'s columns passes.
#[inline(always)]
fn add_rows<const ROWS: usize>(
    out: &mut [f32],
    a: View<'_>,
    first: usize,
    b: &[f32],
    width: usize,
) {
    for column in (0..width).step_by(GROUP) {
        let mut sums = [[Lanes::ZERO; 2]; ROWS];
        for (row, sum) in sums.iter_mut().enumerate() {
            *sum = load(&out[row * width + column..]);
        }
        let mut at = first * a.down;
        for line in b.chunks_exact(width) {
            let [left, right] = load(&line[column..]);
            for (row, sum) in sums.iter_mut().enumerate() {
                let factor = a.values[at.wrapping_add(row.wrapping_mul(a.down))];
                *sum = [sum[0] + left * factor, sum[1] + right * factor];
            }
            at = at.wrapping_add(a.across);
        }
        for (row, [left, right]) in sums.iter().enumerate() {
            let out = &mut out[row * width + column..][..GROUP];
            out[..LANES].copy_from_slice(&left.0);
            out[LANES..].copy_from_slice(&right.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_is_that_of_the_definition() {
        let numbers = |count: usize| Vec::from_iter((0..count).map(|at| (at * at % 7) as f32));
        let (a, b, mut out) = (numbers(6 * 5), numbers(5 * 32), vec![1.0; 6 * 32]);
        add_product(&mut out, View { values: &a, down: 1, across: 6 }, &b, 32);
        for (at, &value) in out.iter().enumerate() {
            let plain: f32 = (0..5).map(|k| a[at / 32 + 6 * k] * b[32 * k + at % 32]).sum();
            assert_eq!(value, 1.0 + plain);
        }
    }
}
