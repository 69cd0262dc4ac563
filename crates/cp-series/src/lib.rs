//! Tables of time series: what `cpreg forecast` and `cpreg.ConformalForecaster` share between
//! reading rows and writing forecasts. It opens no files and prints nothing.
//!
//! It serves those two, which pin its exact version, and has no API of its own. A Rust program
//! should use `cp-forecast`.
#![doc(hidden)]

mod categories;
mod error;
mod hierarchy;
mod keys;
mod model;
mod notices;
mod outcome;
mod rows;
mod settings;
mod times;
mod zone;

pub use cp_forecast::internal::{Listener, Progress};
pub use cp_forecast::{Facts, Forecast, Forecasts, Params, Score, Time};
pub use error::{Error, Result};
pub use model::{Model, Request};
pub use outcome::{Fan, Outcome};
pub use rows::{Rows, Stamp};
pub use settings::Settings;
pub use zone::Zone;
