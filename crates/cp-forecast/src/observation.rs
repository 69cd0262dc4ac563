//! One row of a series.

use serde::{Deserialize, Serialize};

use crate::params::Params;
use crate::time::Time;

/// The largest magnitude of a target or a feature.
const LARGEST: f64 = 1e100;

/// One row of a series.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Saved", into = "Saved")]
pub struct Observation {
    /// Its time. If no row has one, each row is one step after the row before.
    pub time: Option<Time>,
    /// The target. Without it the row is a gap, or, after the last target, a row of the future.
    pub y: Option<f64>,
    /// A value or a gap for each of [`Params::features`].
    pub features: Vec<Option<f64>>,
    /// Its number in the caller's input, for errors and forecasts to name. It is not saved.
    pub row: Option<u64>,
}

impl Observation {
    /// A target at a time, without features.
    pub fn at(time: Time, y: f64) -> Self {
        Self { time: Some(time), ..y.into() }
    }

    /// A number that orders rows. It is 0 without a time.
    pub(crate) fn instant(&self) -> f64 {
        self.time.map_or(0.0, Time::instant) + 0.0
    }

    /// Why a forecaster with these parameters cannot take it.
    pub(crate) fn fault(&self, params: &Params) -> Option<String> {
        let (found, expected) = (self.features.len(), params.features.len());
        if found != expected {
            return Some(format!("it has {found} features, but the forecaster has {expected}"));
        }
        if self.time.is_some_and(|time| !time.is_valid()) {
            return Some("the time must be a finite number, or in the years 0 to 9999".to_owned());
        }
        let is_bad = |value: &f64| value.is_nan() || value.abs() > LARGEST;
        let too_large = |what: &str, value: f64| {
            format!("{what} is {value:e}, but must be finite and at most {LARGEST:e} in size")
        };
        for (feature, value) in params.features.iter().zip(&self.features) {
            if let Some(value) = value.filter(is_bad) {
                return Some(too_large(&format!("the feature {:?}", feature.name), value));
            }
        }
        let y = self.y?;
        let [least, most] = params.possible();
        match params.transform.filter(|transform| !transform.domain().contains(y)) {
            _ if is_bad(&y) => Some(too_large("the target", y)),
            Some(transform) => Some(format!(
                "the target is {y}, where the transform {} is not defined",
                transform.name()
            )),
            None if y < least || y > most => {
                Some(format!("the target is {y}, outside the range from {least} to {most}"))
            }
            None => None,
        }
    }
}

/// A target without a time or features.
impl From<f64> for Observation {
    fn from(y: f64) -> Self {
        Self { y: Some(y), ..Self::default() }
    }
}

/// Without the names of the fields, since a saved series has thousands of these.
#[derive(Serialize, Deserialize)]
struct Saved(Option<Time>, Option<f64>, Vec<Option<f64>>);

impl From<Saved> for Observation {
    fn from(Saved(time, y, features): Saved) -> Self {
        Self { time, y, features, row: None }
    }
}

impl From<Observation> for Saved {
    fn from(row: Observation) -> Self {
        Self(row.time, row.y, row.features)
    }
}
