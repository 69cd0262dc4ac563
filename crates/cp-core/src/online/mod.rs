//! Predictors, and the protocol that runs them over a stream.

mod hybrid;
mod predictor;
mod protocol;
mod window;

pub use hybrid::Hybrid;
pub use predictor::{Forecast, Invert, Predictor};
pub use protocol::{Outcome, Pending, Protocol, Record, Step, announce, settle};
pub use window::Window;
