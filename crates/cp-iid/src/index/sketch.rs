//! Deciding most rows of a band from their sketches.
//!
//! A row's sketch is a short copy of its features, beside its residual. Its products with the drift of the
//! coefficients and with the gain give its line to within a known error.

use std::ops::Range;

use cp_core::internal::iid::{MAX_SLOPE, Movement};
use pulp::{Simd, WithSimd};

use super::layout::{LARGE, Sparse};
use super::run::Run;
use super::{Index, TILE};

const SINGLE: f64 = f32::EPSILON as f64;

/// Tiles are judged in blocks of this many, each with one bit of a word.
const BLOCK: usize = 32;

/// For each lane, the tiles of a block in which its row is sure to cross outside the range, and
/// those in which it is sure to cross above.
#[derive(Default)]
struct Verdicts {
    sure: [u32; TILE],
    above: [u32; TILE],
}

/// Multipliers of a sketch must stay below this.
const HUGE: f64 = 1e20;

/// How far the coefficients have moved at a known response: the drift and the gain in one vector.
pub(super) struct Probe(Vec<f32>);

impl Probe {
    /// `d` is the new residual in the units of the keys. `None` if it does not fit single precision.
    pub(super) fn new(
        Movement { drift, gain, .. }: &Movement,
        per_unit: f64,
        d: f64,
    ) -> Option<Self> {
        let (a, b) = (drift.length * per_unit, gain.length * d * per_unit);
        let sum = |(&u, &v): (&f32, &f32)| (a * f64::from(u) + b * f64::from(v)) as f32;
        (a < HUGE && b.abs() < HUGE)
            .then(|| Self(drift.unit.iter().zip(&gain.unit).map(sum).collect()))
    }
}

