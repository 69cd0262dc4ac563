//! The options in force: those given, joined with those in the state.

use cp_core::{Level, Side};
use serde::{Deserialize, Serialize};

use crate::args::{AnswerArgs, ModelArgs, ModelKind, ScoreKind, SideKind, spelling};
use crate::failure::{Failure, Result};

/// What defines the model. It is fixed when the state is made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModelSettings {
    pub model: ModelKind,
    pub ridge: f64,
    pub penalize_intercept: bool,
    pub leading: Option<usize>,
    pub leading_until: Option<u64>,
    pub switch_at: Option<u64>,
    pub score: ScoreKind,
    pub window: Option<u32>,
}

/// What is asked of the model. The saved values are the defaults of the next call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AnswerSettings {
    pub levels: Vec<Level>,
    pub side: SideKind,
    pub quantiles: Vec<Level>,
    pub smoothed: bool,
    /// Fixed once it has been given or used.
    pub seed: Option<u64>,
    pub adapt: Option<f64>,
    /// The ratio of the alarm, if the stream is monitored.
    pub alarm: Option<f64>,
}

pub const DEFAULT_ALARM: f64 = 100.0;

fn usage<T>(message: String) -> Result<T> {
    Err(Failure::Usage(message))
}

/// Refuses a value that is given and differs from the saved one. Each is as it would be written.
fn agree(flag: &str, given: Option<String>, saved: Option<String>) -> Result<()> {
    let written = |value: &str| format!("{flag} {value}").trim_end().to_owned();
    match given {
        Some(given) if Some(&given) != saved.as_ref() => {
            let saved = saved.map_or_else(|| format!("no {flag}"), |saved| written(&saved));
            usage(format!(
                "{} contradicts the state, which has {saved}; leave it out, or use a new state file",
                written(&given)
            ))
        }
        _ => Ok(()),
    }
}

