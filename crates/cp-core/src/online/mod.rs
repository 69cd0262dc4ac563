//! Predictors, and the protocol that runs them over a stream.

mod hybrid;
mod nested;
mod predictor;
mod protocol;
mod transformed;
mod window;

pub use hybrid::Hybrid;
pub use predictor::{Invert, Predictor, RowPrediction, Slide};
pub use protocol::{Outcome, Pending, Protocol, Record, Step, announce};
pub use transformed::Transformed;
pub use window::Window;
