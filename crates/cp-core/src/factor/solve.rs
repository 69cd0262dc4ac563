//! Fits and predictions read from the factor.

use super::kernel::{eliminate, norm};
use super::{FIRST_FEATURE, Factor, INTERCEPT, RESPONSE};
use crate::lines::Frame;
use crate::projection::Projection;

/// Scores this close, relatively, are ties: duplicate rows tie in theory and miss by rounding.
const TIE: f64 = 1e-11;

/// The rounding error of a sum, as a multiple of the sizes of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Rows no wider than this are eliminated on the stack.
const SMALL: usize = 32;

impl Factor {
    /// The length of the residual vector: the square root of the residual sum of squares.
    #[inline]
    pub fn residual_norm(&self) -> f64 {
        self.r[self.rank * self.stride + self.rank]
    }

    /// The intercept, then the coefficient of each feature. A dependent feature has 0.
    pub fn coefficients(&self) -> Vec<f64> {
        let mut solved = self.response_column();
        if self.rows > 0 {
            self.back_substitute([&mut solved]);
        }
        let mut all = self.by_feature(&solved);
        let moved: f64 =
            all[1..].iter().zip(&self.origin[FIRST_FEATURE..]).map(|(c, x)| c * x).sum();
        all[0] += self.origin[RESPONSE] - moved;
        all
    }

    /// The prediction for a row and its leverage, by one triangular solve. `None` if the row is
    /// outside the span of those learned. The prediction is returned as origin and offset.
    #[inline]
    pub fn predict(&self, x: &[f64]) -> Option<(f64, f64, f64)> {
        if self.rows == 0 {
            return None;
        }
        let (mut stack, mut heap) = ([0.0; SMALL], Vec::new());
        let row = if self.stride <= SMALL {
            &mut stack[..self.stride]
        } else {
            heap.resize(self.stride, 0.0);
            &mut heap[..]
        };
        self.place(x, self.origin[RESPONSE], row);
        let leverage = eliminate(&self.r, row, self.size(), self.rank, None);
        let offset = -row[self.rank];
        (self.spans(x, row, leverage) && offset.is_finite()).then_some((
            self.origin[RESPONSE],
            offset,
            leverage,
        ))
    }

    /// Whether the fit may be perfect up to rounding. If not, the coefficients need not be solved.
    #[inline]
    pub fn may_be_perfect(&self) -> bool {
        self.residual_norm() <= 1e-4 * self.norms[self.rank] + 1e-12 * self.origin[RESPONSE].abs()
    }

    /// The fit with a new row added, as a function of that row's response. `None` if there are no
    /// rows yet, or if rounding leaves no digits in the answer.
    pub fn project(&self, x: &[f64]) -> Option<Projection> {
        if self.rows == 0 {
            return None;
        }
        let (mut row, mut gain) = (vec![0.0; self.stride], vec![0.0; self.rank]);
        self.place(x, self.origin[RESPONSE], &mut row);
        let leverage = eliminate(&self.r, &mut row, self.size(), self.rank, Some(&mut gain));
        let in_span = self.spans(x, &row, leverage);
        if !in_span {
            gain.fill(0.0);
        }
        let mut coefficients = self.response_column();
        self.back_substitute([&mut coefficients, &mut gain]);
        let size = |weights: &[f64]| -> f64 {
            weights.iter().zip(&self.norms).map(|(weight, length)| weight.abs() * length).sum()
        };
        let fitted_size = self.norms[self.rank] + size(&coefficients);
        let mut projection = Projection {
            origin: self.origin[FIRST_FEATURE..].to_vec(),
            coefficients: self.by_feature(&coefficients),
            gain: self.by_feature(&gain),
            in_span,
            frame: Frame {
                origin: self.origin[RESPONSE],
                offset: 0.0,
                stretch: 1.0,
                noise: 0.0,
                tie: TIE + ROUNDING * size(&gain),
            },
        };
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
        usable.then_some(projection)
    }

    /// The complement of a row's leverage if it is the first one learned, and otherwise 0.
    /// Only a penalty on the intercept keeps a lone row from being fitted exactly.
    pub(crate) fn first_complement(&self, x: &[f64]) -> f64 {
        let (root, on_intercept) = self.penalty;
        if self.rows > 0 || on_intercept == 0.0 {
            return 0.0;
        }
        (root / root.hypot(1.0).hypot(Self::length(&x[..self.features()]))).powi(2)
    }

    /// R times the weights of a combination of the intercept, the leading features and (times
    /// `response`) the response, in the coordinates of [`Projection`]. Its length is that of the
    /// combination over all rows, and its first entry is √n times their mean.
    #[inline]
    pub fn times<const N: usize>(&self, combinations: [(&[f64], f64); N]) -> [Vec<f64>; N] {
        let mut vectors = combinations.map(|(weights, response)| {
            let mut placed = vec![0.0; self.size()];
            (placed[INTERCEPT], placed[self.rank]) = (weights[0], response);
            for (&at, &weight) in self.position[FIRST_FEATURE..].iter().zip(&weights[1..]) {
                placed[at] = weight;
            }
            placed
        });
        for at in 0..self.size() {
            for vector in &mut vectors {
                vector[at] = dot(&self.row(at)[at..], &vector[at..]);
            }
        }
        vectors
    }

    /// The Euclidean length of a vector, without overflow or underflow.
    pub fn length(vector: &[f64]) -> f64 {
        norm(vector.iter().copied())
    }

    fn response_column(&self) -> Vec<f64> {
        (0..self.rank).map(|at| self.row(at)[self.rank]).collect()
    }

    /// Solves Rv = b over the independent columns, in place, for each b.
    pub(super) fn back_substitute<const N: usize>(&self, mut sides: [&mut [f64]; N]) {
        for at in (0..self.rank).rev() {
            let line = &self.row(at)[at..self.rank];
            for side in &mut sides {
                side[at] = (side[at] - dot(&line[1..], &side[at + 1..])) / line[0];
            }
        }
    }

    /// Reorders values by independent position as the intercept, then each feature.
    fn by_feature(&self, values: &[f64]) -> Vec<f64> {
        let features = self.position[FIRST_FEATURE..].iter();
        [&INTERCEPT]
            .into_iter()
            .chain(features)
            .map(|&at| *values.get(at).unwrap_or(&0.0))
            .collect()
    }
}

/// A dot product in four running sums, which the compiler keeps in vector registers.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_rest, a), (b_rest, b)) = (a.as_rchunks::<4>(), b.as_rchunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b).rev() {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    // The first entries come last: back-substitution has only just produced them.
    let sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    a_rest.iter().zip(b_rest).rev().fold(sum, |sum, (a, b)| sum + a * b)
}
