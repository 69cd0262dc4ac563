//! The command `cpreg`: flags, files, signals and the terminal, around `cp-engine`.
//!
//! It is a library so that the Python package can install the command too, and has no API of its own.
#![doc(hidden)]

mod args;
mod commands;
mod failure;
mod input;
mod output;
mod rows;
mod signals;
mod store;
mod tuning;

use std::ffi::OsString;

use clap::Parser;
pub use store::{save, save_bytes};

/// Runs the command with these words, the first of which is its name, and returns its exit status.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    match args::Cli::try_parse_from(words) {
        Ok(cli) => commands::dispatch(cli.command).map_or_else(failure::Failure::report, |()| 0),
        Err(error) => {
            drop(error.print());
            error.exit_code() as u8
        }
    }
}
