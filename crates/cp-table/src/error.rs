//! Why a table cannot be read.

use cp_schema::text::quote;

/// Each message names the place and, where there is one, the flag that settles the matter.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The source failed.
    #[error("{0}")]
    Io(#[from] std::io::Error),
    /// The file as a whole cannot be read.
    #[error("{0}")]
    File(String),
    /// The options name columns that do not exist or do not fit.
    #[error("{0}")]
    Selection(String),
    /// One line is malformed.
    #[error("line {line}: {problem}")]
    Line {
        /// Its 1-based number in the file.
        line: u64,
        /// What is wrong.
        problem: String,
    },
    /// One data row is malformed.
    #[error("row {row} (line {line}) {problem}")]
    Row {
        /// Its 1-based number among the data rows.
        row: u64,
        /// The line on which it starts.
        line: u64,
        /// What is wrong.
        problem: String,
    },
    /// One cell cannot be used.
    #[error("row {row} (line {line}), column {}: {problem}", quote(column))]
    Cell {
        /// The 1-based number among the data rows.
        row: u64,
        /// The line on which the row starts.
        line: u64,
        /// The column's name.
        column: String,
        /// What is wrong.
        problem: String,
    },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
