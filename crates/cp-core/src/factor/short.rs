//! The same passes for rows of up to 16 entries. With every index a constant, the row stays in
//! registers, and the square roots and divisions of all rotations are taken a vector at a time.

use pulp::Simd;

use super::PADDING;
use super::lanes::{STEEP, mask};

/// Scratch space for the row as it is before each rotation.
pub(super) type Trail = [[f64; 16]; 16];

/// Calls a kernel with the row's length as a constant, if it is short enough.
macro_rules! sized {
    ($end:expr, $module:ident::$kernel:ident, $simd:ty, $arguments:tt) => {
        match $end {
            4 => Some($module::$kernel::<$simd, 4> $arguments),
            8 => Some($module::$kernel::<$simd, 8> $arguments),
            12 => Some($module::$kernel::<$simd, 12> $arguments),
            16 => Some($module::$kernel::<$simd, 16> $arguments),
            _ => None,
        }
    };
}
pub(super) use sized;

/// Repeats a block for each index below 16. The compiler does not unroll such long loops itself.
macro_rules! for_each_index {
    ($name:ident, $body:block) => {
        for_each_index!($name, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($name:ident, $body:block, $($index:literal)*) => {{
        $({
            let $name: usize = $index;
            $body
        })*
    }};
}
pub(super) use for_each_index;

/// Reads a row entry by entry. It has just been written that way, and a vector load of several
/// recent stores would wait until all earlier work is finished.
#[inline(always)]
fn gather<const END: usize>(row: &[f64]) -> [f64; END] {
    let mut local = [0.0; END];
    for_each_index!(at, {
        if at < END {
            local[at] = *row.get(at).unwrap_or(&0.0);
        }
    });
    local
}

/// Solves R'z = `row` over the first `count` positions, showing `before` the row ahead of each.
#[inline(always)]
fn solve<S: Simd, const END: usize>(
    simd: S,
    r: &[f64],
    row: &mut [f64; END],
    count: usize,
    mut before: impl FnMut(usize, &[f64; END]),
) -> [f64; END] {
    let (stride, mut solved) = (END.next_multiple_of(PADDING), [0.0; END]);
    let r = &r[..count.min(END) * stride];
    for_each_index!(at, {
        if at < END
            && let Some(line) = r.get(at * stride..at * stride + END)
        {
            before(at, row);
            // Scaling the line first keeps that product off the chain from position to position.
            let (inverse, entry) = (line[at].recip(), simd.splat_f64s(row[at]));
            solved[at] = row[at] * inverse;
            let start = (at + 1) / S::F64_LANES * S::F64_LANES;
            for (value, &old) in S::as_mut_simd_f64s(&mut row[start..])
                .0
                .iter_mut()
                .zip(S::as_simd_f64s(&line[start..]).0)
            {
                *value = simd.negate_mul_add_e_f64s(
                    entry,
                    simd.mul_f64s(old, simd.splat_f64s(inverse)),
                    *value,
                );
            }
        }
    });
    solved
}

#[inline(always)]
pub(super) fn eliminate<S: Simd, const END: usize>(
    simd: S,
    r: &[f64],
    row: &mut [f64],
    (size, rank): (usize, usize),
    keep: &mut [f64],
) -> f64 {
    let mut local = gather::<END>(&row[..size]);
    let solved = solve(
        simd,
        r,
        &mut local,
        rank,
        #[inline(always)]
        |_, _| {},
    );
    row[..END].copy_from_slice(&local);
    if let Some(keep) = keep.get_mut(..END) {
        keep.copy_from_slice(&solved);
    }
    solved.iter().map(|value| value * value).sum()
}

/// Changes nothing and returns `None` if a pivot is zero or nearly so.
#[inline(always)]
pub(super) fn rotate_in<S: Simd, const END: usize>(
    simd: S,
    r: &mut [f64],
    row: &[f64],
    size: usize,
    trail: &mut Trail,
) -> Option<f64> {
    let mut local = gather::<END>(&row[..size]);
    let ratios = solve(
        simd,
        r,
        &mut local,
        size,
        #[inline(always)]
        |at, row| {
            let start = at / S::F64_LANES * S::F64_LANES;
            trail[at][start..END].copy_from_slice(&row[start..]);
        },
    );
    let (mut before, mut after, mut growth) = ([0.0; END], [0.0; END], 1.0);
    for at in 0..END {
        before[at] = growth;
        growth += ratios[at] * ratios[at];
        after[at] = growth;
    }
    if growth.is_nan() || growth > STEEP {
        return None;
    }
    let (mut cos, mut sin) = ([0.0; END], [0.0; END]);
    for part in 0..END / S::F64_LANES {
        let (before, after) = (S::as_simd_f64s(&before).0[part], S::as_simd_f64s(&after).0[part]);
        let scale =
            simd.div_f64s(simd.splat_f64s(1.0), simd.sqrt_f64s(simd.mul_f64s(before, after)));
        S::as_mut_simd_f64s(&mut cos).0[part] = simd.mul_f64s(before, scale);
        S::as_mut_simd_f64s(&mut sin).0[part] =
            simd.mul_f64s(S::as_simd_f64s(&ratios).0[part], scale);
    }
    let stride = END.next_multiple_of(PADDING);
    let r = &mut r[..size.min(END) * stride];
    for_each_index!(at, {
        if at < END
            && let Some(line) = r.get_mut(at * stride..at * stride + END)
        {
            let (start, cos, sin) = (
                at / S::F64_LANES * S::F64_LANES,
                simd.splat_f64s(cos[at]),
                simd.splat_f64s(sin[at]),
            );
            let mut weight = simd.mul_f64s(mask::<S>(at), sin);
            for (old, &new) in S::as_mut_simd_f64s(&mut line[start..])
                .0
                .iter_mut()
                .zip(S::as_simd_f64s(&trail[at][start..]).0)
            {
                (*old, weight) = (simd.mul_add_e_f64s(cos, *old, simd.mul_f64s(weight, new)), sin);
            }
        }
    });
    Some(growth)
}
