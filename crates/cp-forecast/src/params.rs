//! What to forecast.

use cp_core::{Level, Side, Transform};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::limits::{MAX_FEATURES, MAX_HORIZON, MAX_LEVELS, MAX_SEASON, MAX_SEASONS};

/// A column that helps to forecast the target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feature {
    /// Its name in errors.
    pub name: String,
    /// Whether its values are known in advance. If not, it is used only as of the origin.
    pub is_known: bool,
    /// Whether its values are codes of categories, which have no order.
    pub is_category: bool,
}

impl Feature {
    /// A number that is known in advance, such as a planned price.
    pub fn known(name: &str) -> Self {
        Self { name: name.to_owned(), is_known: true, is_category: false }
    }

    /// A number that is known only once its time has come.
    pub fn past(name: &str) -> Self {
        Self { is_known: false, ..Self::known(name) }
    }
}

/// The parameters of a forecaster. Start from the default, and set the fields that differ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Params {
    /// Forecasts are for steps 1 to this. The default is 1.
    pub horizon: usize,
    /// The lengths of the seasons in steps, which need not be whole. By default they are found from
    /// the times and the data. A length of 1 is no season.
    pub seasons: Option<Vec<f64>>,
    /// The features of each row, in order.
    pub features: Vec<Feature>,
    /// The long-run miss rates of the intervals. The default is 0.05.
    pub levels: Vec<Level>,
    /// Which ends the intervals have.
    pub side: Side,
    /// The probabilities of further quantiles. These are not tracked, and have no guarantee.
    pub quantiles: Vec<f64>,
    /// The least and the greatest possible target.
    pub range: [Option<f64>; 2],
    /// The scale on which to forecast. By default it is chosen from the data.
    pub transform: Option<Transform>,
    /// The trackers' rate at step 1. Step h has this over √h. The default is 0.05.
    pub rate: f64,
}

impl Default for Params {
    fn default() -> Self {
        Self {
            horizon: 1,
            seasons: None,
            features: Vec::new(),
            levels: Level::new(0.05).into_iter().collect(),
            side: Side::Both,
            quantiles: Vec::new(),
            range: [None; 2],
            transform: None,
            rate: 0.05,
        }
    }
}

impl Params {
    /// The default for forecasts of steps 1 to `horizon`.
    pub fn with_horizon(horizon: usize) -> Self {
        Self { horizon, ..Self::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let seasons = self.seasons.as_deref().unwrap_or_default();
        within("the horizon", self.horizon as f64, 1, MAX_HORIZON)?;
        within("the number of seasons", seasons.len() as f64, 0, MAX_SEASONS)?;
        for &season in seasons.iter().filter(|&&season| season != 1.0) {
            within("the length of a season", season, 2, MAX_SEASON)?;
        }
        within("the number of features", self.features.len() as f64, 0, MAX_FEATURES)?;
        within("the number of levels", self.levels.len() as f64, 0, MAX_LEVELS)?;
        within("the number of quantiles", self.quantiles.len() as f64, 0, MAX_LEVELS)?;
        for &p in &self.quantiles {
            require("a quantile's probability", p, p > 0.0 && p < 1.0, "strictly between 0 and 1")?;
        }
        for &end in self.range.iter().flatten() {
            require("an end of the range", end, end.is_finite(), "finite")?;
        }
        if let [Some(least), Some(most)] = self.range {
            require("the range's upper end", most, least < most, "above its lower end")?;
        }
        let is_rate = (1e-9..=1.0).contains(&self.rate);
        require("the rate of tracking", self.rate, is_rate, "above 0 and at most 1")
    }

    /// The possible targets, under the range and the transform.
    pub(crate) fn possible(&self) -> [f64; 2] {
        let domain = self.transform.map_or(cp_core::Interval::WHOLE_LINE, Transform::domain);
        let [least, most] = self.range;
        [
            least.unwrap_or(f64::NEG_INFINITY).max(domain.lower()),
            most.unwrap_or(f64::INFINITY).min(domain.upper()),
        ]
    }

    pub(crate) fn has_known(&self) -> bool {
        self.features.iter().any(|feature| feature.is_known)
    }

    /// How many numbers one forecast has: the point, the seasonal naive point, both ends of each
    /// level, and the quantiles.
    pub(crate) fn stride(&self) -> usize {
        2 + 2 * self.levels.len() + self.quantiles.len()
    }
}

pub(crate) fn within(name: &'static str, value: f64, least: usize, most: usize) -> Result<()> {
    let holds = (least as f64..=most as f64).contains(&value);
    require(name, value, holds, &format!("from {least} to {most}"))
}

fn require(name: &'static str, value: f64, holds: bool, range: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::OutOfRange { name, value, range: range.to_owned() }) }
}
