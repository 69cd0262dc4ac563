//! The settings that define a model.

use std::ops::Deref;

use cp_core::{RidgeParams, Transform};
use cp_schema::Kind;
use cp_schema::guarantee::{Guarantee, Unit};
use cp_schema::setting::{Entry, Options, Scope, first_change};
use cp_split::Conditions;

use super::choices::{Missing, Model, ScoreFunction};
use super::table::Settings;
use crate::error::{Error, Result, SettingProblem};
use crate::row::Columns;

/// Each widens the intervals a little more.
const MAX_SEGMENT_COLUMNS: usize = 16;

/// They are fixed when the engine is made. Those that always have a value are fields, and the
/// others are read through `Deref`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ModelSettings {
    pub(crate) model: Model,
    pub(crate) ridge: f64,
    pub(crate) score: ScoreFunction,
    /// The default of later calls. It is `None` for an error.
    pub(crate) missing: Option<Missing>,
    in_force: Settings,
}

impl Deref for ModelSettings {
    type Target = Settings;

    #[inline]
    fn deref(&self) -> &Settings {
        &self.in_force
    }
}

/// Refuses a value that is given and out of range.
pub(super) fn require<T: Copy + ToString>(
    name: &'static str,
    value: Option<T>,
    is_valid: impl Fn(T) -> bool,
    range: &'static str,
) -> Result<()> {
    let wrong = value.filter(|&value| !is_valid(value));
    wrong.map_or(Ok(()), |value| Err(Error::setting(name, value, SettingProblem::MustBe(range))))
}

/// Refuses the first setting that `is_fixed`, is given, and differs from the saved one.
pub(super) fn agree(
    given: &Settings,
    saved: &Settings,
    is_fixed: impl Fn(&Entry) -> bool,
) -> Result<()> {
    let counts = |entry: &Entry| (given.complete || entry.value.is_some()) && is_fixed(entry);
    Ok(first_change(given.entries(), saved.entries(), counts, SettingProblem::Contradicts)?)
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
    for (option, entry) in Settings::TABLE.iter().zip(given.entries()) {
        if let Some((value, reason)) =
            entry.value.and_then(|it| Some((it, option.objection(model.name())?)))
        {
            let problem = SettingProblem::NotForModel { model: model.name(), reason };
            return Err(Error::setting(option.name, value, problem));
        }
    }
    Ok(())
}

/// Refuses the first setting that cannot go with a guarantee, and says why.
pub(super) fn check_suits(guarantee: Guarantee, model: Model, given: &Settings) -> Result<()> {
    let has_own_score =
        model == Model::Iid && given.score.is_some_and(|it| it != ScoreFunction::Absolute);
    let (are_dependent, condition) = (!guarantee.has_independent_p_values(), guarantee.condition());
    let (cause, not_uniform) = match condition {
        Some(option) => {
            (option, "the p-values under that option are raised, and so are not uniform")
        }
        None => (
            guarantee.unit.noun(),
            "p-values of clustered rows are neither exactly uniform nor independent",
        ),
    };
    let (has_condition, long_run) = (
        condition.is_some(),
        "changing the widths would leave only a long-run miss rate, of all rows together",
    );
    let conflicts = [
        (
            "cluster",
            has_condition && guarantee.unit == Unit::Cluster,
            "its proof needs calibration rows that are independent",
        ),
        (
            "group",
            guarantee.is_for_each_group && guarantee.is_for_each_segment,
            "name that column among the segments",
        ),
        (
            "window",
            given.window.is_some() && !guarantee.allows_a_window(),
            "a window of rows would cut clusters, and favour large ones",
        ),
        (
            "score",
            has_own_score && guarantee.is_over_a_random_split,
            "its scores are the absolute errors of a fit to other clusters",
        ),
        ("adapt", given.adapt.is_some() && has_condition, long_run),
        ("track", given.track.is_some() && has_condition, long_run),
        ("smoothed", given.smoothed && are_dependent, not_uniform),
        ("monitor", given.monitor && are_dependent, not_uniform),
        ("alarm", given.alarm.is_some() && are_dependent, not_uniform),
    ];
    conflicts.into_iter().find(|conflict| conflict.1).map_or(Ok(()), |(name, _, reason)| {
        let cause = if name == "group" { "segments" } else { cause };
        Err(Error::setting(name, "", SettingProblem::Conflicts(cause, reason)))
    })
}

