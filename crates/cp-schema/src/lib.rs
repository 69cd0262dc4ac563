//! What the engine and its front ends agree on: the kinds and roles of columns, the rule that
//! infers a kind from values, and the form in which settings pass between them.
//!
//! It serves this workspace, which pins its exact version. Only [`Kind`] is API, as `cp_engine::Kind`.
#![doc(hidden)]

pub mod infer;
mod kind;
mod role;
mod schema;
pub mod setting;
pub mod text;
pub mod written;

pub use kind::Kind;
pub use role::{Role, Roles};
pub use schema::{Conventions, Feature, Reading, Schema};
