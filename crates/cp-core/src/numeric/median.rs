//! The running median of interval widths.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The exact median of numbers that are not negative, whose bits sort as they do.
#[derive(Clone, Debug, Default)]
pub(crate) struct RunningMedian {
    /// The smaller half, with the middle value if there is one.
    low: BinaryHeap<u64>,
    high: BinaryHeap<Reverse<u64>>,
}

impl RunningMedian {
    pub(crate) fn push(&mut self, width: f64) {
        let bits = width.abs().to_bits();
        if self.low.len() == self.high.len() {
            self.high.push(Reverse(bits));
            self.low.extend(self.high.pop().map(|least| least.0));
        } else {
            self.low.push(bits);
            self.high.extend(self.low.pop().map(Reverse));
        }
    }

    pub(crate) fn get(&self) -> Option<f64> {
        let below = f64::from_bits(*self.low.peek()?);
        Some(match self.high.peek() {
            Some(above) if self.low.len() == self.high.len() => {
                below.midpoint(f64::from_bits(above.0))
            }
            _ => below,
        })
    }
}
