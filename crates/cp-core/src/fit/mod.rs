//! What a model remembers of its rows, and the fits made from that.

mod bag;
mod delicate;
mod leverage;
mod moments;
mod packed;
mod ridge;
mod rows;
mod summary;

pub use bag::{Bag, insert_zeros};
pub use delicate::{DELICATE, Delicate, has_wild_values, may_be_strained};
pub use leverage::{Leverages, complements};
pub use moments::Moments;
pub use packed::{LEAST_PACKED, SavedRows};
pub use ridge::{RidgeFit, RidgeParams, SavedFit};
pub use rows::{Contexts, Rows};
pub use summary::{Merge, NonconformityMeasure, Summary, update_each};
