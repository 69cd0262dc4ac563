//! What the engine refuses, as values and in words.

use std::fmt;

use cp_core::Transform;
use cp_schema::FrontEnd;
pub(crate) use cp_schema::setting::Problem as SettingProblem;
use cp_schema::setting::Refusal;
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
    /// They are the state of a forecast, where that of a table's model is needed.
    OfForecast,
    /// They are the state of a table's model, where that of a forecast is needed.
    OfTable,
}

impl From<cp_core::Error> for Error {
    fn from(error: cp_core::Error) -> Self {
        Self::Model(error)
    }
}

impl From<Refusal> for Error {
    fn from(Refusal { name, value, problem }: Refusal) -> Self {
        Self::Setting { name, value, problem }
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
    pub fn in_words(&self, front: FrontEnd) -> String {
        match self {
            Self::Setting { name, value, problem } => problem.in_words(name, value, front),
            Self::Cell { column, problem } => {
                format!("column {}: {}", quote(column), problem.in_words(front))
            }
            Self::UnknownTicket => "no row waits under this ticket".into(),
            Self::TooManyWaiting(limit) => format!(
                "{limit} rows already wait for their labels, which is the limit; {} drops old ones",
                front.spell("expire", "N")
            ),
            Self::Merge(reason) => format!("the models cannot be merged: {reason}"),
            Self::State(problem) => problem.in_words(front),
            Self::Model(error) => error.to_string(),
        }
    }
}

impl CellProblem {
    fn in_words(&self, front: FrontEnd) -> String {
        match self {
            Self::Missing(_) => {
                let [skip, take] = ["skip", "use"].map(|choice| front.spell("missing", choice));
                let how = front.or_in_python("", " (NaN or None)");
                format!(
                    "the value is missing{how}; {skip} passes over such rows, and {take} takes them"
                )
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
                    format!("{} takes it", front.spell("transform", other.name()))
                });
                let given = front.spell("transform", transform.name());
                format!(
                    "{value} is outside {}, where {given} is defined; {advice}",
                    transform.domain()
                )
            }
            Self::OutsideRange(value, (lower, upper)) => {
                format!("{value} is outside {}", front.spell("range", &format!("{lower},{upper}")))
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
    fn in_words(&self, front: FrontEnd) -> String {
        let problem = match self {
            Self::Empty => return "the state file is empty; remove it to start a new model".into(),
            Self::Foreign => return "this is not a cpreg state file".into(),
            Self::OfForecast => {
                let reader = front.or_in_python("cpreg forecast", "ConformalForecaster.load");
                return format!("this is the state of a forecast; use {reader}");
            }
            Self::OfTable => return "this is the state of run or fit, not of a forecast".into(),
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
        f.write_str(&self.in_words(FrontEnd::Rust))
    }
}

impl std::error::Error for Error {}
