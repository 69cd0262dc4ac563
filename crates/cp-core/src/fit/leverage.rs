//! The complements 1 − hᵢᵢ of the leverages of the rows learned.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::conditioning::{HighLeverage, TINY_COMPLEMENT};
use super::rows::Rows;
use crate::factor::Factor;
use crate::numeric::vectorized;

/// The complements are computed when first asked for, in O(nK²). Each new row then updates them in
/// O(nK), for as long as they are read between rows.
///
/// The complements are kept, not the leverages, because they only ever grow by positive terms.
#[derive(Debug, Default)]
pub struct Leverages {
    values: OnceLock<Vec<f64>>,
    read: AtomicBool,
}

impl Clone for Leverages {
    fn clone(&self) -> Self {
        Self { values: self.values.clone(), read: AtomicBool::new(false) }
    }
}

impl Leverages {
    /// The complement of each row, from the oldest on.
    pub fn all(&self, rows: &Rows, factor: &Factor) -> &[f64] {
        self.read.store(true, Relaxed);
        self.values.get_or_init(|| compute(rows, factor))
    }

    /// The complements, if they have been computed. This does not count as reading them.
    pub fn known(&self) -> Option<&[f64]> {
        self.values.get().map(Vec::as_slice)
    }

    /// Accounts for a checked row that the rows and the factor are about to learn.
    #[inline]
    pub fn before_learning(&mut self, rows: &Rows, factor: &Factor, x: &[f64], weight: f64) {
        let was_read = std::mem::take(self.read.get_mut());
        if let Some(mut values) = self.values.take().filter(|_| was_read)
            && let Some(projection) =
                factor.project(x, weight).filter(|fit| !fit.is_ill_conditioned())
        {
            let (share, first) = (projection.frame.stretch.recip(), rows.places().start);
            let (is_plain, mut start) = (weight == 1.0 && rows.is_unweighted(), 0);
            for part in rows.parts() {
                let (values, first) = (&mut values[start..], first + start);
                start += part.len();
                projection.for_each_line(part, move |at, (_, slope)| {
                    let ratio = if is_plain { 1.0 } else { rows.weight(first + at) / weight };
                    values[at] += slope * slope * share * ratio;
                });
            }
            values.push(if projection.in_span { share } else { 0.0 });
            self.values = values.into();
        }
    }
}

/// The complements of the rows at some places, by subtraction from 1. The bits of each depend on
/// that row alone.
pub fn complements(rows: &Rows, factor: &Factor, places: &[u32]) -> Vec<f64> {
    const LANES: usize = 8;
    let (mut values, mut z) = (Vec::with_capacity(places.len()), vec![[0.0; LANES]; factor.rank()]);
    vectorized(
        #[inline(always)]
        || {
            for tile in places.chunks(LANES) {
                let row = |lane: usize| rows.row(tile[lane.min(tile.len() - 1)] as usize).0;
                let leverages = factor.whiten(std::array::from_fn(row), &mut z);
                for (&place, leverage) in tile.iter().zip(leverages) {
                    values.push(1.0 - leverage * rows.weight(place as usize));
                }
            }
        },
    );
    values
}

fn compute(rows: &Rows, factor: &Factor) -> Vec<f64> {
    let places: Vec<u32> = rows.places().map(|place| place as u32).collect();
    let mut values = complements(rows, factor, &places);

    // Subtraction leaves few digits where the leverage is near 1, and among few rows the scores of
    // such rows can tie.
    let least = if factor.has_many_rows() { TINY_COMPLEMENT } else { 0.1 };
    if values.iter().any(|&complement| complement < least) {
        HighLeverage::new(rows, factor, &mut values, least);
    }
    values
}
