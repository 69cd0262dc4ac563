//! The MVA predictor (12)–(14): conformal intervals for jointly Gaussian features and response.
//!
//! Choose it when that strong assumption holds and rows are scarce. It can be informative from the
//! third row, however many features there are. A step costs O(K²), and no rows are kept.
//!
//! ```
//! use cp_mva::{Level, MvaPredictor, Predictor, RidgeParams};
//!
//! // Five features and five rows. Fitting only the first feature does not affect validity.
//! let mut model = MvaPredictor::new(5, RidgeParams::default().with_leading(1, None))?;
//! for (x, y) in [(-1.2, -2.5), (0.3, 0.7), (1.1, 2.1), (-0.4, -0.6), (0.8, 1.5)] {
//!     model.learn(&[x, 0.0, 0.0, 0.0, 0.0], y)?;
//! }
//! let interval = model.predict(&[0.1, 0.0, 0.0, 0.0, 0.0])?.interval(Level::new(0.05)?);
//! assert!(interval.is_bounded() && interval.contains(0.2));
//! # Ok::<(), cp_mva::Error>(())
//! ```
//!
//! Equation numbers are those of Vovk, Nouretdinov and Gammerman, "On-line predictive linear
//! regression", *Annals of Statistics* 37 (2009).
//!
//! To save a model with `serde_json`, turn on its feature `float_roundtrip`, or doubles lose their
//! last bit. Speed figures assume a release profile with `lto = "thin"` and `codegen-units = 1`.

mod measure;
mod predictor;
mod summary;

pub use cp_core::{
    Context, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge, Outcome,
    PValue, Pending, Place, Prediction, Predictor, Protocol, Record, Region, Result, RidgeParams,
    RowPrediction, Side, Smoothing, Step, Tau, Transform, Transformed, Window, faer,
};
pub use predictor::MvaPredictor;
