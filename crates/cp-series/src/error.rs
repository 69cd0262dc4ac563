//! What a table of series is refused for.

use cp_engine::StateProblem;
use cp_forecast::Error as OfSeries;
use cp_schema::FrontEnd;
use cp_schema::setting::{Problem, Refusal};
use cp_schema::text::quote;

/// A result whose error is an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call was refused. Nothing has changed.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// An option or the state is at fault, as it could be for a table.
    Shared(cp_engine::Error),
    /// The rows of a series are at fault.
    Series(OfSeries),
    /// The cell with this row and column is at fault, for this cause.
    Cell(u64, String, String),
    /// The same for a time, which a format might make readable.
    Time(u64, String, String),
    /// The table as a whole is at fault, for this cause.
    Whole(String),
}

impl Error {
    /// The refusal of an option, in this whole message.
    pub(crate) fn option(name: &'static str, message: impl ToString) -> Self {
        Refusal::new(name, "", Problem::Stated(message.to_string())).into()
    }

    /// The message, with the option that would help.
    pub fn in_words(&self, front: FrontEnd) -> String {
        match self {
            Self::Shared(error) => error.in_words(front),
            Self::Cell(row, column, cause) => {
                format!("row {row}, column {}: {cause}", quote(column))
            }
            Self::Time(row, column, cause) => {
                let advice =
                    format!("{} can say how the times are written", front.spell("time_format", ""));
                format!("row {row}, column {}: {cause}. {advice}", quote(column))
            }
            Self::Whole(cause) => cause.clone(),
            Self::Series(error) => {
                let forget = front.or_in_python("--forget", "forget()");
                let options = match (cause_of(error), error) {
                    (OfSeries::RepeatedTime { .. }, _) => front.spell("series", ""),
                    (OfSeries::Irregular { .. }, _) => front.spell("time", ""),
                    (OfSeries::Past { .. }, OfSeries::InSeries { .. }) => {
                        format!("{} and {forget}", front.spell("revise", ""))
                    }
                    (OfSeries::Past { .. }, _) => front.spell("revise", ""),
                    (OfSeries::TooOld { .. }, OfSeries::InSeries { .. }) => forget.into(),
                    _ => return error.to_string(),
                };
                format!("{error} (see {options})")
            }
        }
    }
}

/// What is wrong, whichever series it is wrong with.
pub(crate) fn cause_of(error: &OfSeries) -> &OfSeries {
    if let OfSeries::InSeries { cause, .. } = error { cause } else { error }
}

impl From<OfSeries> for Error {
    fn from(error: OfSeries) -> Self {
        Self::Series(error)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Shared(refusal.into())
    }
}

impl From<StateProblem> for Error {
    fn from(problem: StateProblem) -> Self {
        Self::Shared(cp_engine::Error::State(problem))
    }
}
