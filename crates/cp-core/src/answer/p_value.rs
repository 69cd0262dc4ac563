//! The p-value (2) and its tie-breaking number.

use super::side::Tail;
use crate::input::{Error, Result};

/// The number τ in [0, 1] that weighs ties in the p-value (2).
///
/// [`Tau::ONE`] gives the deterministic, conservative predictor. Independent uniform draws, as from
/// [`Smoothing`](crate::Smoothing), give the smoothed one, whose miss rate is exactly the level.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Tau(pub(crate) f64);

impl Tau {
    /// Ties count in full.
    pub const ONE: Self = Self(1.0);
    /// Ties do not count.
    pub const ZERO: Self = Self(0.0);

    /// Checks a value of τ.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless 0 ≤ `value` ≤ 1.
    pub fn new(value: f64) -> Result<Self> {
        if (0.0..=1.0).contains(&value) {
            Ok(Self(value))
        } else {
            Err(Error::OutOfRange { name: "tau", value, range: "between 0 and 1" })
        }
    }

    /// The number itself.
    #[inline]
    pub fn get(self) -> f64 {
        self.0
    }
}

/// Both terms of the p-value (2), before τ is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PValue {
    // Counts are divided last, so that count / n compares exactly with a decimal level.
    greater: f64,
    equal: f64,
    total: f64,
    equal_tailed: bool,
    /// The count at τ = 1 where the model has a rule of its own for that, and else 0.
    own_count: f64,
}

impl PValue {
    /// The p-value with τ = 1.
    #[inline]
    pub fn deterministic(self) -> f64 {
        self.smoothed(Tau::ONE)
    }

    /// The p-value with the given τ: [`greater`](Self::greater) + τ [`equal`](Self::equal).
    ///
    /// Under an equal-tailed measure, a tie that spans the median is weighed piecewise linearly
    /// between the same two ends, which keeps the p-value exactly uniform.
    #[inline]
    pub fn smoothed(self, tau: Tau) -> f64 {
        (self.count(tau) / self.total).min(1.0)
    }

    #[inline]
    fn count(self, tau: Tau) -> f64 {
        let ties = tau.0 * self.equal;
        if self.own_count > 0.0 && tau == Tau::ONE {
            self.own_count
        } else if self.equal_tailed {
            let less = self.total - self.greater - self.equal;
            (2.0 * (self.greater.min(less) + ties)).min(self.greater + less + ties)
        } else {
            self.greater + ties
        }
    }

    /// Whether it is at most that of a score which `count` scores reach, its own included.
    pub(crate) fn is_among_first(self, count: u32) -> bool {
        self.deterministic() <= f64::from(count) / self.total
    }

    /// For a score that is stranger than the other extreme, with which equal tails would tie it.
    pub(crate) fn strangest_if(self, is_strangest: bool) -> Self {
        Self { own_count: f64::from(is_strangest), ..self }
    }

    /// Raises the deterministic p-value to that of another score among the same rows.
    pub(crate) fn at_least(self, other: Self) -> Self {
        Self { own_count: self.count(Tau::ONE).max(other.count(Tau::ONE)), ..self }
    }

    /// The probability of a strictly greater nonconformity score.
    pub fn greater(self) -> f64 {
        self.smoothed(Tau::ZERO)
    }

    /// The probability of an equal nonconformity score.
    pub fn equal(self) -> f64 {
        self.deterministic() - self.greater()
    }
}

/// A p-value from the weights of greater and equal scores, out of `total`.
#[inline]
pub fn p_value(greater: f64, equal: f64, total: f64) -> PValue {
    PValue { greater, equal, total, equal_tailed: false, own_count: 0.0 }
}

/// The p-value (7) from how many of `total` scores exceed and tie with the observed one.
#[inline]
pub fn counted(greater: u64, equal: u64, total: u64, tail: Tail) -> PValue {
    let beyond = if tail == Tail::Lower { total - greater - equal } else { greater };
    PValue {
        equal_tailed: tail == Tail::Equal,
        ..p_value(beyond as f64, equal as f64, total as f64)
    }
}
