//! The experiments of Vovk, Nouretdinov and Gammerman, "On-line predictive linear regression",
//! *Annals of Statistics* 37 (2009), run with the real predictors, and studies of their validity.
//!
//! It serves `cargo xtask figures` and this workspace's tests, and has no API of its own.
#![doc(hidden)]

pub mod assumptions;
pub mod data;
pub mod drift;
pub mod figures;
pub mod models;
pub mod snapshot;
pub mod statistics;
pub mod table;
pub mod text_table;

/// The seed of the committed figures.
pub const DEFAULT_SEED: u64 = 0;
