//! Deciding most rows of a band from their sketches.
//!
//! A row's sketch is its key and its whitened features. Its products with the drift of the
//! coefficients and with the gain give its line to within a known error.

use std::ops::Range;

use cp_core::internal::lines::{Direction, MAX_SLOPE};
use cp_core::internal::numeric::prefetch;
use pulp::{Simd, WithSimd};

use super::run::Run;
use super::{CACHED, Index, TILE};

const SINGLE: f64 = f32::EPSILON as f64;

/// How many tiles ahead of their use sketches are fetched.
const AHEAD: usize = 4;

/// A row's verdict is 0 if it is sure to cross below the range, 1 if above, and otherwise this.
const UNSURE: f32 = 2.0 * TILE as f32;

/// The test of whether lines cross within a range, in the units of the sketches' keys.
pub(super) struct Sieve<'a> {
    drift: (&'a [f32], f32),
    gain: (&'a [f32], f32),
    slope_error: f32,
    /// The ends of the range, widened by the error of a residual, and their sizes.
    low: (f32, f32),
    high: (f32, f32),
    signed: bool,
}

impl<'a> Sieve<'a> {
    /// `None` if the numbers do not fit single precision. `change` is the share by which the factor of
    /// a row can have changed.
    pub(super) fn new(
        index: &Index,
        (drift, gain): (&'a Direction, &'a Direction),
        (reach, change): ((f64, f64), f64),
        (low, high): (f64, f64),
    ) -> Option<Self> {
        let (scale, error) = (index.per_unit, drift.error(reach));
        let end = |at: f64, outwards: f64| {
            let slack = (error + 8.0 * SINGLE * at.abs()) * scale + 1e-30;
            ((at * scale + outwards * slack) as f32, (at.abs() * scale) as f32)
        };
        let fits = |value: f64| value.is_infinite() || (value * scale).abs() < 1e20;
        ((1e-15..1e15).contains(&reach.0)
            && drift.length * scale < 1e20
            && gain.length < 1e20
            && fits(low)
            && fits(high))
        .then(|| Self {
            drift: (&drift.unit, (drift.length * scale) as f32),
            gain: (&gain.unit, gain.length as f32),
            slope_error: (gain.error(reach) + change + 1e-30) as f32,
            low: end(low, -1.0),
            high: end(high, 1.0),
            signed: index.signed,
        })
    }

    /// Returns how many rows of some tiles are sure to cross above the range, and lists each
    /// entry that may cross within it.
    pub(super) fn sift(&self, run: &Run, tiles: Range<usize>, unsure: &mut Vec<u32>) -> u64 {
        let kernel = Sift { sieve: self, run, tiles, unsure };
        #[cfg(test)]
        return cp_core::internal::numeric::dispatch_at(tests::LANES.get(), kernel);
        #[cfg(not(test))]
        pulp::Arch::new().dispatch(kernel)
    }

    /// Writes the verdicts of one tile and returns their sum.
    #[inline(always)]
    fn judge<S: Simd>(&self, simd: S, tile: &[[u32; TILE]], verdicts: &mut [f32; TILE]) -> f32 {
        let (zero, count) = (simd.splat_f32s(0.0), TILE / S::F32_LANES);
        let (mut moves, mut slopes) = ([zero; TILE], [zero; TILE]);
        let (upper, shift) = (simd.splat_u32s(0xffff_0000), simd.splat_u32s(16));
        let directions = self.drift.0.chunks_exact(2).zip(self.gain.0.chunks_exact(2));
        for (column, (drift, gain)) in tile[1..].iter().zip(directions) {
            for (part, &pairs) in S::as_simd_u32s(column).0[..count].iter().enumerate() {
                let halves =
                    [simd.and_u32s(pairs, upper), simd.wrapping_dyn_shl_u32s(pairs, shift)];
                let [first, second] =
                    [simd.transmute_f32s_u32s(halves[0]), simd.transmute_f32s_u32s(halves[1])];
                let moved = simd.mul_add_e_f32s(first, simd.splat_f32s(drift[0]), moves[part]);
                let slope = simd.mul_add_e_f32s(first, simd.splat_f32s(gain[0]), slopes[part]);
                moves[part] = simd.mul_add_e_f32s(second, simd.splat_f32s(drift[1]), moved);
                slopes[part] = simd.mul_add_e_f32s(second, simd.splat_f32s(gain[1]), slope);
            }
        }
        let mut total = zero;
        for (part, &keys) in S::as_simd_u32s(&tile[0]).0[..count].iter().enumerate() {
            let keys = simd.transmute_f32s_u32s(keys);
            let residual = simd.mul_add_e_f32s(moves[part], simd.splat_f32s(-self.drift.1), keys);
            let residual = if self.signed { residual } else { simd.abs_f32s(residual) };
            let slope = simd.mul_add_e_f32s(
                simd.abs_f32s(slopes[part]),
                simd.splat_f32s(self.gain.1),
                simd.splat_f32s(self.slope_error),
            );
            // A line crosses within a factor 1 ± |slope| of its residual.
            let top = simd.mul_add_e_f32s(
                slope,
                simd.splat_f32s(self.high.1),
                simd.splat_f32s(self.high.0),
            );
            let bottom = simd.mul_add_e_f32s(
                slope,
                simd.splat_f32s(-self.low.1),
                simd.splat_f32s(self.low.0),
            );
            let open = simd.splat_f32s(UNSURE);
            let verdict = simd.select_f32s(simd.less_than_f32s(residual, bottom), zero, open);
            let verdict =
                simd.select_f32s(simd.less_than_f32s(top, residual), simd.splat_f32s(1.0), verdict);
            let verdict = simd.select_f32s(
                simd.less_than_f32s(slope, simd.splat_f32s(MAX_SLOPE as f32)),
                verdict,
                open,
            );
            S::as_mut_simd_f32s(verdicts).0[part] = verdict;
            total = simd.add_f32s(total, verdict);
        }
        simd.reduce_sum_f32s(total)
    }
}

struct Sift<'a> {
    sieve: &'a Sieve<'a>,
    run: &'a Run,
    tiles: Range<usize>,
    unsure: &'a mut Vec<u32>,
}

