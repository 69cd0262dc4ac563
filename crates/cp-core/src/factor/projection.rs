//! Residuals as lines in the unknown response.

use pulp::{Simd, WithSimd};

use super::PADDING;
use super::frame::Frame;
use crate::numeric::dispatch;

/// A fit to the old rows, and how a new row u would move it.
///
/// With M = U'U + aI, the gain is g = M⁻¹u and the leverage h = u·g. If the new response is y, its
/// residual is d = (y − u·c) / (1 + h), and that of old row i is rᵢ − wᵢd. The weight of the new row
/// multiplies g. The errors in the frame are then those of lines times the root of the ratio of weights.
#[derive(Clone, Debug)]
pub struct Projection {
    features: usize,
    /// The origin, c and g, each with a first entry for the intercept and then padded with zeros.
    vectors: Vec<f64>,
    /// Whether the new row is in the span of the old ones. If not, it is fitted exactly whatever
    /// its response is, and the old residuals do not move.
    pub in_span: bool,
    /// The map between d and y.
    pub frame: Frame,
}

impl Projection {
    /// All zeros, about the given origin.
    #[inline]
    pub(crate) fn new(x: &[f64], y: f64) -> Self {
        // Not `vec!`, whose calloc bypasses the allocator's fast cache.
        let (length, mut vectors) = (3 * (1 + x.len().next_multiple_of(PADDING)), Vec::new());
        vectors.reserve_exact(length);
        vectors.push(0.0);
        vectors.extend_from_slice(x);
        vectors.resize(length, 0.0);
        let frame = Frame { origin: y, offset: 0.0, stretch: 1.0, noise: 0.0, tie: 0.0 };
        Self { features: x.len(), vectors, in_span: true, frame }
    }

    /// The coefficients c and the gain g, intercept first, for rows less the origin. The gain is
    /// zero if the new row is outside the span.
    #[inline]
    pub fn weights(&self) -> [&[f64]; 2] {
        let [_, c, g] = self.sections();
        [&c[..=self.features], &g[..=self.features]]
    }

    #[inline]
    pub(crate) fn weights_mut(&mut self) -> [&mut [f64]; 2] {
        let length = self.vectors.len() / 3;
        self.vectors[length..].split_at_mut(length).into()
    }

    /// The features of the row that is subtracted from all others.
    pub fn origin(&self) -> &[f64] {
        &self.sections()[0][1..=self.features]
    }

    /// Whether the new row is so far from the others that its lines have lost half their digits.
    #[inline]
    pub fn is_ill_conditioned(&self) -> bool {
        self.frame.stretch > 1e8 || self.frame.tie > 1e-7
    }

    /// The point prediction, if the old rows determine one.
    #[inline]
    pub fn point(&self) -> Option<f64> {
        self.in_span.then(|| self.frame.response(0.0))
    }

    /// The residual r and slope w of one old row.
    #[inline]
    pub fn line(&self, x: &[f64], y: f64) -> (f64, f64) {
        let mut line = (0.0, 0.0);
        self.for_each_line([(x, y)].into_iter(), |_, found| line = found);
        line
    }

    /// Visits the index and line of each row. Every line is computed here, with instructions chosen
    /// at run time, so a row has the same line to the last bit however it is reached.
    #[inline]
    pub fn for_each_line<'a>(
        &self,
        rows: impl Iterator<Item = (&'a [f64], f64)>,
        visit: impl FnMut(usize, (f64, f64)),
    ) {
        dispatch(EachLine { projection: self, rows, visit });
    }

    #[inline(always)]
    fn sections(&self) -> [&[f64]; 3] {
        let (origin, rest) = self.vectors.split_at(self.vectors.len() / 3);
        let (c, g) = rest.split_at(origin.len());
        [origin, c, g]
    }
}

struct EachLine<'a, R, V> {
    projection: &'a Projection,
    rows: R,
    visit: V,
}

impl<'a, R: Iterator<Item = (&'a [f64], f64)>, V: FnMut(usize, (f64, f64))> WithSimd
    for EachLine<'_, R, V>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (count, response) = (self.projection.features, self.projection.frame.origin);
        let [origin, c, g] = self.projection.sections();
        let (intercepts, whole, used) =
            ((c[0], g[0]), count / S::F64_LANES, count.div_ceil(S::F64_LANES));
        let (origin, c, g) = (
            &S::as_simd_f64s(&origin[1..]).0[..used],
            &S::as_simd_f64s(&c[1..]).0[..used],
            &S::as_simd_f64s(&g[1..]).0[..used],
        );
        for (index, (x, y)) in self.rows.enumerate() {
            let (x, rest) = S::as_simd_f64s(&x[..count]);
            let (mut fit, mut slope) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
            if whole < used {
                let value = simd.sub_f64s(simd.partial_load_f64s(rest), origin[whole]);
                (fit, slope) = (simd.mul_f64s(value, c[whole]), simd.mul_f64s(value, g[whole]));
            }
            for (((&x, &origin), &c), &g) in x.iter().zip(origin).zip(c).zip(g) {
                let value = simd.sub_f64s(x, origin);
                (fit, slope) =
                    (simd.mul_add_e_f64s(value, c, fit), simd.mul_add_e_f64s(value, g, slope));
            }
            let (fit, slope) = (
                simd.reduce_sum_f64s(fit) + intercepts.0,
                simd.reduce_sum_f64s(slope) + intercepts.1,
            );
            (self.visit)(index, ((y - response) - fit, slope));
        }
    }
}
