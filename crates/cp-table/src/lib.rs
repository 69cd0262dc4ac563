//! The file reader of `cpreg`: the tables that people export, as named, typed rows.
//!
//! It is a part of that command, which pins its exact version, and has no API of its own. Its
//! messages name the command's flags, and its items may change in any release.
//!
//! Any format is turned into text, split into records, and matched to columns by what a sample from
//! the start shows. Each cell is then read as its column's kind.
#![doc(hidden)]

mod batch;
mod cleaning;
mod column;
mod error;
mod label;
mod layout;
mod limits;
mod names;
mod options;
mod record;
mod select;
mod source;
mod table;

pub use batch::{Batch, Cell, LeftOut, Row};
pub use error::Error;
pub use options::Options;
pub use select::{saved_name, saved_names};
pub use source::parts_of;
pub use table::{Status, Table};
