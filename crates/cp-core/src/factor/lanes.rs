//! What the passes for short and for long rows share.

use pulp::Simd;

use super::PADDING;

/// A window of this clears the first lanes of a vector.
const KEEP: [f64; 2 * PADDING] =
    [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];

/// Past this ratio of an entry to its pivot, the scale carried apart could overflow.
pub(super) const STEEP: f64 = 1e60;

/// Ones from the lane of position `at` on, and zeros before it. Those earlier positions of a row
/// hold rounding errors, which must not enter the triangle.
#[inline(always)]
pub(super) fn mask<S: Simd>(at: usize) -> S::f64s {
    S::as_simd_f64s(&KEEP[PADDING - at % S::F64_LANES..]).0[0]
}