fn check_split(given: &Settings) -> Result<()> {
    let is_plain = |name: &str| matches!(name, "absolute" | "signed");
    let wanted = "absolute or signed, as split fits nothing";
    require("score", given.score.map(ScoreFunction::name), is_plain, wanted)?;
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
        require(
            "assurance",
            given.assurance,
            |it| (0.5..1.0).contains(&it),
            "at least 0.5, and below 1",
        )?;
        if given.segments.len() > MAX_SEGMENT_COLUMNS {
            return Err(Error::setting(
                "segments",
                given.segments.join(","),
                SettingProblem::MustBe("at most 16 columns"),
            ));
        }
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
            let problem = SettingProblem::Excludes("no_intercept");
            return Err(Error::setting("penalize_intercept", "", problem));
        }
        check_range(given)?;
        check_suits(given.into(), model, given)?;
        if model == Model::Split {
            check_split(given)?;
        }
        Ok(Self::unchecked(given, saved_missing(model, given.missing)))
    }

    /// Those of the settings that define a model, with the defaults of that model filled in.
    pub(crate) fn unchecked(given: &Settings, missing: Option<Missing>) -> Self {
        let model = given.model.unwrap_or(Model::Iid);
        let ridge = given.ridge.unwrap_or(RidgeParams::default().ridge());
        let score = given.score.unwrap_or(ScoreFunction::Absolute);
        let delay = given.delay.filter(|&rows| rows > 0);
        let filled = Settings {
            model: Some(model),
            ridge: Some(ridge),
            score: Some(score),
            delay,
            ..given.clone()
        };
        let own = Settings::TABLE.iter().zip(filled.entries());
        let own =
            own.filter(|(it, _)| it.scope == Scope::Model && it.objection(model.name()).is_none());
        Self { model, ridge, score, missing, in_force: Settings::of_entries(own.map(|it| it.1)) }
    }

    /// Completes the settings of a new model with this many feature columns.
    pub(crate) fn for_columns(mut self, columns: usize) -> Result<Self> {
        if self.model == Model::Hybrid {
            self.in_force.switch_at.get_or_insert(columns as u64 + 3);
        }
        match self.leading {
            Some(count) if count > columns => {
                Err(Error::setting("leading", count, SettingProblem::BeyondColumns(columns)))
            }
            _ => Ok(self),
        }
    }

    /// The conditions of a new model, whose features are these columns, after any prediction.
    pub(crate) fn conditions(&self, columns: &Columns) -> Result<Conditions> {
        let mut conditions = Conditions::default();
        conditions.assurance = self.assurance;
        for (count, name) in self.segments.iter().enumerate() {
            let found = columns.features().enumerate().find(|(_, feature)| feature.0 == name);
            let wanted = match found {
                None => "among the features: not the target, not ignored, and with no other role",
                _ if self.segments[..count].contains(name) => "named only once",
                Some((at, (_, kind))) if kind == Kind::Category || self.model == Model::Auto => {
                    conditions
                        .add(at + usize::from(self.prediction.is_some()), kind == Kind::Category);
                    continue;
                }
                Some(_) => "a column of categories, as only auto cuts numbers",
            };
            return Err(Error::setting("segments", name, SettingProblem::MustBe(wanted)));
        }
        Ok(conditions)
    }

    /// Checks that later settings only repeat these.
    pub(crate) fn check_repeats(&self, given: &Settings) -> Result<()> {
        // A stream that predicts one row at a time gives none, again and again.
        if *given == Settings::default() {
            return Ok(());
        }
        check_applies(given.model.unwrap_or(self.model), given)?;
        let is_fixed = |entry: &Entry| entry.scope == Scope::Model;
        if given.complete {
            // The default step of the switch came from the columns that the model had then.
            let switch_at = given.switch_at.or(self.switch_at);
            let whole = Settings { complete: true, switch_at, ..Self::new(given)?.in_force };
            return agree(&whole, self, is_fixed);
        }
        agree(given, &Settings { delay: self.delay.or(Some(0)), ..self.in_force.clone() }, is_fixed)
    }

    /// What the model promises, whatever it is asked.
    pub(crate) fn guarantee(&self) -> Guarantee {
        Guarantee::from(&self.in_force)
    }

    /// Whether the model is given the features. The split model needs them only for its segments.
    pub(crate) fn uses_features(&self) -> bool {
        self.model != Model::Split || !self.segments.is_empty()
    }

    /// The size of the window around the model. The self-tuning and split models have their own.
    pub(crate) fn outer_window(&self) -> Option<u32> {
        self.window.filter(|_| !matches!(self.model, Model::Auto | Model::Split))
    }
}
