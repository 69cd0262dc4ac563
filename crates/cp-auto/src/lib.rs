//! The self-tuning predictor: sharp intervals with the exact IID guarantee, and nothing to tune.
//!
//! It learns how to scale the features, whether to transform the response, whether the fit should
//! curve, how hard to penalise it, and how the noise varies from row to row. It assumes only that
//! the rows are independent and identically distributed.
//!
//! ```
//! use cp_auto::{AutoParams, AutoPredictor, Level, Predictor};
//!
//! let mut model = AutoPredictor::new(1, AutoParams::default())?;
//! for i in (1..=200).map(f64::from) {
//!     let x = 3.0 * i.sin();
//!     model.learn(&[x], x.cos() + (i * i).cos() / 20.0)?;
//! }
//! let interval = model.predict(&[0.0])?.interval(Level::new(0.1)?);
//! assert!(interval.contains(1.0) && interval.width() < 0.2);
//! assert!(model.design().is_some_and(|design| !design.is_linear));
//! # Ok::<(), cp_auto::Error>(())
//! ```
//!
//! For rows that come in clusters, take [`ClusterPredictor`]. To start from the predictions of a model
//! of your own, see [`AutoPredictor::with_prediction`].
//!
//! All that `cp-iid` re-exports is re-exported here, so this is the only crate to depend on.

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
