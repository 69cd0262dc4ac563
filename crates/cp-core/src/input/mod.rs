//! What is accepted from outside: errors, checks, and the version of saved values.

mod checks;
mod error;
mod version;

pub use checks::{
    MAX_FEATURES, check_batch, check_features, check_insertion, check_response, check_row,
    check_same, check_width, for_each_row, in_batch,
};
pub use error::{Error, Place, Result};
pub use version::Version;
