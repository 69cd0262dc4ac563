//! What tables, series and their front ends agree on: the kinds and roles of columns, the coding of
//! categories, how an option is declared, what is guaranteed, and what a user is told.
//!
//! It serves this workspace, which pins its exact version. Only [`Kind`] is API, as `cp_engine::Kind`.
#![doc(hidden)]

mod front_end;
pub mod guarantee;
pub mod infer;
mod kind;
mod labels;
mod notice;
mod role;
mod schema;
pub mod setting;
pub mod text;
pub mod written;

pub use front_end::FrontEnd;
pub use guarantee::Guarantee;
pub use kind::Kind;
pub use labels::{Labels, MAX_CATEGORIES};
pub use notice::{Notice, Rank};
pub use role::{Role, Roles};
pub use schema::{Conventions, Feature, Reading, Schema};
