//! The settings that define a model.

use cp_core::{RidgeParams, Transform};
use cp_schema::Roles;
use cp_schema::setting::{Entry, Scope};
use serde::{Deserialize, Serialize};

use super::choices::{Missing, Model, Score};
use super::{Settings, agree, require};
use crate::error::{Error, Result, SettingProblem};

/// They are fixed when the engine is made. This is also their saved form: the fields that are
/// left out when unset came with format version 2.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ModelSettings {
    pub(crate) model: Model,
    pub(crate) ridge: f64,
    pub(crate) penalize_intercept: bool,
    pub(crate) leading: Option<usize>,
    pub(crate) leading_until: Option<u64>,
    pub(crate) switch_at: Option<u64>,
    pub(crate) score: Score,
    pub(crate) window: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) delay: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) id: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) no_intercept: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) transform: Option<Transform>,
    /// `None` at an end that is infinite.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    range: Option<(Option<f64>, Option<f64>)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) weights: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) group: Option<String>,
    /// These two came with version 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cluster: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) prediction: Option<String>,
    /// `None` for an error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) missing: Option<Missing>,
}

/// Whether a model cannot take a setting, and then why, unless that is plain.
fn objection(model: Model, name: &str) -> Option<Option<&'static str>> {
    use Model::{Auto, Gauss, Hybrid, Iid, IidGauss, Mva, Split};
    match (name, model) {
        (
            "ridge" | "penalize_intercept" | "leading" | "leading_until" | "score" | "no_intercept",
            Auto,
        ) => Some(Some("which chooses its own fit and score")),
        ("coefficients", Auto) => Some(Some("whose fit need not be linear")),
        (
            "ridge" | "penalize_intercept" | "leading" | "leading_until" | "no_intercept"
            | "coefficients",
            Split,
        ) => Some(Some("which fits nothing")),
        ("switch_at", Hybrid) | ("score", Iid | Hybrid | Split) => None,
        ("cluster", Iid | Auto | Split) | ("prediction", Auto | Split) => None,
        ("cluster", _) => {
            Some(Some("which needs independent rows; iid, split and auto take clusters"))
        }
        ("prediction", _) => Some(Some("which makes its own; split and auto take yours")),
        ("switch_at" | "score", _) => Some(None),
        ("ridge" | "penalize_intercept" | "leading" | "leading_until", Gauss) => Some(None),
        ("quantiles", Mva | IidGauss) => Some(Some("which has no predictive distribution")),
        ("weights", Mva) => {
            Some(Some("which assumes that all rows have the same Gaussian distribution"))
        }
        ("group", Gauss | Mva | IidGauss | Hybrid) => {
            Some(Some("whose p-value is not a rank that could be taken within a group"))
        }
        _ => None,
    }
}

fn check_range(given: &Settings) -> Result<()> {
    let Some((lower, upper)) = given.range else { return Ok(()) };
    let domain = given.transform.map_or(cp_core::Interval::WHOLE_LINE, Transform::domain);
    let wanted = match lower < upper {
        true if lower < domain.upper() && domain.lower() < upper => return Ok(()),
        true => "a range in which the transform is defined",
        false => "a lower end and then a greater upper end",
    };
    Err(Error::setting("range", format!("{lower},{upper}"), SettingProblem::MustBe(wanted)))
}

fn check_applies(model: Model, given: &Settings) -> Result<()> {
    for Entry { name, value, .. } in given.entries().filter(|entry| entry.value.is_some()) {
        if let Some((value, reason)) = value.zip(objection(model, name)) {
            let problem = SettingProblem::NotForModel { model: model.name(), reason };
            return Err(Error::setting(name, value, problem));
        }
    }
    Ok(())
}

/// Refuses the first setting that cannot go with clusters, and says why.
pub(super) fn check_suits_clusters(model: Model, given: &Settings) -> Result<()> {
    let has_own_score = model == Model::Iid && given.score.is_some_and(|it| it != Score::Absolute);
    let not_uniform = "p-values of clustered rows are neither exactly uniform nor independent";
    let conflicts = [
        (
            "window",
            given.window.is_some(),
            "a window of rows would cut clusters, and favour large ones",
        ),
        ("score", has_own_score, "the absolute errors of a fit to other clusters are ranked"),
        ("smoothed", given.smoothed, not_uniform),
        ("monitor", given.monitor, not_uniform),
        ("alarm", given.alarm.is_some(), not_uniform),
    ];
    conflicts.into_iter().find(|conflict| conflict.1).map_or(Ok(()), |(name, _, reason)| {
        Err(Error::setting(name, "", SettingProblem::Conflicts("cluster", reason)))
    })
}

fn check_split(given: &Settings) -> Result<()> {
    let is_plain = |name: &str| matches!(name, "absolute" | "signed");
    require(
        "score",
        given.score.map(Score::name),
        is_plain,
        "absolute or signed, as split fits nothing",
    )?;
    let lacks = Error::setting("model", "split", SettingProblem::ValueNeeds("prediction"));
    given.prediction.as_ref().map(drop).ok_or(lacks)
}

/// What a model saves of the setting `missing`, which is `None` for an error.
pub(crate) fn saved_missing(model: Model, given: Option<Missing>) -> Option<Missing> {
    Some(given.unwrap_or(usual_missing(model))).filter(|&it| it != Missing::Error)
}

