//! Refusals, in words.

/// A result whose error is an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call was refused. Nothing has changed.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// A setting is wrong, or contradicts the state.
    Setting(String),
    /// The rows are at fault, or the saved state.
    Data(String),
}

impl From<cp_forecast::Error> for Error {
    fn from(error: cp_forecast::Error) -> Self {
        Self::Data(error.to_string())
    }
}
