#![doc = include_str!("../README.md")]

mod custom;
mod fitted;
mod index;
mod measure;
mod params;
mod places;
mod predictor;
mod summary;
mod wilks;

pub use cp_core::{
    Bag, Context, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge,
    NonconformityMeasure, Outcome, PValue, Pending, Place, Prediction, Predictor, Protocol, Record,
    Region, Result, RidgeParams, RowPrediction, Side, Smoothing, Step, Summary, Tau, Transform,
    Transformed, Window, faer,
};
pub use custom::CustomPredictor;
pub use params::{IidParams, ScoreFunction, ScoreFunction as Score};
pub use predictor::IidPredictor;
pub use wilks::WilksPredictor;
