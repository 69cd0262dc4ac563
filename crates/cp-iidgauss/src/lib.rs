//! The IID-Gauss predictor of the paper's Section 8, computed in closed form.
//!
//! Choose it when the rows are IID and the response is linear in the features with Gaussian noise.
//! It is informative as soon as either assumption alone would allow: from step min(1/ε, K + 3). It
//! keeps every row, and a step costs O(nK).
//!
//! ```
//! use cp_iidgauss::{IidGaussPredictor, Level, Predictor, RidgeParams};
//!
//! let mut model = IidGaussPredictor::new(1, RidgeParams::default())?;
//! for (x, y) in [(-1.2, -2.5), (0.3, 0.7), (1.1, 2.1), (-0.4, -0.6), (0.8, 1.5)] {
//!     model.learn(&[x], y)?;
//! }
//! // The IID assumption alone would need 99 rows for this level.
//! let interval = model.predict(&[0.1])?.interval(Level::new(0.01)?);
//! assert!(interval.is_bounded() && interval.contains(0.2));
//! # Ok::<(), cp_iidgauss::Error>(())
//! ```
//!
//! The paper is Vovk, Nouretdinov and Gammerman, "On-line predictive linear regression", *Annals of
//! Statistics* 37 (2009). It uses Monte Carlo, as [`IidGaussPredictor::monte_carlo_p_value`] does.
//!
//! To save a model with `serde_json`, turn on its feature `float_roundtrip`, or doubles lose their
//! last bit. Speed figures assume a release profile with `lto = "thin"` and `codegen-units = 1`.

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
