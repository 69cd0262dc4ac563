//! Arithmetic that knows nothing of regression.

mod binomial;
mod erfc;
mod median;
mod order;
mod simd;
mod student;

pub use binomial::{Binomial, scores_needed};
pub(crate) use median::RunningMedian;
pub(crate) use order::unorder;
pub use order::{nth_largest, order};
#[cfg(test)]
pub(crate) use simd::LANES;
pub(crate) use simd::dispatch;
pub use simd::{dispatch_at, prefetch, prefetch_at, vectorized};
pub use student::StudentT;
pub(crate) use student::UpperPoint;
