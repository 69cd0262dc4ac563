//! The flags of `cpreg forecast`.

use clap::{Arg, Args};

use super::{Job, OutputArgs};

pub const EXAMPLES: &str = "\
Examples:
  cpreg forecast sales.csv --target units --time day --horizon 14 --confidence 0.9
  cpreg forecast shops.csv --target units --time day --series shop --known price --backtest --report shops.html
  cpreg forecast yesterday.csv --state shops.json

The guarantee is the long-run miss rate of each step, for any sequence. A single forecast has none.";

/// The settings of `run` that apply to a forecast too. The others are hidden, and refused with a reason.
pub const SHARED: [&str; 7] =
    ["epsilon", "confidence", "side", "quantiles", "range", "transform", "track"];

#[derive(Debug, Args)]
pub struct ForecastArgs {
    #[command(flatten)]
    pub series: SeriesArgs,
    #[command(flatten)]
    pub job: Job,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Time series")]
pub struct SeriesArgs {
    /// The dates, times or numbers of the rows, which may then come in any order [default: each row
    /// is one step]
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub time: Option<String>,
    /// The column that names the series in a long table. Each has its own model and clock
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub series: Option<String>,
    /// Forecast steps 1 to H [default: 1]
    #[arg(long, value_name = "H")]
    pub horizon: Option<usize>,
    /// The lengths of the seasons in steps, or 1 for none [default: from the times and the data]
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_negative_numbers = true)]
    pub season: Vec<f64>,
    /// Features that are known in advance. Rows at the end with an empty target bring their future
    /// values. Any other feature is used only as of the origin
    #[arg(long, value_name = "COLS", value_delimiter = ',', allow_hyphen_values = true)]
    pub known: Vec<String>,
    /// Also give the forecasts from every earlier origin, and a summary for each step
    #[arg(long)]
    pub backtest: bool,
}

/// A flag as the help of `forecast` shows it.
pub fn adjust(arg: Arg) -> Arg {
    let is_setting = matches!(arg.get_help_heading(), Some("Model" | "Answers"));
    match arg.get_id().as_str() {
        "data" => arg.help_heading(None),
        "state" => arg.help_heading(None).help("Resume from this file if it exists, and save to it. Options not given are taken from it"),
        "target" => arg.help("The value to forecast. An empty one is a gap or, at the end, the future"),
        "epsilon" => arg.help("The long-run miss rates, separated by commas [default: 0.05]"),
        "quantiles" => arg.help("Add these quantiles, such as 0.1,0.5,0.9. They have no guarantee"),
        "transform" => arg.help("Forecast this function of the target [default: chosen from the data]"),
        "track" => arg.help("How fast the widths answer misses [default: 0.05]"),
        "format" => arg.help("Comma-separated lines, or JSON Lines"),
        "keep" => arg.hide(true),
        name if is_setting && !SHARED.contains(&name) => arg.hide(true),
        _ => arg,
    }
}
