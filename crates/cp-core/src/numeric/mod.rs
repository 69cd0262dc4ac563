//! Arithmetic that knows nothing of regression.

mod erfc;
mod median;
mod order;
mod simd;
mod student;

pub(crate) use median::RunningMedian;
pub use order::order;
pub(crate) use order::{nth_largest, unorder};
pub use simd::{prefetch, vectorized};
pub use student::StudentT;
pub(crate) use student::UpperPoint;
