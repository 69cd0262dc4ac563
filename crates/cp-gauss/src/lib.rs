#![doc = include_str!("../README.md")]

mod measure;
mod predictor;

pub use cp_core::{
    Context, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge, Outcome,
    PValue, Pending, Place, Prediction, Predictor, Protocol, Record, Region, Result, RowPrediction,
    Side, Smoothing, Step, Tau, Transform, Transformed, Window, faer,
};
pub use predictor::GaussPredictor;
