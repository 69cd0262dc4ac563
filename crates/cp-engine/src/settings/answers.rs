//! The settings that choose the answers.

use cp_core::{Level, Side};
use cp_schema::setting::Entry;
use serde::{Deserialize, Serialize};

use super::choices::{Missing, Model};
use super::model::{ModelSettings, check_suits_clusters, usual_missing};
use super::{Settings, agree, first_change, require};
use crate::error::{Error, Result, SettingProblem};
use crate::watch::Watch;

/// What is asked of the model. This is also the saved form, whose values are the next defaults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AnswerSettings {
    pub(crate) levels: Vec<Level>,
    pub(crate) side: Side,
    pub(crate) quantiles: Vec<Level>,
    pub(crate) smoothed: bool,
    /// Fixed once it has been given or used.
    pub(crate) seed: Option<u64>,
    pub(crate) adapt: Option<f64>,
    /// Since format 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) track: Option<f64>,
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

impl AnswerSettings {
    /// The given settings, over the saved ones or the defaults.
    pub(crate) fn resolve(
        given: &Settings,
        saved: Option<&Self>,
        fixed: &ModelSettings,
    ) -> Result<Self> {
        let (epsilon, quantiles) =
            (levels("epsilon", &given.epsilon)?, levels("quantiles", &given.quantiles)?);
        require("adapt", given.adapt, |rate| rate > 0.0 && rate <= 1.0, "above 0 and at most 1")?;
        require("track", given.track, |rate| rate > 0.0 && rate <= 1.0, "above 0 and at most 1")?;
        require("alarm", given.alarm, |ratio| ratio > 1.0 && ratio.is_finite(), "above 1")?;
        require("expire", given.expire, |rows| rows > 0, "at least 1")?;
        if fixed.cluster.is_some() {
            check_suits_clusters(fixed.model, given)?;
        }
        if let Some(saved) = saved.filter(|_| given.complete) {
            return saved.replaced(given, fixed);
        }
        let mut questions = match saved {
            Some(saved) => saved.clone(),
            None => Self {
                levels: vec![Level::new(0.05)?],
                side: Side::Both,
                quantiles: Vec::new(),
                smoothed: false,
                seed: None,
                adapt: None,
                track: None,
                alarm: None,
                expire: None,
                missing: None,
                regions: false,
                coefficients: false,
            },
        };
        agree(
            given,
            || questions.to_settings(fixed),
            |entry| match entry.name {
                "seed" => questions.seed.is_some(),
                // Adapted levels and tracked widths mean nothing for other questions.
                "epsilon" | "side" => questions.adapt.or(questions.track).is_some(),
                "adapt" => questions.adapt.is_some(),
                "track" => questions.track.is_some(),
                _ => false,
            },
        )?;
        for (kept, new) in [(&mut questions.levels, epsilon), (&mut questions.quantiles, quantiles)]
        {
            if !new.is_empty() {
                *kept = new;
            }
        }
        questions.side = given.side.unwrap_or(questions.side);
        questions.smoothed |= given.smoothed;
        questions.adapt = questions.adapt.or(given.adapt);
        questions.track = questions.track.or(given.track);
        if let Some(rate) = questions.track.filter(|_| questions.adapt.is_some()) {
            return Err(Error::setting("track", rate, SettingProblem::Excludes("adapt")));
        }
        questions.alarm =
            given.alarm.or(questions.alarm).or(given.monitor.then_some(Watch::DEFAULT_RATIO));
        let is_random = questions.smoothed
            || questions.alarm.is_some()
            || fixed.model == Model::Auto
            || fixed.model == Model::Iid && fixed.cluster.is_some();
        questions.seed = questions.seed.or(given.seed).or(is_random.then_some(0));
        questions.expire = given.expire.or(questions.expire);
        (questions.missing, questions.regions) = (given.missing, given.regions);
        questions.coefficients = given.coefficients;
        Ok(questions)
    }

    /// Complete settings in the place of these. What is fixed must stay, or be switched off.
    fn replaced(&self, given: &Settings, fixed: &ModelSettings) -> Result<Self> {
        let mut new = Self::resolve(&Settings { complete: false, ..given.clone() }, None, fixed)?;
        new.seed = new.seed.or(self.seed.map(|_| 0));
        new.missing = new.missing.or(Some(usual_missing(fixed.model)));
        let (adapt, track) = (new.adapt.and(self.adapt), new.track.and(self.track));
        let kept = Self { adapt, track, ..self.clone() };
        Self::resolve(&new.to_settings(fixed), Some(&kept), fixed).map(|_| new)
    }

    /// Refuses to change the questions that waiting rows have been answered under.
    pub(crate) fn check_same_questions(&self, new: &Self, fixed: &ModelSettings) -> Result<()> {
        let given = &Settings { complete: true, ..new.to_settings(fixed) };
        let is_question = |entry: &Entry| matches!(entry.name, "epsilon" | "side" | "quantiles");
        first_change(given, || self.to_settings(fixed), is_question).map_or(
            Ok(()),
            |(name, given, saved)| {
                let problem = SettingProblem::RowsWait(saved.unwrap_or_default());
                Err(Error::setting(name, given, problem))
            },
        )
    }

    /// All the settings in force.
    pub(crate) fn to_settings(&self, fixed: &ModelSettings) -> Settings {
        let values = |levels: &[Level]| levels.iter().map(|level| level.epsilon()).collect();
        Settings {
            epsilon: values(&self.levels),
            side: Some(self.side),
            quantiles: values(&self.quantiles),
            smoothed: self.smoothed,
            seed: self.seed,
            adapt: self.adapt,
            track: self.track,
            monitor: self.alarm.is_some(),
            alarm: self.alarm,
            expire: self.expire,
            missing: Some(self.missing(fixed)),
            coefficients: self.coefficients,
            regions: self.regions,
            ..fixed.to_settings()
        }
    }

    pub(crate) fn missing(&self, fixed: &ModelSettings) -> Missing {
        self.missing.or(fixed.missing).unwrap_or(Missing::Error)
    }
}
