//! Dealing out the rows of a round between the engine and its helpers, while they work.
//!
//! The engine goes through all rows in order. A helper that is free claims a shift further on, and
//! leaves the engine enough rows of its own to be busy meanwhile. Shifts shrink as the round runs out,
//! so all threads end together, however unevenly they run.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The engine takes this many of its own rows at a time, and no shift but the last is shorter.
pub(super) const PARCEL: usize = 16;

/// `T` is what helpers send to the engine.
pub(super) struct Rota<T> {
    threads: usize,
    plan: Mutex<Plan<T>>,
}

struct Plan<T> {
    /// The end of the rows that the engine has taken.
    reached: usize,
    /// The shifts after that, in order.
    shifts: VecDeque<(Range<usize>, Receiver<T>)>,
    /// The rows after those, which nobody has yet.
    free: Range<usize>,
}

impl<T> Rota<T> {
    pub(super) fn new(rows: usize, helpers: usize) -> Self {
        let plan = Plan { reached: 0, shifts: VecDeque::new(), free: 0..rows };
        Self { threads: 1 + helpers, plan: plan.into() }
    }

    /// A helper's next shift, and where to send its answers. `None` if too few rows are left.
    pub(super) fn claim(&self) -> Option<(Range<usize>, Sender<T>)> {
        let mut plan = self.plan();
        let length = (plan.free.len() / (2 * self.threads)).max(PARCEL);
        let claimed: usize = plan.shifts.iter().map(|(shift, _)| shift.len()).sum();
        let left_to_engine = plan.free.start - plan.reached - claimed;
        let start = plan.free.start + (length + length / 4).saturating_sub(left_to_engine);
        let shift = Some(start..plan.free.end.min(start + length)).filter(|it| !it.is_empty())?;
        let (outbox, inbox) = channel();
        plan.free.start = shift.end;
        plan.shifts.push_back((shift.clone(), inbox));
        Some((shift, outbox))
    }

    /// The engine's next rows, and where their answers arrive if they are a shift. `None` at the end.
    pub(super) fn advance(&self) -> Option<(Range<usize>, Option<Receiver<T>>)> {
        let mut plan = self.plan();
        let start = plan.reached;
        let own_end = plan.shifts.front().map_or(plan.free.end, |(shift, _)| shift.start);
        let (end, inbox) = match start < own_end {
            true => (own_end.min(start + PARCEL), None),
            false => plan.shifts.pop_front().map(|(shift, inbox)| (shift.end, Some(inbox)))?,
        };
        (plan.reached, plan.free.start) = (end, plan.free.start.max(end));
        Some((start..end, inbox))
    }

    /// Ends the round early. Helpers find that nobody listens.
    pub(super) fn close(&self) {
        while self.advance().is_some() {}
    }

    fn plan(&self) -> MutexGuard<'_, Plan<T>> {
        self.plan.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_engine_gets_each_row_once_in_order_with_the_answers_of_its_shift() {
        for (rows, helpers, pace) in [(0, 1, 1), (5, 1, 1), (4095, 1, 40), (999, 7, 1), (999, 2, 9)]
        {
            let (rota, mut taken, mut helped) = (Rota::new(rows, helpers), Vec::new(), 0);
            for turn in 0.. {
                if let Some((shift, outbox)) = (turn % pace == 0).then(|| rota.claim()).flatten() {
                    outbox.send(shift).unwrap();
                }
                let Some((stretch, inbox)) = rota.advance() else { break };
                if let Some(inbox) = inbox {
                    assert_eq!(inbox.recv(), Ok(stretch.clone()));
                    helped += stretch.len();
                }
                taken.extend(stretch);
            }
            assert!(taken.into_iter().eq(0..rows) && (rows < 99 || 5 * helped > rows));
        }
    }

    #[test]
    fn helpers_stop_once_it_is_closed() {
        let rota = Rota::new(1000, 1);
        let (_, outbox) = rota.claim().unwrap();
        rota.close();
        assert!(outbox.send(()).is_err() && rota.claim().is_none());
    }
}
