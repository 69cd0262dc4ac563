//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint, value_parser};
use cp_core::Level;
use cp_table::Delimiter;
use serde::{Deserialize, Serialize};

const EXAMPLES: &str = "\
Examples:
  cpreg run sales.csv --target price --confidence 0.95,0.99
  cpreg run sales.xlsx --target price --keep id --monitor --report sales.html
  cpreg fit history.csv --target price --model gauss --state model.json
  cpreg predict new.csv --state model.json --side upper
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
    Fit(Job),
    /// Predict the rows from a saved model, which is not changed
    #[command(after_help = EXAMPLES, mut_arg("state", |arg| arg.required(true)))]
    #[command(mut_arg("monitor", |arg| arg.hide(true)), mut_arg("alarm", |arg| arg.hide(true)))]
    Predict(Answering),
    /// Describe a saved model
    #[command(after_help = EXAMPLES)]
    Inspect {
        /// The state file
        #[arg(long, value_name = "FILE")]
        state: PathBuf,
        /// Tell when these levels become informative [default: the saved ones]
        #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = epsilon)]
        epsilon: Vec<Level>,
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
    /// A text table or xlsx workbook, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub data: PathBuf,
    /// The saved model. Options not given are taken from it; run and fit resume from it if it
    /// exists, and save to it
    #[arg(long, value_name = "FILE")]
    pub state: Option<PathBuf>,
    #[command(flatten)]
    pub columns: ColumnArgs,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub answers: AnswerArgs,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Columns (each COL is a name or a 1-based position)")]
pub struct ColumnArgs {
    /// The response. A row without one is predicted and not learned
    #[arg(long, value_name = "COL")]
    pub target: Option<String>,
    /// The features, in this order [default: all other columns]
    #[arg(long, value_name = "COLS", value_delimiter = ',')]
    pub features: Vec<String>,
    /// Columns not to use
    #[arg(long, value_name = "COLS", value_delimiter = ',')]
    pub ignore: Vec<String>,
    /// Columns to copy to the output without using them
    #[arg(long, value_name = "COLS", value_delimiter = ',')]
    pub keep: Vec<String>,
    /// Features to read as categories, even if they look like numbers or identifiers
    #[arg(long, value_name = "COLS", value_delimiter = ',')]
    pub categorical: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// What is assumed of the data [default: iid]
    #[arg(long)]
    pub model: Option<ModelKind>,
    /// The ridge coefficient [default: 0.01]
    #[arg(long, value_name = "A", value_parser = ridge, allow_negative_numbers = true)]
    pub ridge: Option<f64>,
    /// Apply the ridge penalty to the intercept too
    #[arg(long)]
    pub penalize_intercept: bool,
    /// Fit only the first J feature columns
    #[arg(long, value_name = "J")]
    pub leading: Option<usize>,
    /// Apply --leading only at steps before N
    #[arg(long, value_name = "N")]
    pub leading_until: Option<u64>,
    /// The first step at which the hybrid uses Gauss [default: feature columns + 3]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub switch_at: Option<u64>,
    /// The nonconformity measure of the IID model [default: absolute]
    #[arg(long)]
    pub score: Option<ScoreKind>,
    /// Use only the last N labelled rows
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub window: Option<u32>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Answers")]
pub struct AnswerArgs {
    /// The miss probabilities, separated by commas [default: 0.05]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = epsilon, allow_negative_numbers = true)]
    pub epsilon: Vec<Level>,
    /// The same levels as confidences, such as 0.95
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = confidence, conflicts_with = "epsilon", allow_negative_numbers = true)]
    pub confidence: Vec<Level>,
    /// Which bounds are finite [default: both]
    #[arg(long)]
    pub side: Option<SideKind>,
    /// Add these quantiles of the predictive distribution, such as 0.1,0.5,0.9. Those of iid use
    /// studentized residuals, whatever the --score
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = epsilon, allow_negative_numbers = true)]
    pub quantiles: Vec<Level>,
    /// Break ties at random, so that the miss rate is exactly the level
    #[arg(long)]
    pub smoothed: bool,
    /// The seed of those random numbers [default: 0]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// Adapt the levels after each row at this rate, such as 0.01, to hold the long-run miss rate
    #[arg(long, value_name = "RATE", value_parser = rate, allow_negative_numbers = true)]
    pub adapt: Option<f64>,
    /// Test the model's assumptions as rows arrive, and add the column log10_martingale
    #[arg(long)]
    pub monitor: bool,
    /// Report drift when the evidence reaches this ratio; implies --monitor [default: 100]
    #[arg(long, value_name = "RATIO", value_parser = ratio, allow_negative_numbers = true)]
    pub alarm: Option<f64>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading (detected unless given)")]
pub struct ReadingArgs {
    /// Pass over rows with a missing feature. Each keeps its line of output
    #[arg(long)]
    pub skip_missing: bool,
    /// Start at this data row, as after a run that stopped early
    #[arg(long, value_name = "ROW", default_value_t = 1, value_parser = value_parser!(u64).range(1..))]
    pub from_row: u64,
    /// comma, semicolon, tab, space or another character
    #[arg(long, value_name = "WHAT")]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark
    #[arg(long)]
    pub decimal: Option<DecimalKind>,
    /// Whether the day or the month comes first in 01/02/2024
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<OrderKind>,
    /// The text encoding, such as windows-1252
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// The table starts with column names
    #[arg(long, conflicts_with = "no_header")]
    pub header: bool,
    /// The table starts with data
    #[arg(long)]
    pub no_header: bool,
    /// The name or position of a workbook's sheet
    #[arg(long)]
    pub sheet: Option<String>,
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ModelKind {
    /// The rows are independent and identically distributed
    #[default]
    Iid,
    /// The response is linear with Gaussian noise; the features may be anything
    Gauss,
    /// The features and the response are jointly Gaussian
    Mva,
    /// The assumptions of both iid and gauss
    IidGauss,
    /// iid while rows are few, then gauss
    Hybrid,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ScoreKind {
    /// The size of the residual
    #[default]
    Absolute,
    /// The residual over its standard deviation
    Studentized,
    /// The residual of a fit without the row
    Deleted,
    /// The residual with its sign, and equal tails
    Signed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SideKind {
    #[default]
    Both,
    Lower,
    Upper,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum DecimalKind {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum OrderKind {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Csv,
    Jsonl,
}

/// A choice as it is written on the command line.
pub fn spelling(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

fn number(text: &str, is_valid: fn(f64) -> bool, range: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|&value| is_valid(value))
        .ok_or_else(|| format!("it must be a number {range}"))
}

fn probability(text: &str) -> Result<f64, String> {
    number(
        text,
        |value| value > 0.0 && value < 1.0,
        "strictly between 0 and 1, such as 0.05 or 0.95",
    )
}

fn epsilon(text: &str) -> Result<Level, String> {
    Level::new(probability(text)?).map_err(|error| error.to_string())
}

fn confidence(text: &str) -> Result<Level, String> {
    Level::from_confidence(probability(text)?).map_err(|error| error.to_string())
}

fn ridge(text: &str) -> Result<f64, String> {
    number(text, |value| value >= 0.0 && value.is_finite(), "that is finite and not negative")
}

fn rate(text: &str) -> Result<f64, String> {
    number(text, |value| value > 0.0 && value <= 1.0, "above 0 and at most 1")
}

fn ratio(text: &str) -> Result<f64, String> {
    number(text, |value| value > 1.0 && value.is_finite(), "above 1")
}
