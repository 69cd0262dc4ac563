//! Why the command stops early, and how it speaks on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use cp_schema::FrontEnd;

use crate::signals;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad data or a failure of input or output.
    Data(String),
    /// The state could not be saved.
    Unsaved(String),
    /// Options that are wrong, or that contradict each other or the state.
    Usage(String),
    /// The reader of the output has gone, which is not an error.
    ClosedPipe,
    /// A signal with this number asked the command to stop.
    Signal(u8),
    /// The same, and some answers could not be written, since their reader had stalled.
    Stalled(u8),
}

impl Failure {
    /// Something went wrong with the file or stream `name`.
    pub fn at(name: impl Display, cause: impl Display) -> Self {
        Self::Data(format!("{name}: {cause}"))
    }

    pub fn writing(name: impl Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            io::ErrorKind::Interrupted => Self::Stalled(signals::arrived().unwrap_or(2)),
            _ => Self::at(format!("cannot write {name}"), error),
        }
    }

    pub fn reading(name: &str, error: cp_table::Error) -> Self {
        match error {
            cp_table::Error::Selection(message) => Self::Usage(message),
            other => Self::at(name, other),
        }
    }

    /// `source` is the name of what the rows or the state came from.
    pub fn of_series(source: impl Display, error: cp_series::Error) -> Self {
        match error {
            cp_series::Error::Shared(error @ cp_engine::Error::Setting { .. }) => error.into(),
            _ => Self::at(source, error.in_words(FrontEnd::Command)),
        }
    }

    /// Prints the message and gives the exit status.
    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::ClosedPipe => return 0,
            Self::Data(message) | Self::Unsaved(message) => (format!("error: {message}"), 1),
            Self::Usage(message) => (format!("error: {message}"), 2),
            Self::Signal(number) => ("interrupted".into(), 128 + number),
            Self::Stalled(number) => {
                ("interrupted while the answers were not being read".into(), 128 + number)
            }
        };
        say(message);
        status
    }
}

impl From<cp_engine::Error> for Failure {
    fn from(error: cp_engine::Error) -> Self {
        match error {
            cp_engine::Error::Setting { .. } => Self::Usage(error.in_words(FrontEnd::Command)),
            _ => Self::Data(error.in_words(FrontEnd::Command)),
        }
    }
}

/// Fails if a signal has asked the command to stop.
#[inline]
pub fn check_signals() -> Result<()> {
    signals::arrived().map_or(Ok(()), |number| Err(Failure::Signal(number)))
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(line: impl Display) {
    signals::while_writing(|| drop(writeln!(io::stderr().lock(), "{line}")));
}
