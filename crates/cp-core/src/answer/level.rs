//! Significance levels.

use serde::{Deserialize, Serialize};

use crate::input::{Error, Result};
use crate::numeric::{StudentT, UpperPoint};

/// A significance level ε in (0, 1): the probability that a region misses the response.
///
/// Build it once and reuse it: it holds the part of the t quantile that all steps share.
///
/// ```
/// # use cp_core::Level;
/// assert_eq!(Level::from_confidence(0.9)?, Level::new(0.1)?);
/// # Ok::<(), cp_core::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Level {
    one_sided: UpperPoint,
    two_sided: UpperPoint,
}

impl Level {
    /// The level with miss probability `epsilon`.
    ///
    /// # Errors
    /// [`Error::Level`] unless 0 < `epsilon` < 1.
    pub fn new(epsilon: f64) -> Result<Self> {
        check(epsilon)?;
        Ok(Self { one_sided: UpperPoint::new(epsilon), two_sided: UpperPoint::new(epsilon / 2.0) })
    }

    /// The level 1 − `confidence`, subtracted in decimal: 0.9 gives 0.1, although `1.0 - 0.9` is
    /// smaller and would delay the first bounded interval by a step.
    ///
    /// # Errors
    /// [`Error::Level`] unless 0 < `confidence` < 1.
    pub fn from_confidence(confidence: f64) -> Result<Self> {
        check(confidence)?;
        let decimals = confidence.to_string().len() - "0.".len();
        let binary = 1.0 - confidence;
        let decimal = format!("{binary:.decimals$}").parse().unwrap_or(binary);
        Self::new(decimal.min(1f64.next_down()))
    }

    /// The miss probability ε.
    #[inline]
    pub fn epsilon(self) -> f64 {
        self.one_sided.tail
    }

    /// The upper tail ε.
    #[inline]
    pub(crate) fn one_sided(&self) -> &UpperPoint {
        &self.one_sided
    }

    /// The upper tail ε/2.
    #[inline]
    pub(crate) fn two_sided(&self) -> &UpperPoint {
        &self.two_sided
    }
}

impl StudentT {
    /// The value exceeded with probability `tail`: the paper's upper δ point.
    pub fn upper_quantile(self, tail: Level) -> f64 {
        self.quantile_from(tail.one_sided())
    }
}

fn check(value: f64) -> Result<()> {
    if value > 0.0 && value < 1.0 { Ok(()) } else { Err(Error::Level { value }) }
}

impl std::fmt::Debug for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Level").field(&self.epsilon()).finish()
    }
}

impl TryFrom<f64> for Level {
    type Error = Error;

    fn try_from(epsilon: f64) -> Result<Self> {
        Self::new(epsilon)
    }
}

impl From<Level> for f64 {
    fn from(level: Level) -> f64 {
        level.epsilon()
    }
}
