//! Prediction intervals for time series, several steps ahead, learned on-line.
//!
//! The rows of a series are not exchangeable, so no single forecast has a guarantee. What holds, for
//! any sequence at all, is the long-run miss rate of each step and level: each has its own
//! [`cp_monitor::Tracker`]. No forecast depends on anything after its origin, known features aside.
//!
//! ```
//! use cp_forecast::{Forecaster, Level, Observation, Params, Time};
//!
//! // Ten years of synthetic monthly sales, with a trend and a peak in December.
//! let sales = |month: i16| 100.0 + f64::from(month) + if month % 12 == 11 { 40.0 } else { 0.0 };
//! let row = |month: i16| {
//!     let time = Time::date(2015 + month / 12, (1 + month % 12) as i8, 1).unwrap();
//!     Observation::at(time, sales(month) + f64::from(month * month).sin())
//! };
//! let mut params = Params::with_horizon(12);
//! params.levels = vec![Level::new(0.1).unwrap()];
//! let mut forecaster = Forecaster::new(params)?;
//! forecaster.learn(&(0..120).map(row).collect::<Vec<_>>())?;
//!
//! let forecasts = forecaster.forecast(&[])?;
//! let december = forecasts.iter().last().unwrap();
//! assert_eq!(december.time, Time::date(2025, 12, 1));
//! let interval = december.intervals().next().unwrap();
//! assert!(interval.contains(sales(131)) && interval.width() < 15.0);
//!
//! // Next month, it needs only the new row.
//! forecaster.learn(&[row(120)])?;
//! # Ok::<(), cp_forecast::Error>(())
//! ```
//!
//! [`Panel`] holds many series, and [`Score`] judges a backtest. To save a forecaster with
//! `serde_json`, turn on its feature `float_roundtrip`. The method is in `docs/forecast.md`.

// From a row to a forecast:
//
//   intake, clock     rows are checked and sorted, and become ticks: one for each step
//   history, design   recent ticks are kept, and the seasons and the scale are chosen from them
//   model, network    a regression and a window feed the network, which gives each step's distribution
//   ledger            turns those into tracked intervals, and scores them as targets arrive
//   learner, series   these parts together, under `Panel` and `Forecaster`
mod call;
mod clock;
mod design;
mod error;
mod forecaster;
mod forecasts;
mod history;
mod intake;
mod lanes;
mod launch;
mod learner;
mod ledger;
mod lessons;
mod limits;
mod model;
mod naive;
mod network;
mod observation;
mod packed;
mod panel;
mod params;
mod pool;
mod released;
mod revision;
mod score;
mod seasons;
mod series;
mod task;
mod time;
mod warp;

/// For the other crates of this workspace. It is not part of the API, and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::call::{Call, Faults, Listener, LongGap, Progress, Taken};
    pub use crate::lessons::Lessons;
    pub use crate::limits::MAX_CATEGORIES;
    pub use crate::network::{Course, Network, Question};
    pub use crate::panel::Steps;
    pub use crate::pool::Pool;
}

pub use cp_core::{Interval, Level, Side, Transform};
pub use error::{Error, Result};
pub use forecaster::Forecaster;
pub use forecasts::{Forecast, Forecasts};
pub use limits::{
    MAX_FEATURES, MAX_GAP, MAX_HORIZON, MAX_SEASON, MAX_SEASONS, MAX_SERIES, MIN_ROWS,
};
pub use observation::Observation;
pub use panel::Panel;
pub use params::{Feature, Params};
pub use score::Score;
pub use series::Facts;
pub use time::Time;
