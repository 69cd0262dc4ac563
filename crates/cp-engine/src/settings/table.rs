//! The table of options. The command's flags, the refusals and the saved form all come from it.

use cp_core::{Side, Transform};
use cp_schema::setting::takes;
use serde::Deserialize;

use super::choices::{Missing, Model, ScoreFunction};

type Refusers = (&'static [&'static str], &'static str);

const OF_THE_PAPER: &[&str] = &["iid", "gauss", "mva", "iid-gauss", "hybrid"];
const GAUSSIAN: &[&str] = &["gauss", "mva", "iid-gauss", "hybrid"];
const AUTO_CHOOSES: Refusers = (&["auto"], "which chooses its own fit and score");
const SPLIT_HAS_NO_FIT: Refusers = (&["split"], "which fits nothing");
const GAUSS_HAS_NO_RIDGE: Refusers = (&["gauss"], "");
const NOT_FIXED: Refusers =
    (OF_THE_PAPER, "whose scores move with the new row; auto and split rank fixed ones");
const RIVER: Refusers = (&["river"], "");
const HAS_SERIES: Refusers = (&["forecast"], "--series names the column of series");
const FOLLOWS_DRIFT: Refusers =
    (&["forecast"], "it follows drift by itself, at the rate of --track");
const WAITS_ANYWAY: Refusers =
    (&["forecast"], "each step's targets already count only once they have come");