/// The test of whether lines cross within a range, in the units of the sketches' residuals.
pub(super) struct Sieve<'a> {
    drift: (&'a [f32], f32),
    /// The gain and its length, or `None` if `drift` is a probe, which includes the gain.
    gain: Option<(&'a [f32], f32)>,
    slope_error: f32,
    /// The ends of the range, widened by the error of a residual, and their sizes.
    low: (f32, f32),
    high: (f32, f32),
    signed: bool,
    words: usize,
    /// The number of words before the slots, if the sketches are sparse.
    leading: Option<usize>,
}

impl<'a> Sieve<'a> {
    /// `None` if the numbers do not fit single precision. `change` is the share by which the factor of
    /// a row can have changed. A probe must be given only where no line is steep.
    pub(super) fn new(
        index: &Index,
        (Movement { drift, gain, .. }, probe): (&'a Movement, Option<&'a Probe>),
        (reach, change): ((f64, f64), f64),
        (low, high): (f64, f64),
    ) -> Option<Self> {
        let (scale, error) = (index.per_unit, drift.error(reach));
        let end = |at: f64, outwards: f64| {
            let slack = (error + 8.0 * SINGLE * at.abs()) * scale + 1e-25;
            ((at * scale + outwards * slack) as f32, (at.abs() * scale) as f32)
        };
        let fits = |value: f64| value.is_infinite() || (value * scale).abs() < HUGE;
        ((LARGE.recip()..LARGE).contains(&reach.0)
            && drift.length * scale < HUGE
            && gain.length < HUGE
            && fits(low)
            && fits(high))
        .then(|| Self {
            drift: probe.map_or((&drift.unit, (drift.length * scale) as f32), |it| (&it.0, 1.0)),
            gain: probe.is_none().then_some((&gain.unit, gain.length as f32)),
            slope_error: (gain.error(reach) + change + 1e-25) as f32,
            low: end(low, -1.0),
            high: end(high, 1.0),
            signed: index.signed,
            words: index.basis.words(),
            leading: index.basis.sparse.as_ref().map(Sparse::leading),
        })
    }

    /// Returns how many rows of some tiles are sure to cross above the range, and lists each
    /// entry that may cross within it.
    pub(super) fn sift(&self, run: &Run, tiles: Range<usize>, unsure: &mut Vec<u32>) -> u64 {
        let kernel = Sift { sieve: self, run, tiles, unsure };
        #[cfg(test)]
        return cp_core::internal::iid::dispatch_at(tests::LANES.get(), kernel);
        #[cfg(not(test))]
        pulp::Arch::new().dispatch(kernel)
    }

    /// The products of one tile's sketches with `N` vectors. Each is left in two terms, which do not
    /// wait for each other.
    #[inline(always)]
    fn multiply<S: Simd, const N: usize>(
        &self,
        simd: S,
        words: &[[u32; TILE]],
        vectors: [&[f32]; N],
    ) -> [[[S::f32s; TILE]; 2]; N] {
        let mut sums = [[[simd.splat_f32s(0.0); TILE]; 2]; N];
        let Some(leading) = self.leading else {
            let pairs = vectors.map(|vector| &vector.as_chunks::<2>().0[..words.len()]);
            for (at, word) in words.iter().enumerate() {
                for ([first, second], pairs) in sums.iter_mut().zip(pairs) {
                    add::<S, 0>(simd, first, word, pairs[at][0]);
                    add::<S, 16>(simd, second, word, pairs[at][1]);
                }
            }
            return sums;
        };
        let (dense, slots) = words.split_at(leading);
        for (at, word) in dense.iter().enumerate() {
            for ([first, _], vector) in sums.iter_mut().zip(vectors) {
                add::<S, 0>(simd, first, word, vector[at]);
            }
        }
        for [places, values] in slots.as_chunks().0 {
            for ([_, second], vector) in sums.iter_mut().zip(vectors) {
                let mut entries = [0.0; TILE];
                for (entry, &place) in entries.iter_mut().zip(places) {
                    *entry = vector[place as usize];
                }
                let factors = S::as_simd_f32s(&entries).0.iter().zip(S::as_simd_u32s(values).0);
                for (sum, (&entry, &bits)) in second.iter_mut().zip(factors) {
                    *sum = simd.mul_add_e_f32s(simd.transmute_f32s_u32s(bits), entry, *sum);
                }
            }
        }
        sums
    }

    /// Judges one tile, whose `bit` it sets. The `vectors` are the drift and any gain.
    #[inline(always)]
    fn judge<S: Simd, const N: usize>(
        &self,
        simd: S,
        (tile, bit): (&[[u32; TILE]], u32),
        vectors: [&[f32]; N],
        verdicts: &mut Verdicts,
    ) {
        let (zero, count) = (simd.splat_u32s(0), TILE / S::F32_LANES);
        let products = self.multiply(simd, &tile[1..], vectors);
        for (part, &residual) in S::as_simd_u32s(&tile[0]).0[..count].iter().enumerate() {
            let moved = simd.add_f32s(products[0][0][part], products[0][1][part]);
            let residual = simd.transmute_f32s_u32s(residual);
            let residual = simd.mul_add_e_f32s(moved, simd.splat_f32s(-self.drift.1), residual);
            let residual = if self.signed { residual } else { simd.abs_f32s(residual) };
            let mut slope = simd.splat_f32s(self.slope_error);
            if let (Some([first, second]), Some((_, length))) = (products.get(1), self.gain) {
                let size = simd.abs_f32s(simd.add_f32s(first[part], second[part]));
                slope = simd.mul_add_e_f32s(size, simd.splat_f32s(length), slope);
            }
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
            let is_shallow = simd.less_than_f32s(slope, simd.splat_f32s(MAX_SLOPE as f32));
            let bit = simd.select_u32s(is_shallow, simd.splat_u32s(bit), zero);
            let above = simd.select_u32s(simd.less_than_f32s(top, residual), bit, zero);
            let sure = simd.select_u32s(simd.less_than_f32s(residual, bottom), bit, above);
            for (all, new) in [(&mut verdicts.sure, sure), (&mut verdicts.above, above)] {
                let all = &mut S::as_mut_simd_u32s(all).0[part];
                *all = simd.or_u32s(*all, new);
            }
        }
    }
}

/// Adds to each sum an entry times the number in its lane of a word, shifted up by `SHIFT` bits.
#[inline(always)]
fn add<S: Simd, const SHIFT: u32>(
    simd: S,
    sums: &mut [S::f32s; TILE],
    word: &[u32; TILE],
    entry: f32,
) {
    for (sum, &bits) in sums.iter_mut().zip(S::as_simd_u32s(word).0) {
        let bits = simd.wrapping_dyn_shl_u32s(bits, simd.splat_u32s(SHIFT));
        *sum = simd.mul_add_e_f32s(simd.transmute_f32s_u32s(bits), simd.splat_f32s(entry), *sum);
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
        let drift = self.sieve.drift.0;
        match self.sieve.gain {
            Some((gain, _)) => self.run(simd, [drift, gain]),
            None => self.run(simd, [drift]),
        }
    }
}

impl Sift<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(self, simd: S, vectors: [&[f32]; N]) -> u64 {
        let Self { sieve, run, tiles, unsure } = self;
        let (height, mut above) = (sieve.words + 1, 0);
        for first in tiles.clone().step_by(BLOCK) {
            let (end, mut verdicts) = (tiles.end.min(first + BLOCK), Verdicts::default());
            let block = run.sketch[first * height..end * height].chunks_exact(height);
            for (at, tile) in block.enumerate() {
                sieve.judge(simd, (tile, 1 << at), vectors, &mut verdicts);
            }
            let entries = first * TILE..run.keys.len().min(end * TILE);
            above += verdicts.tally(run, entries, unsure);
        }
        above
    }
}

