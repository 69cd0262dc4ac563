//! What the model has said of a few rows, on its way from a helper to the engine.

use std::collections::VecDeque;

use cp_core::{Interval, Region};

use crate::answer::{Answer, Term};

/// The answers share a few lists. Small lists of their own would be slow to free on another thread,
/// which would then use that memory again, in cache lines that the helper still writes to.
#[derive(Clone, Debug, Default)]
pub(super) struct Parcel {
    heads: VecDeque<Head>,
    intervals: VecDeque<Interval>,
    regions: VecDeque<Region>,
    quantiles: VecDeque<f64>,
    coefficients: VecDeque<Term>,
}

#[derive(Clone, Copy, Debug)]
struct Head {
    prediction: Option<f64>,
    p_value: Option<f64>,
    smoothed_p_value: Option<f64>,
    /// The numbers of intervals, regions, quantiles and coefficients.
    counts: [usize; 4],
}

impl Parcel {
    pub(super) fn with_capacity(rows: usize, levels: usize) -> Self {
        let heads = VecDeque::with_capacity(rows);
        Self { heads, intervals: VecDeque::with_capacity(rows * levels), ..Self::default() }
    }

    pub(super) fn push(&mut self, answer: &mut Answer) {
        let Answer { prediction, p_value, smoothed_p_value, .. } = *answer;
        let Answer { intervals, regions, quantiles, coefficients, .. } = answer;
        let counts = [intervals.len(), regions.len(), quantiles.len(), coefficients.len()];
        self.heads.push_back(Head { prediction, p_value, smoothed_p_value, counts });
        self.intervals.extend(&*intervals);
        self.regions.extend(regions.drain(..));
        self.quantiles.extend(&*quantiles);
        self.coefficients.extend(coefficients.drain(..));
    }

    /// Moves the first answer into one that has been reset. `false` if there is none.
    #[inline]
    pub(super) fn pop_into(&mut self, answer: &mut Answer) -> bool {
        let Some(head) = self.heads.pop_front() else { return false };
        let [intervals, regions, quantiles, coefficients] = head.counts;
        (answer.prediction, answer.p_value) = (head.prediction, head.p_value);
        answer.smoothed_p_value = head.smoothed_p_value;
        answer.intervals.extend(self.intervals.drain(..intervals));
        answer.regions.extend(self.regions.drain(..regions));
        answer.quantiles.extend(self.quantiles.drain(..quantiles));
        answer.coefficients.extend(self.coefficients.drain(..coefficients));
        true
    }
}
