//! Adaptive conformal inference.

use cp_core::internal::input::Version;
use cp_core::{Error, Interval, Level, Prediction, Region, Result};
use serde::{Deserialize, Serialize};

/// A level that falls after each miss and rises after each hit, so that the miss rate returns to
/// the nominal level: adaptive conformal inference (Gibbs and Candès, 2021).
///
/// With nominal level ε and rate γ, the miss rate over T steps is within (max(ε, 1 − ε) + γ)/(γT)
/// of ε for any data at all. That is the only guarantee: a single step has none. To keep it, the
/// region is the whole line while the working level is at most 0, and empty while it is at least 1.
///
/// It is saved and loaded with serde.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct AdaptiveLevel {
    version: Version,
    nominal: Level,
    rate: f64,
    working: f64,
}

impl AdaptiveLevel {
    /// Starts at the nominal level. Rates from 0.001 to 0.05 are usual. A higher one follows a
    /// change sooner, and gives the whole line more often.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless 0 < `rate` ≤ 1.
    pub fn new(nominal: Level, rate: f64) -> Result<Self> {
        if !(rate > 0.0 && rate <= 1.0) {
            let (name, range) = ("the rate of adaptation", "above 0 and at most 1");
            return Err(Error::OutOfRange { name, value: rate, range });
        }
        Ok(Self { version: Version, nominal, rate, working: nominal.epsilon() })
    }

    /// The miss rate aimed at.
    pub fn nominal(&self) -> Level {
        self.nominal
    }

    /// The level that the next prediction uses. It can be outside (0, 1).
    pub fn working(&self) -> f64 {
        self.working
    }

    /// The prediction's interval at the working level.
    pub fn interval(&self, prediction: &Prediction<'_>) -> Interval {
        Level::new(self.working)
            .map_or(self.extreme(prediction), |level| prediction.interval(level))
    }

    /// The prediction's region at the working level.
    pub fn region(&self, prediction: &Prediction<'_>) -> Region {
        Level::new(self.working)
            .map_or_else(|_| self.extreme(prediction).into(), |level| prediction.region(level))
    }

    /// Records whether the last interval or region missed its response.
    pub fn update(&mut self, missed: bool) {
        self.working += self.rate * (self.nominal.epsilon() - f64::from(u8::from(missed)));
    }

    fn extreme(&self, prediction: &Prediction<'_>) -> Interval {
        if self.working <= 0.0 { prediction.possible() } else { Interval::EMPTY }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    version: Version,
    nominal: Level,
    rate: f64,
    working: f64,
}

impl TryFrom<Unchecked> for AdaptiveLevel {
    type Error = Error;

    fn try_from(Unchecked { version, nominal, rate, working }: Unchecked) -> Result<Self> {
        if !working.is_finite() {
            return Err(Error::OutOfRange {
                name: "the working level",
                value: working,
                range: "finite",
            });
        }
        Ok(Self { version, working, ..Self::new(nominal, rate)? })
    }
}
