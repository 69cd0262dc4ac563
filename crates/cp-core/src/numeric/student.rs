//! Student's t distribution.
//!
//! statrs supplies the incomplete beta function where it is accurate. Its own t distribution is not
//! used: the tail loses digits as the degrees of freedom grow, and the quantile can be far off or
//! never return.
//!
//! With u = ln(1 + t²/ν), the tail is proportional to the integral from u of exp(−(ν/2 − 1/4)s) s^(−1/2)
//! (sinh(s/2)/(s/2))^(−1/2). Expanding the last factor gives a short sum of incomplete gamma functions,
//! used from 30 degrees of freedom, and for very many a transformation to one normal tail. The quantile is
//! a Cornish-Fisher expansion, refined where needed by Newton's method on ln(tail) against ln t, which is
//! concave. Both are good to 1e-10.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, PI, SQRT_2};

use super::erfc::erfc;
use statrs::function::{beta::beta_reg, erf::erfc_inv, gamma::ln_gamma};

use crate::input::{Error, Result};

/// From this many degrees of freedom the expansion in [`StudentT::expanded_tail`] is exact to
/// rounding.
const MANY: f64 = 30.0;

/// The Taylor coefficients of (sinh(s/2) / (s/2))^(-1/2) in s², after the leading 1.
const SERIES: [f64; 10] = [
    -1.0 / 48.0,
    1.0 / 2560.0,
    -7.879670965608466e-6,
    1.6967665791721782e-7,
    -3.805064191721906e-9,
    8.748377596315407e-11,
    -2.044523359411974e-12,
    4.833351797967704e-14,
    -1.152434101767386e-15,
    2.76605204359937e-17,
];

/// Student's t distribution, accurate to a relative 1e-10 or better for any degrees of freedom,
/// in bounded time.
///
/// ```
/// # use cp_core::{Level, StudentT};
/// let t = StudentT::new(109_810)?.upper_quantile(Level::new(0.025)?);
/// assert!((t - 1.959_985_6).abs() < 1e-7);
/// # Ok::<(), cp_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StudentT {
    dof: f64,
    reciprocal: f64,
}

impl StudentT {
    /// The distribution with the given degrees of freedom.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] if there are none.
    #[inline]
    pub fn new(degrees_of_freedom: u64) -> Result<Self> {
        let dof = degrees_of_freedom as f64;
        if degrees_of_freedom == 0 {
            let name = "the number of degrees of freedom";
            return Err(Error::OutOfRange { name, value: dof, range: "at least 1" });
        }
        Ok(Self { dof, reciprocal: dof.recip() })
    }

    /// The probability of exceeding `t`. NaN gives NaN.
    #[inline]
    pub fn upper_tail(self, t: f64) -> f64 {
        let tail = self.tail_beyond(t.abs());
        if t < 0.0 { 1.0 - tail } else { tail }
    }

    #[inline]
    fn tail_beyond(self, t: f64) -> f64 {
        let ratio = t * t * self.reciprocal;
        if self.dof >= MANY && ratio < 1.0 { self.expanded_tail(ratio) } else { self.beta_tail(t) }
    }

    fn beta_tail(self, t: f64) -> f64 {
        let (dof, square) = (self.dof, t * t);
        if t.is_nan() {
            t
        } else if dof == 1.0 {
            1f64.atan2(t) / PI
        } else if square < 1.0 {
            0.5 - 0.5 * beta_reg(0.5, 0.5 * dof, square / (dof + square))
        } else {
            0.5 * beta_reg(0.5 * dof, 0.5, dof / (dof + square))
        }
    }

    /// With u = ln(1 + t²/ν) and T = ν/2 − 1/4, the tail is proportional to the integral from u
    /// of exp(−Ts) s^(−1/2) times the function in [`SERIES`]. Term by term that is a sum of
    /// incomplete gamma functions, and the same sum from 0 normalises it.
    #[inline]
    fn expanded_tail(self, ratio: f64) -> f64 {
        let series = ratio
            * ((1.0 - 0.5 * ratio) + ratio * ratio * (1.0 / 3.0 - ratio * (0.25 - 0.2 * ratio)));
        let (u, rate) = (if ratio < 1e-3 { series } else { ratio.ln_1p() }, 0.5 * self.dof - 0.25);
        let x = rate * u;
        // With very many degrees of freedom, Hill's normalising transformation (CACM Algorithm
        // 395) gives the same digits for one special function.
        let (square, small) = (2.0 * x, (192.0 * rate * rate).recip());
        if (square * square + 100.0) * small < 1e-5 {
            let second = ((0.4 * square + 3.3) * square + 24.0) * square + 85.5;
            return 0.5 * erfc(x.sqrt() * (1.0 + small * (square + 3.0 - small * second)));
        }
        let step = rate.recip();
        let root = x.sqrt();
        let mut term = erfc(root);
        let mut edge = 0.5 * FRAC_2_SQRT_PI * root * (-x).exp() * step;
        let (mut sum, mut whole, mut whole_term, mut order) = (term, 1.0, 1.0, 0.5);
        for coefficient in SERIES {
            for _ in 0..2 {
                term = order * step * term + edge;
                whole_term *= order * step;
                edge *= u;
                order += 1.0;
            }
            sum += coefficient * term;
            whole += coefficient * whole_term;
            // The next term is smaller by about (u + order / T)² / 40.
            let shrink = u + order * step;
            if coefficient.abs() * term * shrink * shrink <= 1e-16 * sum {
                break;
            }
        }
        0.5 * sum / whole
    }

