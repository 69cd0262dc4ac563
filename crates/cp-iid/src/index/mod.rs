//! Exact prediction without reading every row.
//!
//! At a checkpoint the rows are sorted by their residuals under its coefficients c₀. With lᵢ the
//! square root of a row's leverage and norms taken in the checkpoint's M₀, Cauchy–Schwarz gives
//!
//! ```text
//! |eᵢ(d) − rᵢ(c₀)| ≤ lᵢ (|c − c₀| + |g| |d|)
//! ```
//!
//! so rows outside a narrow band are counted unread. Single-precision copies of the band's rows,
//! stored together, narrow it further. The rest go through the arithmetic of the scan, so the
//! answers do not depend on whether or when an index was built.

mod build;
mod pruner;
mod run;
mod search;
mod sketch;

use cp_core::internal::factor::{Projection, Whitener};
pub(crate) use pruner::Pruner;
use run::Run;

/// Rows are sketched, and sketches read, this many at a time.
const TILE: usize = 16;

/// Up to about this many rows stay in the cache, so fetching them early would only cost time.
const CACHED: usize = 1 << 15;

/// The rows in order of their residuals at one checkpoint.
#[derive(Debug)]
struct Index {
    /// A number that no other index has.
    serial: u64,
    /// The fit at the checkpoint.
    checkpoint: Projection,
    whitener: Whitener,
    /// Whether the keys are signed residuals, or their magnitudes.
    signed: bool,
    /// The greatest l of the first class. Each later class allows three times the one before.
    base: f64,
    /// The factor that brings typical keys near 1, for their single-precision copies.
    per_unit: f64,
    classes: Vec<Class>,
    /// The number of rows added since the checkpoint.
    added: usize,
}

/// Rows of similar leverage, so that one outlier does not widen the band for all.
#[derive(Debug, Default)]
struct Class {
    /// The greatest l among them.
    reach: f64,
    /// The rows at the checkpoint, with their sketches.
    main: Run,
    /// The rows added since, but for the latest.
    added: Run,
    /// The latest rows, few enough to insert into.
    latest: Run,
}

impl Class {
    fn runs(&self) -> impl Iterator<Item = &Run> {
        [&self.main, &self.added, &self.latest].into_iter().filter(|run| !run.keys.is_empty())
    }
}

/// Rough costs in nanoseconds, for one row of a fit of the given rank. They decide only when the
/// index is built and used.
mod cost {
    pub(super) fn scan(rank: usize) -> f64 {
        14.0 + 0.5 * rank as f64
    }

    pub(super) fn build(rank: usize) -> f64 {
        60.0 + rank as f64 * (3.0 + 0.1 * rank as f64)
    }

    pub(super) fn sketch(rank: usize) -> f64 {
        0.7 + 0.2 * rank as f64
    }

    pub(super) fn exact(rank: usize) -> f64 {
        30.0 + 0.5 * rank as f64
    }

    pub(super) const MERGE: f64 = 3.0;
}
