//! Fits and predictions read from the factor.

use super::apply::{divide, multiply};
use super::frame::Frame;
use super::kernel::{eliminate, norm};
use super::projection::Projection;
use super::{FIRST_FEATURE, Factor, INTERCEPT, RESPONSE, weigh};

/// Scores this close, relatively, are ties: duplicate rows tie in theory and miss by rounding.
const TIE: f64 = 1e-11;

/// The rounding error of a sum, as a multiple of the sizes of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Lends `N` zeroed vectors of one length, from the stack if they are short.
#[inline(always)]
fn with_scratch<const N: usize, T>(length: usize, work: impl FnOnce([&mut [f64]; N]) -> T) -> T {
    const SHORT: usize = 16;
    let (mut stack, mut heap) = ([[0.0; SHORT]; N], Vec::new());
    let mut rest = if length <= SHORT {
        stack.as_flattened_mut()
    } else {
        heap.resize(N * length, 0.0);
        &mut heap[..]
    };
    work(std::array::from_fn(|_| rest.split_off_mut(..length).unwrap_or_default()))
}

impl Factor {
    /// The length of the residual vector: the square root of the residual sum of squares.
    #[inline]
    pub fn residual_norm(&self) -> f64 {
        self.r[self.rank * self.stride + self.rank]
    }

