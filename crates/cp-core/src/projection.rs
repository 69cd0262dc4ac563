//! Residuals as lines in the unknown response.

use crate::Bag;
use crate::lines::{Frame, Lines};

/// A fit to the old rows, and how a new row u would move it.
///
/// With M = U'U + aI, the gain is g = M⁻¹u and the leverage h = u·g. If the new response is y, its
/// residual is d = (y − u·c) / (1 + h), and that of old row i is rᵢ − wᵢd.
#[derive(Clone, Debug)]
pub struct Projection {
    pub(crate) origin: Vec<f64>,
    /// The coefficients c, intercept first, for rows less the origin.
    pub coefficients: Vec<f64>,
    /// The gain g, in the same coordinates. It is zero if the new row is outside the span.
    pub gain: Vec<f64>,
    /// Whether the new row is in the span of the old ones. If not, it is fitted exactly whatever
    /// its response is, and the old residuals do not move.
    pub in_span: bool,
    /// The map between d and y.
    pub frame: Frame,
}

impl Projection {
    /// The point prediction, if the old rows determine one.
    pub fn point(&self) -> Option<f64> {
        self.in_span.then(|| self.frame.response(0.0))
    }

    /// The residual r and slope w of one old row. The sums run in a fixed order in four lanes, so
    /// they give the same bits with any instruction set.
    #[inline(always)]
    pub fn line(&self, x: &[f64], y: f64) -> (f64, f64) {
        let count = self.origin.len();
        let (x, x_rest) = x[..count].as_chunks::<4>();
        let (origin, origin_rest) = self.origin.as_chunks::<4>();
        let (c, c_rest) = self.coefficients[1..=count].as_chunks::<4>();
        let (g, g_rest) = self.gain[1..=count].as_chunks::<4>();
        let (mut fits, mut slopes) = ([0.0; 4], [0.0; 4]);
        for (((x, origin), c), g) in x.iter().zip(origin).zip(c).zip(g) {
            for lane in 0..4 {
                let value = x[lane] - origin[lane];
                fits[lane] += value * c[lane];
                slopes[lane] += value * g[lane];
            }
        }
        let total = |sums: [f64; 4]| (sums[0] + sums[2]) + (sums[1] + sums[3]);
        let (mut fit, mut slope) = (total(fits), total(slopes));
        for (((x, origin), c), g) in x_rest.iter().zip(origin_rest).zip(c_rest).zip(g_rest) {
            fit += (x - origin) * c;
            slope += (x - origin) * g;
        }
        ((y - self.frame.origin) - (fit + self.coefficients[0]), slope + self.gain[0])
    }

    /// The lines of all old rows: one O(nK) pass, with instructions chosen at run time.
    pub fn lines(&self, bag: &Bag) -> Lines {
        let count = bag.iter().len();
        let (mut residuals, mut slopes) = (vec![0.0; count], vec![0.0; count]);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((residual, slope), (x, y)) in
                    residuals.iter_mut().zip(&mut slopes).zip(bag.iter())
                {
                    (*residual, *slope) = self.line(x, y);
                }
            },
        );
        Lines::new(self.frame, residuals, slopes)
    }
}
