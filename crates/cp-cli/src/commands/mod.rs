//! The subcommands.

mod inspect;
mod learn;
mod paths;
mod predict;

use std::io::{self, IsTerminal, Write};

use clap::CommandFactory;
pub use inspect::describe;

use crate::args::{Cli, Command, Job, OutputArgs};
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::settings::{AnswerSettings, ModelSettings};
use crate::state::{self, State};

pub fn dispatch(command: Command) -> Result<()> {
    match command {
        Command::Run(args) => learn::learn(&args.job, Some(&args.output)),
        Command::Fit(job) => learn::learn(&job, None),
        Command::Predict(args) => predict::predict(&args.job, &args.output),
        Command::Inspect { state, epsilon } => {
            let state = state::load(&state)?;
            print(
                describe(&state, if epsilon.is_empty() { &state.answers.levels } else { &epsilon })
                    .as_bytes(),
            )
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

/// Joins the options with the saved state, if there is one, and opens the data.
fn prepare(
    job: &Job,
    output: Option<&OutputArgs>,
    saved: Option<State>,
    learns: bool,
) -> Result<(State, Input)> {
    let settings = ModelSettings::resolve(&job.model, saved.as_ref().map(|state| &state.settings))?;
    let answers = AnswerSettings::resolve(
        &job.answers,
        saved.as_ref().map(|state| &state.answers),
        settings.model,
    )?;
    if saved.is_none() && job.columns.target.is_none() {
        return Err(Failure::Usage(
            "--target COL is needed, to say which column to predict".into(),
        ));
    }
    let floods_terminal =
        output.is_some_and(|args| args.output.is_none()) && io::stdout().is_terminal();
    let input = Input::open(
        job,
        saved.as_ref().map(|state| state.columns.schema()),
        !learns,
        !floods_terminal,
    )?;
    let state = match saved {
        Some(state) => state.asking(answers),
        None => State::new(settings, answers, input.schema.clone()),
    };
    Ok((state.inspect_err(|_| input.finish())?, input))
}