    /// The logarithm of the density at 0.
    #[doc(hidden)]
    pub fn ln_peak(self) -> f64 {
        let half = 0.5 * self.dof;
        if self.dof < 200.0 {
            ln_gamma(half + 0.5) - ln_gamma(half) - 0.5 * (self.dof * PI).ln()
        } else {
            let v = self.reciprocal;
            -0.5 * (2.0 * PI).ln() - v * (0.25 - v * v * (1.0 / 24.0 - v * v / 20.0))
        }
    }

    /// The upper quantile of a tail probability.
    #[inline(always)]
    pub(crate) fn quantile_from(self, point: &UpperPoint) -> f64 {
        let z = point.terms[0];
        // Here the expansion alone is good to 1e-13.
        if (z * z + 4.0) * self.reciprocal < 0.01 {
            point.expand(self.reciprocal)
        } else if point.tail > 0.5 {
            -self.solve(1.0 - point.tail, -z, -point.expand(self.reciprocal))
        } else {
            self.solve(point.tail, z, point.expand(self.reciprocal))
        }
    }

    /// Newton's method on ln(tail) against ln(t), which is concave, so that it cannot cycle.
    fn solve(self, tail: f64, z: f64, expanded: f64) -> f64 {
        let dof = self.dof;
        if tail == 0.5 {
            return 0.0;
        } else if tail == 0.0 {
            return f64::INFINITY;
        } else if dof == 1.0 {
            return if tail < 0.25 { (PI * tail).tan().recip() } else { (PI * (0.5 - tail)).tan() };
        } else if dof == 2.0 {
            return (1.0 - 2.0 * tail) / (2.0 * tail * (1.0 - tail)).sqrt();
        }
        let ln_peak = self.ln_peak();
        if 0.5 - tail < 1e-3 {
            // So near the median, the tail has too few digits to solve for t.
            let q = (0.5 - tail) * (-ln_peak).exp();
            let (a, b) = ((dof + 1.0) / (6.0 * dof), (7.0 * dof + 1.0) / (20.0 * dof));
            return q * (1.0 + a * q * q * (1.0 + b * q * q));
        }
        let mut t = if z * z < dof {
            expanded
        } else {
            // The second is where the tail's power law reaches the target: an upper bound.
            let growth = (z * z / (dof - 0.5)).exp_m1().sqrt();
            dof.sqrt() * growth.min(((ln_peak - 0.5 * dof.ln() - tail.ln()) / dof).exp())
        };
        for _ in 0..60 {
            let here = self.tail_beyond(t);
            if here == 0.0 {
                t *= 0.9;
                continue;
            }
            let ln_density = ln_peak - 0.5 * (dof + 1.0) * (t * t / dof).ln_1p();
            let step = (here / tail).ln() * (here.ln() - ln_density).exp() / t;
            t *= step.clamp(-50.0, 50.0).exp();
            if step.abs() < 1e-7 {
                break;
            }
        }
        t
    }
}

/// A tail probability, with the Cornish–Fisher expansion of its t quantile in powers of 1/ν.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct UpperPoint {
    pub(crate) tail: f64,
    /// The first is the normal quantile.
    terms: [f64; 5],
}

impl UpperPoint {
    pub(crate) fn new(tail: f64) -> Self {
        let z = normal_upper_quantile(tail);
        let s = z * z;
        let terms = [
            1.0,
            (s + 1.0) / 4.0,
            ((5.0 * s + 16.0) * s + 3.0) / 96.0,
            (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
            ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92160.0,
        ];
        Self { tail, terms: terms.map(|term| z * term) }
    }

    #[inline]
    fn expand(&self, v: f64) -> f64 {
        let [a, b, c, d, e] = self.terms;
        (a + v * b) + (v * v) * ((c + v * d) + (v * v) * e)
    }
}

/// The value that a standard normal variable exceeds with probability `tail`.
fn normal_upper_quantile(tail: f64) -> f64 {
    if tail > 0.5 {
        return -normal_upper_quantile(1.0 - tail);
    }
    let z = SQRT_2 * erfc_inv(2.0 * tail.max(f64::MIN_POSITIVE));
    // One Newton step restores the digits that the rational approximation lacks.
    let excess = if tail > 0.25 {
        (0.5 - tail) - 0.5 * libm::erf(z * FRAC_1_SQRT_2)
    } else {
        0.5 * libm::erfc(z * FRAC_1_SQRT_2) - tail
    };
    z + excess * (2.0 * PI).sqrt() * (0.5 * z * z).exp()
}
