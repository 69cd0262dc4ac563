//! `cpreg`: on-line conformal linear regression for the rows of a file.

mod args;
mod commands;
mod exact_fit;
mod failure;
mod input;
mod model;
mod output;
mod report;
mod session;
mod settings;
mod shrinkage;
mod signals;
mod state;
mod summary;
mod watch;
mod widths;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    commands::dispatch(args::Cli::parse().command)
        .map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
