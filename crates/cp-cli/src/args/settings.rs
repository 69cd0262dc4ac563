//! The flags that are settings of the engine, which checks them.

use clap::{Args, ValueEnum, value_parser};
use cp_core::Level;
use cp_engine::{Missing, Model, Score, Settings, Side, Transform};

use super::Job;

#[derive(Debug, Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// What is assumed of the data [default: iid]
    #[arg(long)]
    pub model: Option<ModelKind>,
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
    #[arg(long)]
    pub score: Option<ScoreKind>,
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
    #[arg(long)]
    pub transform: Option<TransformKind>,
    /// The values that the target can take, such as 0,inf
    #[arg(long, value_name = "LO,HI", value_parser = range, allow_hyphen_values = true)]
    pub range: Option<(f64, f64)>,
    /// Precision weights: the variance of a row's noise is proportional to 1/COL
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub weights: Option<String>,
    /// Hold the guarantee within each value of COL, which stays a feature unless it is ignored
    #[arg(long, value_name = "COL", allow_hyphen_values = true)]
    pub group: Option<String>,
    /// What a missing feature does [default: use for iid and auto, else error]
    #[arg(long, value_name = "HOW")]
    pub missing: Option<MissingKind>,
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
    #[arg(long)]
    pub side: Option<SideKind>,
    /// Add these quantiles of the predictive distribution, such as 0.1,0.5,0.9. Those of iid use
    /// studentized residuals, whatever the --score
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = probability, allow_negative_numbers = true)]
    pub quantiles: Vec<f64>,
    /// Break ties at random, so that the miss rate is exactly the level
    #[arg(long)]
    pub smoothed: bool,
    /// The seed of those random numbers, and of the lots that auto draws [default: 0]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// Adapt the levels after each row at this rate, such as 0.01, to hold the long-run miss rate
    #[arg(long, value_name = "RATE", allow_negative_numbers = true)]
    pub adapt: Option<f64>,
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

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum ModelKind {
    /// The rows are independent and identically distributed
    Iid,
    /// The response is linear with Gaussian noise; the features may be anything
    Gauss,
    /// The features and the response are jointly Gaussian
    Mva,
    /// The assumptions of both iid and gauss
    IidGauss,
    /// iid while rows are few, then gauss
    Hybrid,
    /// The rows are IID, and the model tunes itself to them: the sharpest on most data
    Auto,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum ScoreKind {
    /// The size of the residual
    Absolute,
    /// The residual over its standard deviation
    Studentized,
    /// The residual of a fit without the row
    Deleted,
    /// The residual with its sign, and equal tails
    Signed,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum SideKind {
    Both,
    Lower,
    Upper,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum TransformKind {
    /// For positive targets whose noise grows with them
    Log,
    /// The same with zeros among them
    Log1p,
    /// For counts
    Sqrt,
    /// For shares strictly between 0 and 1
    Logit,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum MissingKind {
    /// Take the row, with the gap as a feature
    Use,
    /// Pass over the row. It keeps its line of output
    Skip,
    /// Stop at the row
    Error,
}

impl Job {
    pub fn settings(&self) -> Settings {
        let (model, answers, mut settings) = (&self.model, &self.answers, Settings::default());
        settings.model = model.model.map(|kind| match kind {
            ModelKind::Iid => Model::Iid,
            ModelKind::Gauss => Model::Gauss,
            ModelKind::Mva => Model::Mva,
            ModelKind::IidGauss => Model::IidGauss,
            ModelKind::Hybrid => Model::Hybrid,
            ModelKind::Auto => Model::Auto,
        });
        settings.ridge = model.ridge;
        settings.penalize_intercept = model.penalize_intercept;
        settings.leading = model.leading;
        settings.leading_until = model.leading_until;
        settings.switch_at = model.switch_at;
        settings.score = model.score.map(|kind| match kind {
            ScoreKind::Absolute => Score::Absolute,
            ScoreKind::Studentized => Score::Studentized,
            ScoreKind::Deleted => Score::Deleted,
            ScoreKind::Signed => Score::Signed,
        });
        settings.window = model.window;
        settings.delay = model.delay;
        settings.id = model.id.clone();
        settings.no_intercept = model.no_intercept;
        settings.transform = model.transform.map(|kind| match kind {
            TransformKind::Log => Transform::Log,
            TransformKind::Log1p => Transform::Log1p,
            TransformKind::Sqrt => Transform::Sqrt,
            TransformKind::Logit => Transform::Logit,
        });
        settings.range = model.range;
        settings.weights = model.weights.clone();
        settings.group = model.group.clone();
        let missing = model.missing.or(model.skip_missing.then_some(MissingKind::Skip));
        settings.missing = missing.map(|kind| match kind {
            MissingKind::Use => Missing::Use,
            MissingKind::Skip => Missing::Skip,
            MissingKind::Error => Missing::Error,
        });
        settings.coefficients = answers.coefficients;
        settings.epsilon = [&answers.epsilon[..], &answers.confidence[..]].concat();
        settings.side = answers.side.map(|kind| match kind {
            SideKind::Both => Side::Both,
            SideKind::Lower => Side::Lower,
            SideKind::Upper => Side::Upper,
        });
        settings.quantiles = answers.quantiles.clone();
        settings.smoothed = answers.smoothed;
        settings.seed = answers.seed;
        settings.adapt = answers.adapt;
        settings.monitor = answers.monitor;
        settings.alarm = answers.alarm;
        settings.expire = answers.expire;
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
