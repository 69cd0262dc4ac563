//! Exact prediction without reading every row.
//!
//! At a checkpoint the rows are sorted by their residuals rᵢ under its coefficients c₀. Those are their
//! keys. A new row with residual d moves the coefficients from c by the gain g times d. With lᵢ the
//! square root of a row's leverage, and norms taken in an earlier Gram matrix M₀, Cauchy–Schwarz gives
//!
//! ```text
//! |eᵢ(d) − rᵢ(c₀)| ≤ lᵢ (|c − c₀| + |g| |d|)
//! ```
//!
//! so rows outside a narrow band of keys are counted without being read. Sketches, which are
//! low-precision copies of the rows, narrow the band further. The rest go through the arithmetic of
//! the scan, so the answers do not depend on whether or when an index was built.
//!
//! A row whose score is a multiple of its residual enters as that multiple of itself, taken at the
//! checkpoint. How far the multiple can have changed since then counts as more slope.

mod basis;
mod build;
mod hint;
mod layout;
mod pruner;
mod run;
mod search;
mod share;
mod sketch;
mod sort;
mod update;

use std::sync::Arc;

use basis::Basis;
use cp_core::internal::iid::{Projection, Query};
use hint::RankHints;
pub(crate) use pruner::Pruner;
use run::Run;
pub(crate) use search::Search;
pub(crate) use share::Sharing;

use crate::fitted::Fitted;

/// Rows are sketched, and sketches read, this many at a time.
const TILE: usize = 16;

/// Up to about this many rows stay in the cache, so fetching them early would only cost time.
const CACHED: usize = 1 << 15;

/// A new row, and the rows among which it is ranked.
pub(crate) struct Subject<'a> {
    pub(crate) fitted: &'a Fitted,
    pub(crate) places: &'a [u32],
    pub(crate) history: History,
    pub(crate) query: &'a Query,
    pub(crate) signed: bool,
    pub(crate) sharing: &'a Sharing,
}

/// Running sums over the rows that have come and gone, which bound how leverages have changed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct History {
    /// The number of rows that have come.
    pub(crate) steps: u64,
    /// The sum of ln(1 + h) over their leverages h. It bounds the log growth of M in any direction.
    grown: f64,
    /// The sum of −ln(1 − h) over the rows that have left, which likewise bounds how M has shrunk.
    shrunk: f64,
}

impl History {
    pub(crate) fn record_arrival(&mut self, leverage: f64) {
        self.grown += leverage.ln_1p().min(40.0);
    }

    pub(crate) fn record_departure(&mut self, leverage: f64) {
        self.shrunk += if leverage < 0.99 { -(-leverage).ln_1p() } else { 40.0 };
    }

    /// The share by which any leverage can have changed since `then`, with one more row to come.
    fn change(self, then: Self, stretch: f64) -> f64 {
        let fall = (self.grown - then.grown) + (stretch - 1.0);
        fall.min(1.0).max((self.shrunk - then.shrunk).exp_m1()) * 1.001 + 1e-6
    }
}

/// The rows in order of their scores at one checkpoint.
#[derive(Debug)]
struct Index {
    /// A number that no other index has.
    serial: u64,
    /// The fit at the checkpoint.
    checkpoint: Projection,
    /// The number of rows that had come by then.
    steps: u64,
    /// The rounding error of a weighted residual at the checkpoint.
    noise: f64,
    basis: Basis,
    /// Whether the keys are signed residuals, or their magnitudes.
    signed: bool,
    /// The factor that brings typical keys near 1, for their single-precision copies.
    per_unit: f64,
    classes: Vec<Class>,
    /// The class and entry of the next rows to leave a window, with the oldest last. It is made when
    /// the first of them leaves.
    leaving: Option<Vec<(u8, u32)>>,
    /// The place of each repeated row, and that of the row whose entry stands for it.
    repeats: Vec<(u32, u32)>,
    hints: RankHints,
    scratch: Option<build::Scratch>,
}

/// The rows of one class of leverages.
#[derive(Clone, Debug, Default)]
struct Class {
    /// The rows at the checkpoint, with their sketches. Copies of the model share them.
    main: Arc<Run>,
    /// The rows added since the checkpoint, except the latest.
    added: Run,
    /// The latest rows, few enough to insert into. If sketches are sparse, all the added rows are here.
    latest: Run,
    /// The keys and places of rows learned with no prediction between them. The next search inserts
    /// them.
    pending: Vec<(f64, u32)>,
}

impl Class {
    fn runs(&self) -> impl Iterator<Item = &Run> {
        [&*self.main, &self.added, &self.latest].into_iter().filter(|run| !run.keys.is_empty())
    }
}

/// Rough costs in nanoseconds, for one row of a fit of the given rank. They decide only when the
/// index is built and used.
mod cost {
    pub(super) fn scan(rank: usize) -> f64 {
        14.0 + 0.5 * rank as f64
    }

    /// `words` is the size of a sketch. A build `whitens` the rows unless it keeps an earlier basis.
    pub(super) fn build(rank: usize, words: usize, whitens: bool) -> f64 {
        30.0 + rank as f64 + 2.0 * words as f64 + if whitens { leverage(rank) } else { 0.0 }
    }

    pub(super) fn sketch(words: usize) -> f64 {
        0.4 + 0.1 * words as f64
    }

    pub(super) fn exact(rank: usize) -> f64 {
        30.0 + 0.5 * rank as f64
    }

    pub(super) fn leverage(rank: usize) -> f64 {
        8.0 + rank as f64 * (1.0 + 0.1 * rank as f64)
    }

    pub(super) const MERGE: f64 = 3.0;

    /// The cost of inserting a row together with many others.
    pub(super) const INSERT: f64 = 50.0;

    /// The cost of moving one word of a sketch, to make room for another.
    pub(super) const SHIFT: f64 = 0.1;
}
