//! Noticing when a conformal predictor's assumptions have stopped holding, and remedies.
//!
//! | To | Use | Guarantee |
//! |---|---|---|
//! | Test the assumptions as rows arrive | [`Martingale`] | If they hold, it ever reaches c with probability at most 1/c |
//! | Notice a change late in a long stream | [`ShiryaevRoberts`] | If they hold, it reaches c within n steps with probability at most n/c |
//! | Judge a count of misses | [`Coverage`] | An exact binomial tail |
//! | Keep the long-run miss rate, by scaling the widths | [`Tracker`] | Holds for any sequence at all |
//! | The same by moving the level, which can give the whole line | [`AdaptiveLevel`] | Holds for any sequence at all |
//!
//! The first two need the smoothed p-values of the on-line protocol, which are then independent and
//! uniform. Another remedy is the `Window` of each model crate.
//!
//! ```
//! use cp_iid::{IidParams, IidPredictor, Protocol, Smoothing};
//! use cp_monitor::Martingale;
//!
//! let model = IidPredictor::new(0, IidParams::default())?;
//! let mut protocol = Protocol::new(model, &[]).with_smoothing(Smoothing::new(1));
//! let mut martingale = Martingale::new();
//! for step in 0..200 {
//!     let level_shift = if step < 150 { 0.0 } else { 3.0 };
//!     let y = level_shift + f64::from(step * step).sin();
//!     martingale.update(protocol.step(&[], y)?.p_value)?;
//! }
//! assert!(martingale.log10() > 2.0);
//! # Ok::<(), cp_monitor::Error>(())
//! ```

mod adaptive;
mod bets;
mod coverage;
mod martingale;
mod shiryaev_roberts;
mod tracker;

pub use adaptive::AdaptiveLevel;
pub use coverage::Coverage;
pub use cp_core::{Error, Interval, Level, Prediction, Region, Result};
pub use martingale::Martingale;
pub use shiryaev_roberts::ShiryaevRoberts;
pub use tracker::Tracker;
