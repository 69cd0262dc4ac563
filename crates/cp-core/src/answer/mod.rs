//! The questions that a prediction is asked, and the forms of its answers.

mod level;
mod p_value;
mod region;
mod side;
mod smoothing;

pub use level::Level;
pub use p_value::{PValue, Tau, counted, p_value};
pub use region::{Interval, Region, complement, intersection, interval, region, union};
pub use side::{Side, Tail};
pub use smoothing::Smoothing;

/// All that selects one region of a prediction.
#[derive(Clone, Copy, Debug)]
pub struct Question {
    /// The significance level.
    pub level: Level,
    /// Which bounds are wanted.
    pub side: Side,
    /// The weight of ties.
    pub tau: Tau,
}
