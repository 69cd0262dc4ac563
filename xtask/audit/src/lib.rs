//! The audit asks a user's question: for data like mine, used in my way, what do I get?
//!
//! A situation is a seeded generator whose true quantiles are known, and a way of working with it. Each run
//! of it gives a [`Trial`], and [`judge`] turns many of those into a [`Verdict`].

pub mod estimators;
pub mod page;
pub mod series;
pub mod tables;
mod trial;
mod verdict;

pub use trial::{LEVELS, Trial};
pub use verdict::{Measure, Outcome, Situation, Verdict, judge};
