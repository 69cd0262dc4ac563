#![doc = include_str!("../README.md")]

mod bulk;
mod crossing;
mod half;
mod measure;
mod mixture;
mod monte_carlo;
mod predictor;
mod residuals;
mod sphere;
mod summary;

pub use cp_core::{
    Context, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge, Outcome,
    PValue, Pending, Place, Prediction, Predictor, Protocol, Record, Region, Result, RidgeParams,
    RowPrediction, Side, Smoothing, Step, Tau, Transform, Transformed, Window, faer,
};
pub use predictor::IidGaussPredictor;
