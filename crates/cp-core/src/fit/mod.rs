//! What a model remembers of its rows, and the fits made from that.

mod bag;
mod leverage;
mod moments;
mod ridge;
mod rows;
mod summary;

pub use bag::Bag;
pub use leverage::{DELICATE, Leverages, complements};
pub use moments::Moments;
pub use ridge::{RidgeFit, RidgeParams, SavedFit};
pub use rows::{Contexts, Rows};
pub use summary::{Merge, NonconformityMeasure, Summary, update_each};
