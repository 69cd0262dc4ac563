//! The IID predictor (5)–(7): exact full conformal prediction with ridge regression, on-line.
//!
//! Choose it unless you know more than that the rows are independent and identically distributed.
//! It assumes neither linearity nor Gaussian noise. It is informative from step 1/ε. It keeps every
//! row, but an index lets a step read only those that can affect the answer.
//!
//! ```
//! use cp_iid::{IidParams, IidPredictor, Level, Predictor};
//!
//! let (mut model, level) = (IidPredictor::new(1, IidParams::default())?, Level::new(0.1)?);
//! for step in 1..=30 {
//!     let x = [f64::from(step).sin()];
//!     let y = 2.0 * x[0] + f64::from(step * step).cos() / 10.0;
//!     let prediction = model.predict(&x)?;
//!     let (region, p) = (prediction.region(level), prediction.p_value(y)?);
//!     assert_eq!(region.contains(y), p.deterministic() > 0.1);
//!     model.learn(&x, y)?;
//! }
//! # Ok::<(), cp_iid::Error>(())
//! ```
//!
//! | For | Use |
//! |---|---|
//! | Intervals, regions, p-values and predictive distributions | [`IidPredictor`] |
//! | P-values from a [`NonconformityMeasure`] of your own | [`CustomPredictor`] |
//! | Intervals for a sequence of numbers, with no features | [`WilksPredictor`] |
//!
//! Equation numbers are those of Vovk, Nouretdinov and Gammerman, "On-line predictive linear
//! regression", *Annals of Statistics* 37 (2009).
//!
//! To save a model with `serde_json`, turn on its feature `float_roundtrip`, or doubles lose their
//! last bit. Speed figures assume a release profile with `lto = "thin"` and `codegen-units = 1`.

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
