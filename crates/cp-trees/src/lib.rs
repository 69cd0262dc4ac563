//! The quantile forests and boosted trees under `cp-auto`. This crate is not API.
//!
//! Both give an answer for each training row that did not use that row, and the same bits on any
//! number of threads. They are written here because their saved form must open in every later
//! release, and because the boosting libraries have no quantile forest.

mod block;
mod boosted;
mod bytes;
mod codes;
mod forest;
mod pool;
mod random;
mod split;
mod table;
mod top;
mod trees;

pub use boosted::{Boosted, Boosting, Loss};
pub use codes::{BLOCK, Codes};
pub use forest::{Forest, Planting};
pub use split::Search;
pub use table::{Cuts, Table};
