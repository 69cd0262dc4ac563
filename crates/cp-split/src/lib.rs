#![doc = include_str!("../README.md")]

mod calibration;
mod clusters;
mod conditions;
mod multiset;
mod params;
mod predictor;
mod ranks;
mod saved;

#[doc(hidden)]
pub use calibration::Calibration;
#[doc(hidden)]
pub use conditions::{Conditions, Holds, Set};
pub use cp_core::{
    Context, Distribution, Error, Forecast, Interval, Level, Merge, Outcome, PValue, Pending,
    Place, Prediction, Predictor, Protocol, Record, Region, Result, RowPrediction, Side, Smoothing,
    Step, Tau, Transform, Transformed, faer,
};
pub use params::SplitParams;
pub use predictor::SplitPredictor;
