//! The Gauss predictor: the classical prediction interval (10) of linear regression, on-line.
//!
//! Choose it when the response is linear in the features with independent Gaussian noise of
//! constant spread. The features may be anything, time trends and designed experiments included.
//! It is informative from step K + 3. A step costs O(K²), and no rows are kept.
//!
//! ```
//! use cp_gauss::{GaussPredictor, Level, Predictor};
//!
//! let mut model = GaussPredictor::new(1)?;
//! for (x, y) in [(1.0, 2.9), (2.0, 5.1), (3.0, 7.2), (4.0, 8.8)] {
//!     model.learn(&[x], y)?;
//! }
//! let interval = model.predict(&[5.0])?.interval(Level::new(0.05)?);
//! assert_eq!(format!("{interval:.2}"), "(9.44, 12.46)");
//! # Ok::<(), cp_gauss::Error>(())
//! ```
//!
//! Equation numbers are those of Vovk, Nouretdinov and Gammerman, "On-line predictive linear
//! regression", *Annals of Statistics* 37 (2009).
//!
//! To save a model with `serde_json`, turn on its feature `float_roundtrip`, or doubles lose their
//! last bit. Speed figures assume a release profile with `lto = "thin"` and `codegen-units = 1`.

mod measure;
mod predictor;

pub use cp_core::{
    Context, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge, Outcome,
    PValue, Pending, Place, Prediction, Predictor, Protocol, Record, Region, Result, RowPrediction,
    Side, Smoothing, Step, Tau, Transform, Transformed, Window, faer,
};
pub use predictor::GaussPredictor;
