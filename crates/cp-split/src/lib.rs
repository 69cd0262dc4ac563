//! Split conformal prediction: intervals with a guaranteed error rate around a model of your own.
//!
//! Give it your model's prediction as the only feature. It ranks the errors on rows that your model
//! has never seen, the calibration rows, and fits nothing.
//!
//! ```
//! use cp_split::{Level, Predictor, SplitParams, SplitPredictor};
//!
//! let mut model = SplitPredictor::new(SplitParams::default())?;
//! for error in 1..=19 {
//!     model.learn(&[100.0], 100.0 + f64::from(error))?;
//! }
//! let interval = model.predict(&[50.0])?.interval(Level::new(0.1)?);
//! assert!((interval.upper() - 68.0).abs() < 1e-9 && (interval.lower() - 32.0).abs() < 1e-9);
//! # Ok::<(), cp_split::Error>(())
//! ```
//!
//! The width is the same for every row of a group. `cp-auto` can also learn where your model is
//! biased, and where it is noisy.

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
