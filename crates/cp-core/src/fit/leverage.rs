//! The complements 1 − hᵢᵢ of the leverages of the rows learned.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::bag::Bag;
use crate::factor::{Factor, Whitener};

/// Below this a complement is rounding error: the row is fitted exactly whatever its response.
const EXACT: f64 = 1e-20;

/// Computed when first asked for, in O(nK²). Each new row then updates them in O(nK), for as long
/// as they are read between rows.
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
    /// The complement of each old row once a new row with the given slopes and stretch is added.
    /// It is exactly 0 for a row that is then fitted exactly.
    pub fn with_new_row(
        &self,
        bag: &Bag,
        factor: &Factor,
        slopes: &[f64],
        stretch: f64,
    ) -> Vec<f64> {
        self.read.store(true, Relaxed);
        let (old, share) = (self.values.get_or_init(|| compute(bag, factor)), stretch.recip());
        let grown = old.iter().zip(slopes).map(|(old, slope)| old + slope * slope * share);
        grown.map(|value| if value < EXACT { 0.0 } else { value }).collect()
    }

    /// Accounts for a checked row that the bag and the factor are about to learn.
    pub fn before_learning(&mut self, bag: &Bag, factor: &Factor, x: &[f64]) {
        let was_read = std::mem::take(self.read.get_mut());
        if let Some(mut values) = self.values.take().filter(|_| was_read)
            && let Some(projection) = factor.project(x)
        {
            let share = projection.frame.stretch.recip();
            projection
                .for_each_line(bag.iter(), |row, (_, slope)| values[row] += slope * slope * share);
            values.push(if projection.in_span { share } else { 0.0 });
            self.values = values.into();
        }
    }
}

fn compute(bag: &Bag, factor: &Factor) -> Vec<f64> {
    const LANES: usize = 8;
    let (count, whitener) = (bag.iter().len(), Whitener::new(factor));
    let (mut values, mut z) =
        (Vec::with_capacity(count + LANES), vec![[0.0; LANES]; factor.rank()]);
    for start in (0..count).step_by(LANES) {
        let rows = std::array::from_fn(|lane| bag.row((start + lane).min(count - 1)).0);
        values.extend(whitener.whiten(rows, &mut z).map(|leverage| 1.0 - leverage));
    }
    values.truncate(count);

    // Subtraction leaves few digits where the leverage is near 1. There are at most about K such
    // rows, and adding them last to a fit of the others gives their complements in full.
    let (delicate, others): (Vec<usize>, Vec<usize>) =
        (0..count).partition(|&row| values[row] < 0.1);
    if delicate.is_empty() {
        return values;
    }
    let mut partial = factor.emptied();
    for (x, y) in others.into_iter().map(|row| bag.row(row)) {
        partial.append(x, y);
    }
    for (done, &row) in delicate.iter().enumerate() {
        let (x, y) = bag.row(row);
        values[row] = partial.first_complement(x);
        if let Some(projection) = partial.project(x).filter(|projection| projection.in_span) {
            let share = projection.frame.stretch.recip();
            for &earlier in &delicate[..done] {
                values[earlier] += projection.line(bag.row(earlier).0, 0.0).1.powi(2) * share;
            }
            values[row] = share;
        }
        partial.append(x, y);
    }
    values
}
