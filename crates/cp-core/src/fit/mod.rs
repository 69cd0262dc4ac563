//! What a model remembers of its rows, and the fits made from that.

mod bag;
mod conditioning;
mod leverage;
mod moments;
mod packed;
mod ridge;
mod rows;
mod summary;

pub use bag::{Bag, insert_zeros};
pub use conditioning::{HighLeverage, TINY_COMPLEMENT, has_outliers, may_need_refit};
pub use leverage::{Leverages, complements};
pub use moments::Moments;
pub use packed::SavedRows;
pub use ridge::{RidgeFit, RidgeParams, SavedFit};
pub use rows::{Contexts, Rows};
pub use summary::{Merge, NonconformityMeasure, Summary, update_each};
