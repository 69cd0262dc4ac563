#![doc = include_str!("../README.md")]

// The layers, each of which uses only those above it in this list:
//
//   algebra, rows, schedule   matrices; the rows learned; the random split and the times of tuning
//   segments, division        which rows calibrate, and which are kept
//   design                    fixed functions of a row
//   tune                      a design from tuning rows
//   blend                     a distribution for each row, from a design and trees
//   stage                     predictions from a design and all rows
//   predictor, clustered      the public models
mod algebra;
mod blend;
mod clustered;
mod description;
mod design;
mod division;
mod params;
mod predictor;
mod rows;
mod salt;
mod schedule;
mod segments;
mod stage;
mod tune;

pub use clustered::ClusterPredictor;
pub use cp_core::{
    Bag, Context, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge,
    NonconformityMeasure, Outcome, PValue, Pending, Place, Prediction, Predictor, Protocol, Record,
    Region, Result, RidgeParams, RowPrediction, Side, Smoothing, Step, Summary, Tau, Transform,
    Transformed, Window, faer,
};
pub use cp_iid::{IidParams, IidPredictor, ScoreFunction};
pub use description::DesignSummary;
pub use params::AutoParams;
pub use predictor::AutoPredictor;
#[doc(hidden)]
pub use salt::UnitSplit;