fn text(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

pub fn list(levels: &[Level]) -> String {
    levels.iter().map(|level| level.epsilon().to_string()).collect::<Vec<_>>().join(",")
}

impl ModelSettings {
    pub fn resolve(given: &ModelArgs, saved: Option<&Self>) -> Result<Self> {
        let asked = Self {
            model: given.model.or(saved.map(|saved| saved.model)).unwrap_or_default(),
            ridge: given.ridge.unwrap_or(cp_core::RidgeParams::default().ridge()),
            penalize_intercept: given.penalize_intercept,
            leading: given.leading,
            leading_until: given.leading_until,
            switch_at: given.switch_at,
            score: given.score.unwrap_or_default(),
            window: given.window,
        };
        let flags = Self::given_flags(given);
        for (flag, _) in flags.iter().filter(|(_, value)| value.is_some()) {
            if !asked.takes(flag) {
                return usage(format!(
                    "{flag} does not apply to --model {}",
                    spelling(&asked.model)
                ));
            }
        }
        let Some(saved) = saved else { return asked.check_steps().map(|()| asked) };
        for ((flag, given), (_, saved)) in
            flags.into_iter().zip(Self::given_flags(&saved.as_args()))
        {
            agree(flag, given, saved)?;
        }
        Ok(saved.clone())
    }

    /// Completes the settings of a new model with this many feature columns.
    pub fn for_columns(mut self, columns: usize) -> Result<Self> {
        if self.model == ModelKind::Hybrid {
            self.switch_at.get_or_insert(columns as u64 + 3);
        }
        match self.leading {
            Some(count) if count > columns => {
                usage(format!("--leading {count} is more than the {columns} feature columns"))
            }
            _ => Ok(self),
        }
    }

    /// The flags that would make this model.
    pub fn describe(&self) -> String {
        let flags =
            Self::given_flags(&self.as_args()).into_iter().filter(|(flag, _)| self.takes(flag));
        let words = flags
            .filter_map(|(flag, value)| Some(format!("{flag} {}", value?).trim_end().to_owned()));
        words.collect::<Vec<_>>().join(" ")
    }

    fn takes(&self, flag: &str) -> bool {
        match flag {
            "--model" | "--window" => true,
            "--switch-at" => self.model == ModelKind::Hybrid,
            "--score" => matches!(self.model, ModelKind::Iid | ModelKind::Hybrid),
            _ => self.model != ModelKind::Gauss,
        }
    }

    fn check_steps(&self) -> Result<()> {
        if self.leading.is_none() && self.leading_until.is_some() {
            return usage("--leading-until needs --leading".into());
        }
        for (flag, step) in
            [("--leading-until", self.leading_until), ("--switch-at", self.switch_at)]
        {
            if let (Some(step), Some(window)) = (step, self.window)
                && step > u64::from(window) + 1
            {
                return usage(format!(
                    "{flag} {step} is never reached: steps count the rows in --window {window}"
                ));
            }
        }
        Ok(())
    }

    fn as_args(&self) -> ModelArgs {
        let Self {
            model,
            ridge,
            penalize_intercept,
            leading,
            leading_until,
            switch_at,
            score,
            window,
        } = *self;
        let (model, ridge, score) = (Some(model), Some(ridge), Some(score));
        ModelArgs {
            model,
            ridge,
            penalize_intercept,
            leading,
            leading_until,
            switch_at,
            score,
            window,
        }
    }

    fn given_flags(args: &ModelArgs) -> [(&'static str, Option<String>); 8] {
        [
            ("--model", args.model.as_ref().map(spelling)),
            ("--ridge", text(args.ridge)),
            ("--penalize-intercept", args.penalize_intercept.then(String::new)),
            ("--leading", text(args.leading)),
            ("--leading-until", text(args.leading_until)),
            ("--switch-at", text(args.switch_at)),
            ("--score", args.score.as_ref().map(spelling)),
            ("--window", text(args.window)),
        ]
    }
}

impl AnswerSettings {
    pub fn resolve(given: &AnswerArgs, saved: Option<&Self>, model: ModelKind) -> Result<Self> {
        let levels = [&given.epsilon[..], &given.confidence[..]].concat();
        for (what, levels) in [("the level", &levels), ("the quantile", &given.quantiles)] {
            if let Some(twice) = (1..levels.len()).find(|&at| levels[..at].contains(&levels[at])) {
                return usage(format!("{what} {} is given twice", levels[twice].epsilon()));
            }
        }
        if !given.quantiles.is_empty() && matches!(model, ModelKind::Mva | ModelKind::IidGauss) {
            let model = spelling(&model);
            return usage(format!(
                "--quantiles does not apply to --model {model}, which has no predictive distribution"
            ));
        }
        let mut settings = match saved {
            Some(saved) => saved.clone(),
            None => Self {
                levels: vec![Level::new(0.05)?],
                side: SideKind::Both,
                quantiles: Vec::new(),
                smoothed: false,
                seed: None,
                adapt: None,
                alarm: None,
            },
        };
        if settings.seed.is_some() {
            agree("--seed", text(given.seed), text(settings.seed))?;
        }
        // The adapted levels mean nothing for other questions.
        if settings.adapt.is_some() {
            agree("--adapt", text(given.adapt), text(settings.adapt))?;
            agree(
                "--epsilon",
                (!levels.is_empty()).then(|| list(&levels)),
                Some(list(&settings.levels)),
            )?;
            agree("--side", given.side.as_ref().map(spelling), Some(spelling(&settings.side)))?;
        }
        for (kept, new) in
            [(&mut settings.levels, levels), (&mut settings.quantiles, given.quantiles.clone())]
        {
            if !new.is_empty() {
                *kept = new;
            }
        }
        settings.side = given.side.unwrap_or(settings.side);
        settings.smoothed |= given.smoothed;
        settings.adapt = settings.adapt.or(given.adapt);
        settings.alarm = given.alarm.or(settings.alarm).or(given.monitor.then_some(DEFAULT_ALARM));
        let is_random = settings.smoothed || settings.alarm.is_some();
        settings.seed = settings.seed.or(given.seed).or(is_random.then_some(0));
        Ok(settings)
    }

    pub fn side(&self) -> Side {
        match self.side {
            SideKind::Both => Side::Both,
            SideKind::Lower => Side::Lower,
            SideKind::Upper => Side::Upper,
        }
    }
}
