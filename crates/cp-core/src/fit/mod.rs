//! What a model remembers of its rows, and the fits made from that.

mod bag;
mod leverage;
mod moments;
mod ridge;
mod summary;

pub use bag::Bag;
pub use leverage::Leverages;
pub use moments::Moments;
pub use ridge::{RidgeFit, RidgeParams};
pub use summary::{Merge, NonconformityMeasure, Summary, update_each};
