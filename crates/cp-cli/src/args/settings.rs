//! The flags that are settings of the engine, which checks them.

use clap::{Args, value_parser};
use cp_core::Level;
use cp_engine::{Missing, Model, Score, Settings, Side, Transform};

use super::Job;
use super::choices::{self, choice};

#[derive(Debug, Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// What is assumed of the data [default: iid]
    #[arg(long, value_parser = choice::<Model>(choices::MODEL))]
    pub model: Option<Model>,
    /// The ridge coefficient [default: 0.01]
    #[arg(long, value_name = "A", allow_negative_numbers = true)]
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
    #[arg(long, value_parser = choice::<Score>(choices::SCORE))]
    pub score: Option<Score>,
    /// Use only the last N labelled rows
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub window: Option<u32>,
    /// Learn each row's target only after N more rows [default: 0]
    #[arg(long, value_name = "N")]
    pub delay: Option<u64>,
    /// Let a row without a target wait under its value of COL, until a row with that id brings one
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub id: Option<String>,
    /// Fit through the origin
    #[arg(long)]
    pub no_intercept: bool,
    /// Model this function of the target. All output is in the target's own units
    #[arg(long, value_parser = choice::<Transform>(choices::TRANSFORM))]
    pub transform: Option<Transform>,
    /// The values that the target can take, such as 0,inf
    #[arg(long, value_name = "LO,HI", value_parser = range, allow_hyphen_values = true)]
    pub range: Option<(f64, f64)>,
    /// Precision weights: the variance of a row's noise is proportional to 1/COL
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub weights: Option<String>,
    /// Hold the guarantee within each value of COL, which stays a feature unless it is ignored
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub group: Option<String>,
    /// Rows with one value of COL belong together; the guarantee is for a row of a new cluster
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub cluster: Option<String>,
    /// The predictions of your own model, which never saw these rows. For split and auto
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub prediction: Option<String>,
    /// What a missing feature does [default: use for iid, auto and split, else error]
    #[arg(long, value_name = "HOW", value_parser = choice::<Missing>(choices::MISSING))]
    pub missing: Option<Missing>,
    /// The same as --missing skip
    #[arg(long, conflicts_with = "missing")]
    pub skip_missing: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Answers")]
pub struct AnswerArgs {
    /// The miss probabilities, separated by commas [default: 0.05]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = probability, allow_negative_numbers = true)]
    pub epsilon: Vec<f64>,
    /// The same levels as confidences, such as 0.95
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = confidence, conflicts_with = "epsilon", allow_negative_numbers = true)]
    pub confidence: Vec<f64>,
    /// Which bounds are finite [default: both]
    #[arg(long, value_parser = choice::<Side>(choices::SIDE))]
    pub side: Option<Side>,
    /// Add these quantiles of the predictive distribution, such as 0.1,0.5,0.9. Those of iid use
    /// studentized residuals, whatever the --score
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = probability, allow_negative_numbers = true)]
    pub quantiles: Vec<f64>,
    /// Break ties at random, so that the miss rate is exactly the level
    #[arg(long)]
    pub smoothed: bool,
    /// The seed of those random numbers, and of auto's choice of tuning rows [default: 0]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// Adapt the levels after each row at this rate, such as 0.01, to hold the long-run miss rate
    #[arg(long, value_name = "RATE", allow_negative_numbers = true)]
    pub adapt: Option<f64>,
    /// Hold the long-run miss rate by scaling the widths at this rate, such as 0.05. Unlike --adapt,
    /// it never makes an interval unbounded
    #[arg(long, value_name = "RATE", allow_negative_numbers = true)]
    pub track: Option<f64>,
    /// Test the model's assumptions as rows arrive, and add the column log10_martingale
    #[arg(long)]
    pub monitor: bool,
    /// Report drift when the evidence reaches this ratio; implies --monitor [default: 100]
    #[arg(long, value_name = "RATIO", allow_negative_numbers = true)]
    pub alarm: Option<f64>,
    /// Drop a row that still waits for its target when N rows have followed it
    #[arg(long, value_name = "N")]
    pub expire: Option<u64>,
    /// Add a column for each coefficient, as it stood before the row
    #[arg(long)]
    pub coefficients: bool,
}

impl Job {
    pub fn settings(&self) -> Settings {
        let (model, answers, mut settings) = (&self.model, &self.answers, Settings::default());
        macro_rules! copy {
            ($from:ident: $($name:ident)*) => { $(settings.$name.clone_from(&$from.$name);)* };
        }
        copy!(model: model ridge penalize_intercept leading leading_until switch_at score window);
        copy!(model: delay id no_intercept transform range weights group cluster prediction);
        copy!(answers: side quantiles smoothed seed adapt track monitor alarm expire coefficients);
        settings.missing = model.missing.or(model.skip_missing.then_some(Missing::Skip));
        settings.epsilon = [&answers.epsilon[..], &answers.confidence[..]].concat();
        settings
    }
}

pub(super) fn probability(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|&value| Level::new(value).is_ok());
    value.ok_or("it must be a number strictly between 0 and 1, such as 0.05 or 0.95".into())
}

/// The miss probability that goes with a confidence.
fn confidence(text: &str) -> Result<f64, String> {
    let level = Level::from_confidence(probability(text)?);
    level.map(Level::epsilon).map_err(|error| error.to_string())
}

fn range(text: &str) -> Result<(f64, f64), String> {
    let ends = || {
        text.split_once(',')
            .and_then(|(lower, upper)| lower.trim().parse().ok().zip(upper.trim().parse().ok()))
    };
    ends().ok_or("it must be two numbers and a comma, such as 0,100 or 0,inf".into())
}