cp_schema::settings! {
    /// The options of `cpreg`, under the same names. What is left unset takes its default in a new
    /// engine, and keeps its saved value in a loaded one. One that does not apply to the model is an error.
    ///
    /// The fields down to `prediction` define the model, and are fixed once it is made.
    #[derive(Clone, Debug, Default, PartialEq, Deserialize)]
    #[serde(default, deny_unknown_fields)]
    #[non_exhaustive]
    pub struct Settings {
        /// Takes what is left unset for its default, also in a loaded engine. That can switch
        /// off what otherwise stays on, and can contradict the state.
        pub complete: bool,
    }
    Model {
        /// What is assumed of the data.
        model: Option<Model> = "iid" => takes("MODEL"),
        /// The ridge coefficient.
        ridge: Option<f64> = "0.01" => takes("A").not_for(&[AUTO_CHOOSES, SPLIT_HAS_NO_FIT, GAUSS_HAS_NO_RIDGE]),
        /// Apply the ridge penalty to the intercept too.
        penalize_intercept: bool => takes("").not_for(&[AUTO_CHOOSES, SPLIT_HAS_NO_FIT, GAUSS_HAS_NO_RIDGE]),
        /// Fit only this many of the first feature columns.
        leading: Option<usize> => takes("J").not_for(&[AUTO_CHOOSES, SPLIT_HAS_NO_FIT, GAUSS_HAS_NO_RIDGE, RIVER]),
        /// Apply `leading` only at steps before this one.
        leading_until: Option<u64> => takes("N")
            .not_for(&[AUTO_CHOOSES, SPLIT_HAS_NO_FIT, GAUSS_HAS_NO_RIDGE, RIVER]),
        /// The first step at which the hybrid uses Gauss.
        switch_at: Option<u64> = "feature columns + 3" => takes("N")
            .not_for(&[(&["iid", "gauss", "mva", "iid-gauss", "auto", "split"], "")]),
        /// The nonconformity measure of the IID model.
        score: Option<ScoreFunction> = "absolute" => takes("SCORE")
            .not_for(&[AUTO_CHOOSES, (&["gauss", "mva", "iid-gauss"], "")]),
        /// Use only this many of the latest labelled rows.
        window: Option<u32> => takes("N").not_for(&[FOLLOWS_DRIFT]),
        /// Learn each row's target only after this many more rows.
        delay: Option<u64> = "0" => takes("N").not_for(&[WAITS_ANYWAY]),
        /// The column of ids. A row without a target waits under its id, until a row with that id brings one.
        id: Option<String> => takes("COL").not_for(&[HAS_SERIES, RIVER]),
        /// Fit through the origin.
        no_intercept: bool => takes("").not_for(&[AUTO_CHOOSES, SPLIT_HAS_NO_FIT]),
        /// Model this function of the target. All answers are in the target's own units.
        transform: Option<Transform> => takes("TRANSFORM"),
        /// The least and greatest value that the target can take, such as 0,inf.
        range: Option<(f64, f64)> => takes("LO,HI"),
        /// The column of precision weights: the variance of a row's noise is proportional to 1 / weight.
        weights: Option<String> => takes("COL")
            .not_for(&[(&["mva"], "which assumes that all rows have the same Gaussian distribution")]),
        /// Hold the guarantee within each value of this column, which stays a feature unless it is ignored.
        group: Option<String> => takes("COL")
            .not_for(&[(GAUSSIAN, "whose p-value is not a rank that could be taken within a group"), HAS_SERIES]),
        /// Hold the guarantee within each value of each of these features. Auto cuts numbers at 20% and 80%.
        segments: Vec<String> => takes("COLS").not_for(&[NOT_FIXED, HAS_SERIES, RIVER]),
        /// Hold the level for this very fit with this probability, such as 0.9, and not only on average over fits.
        assurance: Option<f64> => takes("P").not_for(&[NOT_FIXED]),
        /// Rows with one value of this column belong together. The guarantee is then for new clusters.
        cluster: Option<String> => takes("COL")
            .not_for(&[(GAUSSIAN, "which needs independent rows; iid, split and auto take clusters"), HAS_SERIES]),
        /// The column with the predictions of your own model, which never saw these rows. For split and auto.
        prediction: Option<String> => takes("COL")
            .not_for(&[(OF_THE_PAPER, "which makes its own; split and auto take yours")]),
    }
    Answers {
        /// The miss probabilities.
        epsilon: Vec<f64> = "0.05" => takes("LIST"),
        /// Which bounds are finite.
        side: Option<Side> = "both" => takes("SIDE"),
        /// Add these quantiles of the predictive distribution, such as 0.1,0.5,0.9. Those of iid use
        /// studentized residuals, whatever the score.
        quantiles: Vec<f64> => takes("LIST")
            .not_for(&[(&["mva", "iid-gauss"], "which has no predictive distribution"), RIVER]),
        /// Break ties at random, so that the miss rate is exactly the level. It then stays on.
        smoothed: bool => takes(""),
        /// The seed of those random numbers, and of the random split. It is fixed once it is given or used.
        seed: Option<u64> = "0" => takes("S"),
        /// Adapt the levels after each row at this rate, such as 0.01, to hold the long-run miss rate.
        /// The rate, levels and side are then fixed.
        adapt: Option<f64> => takes("RATE").not_for(&[FOLLOWS_DRIFT]),
        /// Hold the long-run miss rate by scaling the widths at this rate, such as 0.05. Unlike `adapt`,
        /// it never makes an interval unbounded. The rate, levels and side are then fixed.
        track: Option<f64> => takes("RATE"),
        /// Test the model's assumptions as rows arrive, and give the evidence of drift. It then stays on.
        monitor: bool => takes("").not_for(&[FOLLOWS_DRIFT]),
        /// Report drift when the evidence reaches this ratio. It implies `monitor`.
        alarm: Option<f64> = "100" => takes("RATIO").not_for(&[FOLLOWS_DRIFT]),
        /// Drop a row that still waits for its target when this many rows have followed it.
        expire: Option<u64> => takes("N").not_for(&[WAITS_ANYWAY, RIVER]),
    }
    Call {
        /// What a missing feature does. That of a new model is saved, as the default for later calls.
        missing: Option<Missing> = "use for iid, auto and split, else error" => takes("HOW")
            .not_for(&[(&["forecast"], "a missing feature repeats its last value, and a missing target is a gap")]),
        /// Keep the design of auto until [`Engine::tune`](crate::Engine::tune), so that no row waits for a tuning.
        postpone_tuning: bool => takes("")
            .not_for(&[(OF_THE_PAPER, "which has no tuning"), SPLIT_HAS_NO_FIT, (&["command"], ""), RIVER]),
        /// Give the exact regions as well as the intervals.
        regions: bool => takes("").not_for(&[(&["command"], "whose JSON Lines have them"), RIVER]),
        /// Give the coefficients as they stood before each row.
        coefficients: bool => takes("")
            .not_for(&[(&["auto"], "whose fit need not be linear"), SPLIT_HAS_NO_FIT, RIVER]),
    }
}
