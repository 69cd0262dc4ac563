//! What the engine refuses, as values and in words.

use std::fmt;

use cp_core::Transform;
use cp_schema::setting::{Spelling, keyword};
use cp_schema::text::quote;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused. The engine is unchanged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A setting is wrong, or contradicts another or the state.
    #[non_exhaustive]
    Setting {
        /// The field of [`Settings`](crate::Settings).
        name: &'static str,
        /// Its value as text, which is empty for a switch.
        value: String,
        /// What is wrong, which the error's text says.
        #[doc(hidden)]
        problem: SettingProblem,
    },
    /// One value of a row cannot be used.
    #[non_exhaustive]
    Cell {
        /// The name of its column.
        column: String,
        /// What is wrong.
        problem: CellProblem,
    },
    /// No row waits under this ticket: it was revealed, cancelled or dropped, or never issued.
    UnknownTicket,
    /// No more rows than this can wait at once.
    TooManyWaiting(usize),
    /// Two engines cannot be merged, for this reason.
    Merge(String),
    /// The bytes are not a state that this release can load.
    State(StateProblem),
    /// The model refused, as it does a row of the wrong length.
    Model(cp_core::Error),
}

/// What is wrong with a setting.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SettingProblem {
    /// It must be as this says.
    MustBe(&'static str),
    /// It is of the wrong type, or no choice has its name, as this says.
    Unreadable(String),
    /// Its list has this value twice.
    Repeated,
    /// The model cannot take it.
    #[non_exhaustive]
    NotForModel {
        /// The model's name.
        model: &'static str,
        /// Why not, unless that is plain.
        reason: Option<&'static str>,
    },
    /// It applies only where rows are learned.
    NeedsLearning,
    /// It has no meaning without this other setting.
    Needs(&'static str),
    /// It cannot be used with this other setting.
    Excludes(&'static str),
    /// The same, for a reason.
    Conflicts(&'static str, &'static str),
    /// This value of it needs another setting.
    ValueNeeds(&'static str),
    /// It names a step that a window of this size never reaches.
    BeyondWindow(u32),
    /// It is more than this number of feature columns.
    BeyondColumns(usize),
    /// It is fixed, and the state has this value, or none.
    Contradicts(Option<String>),
    /// Rows wait with answers that were issued under this other value.
    RowsWait(String),
}

/// What is wrong with a value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CellProblem {
    /// The feature with this index is missing, and that is set to be an error.
    Missing(usize),
    /// It is not finite, or its square overflows.
    NotUsable(f64),
    /// It is text among numbers, or a number among categories.
    WrongKind,
    /// A weight is missing, or is not a positive number from 1e-100 to 1e100.
    Weight(Option<f64>),
    /// A target is outside the domain of this transform.
    OutsideDomain(f64, Transform),
    /// A target is outside this range.
    OutsideRange(f64, (f64, f64)),
    /// Its column would have more than this many categories or groups.
    TooManyCategories(usize),
    /// The model would have more than this many features.
    TooManyFeatures(usize),
    /// A row with neither a response nor an id could never be revealed.
    NoId,
    /// A row already waits under this id.
    IdWaiting(String),
    /// A response has come without features, and no row waits under this id.
    IdUnknown(String),
    /// A row that is to be learned has no cluster.
    NoCluster,
    /// The prediction of the user's own model is missing.
    NoPrediction,
}

/// What is wrong with a saved state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum StateProblem {
    /// There are no bytes.
    Empty,
    /// They are something else.
    Foreign,
    /// They end early, here.
    Truncated(String),
    /// They are not JSON, here.
    Damaged(String),
    /// They have this format version, which this release does not read.
    Version(u64),
    /// They do not match their checksum.
    Checksum,
    /// They match it, but are not a possible state.
    Invalid(String),
}

impl From<cp_core::Error> for Error {
    fn from(error: cp_core::Error) -> Self {
        Self::Model(error)
    }
}

impl Error {
    pub(crate) fn setting(
        name: &'static str,
        value: impl ToString,
        problem: SettingProblem,
    ) -> Self {
        Self::Setting { name, value: value.to_string(), problem }
    }

    #[cold]
    pub(crate) fn cell(column: &str, problem: CellProblem) -> Self {
        Self::Cell { column: column.to_owned(), problem }
    }

    /// The message, with settings written in a front end's own way.
    #[doc(hidden)]
    pub fn in_words(&self, spell: Spelling) -> String {
        match self {
            Self::Setting { name, value, problem } => problem.in_words(name, value, spell),
            Self::Cell { column, problem } => {
                format!("column {}: {}", quote(column), problem.in_words(spell))
            }
            Self::UnknownTicket => "no row waits under this ticket".into(),
            Self::TooManyWaiting(limit) => format!(
                "{limit} rows already wait for their labels, which is the limit; {} drops old ones",
                spell("expire", "N")
            ),
            Self::Merge(reason) => format!("the models cannot be merged: {reason}"),
            Self::State(problem) => problem.in_words(),
            Self::Model(error) => error.to_string(),
        }
    }
}

impl SettingProblem {
    fn in_words(&self, name: &str, value: &str, spell: Spelling) -> String {
        let (bare, given) = (spell(name, ""), spell(name, value));
        match self {
            Self::MustBe(range) => format!("{given}: it must be {range}"),
            Self::Unreadable(cause) => format!("{given}: {cause}"),
            Self::Repeated if name == "quantiles" => format!("the quantile {value} is given twice"),
            Self::Repeated => format!("the level {value} is given twice"),
            Self::NotForModel { model, reason } => {
                let reason = reason.map_or(String::new(), |reason| format!(", {reason}"));
                format!("{bare} does not apply to {}{reason}", spell("model", model))
            }
            Self::NeedsLearning => {
                format!("{bare} does not apply to predict, which does not learn; use run")
            }
            Self::Needs(other) => format!("{bare} needs {}", spell(other, "")),
            Self::Excludes(other) => format!("{bare} cannot be used with {}", spell(other, "")),
            Self::Conflicts(other, reason) => {
                format!("{bare} cannot be used with {}: {reason}", spell(other, ""))
            }
            Self::ValueNeeds(other) => format!("{given} needs {}", spell(other, "")),
            Self::BeyondWindow(size) => {
                let window = spell("window", &size.to_string());
                format!("{given} is never reached: steps count the rows in {window}")
            }
            Self::BeyondColumns(count) => {
                format!("{given} is more than the {count} feature columns")
            }
            Self::Contradicts(saved) => {
                let saved = saved.as_ref().map_or(format!("no {bare}"), |saved| spell(name, saved));
                format!(
                    "{given} contradicts the state, which has {saved}; leave it out, or use a new state file"
                )
            }
            Self::RowsWait(saved) => format!(
                "{given} contradicts the state, whose waiting rows were answered with {}; leave it out until their labels have come",
                if saved.is_empty() { format!("no {bare}") } else { spell(name, saved) }
            ),
        }
    }
}

impl CellProblem {
    fn in_words(&self, spell: Spelling) -> String {
        match self {
            Self::Missing(_) => {
                let [skip, take] = ["skip", "use"].map(|choice| spell("missing", choice));
                format!("the value is missing; {skip} passes over such rows, and {take} takes them")
            }
            Self::NotUsable(value) if value.is_finite() => {
                format!("{value:e} is too large: its square overflows; rescale the column")
            }
            Self::NotUsable(value) => format!("{value} is not finite"),
            Self::Weight(None) => "the weight is missing; every row needs one".into(),
            Self::Weight(Some(value)) => {
                format!("the weight is {value}, but must be positive, from 1e-100 to 1e100")
            }
            Self::OutsideDomain(value, transform) => {
                let takes = |other: &Transform| other.domain().contains(*value);
                let other = [Transform::Log, Transform::Log1p].into_iter().find(takes);
                let advice = other.map_or("no transform takes it".into(), |other| {
                    format!("{} takes it", spell("transform", other.name()))
                });
                let given = spell("transform", transform.name());
                format!(
                    "{value} is outside {}, where {given} is defined; {advice}",
                    transform.domain()
                )
            }
            Self::OutsideRange(value, (lower, upper)) => {
                format!("{value} is outside {}", spell("range", &format!("{lower},{upper}")))
            }
            Self::WrongKind => {
                "the value is not of the column's kind: numbers or categories".into()
            }
            Self::TooManyCategories(limit) => {
                format!("there are more than the limit of {limit} categories; leave the column out")
            }
            Self::TooManyFeatures(limit) => format!(
                "the categories make more than the limit of {limit} features; leave a column out"
            ),
            Self::NoCluster => {
                "the cluster is missing; a row that stands alone needs a name of its own".into()
            }
            Self::NoPrediction => "the prediction is missing; every row needs one".into(),
            Self::NoId => "a row without a target needs an id to wait under".into(),
            Self::IdWaiting(id) => format!(
                "a row already waits under the id {}; give this one its target, or another id",
                quote(id)
            ),
            Self::IdUnknown(id) => format!(
                "the row has a target and no features, but no row waits under the id {}: it was never sent, has had its target, or has expired",
                quote(id)
            ),
        }
    }
}

impl StateProblem {
    fn in_words(&self) -> String {
        let problem = match self {
            Self::Empty => return "the state file is empty; remove it to start a new model".into(),
            Self::Foreign => return "this is not a cpreg state file".into(),
            Self::Version(version @ 1..) => {
                return format!(
                    "the state file has format version {version}; it needs a newer cpreg"
                );
            }
            Self::Version(_) => "has format version 0".into(),
            Self::Truncated(place) => format!("is truncated ({place})"),
            Self::Damaged(place) => format!("is damaged ({place})"),
            Self::Checksum => "was edited or damaged: its checksum does not match".into(),
            Self::Invalid(cause) => format!("is invalid ({cause})"),
        };
        format!("the state file {problem}; restore it from a copy, or fit the model again")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.in_words(keyword))
    }
}

impl std::error::Error for Error {}
