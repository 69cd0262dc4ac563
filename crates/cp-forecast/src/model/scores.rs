//! The recent errors of one step ahead, each over the size that was expected of it.

use std::collections::VecDeque;

/// The scores that are kept.
const WINDOW: usize = 1000;
/// With this many independent scores, their sizes count as much as the assumed quantile.
const SYMMETRIC_SCORES: f64 = 400.0;
/// With this many, each side's own scores count as much as the sizes.
const SIGNED_SCORES: f64 = 700.0;

/// A probability in one tail, with the quantile that is assumed for it before any score is seen:
/// that of the logistic distribution whose mean absolute value is 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tail {
    probability: f64,
    assumed: f64,
}

impl Tail {
    pub(crate) fn new(probability: f64) -> Self {
        let probability = probability.clamp(1e-300, 1.0 - 1e-16);
        Self { probability, assumed: ((1.0 - probability) / probability).ln() / 4f64.ln() }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Scores {
    overlap: f64,
    arrivals: VecDeque<f32>,
    signed: Vec<f32>,
    sizes: Vec<f32>,
}

impl Scores {
    pub(super) fn new(step: usize) -> Self {
        let (arrivals, signed, sizes) = Default::default();
        Self { overlap: (step as f64).sqrt(), arrivals, signed, sizes }
    }

    pub(super) fn add(&mut self, score: f64) {
        let score = score.clamp(-1e6, 1e6) as f32;
        let is_full = self.arrivals.len() >= WINDOW;
        let old = if is_full { self.arrivals.pop_front() } else { None };
        self.arrivals.push_back(score);
        replace(&mut self.signed, old, score);
        replace(&mut self.sizes, old.map(f32::abs), score.abs());
    }

    /// The scores that cut off `tail` below and above. Few scores give the assumed quantiles, more
    /// give symmetric ones, and many give each side its own. A sparse series is far from
    /// the assumed shape, and needs fewer.
    pub(super) fn ends(&self, tail: Tail, sparseness: f64) -> [f64; 2] {
        let (count, last) = (self.sizes.len() as f64, self.sizes.len().saturating_sub(1));
        let evidence = count / self.overlap;
        let assumed = tail.assumed * (1.0 + 1.5 / (evidence + 1.0));
        if count < 4.0 {
            return [-assumed, assumed];
        }
        // Beyond the scores' reach, the tail goes on as the assumed one does.
        let reached = tail.probability.clamp(1.0 / (count + 1.0), count / (count + 1.0));
        let beyond = if reached == tail.probability {
            0.0
        } else {
            tail.assumed - Tail::new(reached).assumed
        };
        let size = |at| self.sizes[last - at];
        let symmetric = match reached < 0.5 {
            true => ranked(size, count, 2.0 * reached),
            false => -ranked(size, count, 2.0 * (1.0 - reached)),
        };
        let below = ranked(|at| -self.signed[at], count, reached);
        let above = ranked(|at| self.signed[last - at], count, reached);
        let lean = (above - below) / (above.abs() + below.abs()).max(1e-9);
        let evidence = evidence * (1.0 + 10.0 * lean * lean + 50.0 * sparseness);
        let (trust, skew) =
            (evidence / (evidence + SYMMETRIC_SCORES), evidence / (evidence + SIGNED_SCORES));
        let end =
            |own: f64| assumed + trust * (symmetric + skew * (own - symmetric) + beyond - assumed);
        [-end(below), end(above)]
    }
}

/// The value of rank `share`·(count + 1) among values that `at` gives in order, between neighbours.
fn ranked(at: impl Fn(usize) -> f32, count: f64, share: f64) -> f64 {
    let rank = (share * (count + 1.0) - 1.0).clamp(0.0, count - 1.0);
    let whole = (rank as usize).min(count as usize - 2);
    let (before, after) = (f64::from(at(whole)), f64::from(at(whole + 1)));
    before + (rank - whole as f64) * (after - before)
}

/// Puts `new` into a sorted list, in place of `old` if there is one.
fn replace(sorted: &mut Vec<f32>, old: Option<f32>, new: f32) {
    if let Some(old) = old {
        sorted.remove(sorted.partition_point(|&score| score < old));
    }
    sorted.insert(sorted.partition_point(|&score| score < new), new);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sorted_lists_hold_the_latest_scores_and_the_ends_their_quantiles() {
        let mut scores = Scores::new(1);
        let score = |at: usize| if at < 1500 { 50.0 } else { (at * 37 % 100) as f64 / 25.0 - 2.0 };
        (0..3000).for_each(|at| scores.add(score(at)));
        let mut latest: Vec<f32> =
            (3000 - scores.arrivals.len()..3000).map(|at| score(at) as f32).collect();
        latest.sort_by(f32::total_cmp);
        assert_eq!(scores.signed, latest);
        let [lower, upper] = scores.ends(Tail::new(0.1), 1.0);
        assert!((lower + 1.6).abs() < 0.05 && (upper - 1.6).abs() < 0.05, "{lower} {upper}");
    }
}
