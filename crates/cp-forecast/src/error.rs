//! What a forecaster refuses.

use crate::time::Time;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Input that a forecaster refuses. The forecaster is unchanged afterwards.
///
/// Rows are named by [`Observation::row`](crate::Observation::row), or else by their place in the
/// call, counted from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter, or the number of series, is outside its range.
    #[error("{name} is {value}, but must be {range}")]
    OutOfRange {
        /// What the number is.
        name: &'static str,
        /// The value.
        value: f64,
        /// The values allowed.
        range: String,
    },
    /// A row has a bad target, time or feature.
    #[error("row {row}: {cause}")]
    BadRow {
        /// The row.
        row: u64,
        /// What is wrong with it.
        cause: String,
    },
    /// Two rows of a series have the same time.
    #[error(
        "rows {} and {} have the same time, {time}. If they belong to different series, name the \
         column of series; if the clocks went back, give times with their offsets from UTC; \
         otherwise combine the rows",
        rows[0], rows[1]
    )]
    RepeatedTime {
        /// The two rows.
        rows: [u64; 2],
        /// Their time.
        time: Time,
    },
    /// A row is not later than those that were learned before.
    #[error(
        "row {row} has the time {time}, but the series has been learned up to {last}. Send only \
         later rows, or start again from the whole history"
    )]
    Past {
        /// The row.
        row: u64,
        /// Its time.
        time: Time,
        /// The time of the last row learned.
        last: Time,
    },
    /// A correction is of a time before the rows that are kept.
    #[error(
        "row {row} has the time {time}, but the rows that are kept start at {first}. Send only \
         corrections from then on, or start again from the whole history"
    )]
    TooOld {
        /// The row.
        row: u64,
        /// Its time.
        time: Time,
        /// The time of the first row that is kept.
        first: Time,
    },
    /// The times have no regular step, or one of them is out of step.
    #[error(
        "the times have no regular step: {cause}. Round or resample them to one step, or leave \
         out the time column to take each row as one step"
    )]
    Irregular {
        /// The rows that show it.
        cause: String,
    },
    /// More than [`MAX_GAP`](crate::MAX_GAP) steps are missing between two rows.
    #[error(
        "row {row} has the time {time}, more than {} steps after {last}. Correct the time, or \
         start the series after the gap",
        crate::limits::MAX_GAP
    )]
    LongGap {
        /// The row after the gap.
        row: u64,
        /// Its time.
        time: Time,
        /// The time before the gap.
        last: Time,
    },
    /// A forecast needs the value of a known feature, and no row brings it.
    #[error(
        "the known feature {feature:?} has no value for step {step}{}. Add rows with its future \
         values and an empty target, one for each of the {horizon} steps, or shorten the horizon",
        time.map_or(String::new(), |time| format!(", at {time}"))
    )]
    NoFuture {
        /// The feature's name.
        feature: String,
        /// The first step without a value.
        step: usize,
        /// Its time, if the rows have times.
        time: Option<Time>,
        /// The number of steps.
        horizon: usize,
    },
    /// The series has no target, or only one time, which shows no step.
    #[error(
        "a forecast needs {}, but the series has {rows}",
        if *rows == 0 { "a row with a target" } else { "two rows, to show the step between its times" }
    )]
    TooShort {
        /// Its rows with a target.
        rows: u64,
    },
    /// Future rows belong to a series that has no history.
    #[error("no row of it has been learned")]
    UnknownSeries,
    /// One of many series is at fault.
    #[error("series {name:?}: {cause}")]
    InSeries {
        /// The series.
        name: String,
        /// What is wrong with it.
        cause: Box<Error>,
    },
    /// A saved forecaster does not hold together.
    #[error("the saved forecaster is damaged: {0}")]
    Damaged(&'static str),
}

/// Fails as damage unless a saved value `holds`.
pub(crate) fn intact(holds: bool, what: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Damaged(what)) }
}
