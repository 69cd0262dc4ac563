//! Test support: plain references written from the definitions, synthetic data, and the checks
//! that every model must pass. Only tests and benchmarks depend on this crate.

pub mod bench;
pub mod contract;
mod data;
pub mod exact;
pub mod plain;
mod verify;

pub use data::{Data, Kind};
pub use verify::{assert_close, assert_same_answers, config, level, verify};
