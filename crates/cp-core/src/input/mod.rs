//! What is accepted from outside: errors, checks, and the version of saved values.

mod checks;
mod context;
mod error;
mod version;

pub use checks::{
    MAX_FEATURES, check_batch, check_features, check_indicator, check_insertion, check_permutation,
    check_response, check_row, check_same, check_width, for_each_row, in_batch,
};
pub use context::{Context, refuse_cluster, refuse_group, refuse_weight};
pub use error::{Error, Place, Result};
pub use version::{Extensible, Stamp, Version};
