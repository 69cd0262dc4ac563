//! The flags of `cpreg forecast`.

use clap::{Arg, Args};
use cp_schema::FrontEnd::Command;
use cp_schema::setting::{Declaration, Options};
use cp_series::Settings;

use super::settings::{Flags, flag};
use super::{Job, OutputArgs};

pub const EXAMPLES: &str = "\
Examples:
  cpreg forecast sales.csv --target units --time day --horizon 14 --confidence 0.9
  cpreg forecast shops.csv --target units --time day --series shop --known price --backtest --report shops.html
  cpreg forecast yesterday.csv --state shops.json --revise

The guarantee is the long-run miss rate of each step, for any sequence. A single forecast has none.";

#[derive(Debug, Args)]
pub struct ForecastArgs {
    #[command(flatten)]
    pub job: Job,
    #[command(flatten)]
    options: Flags<Settings>,
    /// Also give the forecasts from every earlier origin, and a summary for each step
    #[arg(long, help_heading = HEADING)]
    pub backtest: bool,
    /// A row at or before a series' last time replaces what the state holds, or fills a gap. So a job can be run twice
    #[arg(long, help_heading = HEADING)]
    pub revise: bool,
    /// Drop these series from the state before the input is read
    #[arg(long, help_heading = HEADING, value_name = "NAMES", value_delimiter = ',', allow_hyphen_values = true, requires = "state")]
    pub forget: Vec<String>,
    #[command(flatten)]
    pub output: OutputArgs,
}

const HEADING: &str = "Time series";

/// An option of forecasts, with its place in their table.
fn of_series(name: &str) -> Option<(usize, &'static Declaration)> {
    Settings::TABLE.iter().enumerate().find(|(_, option)| option.name == name)
}

impl ForecastArgs {
    /// The settings that the flags give, with columns as the user calls them. The flags of `run`
    /// that do not apply are hidden, and are refused with a reason.
    pub fn settings(&self) -> Result<Settings, String> {
        let given = self.job.settings();
        let others = cp_engine::Settings::TABLE.iter().zip(given.entries());
        let mut others =
            others.filter(|(it, entry)| entry.value.is_some() && of_series(it.name).is_none());
        let usual = "it has one model of its own, which draws no random numbers";
        let refused =
            others.next().map(|(it, _)| (it.name, it.objection("forecast").unwrap_or(usual)));
        let kept = ("keep", "each line has the series, the time and the row of its value");
        match refused.or(self.job.columns.keep.first().map(|_| kept)) {
            Some((name, why)) => {
                Err(format!("{} does not apply to forecast: {why}", Command.spell(name, "")))
            }
            None => Ok(Settings { epsilon: given.epsilon, ..self.options.0.clone() }),
        }
    }
}

/// A flag as the help of `forecast` shows it.
pub fn adjust(arg: Arg) -> Arg {
    let is_setting = matches!(arg.get_help_heading(), Some("Model" | "Answers"));
    match arg.get_id().as_str() {
        "data" => arg.help_heading(None),
        "state" => arg.help_heading(None).help("Resume from this file if it exists, and save to it. Options not given are taken from it"),
        "target" => arg.help("The value to forecast. An empty one is a gap or, at the end, the future"),
        "format" => arg.help("Comma-separated lines, or JSON Lines"),
        "confidence" => arg.help_heading(HEADING),
        name => match of_series(name) {
            Some((at, option)) => flag(option).help_heading(HEADING).display_order(at),
            None if is_setting || name == "keep" => arg.hide(true),
            None => arg,
        },
    }
}
