//! Ranking scores that are fixed functions of a row, by group and with weights.

mod multiset;
mod ranks;

#[doc(hidden)]
pub use ranks::{Ranks, Weight};