impl WithSimd for Sift<'_> {
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> u64 {
        let Self { sieve, run, tiles, unsure } = self;
        let (height, grouped) = (sieve.drift.0.len() / 2 + 1, run.has_groups());
        let (mut above, mut verdicts) = (0, [0.0; TILE]);
        let end = tiles.end;
        for tile in tiles {
            if run.keys.len() > CACHED && tile + AHEAD < end {
                prefetch(&run.sketch[(tile + AHEAD) * height..][..height]);
                prefetch(&run.rows[(tile + AHEAD) * TILE..][..1]);
            }
            let sum = sieve.judge(simd, &run.sketch[tile * height..][..height], &mut verdicts);
            let entries = tile * TILE..run.keys.len().min((tile + 1) * TILE);
            if sum < UNSURE && !grouped && entries.len() == TILE {
                above += u64::from(sum as u32);
                continue;
            }
            // Each entry is listed, and stays only if it is unsure: a branch here would be a coin toss.
            let (mut listed, mut count) = ([0; TILE], 0);
            for (entry, &verdict) in entries.zip(&verdicts) {
                let weight = if grouped { run.weight_with_gone(entry..entry + 1) } else { 1 };
                above += u64::from(verdict == 1.0) * u64::from(weight);
                listed[count % TILE] = entry as u32;
                count += usize::from(verdict == UNSURE);
            }
            unsure.extend_from_slice(&listed[..count]);
        }
        above
    }
}

#[cfg(test)]
mod tests {
    use cp_testkit::{Data, Kind, assert_same_answers};

    use crate::{IidParams, IidPredictor, Predictor};

    thread_local! {
        pub(super) static LANES: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
    }

    #[test]
    fn every_width_of_vector_gives_the_answers_of_the_scan() {
        for lanes in [1, 2, 4, 8] {
            LANES.set(lanes);
            let make =
                |pruning| IidPredictor::new(5, IidParams::default().with_pruning(pruning)).unwrap();
            let mut models = [true, false].map(make);
            for (x, y) in Data::new(Kind::Gaussian, 1, 1500, 5).rows() {
                assert_same_answers(&models[0], &models[1], (x, y), 0.0);
                models.iter_mut().for_each(|model| model.learn(x, y).unwrap());
            }
        }
    }
}
