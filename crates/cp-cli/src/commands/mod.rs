//! The subcommands.

mod forecast;
mod learn;
mod paths;
mod predict;

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use clap::CommandFactory;
use cp_engine::{Engine, Envelope, Settings};
use cp_report::inspect_forecaster;
use cp_schema::setting::{Options, SettingValue};
use cp_schema::{FrontEnd, Role, Roles, Schema};
use cp_table::{saved_name, saved_names};

use crate::args::{Cli, Command, Format, Job, OutputArgs};
use crate::failure::{Failure, Result, say};
use crate::store;

pub fn dispatch(command: Command) -> Result<()> {
    match command {
        Command::Run(args) => learn::learn(&args.job, Some(&args.output), false),
        Command::Fit { job, replace } => learn::learn(&job, None, replace),
        Command::Predict(args) => predict::predict(&args.job, &args.output),
        Command::Forecast(args) => forecast::forecast(&args),
        Command::Inspect { state, epsilon } => print(inspect(&state, &epsilon)?.as_bytes()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "cpreg", &mut script);
            print(&script)
        }
    }
}

fn inspect(path: &Path, levels: &[f64]) -> Result<String> {
    let bytes = store::read(path)?;
    let words = match Envelope::of(&bytes) {
        Some(Envelope::Forecast) => cp_series::Model::from_bytes(&bytes)
            .map(|it| inspect_forecaster(&it, FrontEnd::Command)),
        _ => Engine::from_bytes(&bytes)
            .map(|it| cp_report::inspect(&it, levels, FrontEnd::Command))
            .map_err(cp_series::Error::Shared),
    };
    words.map_err(|error| Failure::of_series(path.display(), error))
}

fn print(bytes: &[u8]) -> Result<()> {
    io::stdout().write_all(bytes).map_err(|error| Failure::writing("standard output", &error))
}

/// The settings that the flags give, with columns called as in the saved model's table.
fn given_settings(
    job: &Job,
    output: Option<&OutputArgs>,
    saved: Option<&Schema>,
) -> Result<Settings> {
    let mut settings = job.settings();
    job.doubt().into_iter().for_each(say);
    settings.regions = output.is_some_and(|args| args.format == Format::Jsonl);
    let given = Roles::named_in(settings.entries());
    let known = given.iter().filter_map(|(role, name)| Some((role, saved_name(saved?, name)?)));
    name_roles(&mut settings, known)?;
    saved.into_iter().for_each(|saved| settings.segments = saved_names(saved, &settings.segments));
    Ok(settings)
}

fn name_roles<'a>(
    settings: &mut Settings,
    columns: impl IntoIterator<Item = (Role, &'a str)>,
) -> Result<()> {
    let name = |(role, column): (Role, &str)| {
        settings.set(role.name(), &SettingValue::Text(column.into()))
    };
    Ok(columns.into_iter().try_for_each(name).map_err(cp_engine::Error::from)?)
}

/// Progress is not shown if answers go to the terminal too.
fn shows_progress(output: Option<&OutputArgs>) -> bool {
    output.is_none_or(|args| args.output.is_some()) || !io::stdout().is_terminal()
}
