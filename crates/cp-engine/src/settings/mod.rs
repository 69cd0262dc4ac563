//! What a user asks for, and its validation: the one place where each option is defined.

mod asked;
mod choices;
mod fixed;

pub(crate) use asked::Asked;
pub use choices::{Missing, Model, Score};
use cp_core::{Side, Transform};
pub(crate) use fixed::Fixed;
use serde::Deserialize;

use crate::error::{Error, Result, SettingProblem};

/// The ratio of the alarm, unless another is given.
pub const DEFAULT_ALARM: f64 = 100.0;

/// The options of `cpreg`, under the same names. What is left unset takes its default in a new
/// engine, and keeps its saved value in a loaded one. One that does not apply to the model is an error.
///
/// The fields down to `group` define the model, and are fixed once it is made.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// What is assumed of the data. IID by default.
    pub model: Option<Model>,
    /// The ridge coefficient, 0.01 by default.
    pub ridge: Option<f64>,
    /// Applies the ridge penalty to the intercept too.
    pub penalize_intercept: bool,
    /// Fits only this many of the first feature columns.
    pub leading: Option<usize>,
    /// Applies `leading` only at steps before this one.
    pub leading_until: Option<u64>,
    /// The first step at which the hybrid uses Gauss. By default, three more than the feature columns.
    pub switch_at: Option<u64>,
    /// The nonconformity measure of the IID model. Absolute by default.
    pub score: Option<Score>,
    /// Uses only this many of the latest labelled rows.
    pub window: Option<u32>,
    /// Learns each response only after this many more rows.
    pub delay: Option<u64>,
    /// The name of the column of ids. A row without a response then waits under its id, and a later
    /// row with that id and a response reveals it.
    pub id: Option<String>,
    /// Fits through the origin.
    pub no_intercept: bool,
    /// Models this function of the target. All answers are in the target's own units.
    pub transform: Option<Transform>,
    /// The least and greatest value that the target can take. Either may be infinite.
    pub range: Option<(f64, f64)>,
    /// The name of the column of precision weights. Every row then needs a weight.
    pub weights: Option<String>,
    /// The name of the column of groups, within each of which the guarantee then holds.
    pub group: Option<String>,

    /// The miss probabilities, 0.05 by default.
    pub epsilon: Vec<f64>,
    /// Which bounds are finite. Both by default.
    pub side: Option<Side>,
    /// The probabilities of quantiles of the predictive distribution.
    pub quantiles: Vec<f64>,
    /// Breaks ties at random, so that the miss rate is exactly the level. It then stays on.
    pub smoothed: bool,
    /// The seed of all random numbers, 0 by default. It is fixed once it has been given or used.
    pub seed: Option<u64>,
    /// Adapts the levels at this rate after each response. The rate, levels and side are then fixed.
    pub adapt: Option<f64>,
    /// Tests the model's assumptions as responses arrive. It then stays on.
    pub monitor: bool,
    /// The ratio of evidence that raises the alarm, 100 by default. It implies `monitor`.
    pub alarm: Option<f64>,
    /// Drops a waiting row once this many rows have followed it.
    pub expire: Option<u64>,

    /// What a missing feature does. That of a new engine is saved, as the default for later calls.
    /// It is `Use` for the IID and self-tuning models, and otherwise `Error`.
    pub missing: Option<Missing>,
    /// Gives the exact regions as well as the intervals. It is not saved.
    pub regions: bool,
    /// Gives the coefficients as they stood before each row. It is not saved.
    pub coefficients: bool,
}

/// A setting's name, and its value as text if it is set. That of a switch is empty.
type Entry = (&'static str, Option<String>);

fn text(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

fn switch(is_on: bool) -> Option<String> {
    is_on.then(String::new)
}

fn list(values: &[f64]) -> Option<String> {
    (!values.is_empty()).then(|| values.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
}

fn side_name(side: Side) -> &'static str {
    match side {
        Side::Both => "both",
        Side::Lower => "lower",
        Side::Upper => "upper",
    }
}

impl Settings {
    /// The settings that define the model.
    #[doc(hidden)]
    pub fn model_entries(&self) -> Vec<Entry> {
        vec![
            ("model", text(self.model.map(Model::name))),
            ("ridge", text(self.ridge)),
            ("penalize_intercept", switch(self.penalize_intercept)),
            ("leading", text(self.leading)),
            ("leading_until", text(self.leading_until)),
            ("switch_at", text(self.switch_at)),
            ("score", text(self.score.map(Score::name))),
            ("window", text(self.window)),
            ("delay", text(self.delay)),
            ("id", self.id.clone()),
            ("no_intercept", switch(self.no_intercept)),
            ("transform", text(self.transform.map(Transform::name))),
            ("range", self.range.and_then(|(lower, upper)| list(&[lower + 0.0, upper + 0.0]))),
            ("weights", self.weights.clone()),
            ("group", self.group.clone()),
        ]
    }

    /// The settings that choose the answers.
    #[doc(hidden)]
    pub fn answer_entries(&self) -> Vec<Entry> {
        vec![
            ("epsilon", list(&self.epsilon)),
            ("side", text(self.side.map(side_name))),
            ("quantiles", list(&self.quantiles)),
            ("smoothed", switch(self.smoothed)),
            ("seed", text(self.seed)),
            ("adapt", text(self.adapt)),
            ("monitor", switch(self.monitor)),
            ("alarm", text(self.alarm)),
            ("expire", text(self.expire)),
            ("missing", text(self.missing.map(Missing::name))),
            ("coefficients", switch(self.coefficients)),
        ]
    }

    /// The settings that a new engine would have, as far as they do not depend on its columns.
    #[doc(hidden)]
    pub fn check(&self) -> Result<Self> {
        let fixed = Fixed::new(self)?;
        Ok(Asked::resolve(self, None, &fixed)?.to_settings(&fixed))
    }
}

/// Refuses a value that is given and out of range.
fn require<T: Copy + ToString>(
    name: &'static str,
    value: Option<T>,
    is_valid: impl Fn(T) -> bool,
    range: &'static str,
) -> Result<()> {
    let wrong = value.filter(|&value| !is_valid(value));
    wrong.map_or(Ok(()), |value| Err(Error::setting(name, value, SettingProblem::MustBe(range))))
}

/// The first of `names` that is given and differs from the saved value: its name and both values.
fn first_change(
    given: Vec<Entry>,
    saved: Vec<Entry>,
    is_fixed: impl Fn(&str) -> bool,
) -> Option<(&'static str, String, Option<String>)> {
    let pairs = given.into_iter().zip(saved).filter(|(given, saved)| given != saved);
    pairs
        .filter(|((name, _), _)| is_fixed(name))
        .find_map(|((name, given), (_, saved))| Some((name, given?, saved)))
}

/// Refuses a fixed setting that is given and differs from the saved one.
fn agree(given: Vec<Entry>, saved: Vec<Entry>, is_fixed: impl Fn(&str) -> bool) -> Result<()> {
    first_change(given, saved, is_fixed).map_or(Ok(()), |(name, given, saved)| {
        Err(Error::setting(name, given, SettingProblem::Contradicts(saved)))
    })
}