impl Verdicts {
    /// Lists the unsure among the `entries` of the block, and returns the number of rows above.
    #[inline(always)]
    fn tally(&self, run: &Run, entries: Range<usize>, unsure: &mut Vec<u32>) -> u64 {
        let (whole, rest) = (((1u64 << (entries.len() / TILE)) - 1) as u32, entries.len() % TILE);
        let used = |lane: usize| if lane < rest { whole << 1 | 1 } else { whole };
        let entry = |lane: usize, tile: usize| entries.start + tile * TILE + lane;
        let (mut above, mut lanes) = (0, 0);
        for lane in 0..TILE {
            above += (self.above[lane] & used(lane)).count_ones();
            lanes |= u32::from(!self.sure[lane] & used(lane) != 0) << lane;
        }
        for lane in ones(lanes) {
            for tile in ones(!self.sure[lane] & used(lane)) {
                unsure.push(entry(lane, tile) as u32);
            }
        }
        if run.weight_with_gone(entries.clone()) as usize == entries.len() {
            return u64::from(above);
        }
        let of_lane = |lane| ones(self.above[lane] & used(lane)).map(move |tile| entry(lane, tile));
        (0..TILE).flat_map(of_lane).map(|at| u64::from(run.weight_with_gone(at..at + 1))).sum()
    }
}

/// The places of the bits that are set.
#[inline(always)]
fn ones(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then_some(bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(place)
    })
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
        let (dense, mut sparse) =
            (Data::new(Kind::Gaussian, 1, 1500, 5), Data::new(Kind::Gaussian, 2, 1500, 1));
        for (step, x) in sparse.x.iter_mut().enumerate() {
            x.extend((0..19).map(|category| f64::from(u8::from(category == step % 19))));
        }
        for (lanes, data) in [1, 2, 4, 8].into_iter().flat_map(|it| [(it, &dense), (it, &sparse)]) {
            LANES.set(lanes);
            let params = |pruning| IidParams::default().with_pruning(pruning);
            let mut models =
                [true, false].map(|it| IidPredictor::new(data.features(), params(it)).unwrap());
            for (x, y) in data.rows() {
                assert_same_answers(&models[0], &models[1], (x, y), 0.0);
                models.iter_mut().for_each(|model| model.learn(x, y).unwrap());
            }
        }
    }
}
