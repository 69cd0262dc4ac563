//! Order statistics.

use pulp::{Simd, WithSimd};

use super::dispatch;

/// Up to this many values, comparing all pairs is quicker than selection, since it never branches.
const FEW: usize = 48;

/// An integer that sorts as the number does, with both zeros equal.
#[inline]
pub fn order(value: f64) -> i64 {
    flip_if_negative((value + 0.0).to_bits() as i64)
}

/// The number whose [`order`] this is.
#[inline]
pub(crate) fn unorder(order: i64) -> f64 {
    f64::from_bits(flip_if_negative(order) as u64) + 0.0
}

#[inline]
fn flip_if_negative(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

/// The value with the given 1-based rank from the top, each counted by its weight, or once if there
/// are no weights. Ranks before the first and after the last have +∞ and −∞.
pub fn nth_largest(values: &[f64], weights: &[u32], rank: i64) -> f64 {
    let key = |value: &f64| !order(*value);
    if rank < 1 {
        f64::INFINITY
    } else if !weights.is_empty() {
        let mut weighted: Vec<(f64, u32)> =
            values.iter().copied().zip(weights.iter().copied()).collect();
        weighted.sort_unstable_by_key(|(value, _)| key(value));
        let mut seen = 0;
        let reached = weighted.into_iter().find(|&(_, weight)| {
            seen += i64::from(weight);
            seen >= rank
        });
        reached.map_or(f64::NEG_INFINITY, |(value, _)| value + 0.0)
    } else if rank as usize > values.len() {
        f64::NEG_INFINITY
    } else if values.len() <= FEW {
        dispatch(AllPairs { values, rank })
    } else {
        let mut keys: Vec<i64> = values.iter().map(key).collect();
        unorder(!*keys.select_nth_unstable(rank as usize - 1).1)
    }
}

/// The greatest value that at least `rank` values reach.
struct AllPairs<'a> {
    values: &'a [f64],
    rank: i64,
}

impl WithSimd for AllPairs<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { values, rank } = self;
        let (lanes, least) = (S::F64_LANES, simd.splat_f64s(f64::NEG_INFINITY));
        if values.len() < lanes {
            let has_rank = |&value: &f64| {
                values.iter().filter(|&&other| other >= value).count() >= rank as usize
            };
            return values.iter().copied().filter(has_rank).fold(f64::NEG_INFINITY, f64::max) + 0.0;
        }
        let (zero, one, mut found) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0), least);
        for start in (0..values.len()).step_by(4 * lanes) {
            // Past the end, the last whole vector is taken again.
            let (mut own, mut counts) = ([zero; 4], [zero; 4]);
            for (part, own) in own.iter_mut().enumerate() {
                let from = (start + part * lanes).min(values.len() - lanes);
                *own = S::as_simd_f64s(&values[from..][..lanes]).0[0];
            }
            for &other in values {
                for (count, &own) in counts.iter_mut().zip(&own) {
                    let reaches = simd.less_than_or_equal_f64s(own, simd.splat_f64s(other));
                    *count = simd.add_f64s(*count, simd.select_f64s(reaches, one, zero));
                }
            }
            for (count, own) in counts.into_iter().zip(own) {
                let has_rank = simd.less_than_or_equal_f64s(simd.splat_f64s(rank as f64), count);
                found = simd.max_f64s(found, simd.select_f64s(has_rank, own, least));
            }
        }
        simd.reduce_max_f64s(found) + 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_agrees_with_sorting() {
        let special = [f64::INFINITY, f64::NEG_INFINITY, 0.0, -0.0];
        for (lanes, count) in [0, 1, 2, 4, 8]
            .into_iter()
            .flat_map(|lanes| (0..2 * FEW).map(move |count| (lanes, count)))
        {
            crate::numeric::LANES.set(lanes);
            let value = |at: usize| {
                special
                    .get((at + count) % 17)
                    .copied()
                    .unwrap_or(((at * at + count) % 23) as f64 - 11.0)
            };
            let values: Vec<f64> = (0..count).map(value).collect();
            for weights in [Vec::new(), (0..count as u32).map(|at| 1 + at % 3).collect()] {
                let copies =
                    |at: usize| vec![values[at] + 0.0; *weights.get(at).unwrap_or(&1) as usize];
                let mut sorted: Vec<f64> =
                    (0..count).flat_map(copies).chain([f64::INFINITY, f64::NEG_INFINITY]).collect();
                sorted.sort_by(|a, b| b.total_cmp(a));
                for (rank, want) in (0..).zip(sorted) {
                    assert_eq!(
                        nth_largest(&values, &weights, rank).to_bits(),
                        want.to_bits(),
                        "{rank} of {count}"
                    );
                }
            }
        }
    }
}
