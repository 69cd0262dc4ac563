//! Eight numbers that are worked on at once. Only plain arithmetic is used, so every processor
//! gives the same bits.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub(crate) use cp_core::internal::numeric::vectorized;

/// The numbers in one vector.
pub(crate) const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub(crate) struct Lanes(pub(crate) [f32; LANES]);

impl Lanes {
    pub(crate) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub(crate) fn each(mut value: impl FnMut(usize) -> f32) -> Self {
        let mut all = [0.0; LANES];
        for (lane, it) in all.iter_mut().enumerate() {
            *it = value(lane);
        }
        Self(all)
    }

    #[inline(always)]
    pub(crate) fn map(self, change: impl Fn(f32) -> f32) -> Self {
        Self::each(|lane| change(self.0[lane]))
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.map(f32::abs)
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        self.map(f32::sqrt)
    }

    /// A NaN gives `other`, here and in [`Self::max`].
    #[inline(always)]
    pub(crate) fn min(self, other: impl Into<Self>) -> Self {
        let (a, b) = (self.0, other.into().0);
        Self::each(|lane| if a[lane] < b[lane] { a[lane] } else { b[lane] })
    }

    #[inline(always)]
    pub(crate) fn max(self, other: impl Into<Self>) -> Self {
        let (a, b) = (self.0, other.into().0);
        Self::each(|lane| if a[lane] > b[lane] { a[lane] } else { b[lane] })
    }

    /// Each number, pulled in to at most `limit` in size.
    #[inline(always)]
    pub(crate) fn within(self, limit: impl Into<Self>) -> Self {
        let limit = limit.into();
        self.min(limit).max(limit * -1.0)
    }
}

impl From<f32> for Lanes {
    #[inline(always)]
    fn from(value: f32) -> Self {
        Self([value; LANES])
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $sign:tt),*) => {$(
        impl<T: Into<Lanes>> $name<T> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                let other = other.into();
                Self::each(|lane| self.0[lane] $sign other.0[lane])
            }
        }
    )*};
}

operators!(Add add +, Sub sub -, Mul mul *, Div div /);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// The exponential to six digits, between e⁻⁴⁰ and e⁴⁰. Unlike the library's, it can be vectorised.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    // Adding this rounds to a whole number, which is then in the low bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    let x = x.clamp(-40.0, 40.0);
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * std::f32::consts::LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r / 120.0))));
    series * f32::from_bits((rounded.to_bits() << 23).wrapping_add(127 << 23))
}

/// The inverse of sinh, likewise: linear near 0, and a logarithm far from it. A NaN gives a number.
#[inline(always)]
pub(crate) fn asinh(x: f32) -> f32 {
    let size = if x.abs() < 1e6 { x.abs() } else { 1e6 };
    let bits = (size + (size * size + 1.0).sqrt()).to_bits();
    let power = bits.wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) >> 23;
    let mantissa = f32::from_bits(bits.wrapping_sub(power << 23));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let series = 2.0 * s * (1.0 + s * s * (1.0 / 3.0 + s * s / 5.0));
    (series + power as i32 as f32 * std::f32::consts::LN_2).copysign(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_are_those_of_the_library() {
        for x in (-390..=390).map(|at| at as f32 / 10.0) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-5, "{x}");
            assert!((asinh(x * x * x) - (x * x * x).asinh()).abs() < 1e-5, "{x}");
        }
        assert!(asinh(f32::NAN).is_finite() && asinh(f32::NEG_INFINITY) < -14.0);
    }
}
