#![doc = include_str!("../README.md")]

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
