//! The command line.

pub mod forecast;
mod reading;
mod settings;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use cp_engine::{Missing, Settings};
use cp_schema::{FrontEnd, Notice};
pub use reading::*;
use settings::{Flags, confidence, probability};

const EXAMPLES: &str = "\
Examples:
  cpreg run sales.csv --target price --model auto --confidence 0.95,0.99
  cpreg run sales.xlsx --target price --keep id --monitor --report sales.html
  cpreg fit history.csv --target price --model auto --state model.json
  cpreg predict new.csv --state model.json --side upper
  cpreg forecast daily.csv --target units --time day --horizon 14
  cpreg inspect --state model.json
  tail -n +1 -f live.csv | cpreg run - --target load --window 500 --state live.json

Exit status: 0 on success, 1 for bad data or I/O, 2 for bad usage.";

/// Prediction intervals with a guaranteed miss rate, for the rows of a file
#[derive(Debug, Parser)]
#[command(name = "cpreg", version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Predict each row, then learn it
    #[command(after_help = EXAMPLES)]
    Run(Answering),
    /// Learn the rows and save the model, without predicting
    #[command(after_help = EXAMPLES, mut_arg("state", |arg| arg.required(true)))]
    Fit {
        #[command(flatten)]
        job: Job,
        /// Start the state again. The old one stays until all rows are learned and the new one is saved
        #[arg(long, help_heading = None)]
        replace: bool,
    },
    /// Predict the rows from a saved model, which is not changed
    #[command(after_help = EXAMPLES, mut_arg("state", |arg| arg.required(true)))]
    #[command(mut_arg("monitor", |arg| arg.hide(true)), mut_arg("alarm", |arg| arg.hide(true)))]
    Predict(Answering),
    /// Forecast time series, several steps ahead
    #[command(after_help = forecast::EXAMPLES, mut_args(forecast::adjust))]
    Forecast(Box<forecast::ForecastArgs>),
    /// Describe a saved model
    #[command(after_help = EXAMPLES)]
    Inspect {
        /// The state file
        #[arg(long, value_name = "FILE")]
        state: PathBuf,
        /// Tell when these levels become informative [default: the saved ones]
        #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = probability)]
        epsilon: Vec<f64>,
    },
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  cpreg completions bash > ~/.local/share/bash-completion/completions/cpreg"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Debug, Args)]
pub struct Answering {
    #[command(flatten)]
    pub job: Job,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Debug, Args)]
pub struct Job {
    /// A text table, workbook, JSON Lines or Parquet file, or - for standard input. Parquet may also
    /// be a folder, or several files
    #[arg(required = true, value_hint = ValueHint::AnyPath)]
    pub data: Vec<PathBuf>,
    /// The saved model. Options not given are taken from it; run and fit resume from it if it
    /// exists, and save to it
    #[arg(long, value_name = "FILE")]
    pub state: Option<PathBuf>,
    #[command(flatten)]
    pub columns: ColumnArgs,
    #[command(flatten)]
    options: Flags<Settings>,
    /// The same levels as confidences, such as 0.95
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = confidence)]
    #[arg(conflicts_with = "epsilon", allow_negative_numbers = true, help_heading = "Answers")]
    confidence: Vec<f64>,
    /// The same as --missing skip
    #[arg(long, conflicts_with = "missing", help_heading = "Answers")]
    skip_missing: bool,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

impl Job {
    pub fn settings(&self) -> Settings {
        let mut settings = self.options.0.clone();
        settings.missing = settings.missing.or(self.skip_missing.then_some(Missing::Skip));
        settings.epsilon.extend(&self.confidence);
        settings
    }

    /// The warning for miss rates that look like confidences.
    pub fn doubt(&self) -> Option<Notice> {
        Notice::of_levels(&self.options.0.epsilon, FrontEnd::Command)
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Columns (each COL is a name or a 1-based position)")]
pub struct ColumnArgs {
    /// The response. A row without one is predicted and not learned
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub target: Option<String>,
    /// The features, in this order [default: all other columns]
    #[arg(long, value_name = "COLS", allow_hyphen_values = true, value_delimiter = ',')]
    pub features: Vec<String>,
    /// Columns not to use
    #[arg(long, value_name = "COLS", allow_hyphen_values = true, value_delimiter = ',')]
    pub ignore: Vec<String>,
    /// Columns to copy to the output without using them
    #[arg(long, value_name = "COLS", allow_hyphen_values = true, value_delimiter = ',')]
    pub keep: Vec<String>,
    /// Features to read as categories, even if they look like numbers or identifiers
    #[arg(long, value_name = "COLS", allow_hyphen_values = true, value_delimiter = ',')]
    pub categorical: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// JSON Lines also has the exact regions
    #[arg(long, default_value = "csv")]
    pub format: Format,
    /// Write the answers here [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write a self-contained HTML page of plots
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Csv,
    Jsonl,
}
