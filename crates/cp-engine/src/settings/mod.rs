//! What a user asks for, and its validation: the one place where each option is defined.

mod answers;
mod choices;
mod field;
mod model;

pub(crate) use answers::AnswerSettings;
pub use choices::{Missing, Model, Score};
use cp_core::{Side, Transform};
use cp_schema::setting::{Entry, Scope, SettingValue};
use field::Field;
pub(crate) use model::{ModelSettings, saved_missing};
use serde::Deserialize;

use crate::error::{Error, Result, SettingProblem};

/// Declares each setting once: its field, and how it is read and set by its name.
macro_rules! settings {
    ($(#[$doc:meta])* $($scope:ident { $($(#[$meta:meta])* $name:ident: $type:ty,)* })*) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Settings {
            $($($(#[$meta])* pub $name: $type,)*)*
            /// Takes what is left unset for its default, also in a loaded engine. That can switch
            /// off what otherwise stays on, and can contradict the state.
            pub complete: bool,
        }

        impl Settings {
            /// Every setting, in the order of the fields.
            #[doc(hidden)]
            pub fn entries(&self) -> impl Iterator<Item = Entry> + use<> {
                [$($(Entry { name: stringify!($name), scope: Scope::$scope, value: self.$name.get() },)*)*].into_iter()
            }

            /// Sets the setting with this name.
            #[doc(hidden)]
            pub fn set(&mut self, name: &str, value: &SettingValue) -> Result<()> {
                let wrong = |name, cause| Error::setting(name, value, SettingProblem::Unreadable(cause));
                match name {
                    $($(stringify!($name) => self.$name = Field::of(value).map_err(|cause| wrong(stringify!($name), cause))?,)*)*
                    _ => return Err(wrong("setting", format!("there is none called {name}"))),
                }
                Ok(())
            }
        }
    };
}

settings! {
    /// The options of `cpreg`, under the same names. What is left unset takes its default in a new
    /// engine, and keeps its saved value in a loaded one. One that does not apply to the model is an error.
    ///
    /// The fields down to `prediction` define the model, and are fixed once it is made.
    Model {
        /// What is assumed of the data. IID by default.
        model: Option<Model>,
        /// The ridge coefficient, 0.01 by default.
        ridge: Option<f64>,
        /// Applies the ridge penalty to the intercept too.
        penalize_intercept: bool,
        /// Fits only this many of the first feature columns.
        leading: Option<usize>,
        /// Applies `leading` only at steps before this one.
        leading_until: Option<u64>,
        /// The first step at which the hybrid uses Gauss. By default, three more than the feature columns.
        switch_at: Option<u64>,
        /// The nonconformity measure of the IID model. Absolute by default.
        score: Option<Score>,
        /// Uses only this many of the latest labelled rows.
        window: Option<u32>,
        /// Learns each response only after this many more rows.
        delay: Option<u64>,
        /// The name of the column of ids. A row without a response then waits under its id, and a later
        /// row with that id and a response reveals it.
        id: Option<String>,
        /// Fits through the origin.
        no_intercept: bool,
        /// Models this function of the target. All answers are in the target's own units.
        transform: Option<Transform>,
        /// The least and greatest value that the target can take. Either may be infinite.
        range: Option<(f64, f64)>,
        /// The name of the column of precision weights. Every row then needs a weight.
        weights: Option<String>,
        /// The name of the column of groups, within each of which the guarantee then holds.
        group: Option<String>,
        /// The name of the column of clusters. The guarantee is then for a row of a new cluster.
        cluster: Option<String>,
        /// The name of the column that has the predictions of your own model, which never saw these rows.
        prediction: Option<String>,
    }
    Answers {
        /// The miss probabilities, 0.05 by default.
        epsilon: Vec<f64>,
        /// Which bounds are finite. Both by default.
        side: Option<Side>,
        /// The probabilities of quantiles of the predictive distribution.
        quantiles: Vec<f64>,
        /// Breaks ties at random, so that the miss rate is exactly the level. It then stays on.
        smoothed: bool,
        /// The seed of all random numbers, 0 by default. It is fixed once it has been given or used.
        seed: Option<u64>,
        /// Adapts the levels at this rate after each response. The rate, levels and side are then fixed.
        adapt: Option<f64>,
        /// Scales the widths at this rate after each response, to hold the long-run miss rate. The
        /// rate, levels and side are then fixed. It excludes `adapt`.
        track: Option<f64>,
        /// Tests the model's assumptions as responses arrive. It then stays on.
        monitor: bool,
        /// The ratio of evidence that raises the alarm, 100 by default. It implies `monitor`.
        alarm: Option<f64>,
        /// Drops a waiting row once this many rows have followed it.
        expire: Option<u64>,

        /// What a missing feature does. That of a new engine is saved, as the default for later calls.
        /// It is `Use` for the IID and self-tuning models, and otherwise `Error`.
        missing: Option<Missing>,
        /// Gives the exact regions as well as the intervals. It is not saved.
        regions: bool,
        /// Gives the coefficients as they stood before each row. It is not saved.
        coefficients: bool,
    }
}

impl Settings {
    /// Checks these settings, and gives those that a new engine would have, as far as they do not
    /// depend on its columns.
    ///
    /// # Errors
    /// [`Error::Setting`] for the first that is wrong.
    pub fn check(&self) -> Result<Self> {
        let fixed = ModelSettings::new(self)?;
        Ok(AnswerSettings::resolve(self, None, &fixed)?.to_settings(&fixed))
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

/// The first setting that `is_fixed`, is given, and differs from the saved one: its name and both
/// values, as they are written.
fn first_change(
    given: &Settings,
    saved: impl FnOnce() -> Settings,
    is_fixed: impl Fn(&Entry) -> bool,
) -> Option<(&'static str, String, Option<String>)> {
    let counts = |entry: &Entry| (given.complete || entry.value.is_some()) && is_fixed(entry);
    given.entries().find(counts)?;
    let mut pairs = given.entries().zip(saved().entries());
    let (given, saved) = pairs.find(|(given, saved)| counts(given) && given != saved)?;
    Some((
        given.name,
        given.value.map_or("None".into(), |value| value.to_string()),
        saved.value.map(|value| value.to_string()),
    ))
}

/// Refuses such a change.
fn agree(
    given: &Settings,
    saved: impl FnOnce() -> Settings,
    is_fixed: impl Fn(&Entry) -> bool,
) -> Result<()> {
    first_change(given, saved, is_fixed).map_or(Ok(()), |(name, given, saved)| {
        Err(Error::setting(name, given, SettingProblem::Contradicts(saved)))
    })
}