    /// The intercept, then the coefficient of each feature. A dependent feature has 0.
    pub fn coefficients(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.features() + 1];
        if self.rows > 0 {
            self.by_feature(&self.regress(self.rank), &mut all);
        }
        let moved: f64 =
            all[1..].iter().zip(&self.origin[FIRST_FEATURE..]).map(|(c, x)| c * x).sum();
        all[0] += self.origin[RESPONSE] - moved;
        all
    }

    /// The prediction for a row and its leverage at this weight, by one solve. `None` if the row is
    /// outside the span of those learned. The prediction is returned as origin and offset.
    #[inline]
    pub fn predict(&self, x: &[f64], weight: f64) -> Option<(f64, f64, f64)> {
        if self.rows == 0 {
            return None;
        }
        with_scratch(self.stride, |[row]| {
            self.place(x, self.origin[RESPONSE], row);
            weigh(row, weight);
            let leverage = eliminate(&self.r, row, self.size(), self.rank, &mut []);
            let offset =
                if weight == 1.0 { -row[self.rank] } else { -row[self.rank] / weight.sqrt() };
            (self.spans((x, weight), row, leverage) && offset.is_finite()).then_some((
                self.origin[RESPONSE],
                offset,
                leverage,
            ))
        })
    }

    /// Whether the fit may be perfect up to rounding. If not, the coefficients need not be solved.
    #[inline]
    pub fn may_be_perfect(&self) -> bool {
        self.residual_norm()
            <= 1e-4 * self.norms[self.rank]
                + 1e-12 * self.origin[RESPONSE].abs() * self.typical_root()
    }

    /// The square root of the mean weight, or 1 if there is no intercept to tell it.
    #[inline]
    fn typical_root(&self) -> f64 {
        if self.is_weighted { self.norms[INTERCEPT] / (self.rows as f64).sqrt() } else { 1.0 }
    }

    /// The standard deviation of each of the [`coefficients`](Self::coefficients) of a least-squares
    /// fit, for noise of deviation 1. `None` for one that is not estimated.
    pub fn deviations(&self) -> Vec<Option<f64>> {
        let deviation = |fill: &dyn Fn(&mut [f64])| {
            with_scratch(self.stride, |[row, solved]| {
                fill(row);
                eliminate(&self.r, row, self.size(), self.rank, solved);
                Self::length(&solved[..self.rank])
            })
        };
        let zero = vec![0.0; self.features()];
        let of_intercept = || deviation(&|row| self.place(&zero, 0.0, row));
        let of_feature = |&at: &usize| (at < self.rank).then(|| deviation(&|row| row[at] = 1.0));
        [(!self.shape.through_origin).then(of_intercept)]
            .into_iter()
            .chain(self.position[FIRST_FEATURE..].iter().map(of_feature))
            .collect()
    }

    /// The fit with a new row added, as a function of that row's response. `None` if there are no
    /// rows yet, or if rounding leaves no digits in the answer.
    pub fn project(&self, x: &[f64], weight: f64) -> Option<Projection> {
        if self.rows == 0 {
            return None;
        }
        let mut projection = Projection::new(&self.origin[FIRST_FEATURE..], self.origin[RESPONSE]);
        let fitted_size = with_scratch(self.stride, |[row, coefficients, gain]| {
            self.place(x, self.origin[RESPONSE], row);
            weigh(row, weight);
            let leverage = eliminate(&self.r, row, self.size(), self.rank, gain);
            projection.in_span = self.spans((x, weight), row, leverage);
            if !projection.in_span {
                gain.fill(0.0);
            }
            self.copy_column(self.rank, coefficients);
            divide(&self.r, self.rank, [coefficients, gain]);
            let mut sizes = (self.norms[self.rank], 0.0);
            for ((length, c), g) in self.norms[..self.rank].iter().zip(&*coefficients).zip(&*gain) {
                sizes = (sizes.0 + length * c.abs(), sizes.1 + length * g.abs());
            }
            weigh(gain, weight);
            let [by_feature, gain_by_feature] = projection.weights_mut();
            self.by_feature(coefficients, by_feature);
            self.by_feature(gain, gain_by_feature);
            projection.frame.tie = TIE + ROUNDING * sizes.1;
            if weight == 1.0 { sizes.0 } else { sizes.0 / weight.sqrt() }
        });
        // The new row goes through the same arithmetic as the old ones, so duplicates tie.
        let (residual, slope) = projection.line(x, self.origin[RESPONSE]);
        let frame = &mut projection.frame;
        (frame.offset, frame.stretch) = (-residual, 1.0 + slope.max(0.0));
        if fitted_size > 0.0 {
            // The rounding of the offset reaches the residuals divided by the stretch.
            let of_response = frame.origin.abs() + frame.offset.abs() / frame.stretch;
            frame.noise = ROUNDING * fitted_size + f64::EPSILON * of_response;
        }
        let usable = (frame.offset + frame.noise * frame.stretch).is_finite() && frame.tie < 1e-3;
        (usable && (projection.in_span || !self.has_lost_a_penalty())).then_some(projection)
    }

    /// The frame of a new row, and the centred sums Σr², Σw² and Σrw of the old rows' lines, from
    /// the normal equations. The means of r and w are then 0 and 1/n. `None` if the penalty is not
    /// the usual one, the fit may be perfect, or taking off the penalty would cancel digits.
    #[inline]
    pub fn line_sums(&self, x: &[f64]) -> Option<(Frame, [f64; 3])> {
        if self.rows == 0 || self.penalty.1 > 0.0 || !self.shape.is_plain() || self.may_be_perfect()
        {
            return None;
        }
        with_scratch(self.stride, |[row, coefficients, gain]| {
            let (origin, ridge) = (self.origin[RESPONSE], self.penalty.0 * self.penalty.0);
            self.place(x, origin, row);
            let leverage = eliminate(&self.r, row, self.size(), self.rank, gain);
            let (offset, stretch) = (-row[self.rank], 1.0 + leverage);
            let of_r = self.residual_norm() * self.residual_norm();
            let of_w: f64 = gain[1..self.rank].iter().map(|z| z * z).sum();
            self.copy_column(self.rank, coefficients);
            divide(&self.r, self.rank, [coefficients, gain]);
            let (mut cc, mut gg, mut cg) = (0.0, 0.0, 0.0);
            for (c, g) in coefficients[1..self.rank].iter().zip(&gain[1..]) {
                (cc, gg, cg) = (cc + c * c, gg + g * g, cg + c * g);
            }
            let is_safe = |whole: f64, squares: f64| {
                (1e-100..1e100).contains(&whole) && 4.0 * ridge * squares < whole
            };
            let frame = Frame { origin, offset, stretch, noise: 0.0, tie: 0.0 };
            (is_safe(of_r, cc)
                && is_safe(of_w, gg)
                && offset.is_finite()
                && stretch <= 1e8
                && self.spans((x, 1.0), row, leverage))
            .then_some((frame, [of_r - ridge * cc, of_w - ridge * gg, ridge * cg]))
        })
    }

    /// The complement of a row's leverage if it is the first one learned, and otherwise 0.
    /// Only a penalty on all its columns keeps a lone row from being fitted exactly.
    pub(crate) fn first_complement(&self, x: &[f64], weight: f64) -> f64 {
        let (root, on_intercept) = self.penalty;
        let is_free = on_intercept == 0.0 && !self.shape.through_origin
            || self.shape.unpenalized.iter().any(|&feature| x[feature] != 0.0);
        let length = weight.sqrt() * self.constant().hypot(Self::length(&x[..self.features()]));
        match length {
            _ if self.rows > 0 || is_free => 0.0,
            0.0 => 1.0,
            _ => (root / root.hypot(length)).powi(2),
        }
    }

    /// The coefficients and the gain of a projection, for rows less this factor's origin. `None` if
    /// that is its origin already.
    pub fn recentred(&self, projection: &Projection) -> Option<[Vec<f64>; 2]> {
        let (theirs, ours) = (projection.origin(), &self.origin[FIRST_FEATURE..]);
        if projection.frame.origin == self.origin[RESPONSE] && ours.starts_with(theirs) {
            return None;
        }
        let (residual, slope) = projection.line(ours, self.origin[RESPONSE]);
        let [mut coefficients, mut gain] = projection.weights().map(<[f64]>::to_vec);
        (coefficients[0], gain[0]) = (-residual, slope);
        Some([coefficients, gain])
    }

    /// Lends R times two combinations of the columns, in the coordinates of [`Projection`]: the
    /// first less `response` times the response. The length of each product is that of its
    /// combination over all rows, and its first entry is √n times their mean.
    #[inline]
    pub fn times<T>(
        &self,
        weights: [&[f64]; 2],
        response: f64,
        then: impl FnOnce([&mut [f64]; 2]) -> T,
    ) -> T {
        with_scratch(self.stride, |[first, second]| {
            (first[INTERCEPT], second[INTERCEPT], first[self.rank]) =
                (weights[0][0], weights[1][0], -response);
            let pairs = weights[0][1..].iter().zip(&weights[1][1..]);
            for (&at, (&a, &b)) in self.position[FIRST_FEATURE..].iter().zip(pairs) {
                (first[at], second[at]) = (a, b);
            }
            multiply(&self.r, self.size(), [first, second]);
            then([&mut first[..self.size()], &mut second[..self.size()]])
        })
    }

    /// The Euclidean length of a vector, without overflow or underflow.
    #[inline]
    pub fn length(vector: &[f64]) -> f64 {
        norm(vector.iter().copied())
    }

    /// The weights, by position, of the independent columns in the fit to the column at `at`.
    pub(super) fn regress(&self, at: usize) -> Vec<f64> {
        with_scratch(self.stride, |[weights, unused]| {
            self.copy_column(at, weights);
            divide(&self.r, self.rank, [weights, unused]);
            weights[..self.rank].to_vec()
        })
    }

    #[inline]
    fn copy_column(&self, at: usize, into: &mut [f64]) {
        for (value, entry) in
            into[..self.rank].iter_mut().zip(self.r[at..].iter().step_by(self.stride))
        {
            *value = *entry;
        }
    }

    /// Reorders values by independent position as the intercept, then each feature.
    #[inline]
    fn by_feature(&self, values: &[f64], into: &mut [f64]) {
        into[0] = values[INTERCEPT];
        for (value, &at) in into[1..].iter_mut().zip(&self.position[FIRST_FEATURE..]) {
            *value = *values.get(at).unwrap_or(&0.0);
        }
    }
}
