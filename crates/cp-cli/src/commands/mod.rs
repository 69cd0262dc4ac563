//! The subcommands.

mod learn;
mod paths;
mod predict;

use std::io::{self, IsTerminal, Write};

use clap::CommandFactory;
use cp_engine::{Engine, Settings};
use cp_table::Schema;

use crate::args::{Cli, Command, Format, Job, OutputArgs, flag};
use crate::failure::{Failure, Result};
use crate::store;

pub fn dispatch(command: Command) -> Result<()> {
    match command {
        Command::Run(args) => learn::learn(&args.job, Some(&args.output)),
        Command::Fit(job) => learn::learn(&job, None),
        Command::Predict(args) => predict::predict(&args.job, &args.output),
        Command::Inspect { state, epsilon } => {
            print(cp_report::inspect(&store::load(&state)?, &epsilon, flag).as_bytes())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "cpreg", &mut script);
            print(&script)
        }
    }
}

fn print(bytes: &[u8]) -> Result<()> {
    io::stdout().write_all(bytes).map_err(|error| Failure::writing("standard output", &error))
}

/// The table that a saved model was made from.
fn schema_of(engine: &Engine) -> Result<Schema> {
    let invalid = |error| Failure::at("the state file is invalid", error);
    serde_json::from_value(engine.table()).map_err(invalid)
}

/// The settings that the flags give, with columns called as in the saved model's table.
fn given_settings(job: &Job, output: Option<&OutputArgs>, saved: Option<&Schema>) -> Settings {
    let mut settings = job.settings();
    settings.regions = output.is_some_and(|args| args.format == Format::Jsonl);
    for name in [&mut settings.id, &mut settings.weights, &mut settings.group].into_iter().flatten()
    {
        if let Some(known) = saved.and_then(|schema| schema.name_of(name)) {
            *name = known.to_owned();
        }
    }
    settings
}

/// Progress is not shown if answers go to the terminal too.
fn shows_progress(output: Option<&OutputArgs>) -> bool {
    output.is_none_or(|args| args.output.is_some()) || !io::stdout().is_terminal()
}
