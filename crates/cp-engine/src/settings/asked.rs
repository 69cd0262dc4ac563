//! The settings that choose the answers.

use cp_core::{Level, Side};
use serde::{Deserialize, Serialize};

use super::choices::{Missing, Model};
use super::fixed::Fixed;
use super::{DEFAULT_ALARM, Settings, agree, first_change, require};
use crate::error::{Error, Result, SettingProblem};

/// What is asked of the model. This is also the saved form, whose values are the next defaults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Asked {
    pub(crate) levels: Vec<Level>,
    pub(crate) side: Side,
    pub(crate) quantiles: Vec<Level>,
    pub(crate) smoothed: bool,
    /// Fixed once it has been given or used.
    pub(crate) seed: Option<u64>,
    pub(crate) adapt: Option<f64>,
    /// The ratio of the alarm, if the stream is monitored.
    pub(crate) alarm: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) expire: Option<u64>,
    #[serde(skip)]
    pub(crate) missing: Option<Missing>,
    #[serde(skip)]
    pub(crate) regions: bool,
    #[serde(skip)]
    pub(crate) coefficients: bool,
}

fn levels(name: &'static str, values: &[f64]) -> Result<Vec<Level>> {
    let level = |(at, &value): (usize, &f64)| match Level::new(value) {
        Ok(level) if !values[..at].contains(&value) => Ok(level),
        Ok(_) => Err(Error::setting(name, value, SettingProblem::Repeated)),
        Err(_) => {
            Err(Error::setting(name, value, SettingProblem::MustBe("strictly between 0 and 1")))
        }
    };
    values.iter().enumerate().map(level).collect()
}

impl Asked {
    /// The given settings, over the saved ones or the defaults.
    pub(crate) fn resolve(given: &Settings, saved: Option<&Self>, fixed: &Fixed) -> Result<Self> {
        let (epsilon, quantiles) =
            (levels("epsilon", &given.epsilon)?, levels("quantiles", &given.quantiles)?);
        require("adapt", given.adapt, |rate| rate > 0.0 && rate <= 1.0, "above 0 and at most 1")?;
        require("alarm", given.alarm, |ratio| ratio > 1.0 && ratio.is_finite(), "above 1")?;
        require("expire", given.expire, |rows| rows > 0, "at least 1")?;
        let mut asked = match saved {
            Some(saved) => saved.clone(),
            None => Self {
                levels: vec![Level::new(0.05)?],
                side: Side::Both,
                quantiles: Vec::new(),
                smoothed: false,
                seed: None,
                adapt: None,
                alarm: None,
                expire: None,
                missing: None,
                regions: false,
                coefficients: false,
            },
        };
        agree(
            given.answer_entries(),
            asked.to_settings(fixed).answer_entries(),
            |name| match name {
                "seed" => asked.seed.is_some(),
                // The adapted levels mean nothing for other questions.
                "adapt" | "epsilon" | "side" => asked.adapt.is_some(),
                _ => false,
            },
        )?;
        for (kept, new) in [(&mut asked.levels, epsilon), (&mut asked.quantiles, quantiles)] {
            if !new.is_empty() {
                *kept = new;
            }
        }
        asked.side = given.side.unwrap_or(asked.side);
        asked.smoothed |= given.smoothed;
        asked.adapt = asked.adapt.or(given.adapt);
        asked.alarm = given.alarm.or(asked.alarm).or(given.monitor.then_some(DEFAULT_ALARM));
        let is_random = asked.smoothed || asked.alarm.is_some() || fixed.model == Model::Auto;
        asked.seed = asked.seed.or(given.seed).or(is_random.then_some(0));
        asked.expire = given.expire.or(asked.expire);
        (asked.missing, asked.regions) = (given.missing, given.regions);
        asked.coefficients = given.coefficients;
        Ok(asked)
    }

    /// Refuses to change the questions that waiting rows have been answered under.
    pub(crate) fn check_same_questions(&self, given: &Settings, fixed: &Fixed) -> Result<()> {
        let saved = self.to_settings(fixed).answer_entries();
        let is_question = |name: &str| matches!(name, "epsilon" | "side" | "quantiles");
        first_change(given.answer_entries(), saved, is_question).map_or(Ok(()), |change| {
            let problem = SettingProblem::RowsWait(change.2.unwrap_or_default());
            Err(Error::setting(change.0, change.1, problem))
        })
    }

    /// All the settings in force.
    pub(crate) fn to_settings(&self, fixed: &Fixed) -> Settings {
        let values = |levels: &[Level]| levels.iter().map(|level| level.epsilon()).collect();
        Settings {
            epsilon: values(&self.levels),
            side: Some(self.side),
            quantiles: values(&self.quantiles),
            smoothed: self.smoothed,
            seed: self.seed,
            adapt: self.adapt,
            monitor: self.alarm.is_some(),
            alarm: self.alarm,
            expire: self.expire,
            missing: Some(self.missing(fixed)),
            coefficients: self.coefficients,
            regions: self.regions,
            ..fixed.to_settings()
        }
    }

    pub(crate) fn missing(&self, fixed: &Fixed) -> Missing {
        self.missing.or(fixed.missing).unwrap_or(Missing::Error)
    }
}
