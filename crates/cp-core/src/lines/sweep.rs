//! The sweep over critical points, which finds a region of any shape.

use super::{Comparison, Lines};
use crate::answer::{Region, Tail, Tau, counted, interval, region};
use crate::numeric::order;

/// A range of responses over which the same old scores exceed and tie with the new one.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    /// Its lower end, and whether that is closed.
    pub start: (f64, bool),
    /// Its upper end, and whether that is closed.
    pub end: (f64, bool),
    /// The number of greater scores.
    pub greater: u64,
    /// The number of ties, not counting the new row itself.
    pub equal: u64,
}

/// A change of the counts, just before or just after the response `at`.
#[derive(Clone, Copy)]
struct Event {
    at: f64,
    after: bool,
    greater: i64,
    equal: i64,
}

impl Lines {
    /// Splits the line of responses wherever a count changes, in O(n log n).
    pub fn stretches(&self, signed: bool) -> Vec<Stretch> {
        let (mut greater, mut equal) = (self.above as i64, 0);
        let mut events = Vec::with_capacity(4 * self.residuals.len());
        for (index, (&residual, &slope)) in self.residuals.iter().zip(&self.slopes).enumerate() {
            let comparison = Comparison::new(&self.frame, residual, slope, signed);
            let weight = i64::from(self.weight(index));
            let counts = |entered, left| {
                let (is_greater, ties) = comparison.outcome(entered, left);
                (i64::from(is_greater) * weight, i64::from(ties) * weight)
            };
            let (a, b) = (comparison.difference, comparison.sum);
            let mut edges =
                [(a.start, false, 0), (a.end, true, 0), (b.start, false, 1), (b.end, true, 1)];
            edges.sort_unstable_by_key(|&(at, after, _)| (order(at), after));
            let (mut entered, mut left) = ([false; 2], [false; 2]);
            let mut before = counts(entered, left);
            (greater, equal) = (greater + before.0, equal + before.1);
            for (at, after, zone) in edges.into_iter().take_while(|edge| edge.0 < f64::INFINITY) {
                *(if after { &mut left[zone] } else { &mut entered[zone] }) = true;
                let now = counts(entered, left);
                events.push(Event {
                    at,
                    after,
                    greater: now.0 - before.0,
                    equal: now.1 - before.1,
                });
                before = now;
            }
        }
        events.sort_unstable_by_key(|event| (order(event.at), event.after));

        let mut stretches = Vec::with_capacity(events.len() + 1);
        let mut start = (f64::NEG_INFINITY, false);
        let last = Event { at: f64::INFINITY, after: false, greater: 0, equal: 0 };
        for event in events.into_iter().chain([last]) {
            let end = (event.at, event.after);
            if !interval(start, end).is_empty() {
                stretches.push(Stretch {
                    start,
                    end,
                    greater: greater as u64,
                    equal: equal as u64,
                });
            }
            start = (event.at, !event.after);
            (greater, equal) = (greater + event.greater, equal + event.equal);
        }
        stretches
    }

    /// The responses whose p-value exceeds `epsilon`.
    pub fn region(&self, tail: Tail, epsilon: f64, tau: Tau) -> Region {
        if let Some(selected) =
            (tau == Tau::ONE && tail != Tail::Equal).then(|| self.select(tail, epsilon)).flatten()
        {
            return selected;
        }
        let stretches = self.stretches(tail.is_signed());
        let passes = |stretch: &Stretch| {
            counted(stretch.greater, stretch.equal + 1, self.total, tail).smoothed(tau) > epsilon
        };
        let runs = stretches.chunk_by(|a, b| passes(a) == passes(b)).filter(|run| passes(&run[0]));
        region(runs.map(|run| interval(run[0].start, run[run.len() - 1].end)).collect())
    }
}
