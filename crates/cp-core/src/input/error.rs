//! The error type of every model.

use std::fmt;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Where in a row a bad value stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The feature with this 0-based index.
    Feature(usize),
    /// The response.
    Response,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Feature(index) => write!(f, "the feature at index {index}"),
            Self::Response => f.write_str("the response"),
        }
    }
}

/// Input that a predictor refuses. The predictor is unchanged afterwards.
///
/// Too few rows, collinear columns and perfect fits are not errors: they have right answers.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value is NaN or infinite.
    #[error("{place} is {value}, but must be finite")]
    NotFinite {
        /// Where the value stands.
        place: Place,
        /// The value.
        value: f64,
    },
    /// The square of a value overflows.
    #[error("{place} is {value:e}, whose square overflows; rescale it to below 1e154")]
    TooLarge {
        /// Where the value stands.
        place: Place,
        /// The value.
        value: f64,
    },
    /// A row has the wrong number of features.
    #[error("the row has {found} features, but the model has {expected}")]
    RowLength {
        /// The model's number of features.
        expected: usize,
        /// The row's.
        found: usize,
    },
    /// A batch does not have one response for each row.
    #[error("the batch has {rows} rows but {responses} responses")]
    BatchLength {
        /// The number of rows.
        rows: usize,
        /// The number of responses.
        responses: usize,
    },
    /// One row of a batch is bad.
    #[error("in the batch's row at index {row}, {cause}")]
    InBatch {
        /// The row's 0-based index.
        row: usize,
        /// What is wrong with it.
        cause: Box<Error>,
    },
    /// A significance level, confidence or probability is outside (0, 1).
    #[error("the level is {value}, but must lie strictly between 0 and 1")]
    Level {
        /// The value.
        value: f64,
    },
    /// The ridge coefficient is negative or not finite.
    #[error("the ridge coefficient is {value}, but must be finite and not negative")]
    Ridge {
        /// The value.
        value: f64,
    },
    /// Some other number is outside its range.
    #[error("{name} is {value}, but must be {range}")]
    OutOfRange {
        /// What the number is.
        name: &'static str,
        /// The value.
        value: f64,
        /// The values allowed.
        range: &'static str,
    },
    /// Two things that must match do not, such as the parameters of two models being merged.
    #[error("the {what} differ: {left} and {right}")]
    Mismatch {
        /// What was compared.
        what: &'static str,
        /// The first of the two.
        left: String,
        /// The second.
        right: String,
    },
    /// The model has no predictive distribution.
    #[error("this model has no predictive distribution; the IID and Gauss models do")]
    NoDistribution,
    /// The model cannot take something that was given.
    #[error("this model cannot take {what}: {reason}")]
    Unsupported {
        /// What was given.
        what: &'static str,
        /// Why it cannot.
        reason: &'static str,
    },
}