pub(super) fn usual_missing(model: Model) -> Missing {
    if matches!(model, Model::Iid | Model::Auto | Model::Split) {
        Missing::Use
    } else {
        Missing::Error
    }
}

impl ModelSettings {
    /// The settings of a new model.
    pub(crate) fn new(given: &Settings) -> Result<Self> {
        let model = given.model.unwrap_or(Model::Iid);
        check_applies(model, given)?;
        let is_ridge = |ridge: f64| ridge >= 0.0 && ridge.is_finite();
        require("ridge", given.ridge, is_ridge, "finite and not negative")?;
        require("window", given.window, |size| size > 0, "at least 1")?;
        require("switch_at", given.switch_at, |step| step > 0, "at least 1")?;
        if let (None, Some(step)) = (given.leading, given.leading_until) {
            return Err(Error::setting("leading_until", step, SettingProblem::Needs("leading")));
        }
        for (name, step) in [("leading_until", given.leading_until), ("switch_at", given.switch_at)]
        {
            if let (Some(step), Some(window)) = (step, given.window)
                && step > u64::from(window) + 1
            {
                return Err(Error::setting(name, step, SettingProblem::BeyondWindow(window)));
            }
        }
        if given.no_intercept && given.penalize_intercept {
            return Err(Error::setting(
                "penalize_intercept",
                "",
                SettingProblem::Excludes("no_intercept"),
            ));
        }
        check_range(given)?;
        if given.cluster.is_some() {
            check_suits_clusters(model, given)?;
        }
        if model == Model::Split {
            check_split(given)?;
        }
        let finite = |end: f64| end.is_finite().then_some(end);
        Ok(Self {
            no_intercept: given.no_intercept,
            transform: given.transform,
            range: given.range.map(|(lower, upper)| (finite(lower), finite(upper))),
            weights: given.weights.clone(),
            group: given.group.clone(),
            cluster: given.cluster.clone(),
            prediction: given.prediction.clone(),
            missing: saved_missing(model, given.missing),
            model,
            ridge: given.ridge.unwrap_or(RidgeParams::default().ridge()),
            penalize_intercept: given.penalize_intercept,
            leading: given.leading,
            leading_until: given.leading_until,
            switch_at: given.switch_at,
            score: given.score.unwrap_or(Score::Absolute),
            window: given.window,
            delay: given.delay.filter(|&rows| rows > 0),
            id: given.id.clone(),
        })
    }

    /// Completes the settings of a new model with this many feature columns.
    pub(crate) fn for_columns(mut self, columns: usize) -> Result<Self> {
        if self.model == Model::Hybrid {
            self.switch_at.get_or_insert(columns as u64 + 3);
        }
        match self.leading {
            Some(count) if count > columns => {
                Err(Error::setting("leading", count, SettingProblem::BeyondColumns(columns)))
            }
            _ => Ok(self),
        }
    }

    /// Checks that later settings only repeat these.
    pub(crate) fn check_repeats(&self, given: &Settings) -> Result<()> {
        check_applies(given.model.unwrap_or(self.model), given)?;
        let is_fixed = |entry: &Entry| entry.scope == Scope::Model;
        if given.complete {
            // The default step of the switch came from the columns that the model had then.
            let switch_at = given.switch_at.or(self.switch_at);
            let whole = Settings { complete: true, switch_at, ..Self::new(given)?.to_settings() };
            return agree(&whole, || self.to_settings(), is_fixed);
        }
        agree(given, || Settings { delay: self.delay.or(Some(0)), ..self.to_settings() }, is_fixed)
    }

    /// The settings that would make this model.
    pub(crate) fn to_settings(&self) -> Settings {
        let takes = |name: &str| objection(self.model, name).is_none();
        Settings {
            model: Some(self.model),
            ridge: takes("ridge").then_some(self.ridge),
            penalize_intercept: self.penalize_intercept,
            leading: self.leading,
            leading_until: self.leading_until,
            switch_at: self.switch_at,
            score: takes("score").then_some(self.score),
            window: self.window,
            delay: self.delay,
            id: self.id.clone(),
            no_intercept: self.no_intercept,
            transform: self.transform,
            range: self.range(),
            weights: self.weights.clone(),
            group: self.group.clone(),
            cluster: self.cluster.clone(),
            prediction: self.prediction.clone(),
            ..Settings::default()
        }
    }

    #[inline]
    pub(crate) fn range(&self) -> Option<(f64, f64)> {
        self.range
            .map(|ends| (ends.0.unwrap_or(f64::NEG_INFINITY), ends.1.unwrap_or(f64::INFINITY)))
    }

    /// The size of the window around the model. The self-tuning and split models have their own.
    pub(crate) fn outer_window(&self) -> Option<u32> {
        self.window.filter(|_| !matches!(self.model, Model::Auto | Model::Split))
    }

    /// The oldest format of a state that can hold them.
    pub(crate) fn format(&self) -> u64 {
        let is_plain = Roles::named_in(self.to_settings().entries()).iter().next().is_none()
            && (self.delay, self.transform, self.range, self.missing) == (None, None, None, None)
            && !self.no_intercept;
        match self.model {
            Model::Auto | Model::Split => 3,
            _ if self.cluster.is_some() => 3,
            _ => 2 - u64::from(is_plain),
        }
    }
}
