//! The subcommands.

mod inspect;
mod learn;
mod predict;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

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

/// Refuses to write over the data, or to write two things to one file.
fn check_paths(job: &Job, output: Option<&OutputArgs>) -> Result<()> {
    let identity = |path: &Path| -> Option<PathBuf> {
        let absolute = std::path::absolute(path).ok()?;
        let new = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
        let is_file =
            path != Path::new("-") && path.metadata().map_or(true, |metadata| metadata.is_file());
        path.canonicalize().ok().or_else(new).filter(|_| is_file)
    };
    let paths = [
        ("the data", Some(&job.data)),
        ("--state", job.state.as_ref()),
        ("--output", output.and_then(|args| args.output.as_ref())),
        ("--report", output.and_then(|args| args.report.as_ref())),
    ];
    let known: Vec<(&str, PathBuf)> =
        paths.iter().filter_map(|&(role, path)| Some((role, identity(path?)?))).collect();
    for (at, (role, path)) in known.iter().enumerate() {
        if let Some((other, _)) = known[..at].iter().find(|(_, earlier)| earlier == path) {
            return Err(Failure::Usage(format!(
                "{role} is the same file as {other}, which it would overwrite"
            )));
        }
    }
    Ok(())
}
