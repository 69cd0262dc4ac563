//! The settings that choose the answers.

use std::ops::Deref;

use cp_core::{Level, Side};
use cp_schema::setting::{Entry, Options, Scope, first_change};

use super::choices::Missing;
use super::model::{ModelSettings, agree, check_suits, require, usual_missing};
use super::table::Settings;
use crate::error::{Error, Result, SettingProblem};
use crate::watch::Watch;

/// What is asked of the model. Those that always have a value are fields, and the others are read
/// through `Deref`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AnswerSettings {
    pub(crate) levels: Vec<Level>,
    pub(crate) side: Side,
    pub(crate) quantiles: Vec<Level>,
    in_force: Settings,
}

impl Deref for AnswerSettings {
    type Target = Settings;

    #[inline]
    fn deref(&self) -> &Settings {
        &self.in_force
    }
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
    /// Those of some entries that do not define the model, with the defaults filled in.
    pub(crate) fn of(entries: impl Iterator<Item = Entry>) -> Result<Self> {
        let mut asked = Settings::of_entries(entries.filter(|it| it.scope != Scope::Model));
        if asked.epsilon.is_empty() {
            asked.epsilon.push(0.05);
        }
        asked.alarm = asked.alarm.or(asked.monitor.then_some(Watch::DEFAULT_RATIO));
        asked.monitor = asked.alarm.is_some();
        Ok(Self {
            levels: levels("epsilon", &asked.epsilon)?,
            side: *asked.side.get_or_insert(Side::Both),
            quantiles: levels("quantiles", &asked.quantiles)?,
            in_force: asked,
        })
    }

    /// The given settings, over the saved ones or the defaults.
    pub(crate) fn resolve(
        given: &Settings,
        saved: Option<&Self>,
        fixed: &ModelSettings,
    ) -> Result<Self> {
        let kept = saved.into_iter().flat_map(|it| it.entries());
        let mut new =
            Self::of(kept.filter(|it| it.scope == Scope::Answers).chain(given.entries()))?;
        require("adapt", given.adapt, |rate| rate > 0.0 && rate <= 1.0, "above 0 and at most 1")?;
        require("track", given.track, |rate| rate > 0.0 && rate <= 1.0, "above 0 and at most 1")?;
        require("alarm", given.alarm, |ratio| ratio > 1.0 && ratio.is_finite(), "above 1")?;
        require("expire", given.expire, |rows| rows > 0, "at least 1")?;
        check_suits(fixed.guarantee(), fixed.model, given)?;
        let obstacles = [
            ("window", fixed.window.is_some(), "the model must be tuned again as rows leave"),
            ("cluster", fixed.cluster.is_some(), "each tuning draws the calibration clusters anew"),
        ];
        if let Some((other, _, reason)) =
            obstacles.into_iter().find(|it| it.1 && given.postpone_tuning)
        {
            return Err(Error::setting(
                "postpone_tuning",
                "",
                SettingProblem::Conflicts(other, reason),
            ));
        }
        match saved {
            Some(saved) if given.complete => return saved.replaced(given, fixed),
            Some(saved) if *given != Settings::default() => {
                agree(given, saved, |entry| match entry.name {
                    "seed" => saved.seed.is_some(),
                    // Adapted levels and tracked widths mean nothing for other questions.
                    "epsilon" | "side" => saved.adapt.or(saved.track).is_some(),
                    "adapt" => saved.adapt.is_some(),
                    "track" => saved.track.is_some(),
                    _ => false,
                })?
            }
            _ => {}
        }
        if let Some(rate) = new.track.filter(|_| new.adapt.is_some()) {
            return Err(Error::setting("track", rate, SettingProblem::Excludes("adapt")));
        }
        let is_random = new.smoothed || new.monitor || fixed.guarantee().is_over_a_random_split;
        new.in_force.seed = new.seed.or(is_random.then_some(0));
        Ok(new)
    }

    /// Complete settings in the place of these. What is fixed must stay, or be switched off.
    fn replaced(&self, given: &Settings, fixed: &ModelSettings) -> Result<Self> {
        let mut new = Self::resolve(given, None, fixed)?;
        new.in_force.seed = new.seed.or(self.seed.map(|_| 0));
        new.in_force.missing = new.missing.or(Some(usual_missing(fixed.model)));
        let mut kept = self.clone();
        kept.in_force.adapt = new.adapt.and(self.adapt);
        kept.in_force.track = new.track.and(self.track);
        Self::resolve(&new, Some(&kept), fixed).map(|_| new)
    }

    /// The same for rows that are not learned, which no monitor sees.
    pub(crate) fn unmonitored(self) -> Self {
        Self { in_force: Settings { monitor: false, alarm: None, ..self.in_force }, ..self }
    }

    /// Refuses to change the questions that waiting rows have been answered under.
    pub(crate) fn check_same_questions(&self, new: &Self) -> Result<()> {
        let is_question = |entry: &Entry| matches!(entry.name, "epsilon" | "side" | "quantiles");
        Ok(first_change(new.entries(), self.entries(), is_question, SettingProblem::RowsWait)?)
    }

    /// All the settings in force.
    pub(crate) fn to_settings(&self, fixed: &ModelSettings) -> Settings {
        let missing = Some(self.missing(fixed));
        Settings { missing, ..Settings::of_entries(fixed.entries().chain(self.entries())) }
    }

    pub(crate) fn least_epsilon(&self) -> f64 {
        self.epsilon.iter().copied().fold(1.0, f64::min)
    }

    pub(crate) fn missing(&self, fixed: &ModelSettings) -> Missing {
        self.missing.or(fixed.missing).unwrap_or(Missing::Error)
    }
}
