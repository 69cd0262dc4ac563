//! Running rows that are at hand on several threads.
//!
//! A row's answer needs only the rows before it, and learning is far quicker than answering. So each
//! helper is a copy of the engine, which learns all the rows and answers one block of them. The engine
//! itself answers the first block, and then commits the other rows in order with the helpers' answers.

use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Sender, channel};
use std::thread;

use super::Engine;
use crate::answer::Answer;
use crate::error::Error;
use crate::row::Row;
use crate::settings::{Model, Score};

/// The rows that a thread answers at a time. Between these limits, they have about so many values.
const BLOCK: usize = 8192;
const LEAST_BLOCK: usize = 512;
const VALUES_OF_A_BLOCK: usize = 1 << 18;

/// A helper sends this many answers at a time.
const PARCEL: usize = 64;

/// The helpers together hold at most about this many bytes, at so many for each value of a row.
const MOST_BYTES: u64 = 64_000_000;
const BYTES_OF_A_VALUE: u64 = 18;

/// Copies of an engine as it was at the end of its last run. A copy of the engine has none.
#[derive(Debug, Default)]
pub(super) struct Helpers(Vec<Engine>);

impl Clone for Helpers {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Engine {
    /// Takes a [`step`](Self::step) for each row, and shows its place and its answer to `each`, which
    /// may end the run. The answers and the state have the same bits as by single steps.
    ///
    /// The IID model shares the work among as many threads as rayon's current pool has, unless its
    /// score is studentized or deleted, it gives quantiles, its levels adapt or are tracked, or its
    /// rows have clusters, ids or a delay. Each further thread has a copy of the model, and the copies
    /// are given up before they pass 64 MB together.
    ///
    /// # Errors
    /// The place of the first row that is refused, and its error. The rows before it are taken.
    pub fn run<B>(
        &mut self,
        rows: &[Row<'_>],
        mut each: impl FnMut(usize, &Answer) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, (usize, Error)> {
        let mut done = 0;
        while done < rows.len() {
            let round = &rows[done..rows.len().min(done + self.rows_at_once().max(LEAST_BLOCK))];
            let outcome = self.run_round(round, |at, answer| each(done + at, answer));
            if let stop @ ControlFlow::Break(_) = outcome.map_err(|(at, why)| (done + at, why))? {
                return Ok(stop);
            }
            done += round.len();
        }
        Ok(ControlFlow::Continue(()))
    }

    /// How many rows [`run`](Self::run) needs at a time to keep its threads busy. It is 1 if it has
    /// no use for threads.
    pub fn rows_at_once(&self) -> usize {
        match self.most_helpers() {
            0 => 1,
            helpers => self.block() * (1 + helpers),
        }
    }

    fn block(&self) -> usize {
        (VALUES_OF_A_BLOCK / (self.state.encoder.width + 1)).clamp(LEAST_BLOCK, BLOCK)
    }

    fn most_helpers(&self) -> usize {
        let (fixed, questions) = (&self.state.fixed, &self.state.questions);
        // The last bits of other scores, and of quantiles, depend on when the leverages were last
        // worked out afresh.
        let is_shareable = fixed.model == Model::Iid
            && matches!(fixed.score, Score::Absolute | Score::Signed)
            && (&fixed.cluster, &fixed.id, fixed.delay) == (&None, &None, None)
            && questions.quantiles.is_empty()
            && questions.adapt.or(questions.track).is_none();
        // A window may hold its rows twice over.
        let held = fixed.window.map_or(self.state.rows_learned, |size| 2 * u64::from(size));
        let bytes =
            (held + self.block() as u64) * (self.state.encoder.width as u64 + 1) * BYTES_OF_A_VALUE;
        if is_shareable {
            (rayon::current_num_threads() - 1).min((MOST_BYTES / bytes) as usize)
        } else {
            0
        }
    }

    fn run_round<B>(
        &mut self,
        rows: &[Row<'_>],
        mut each: impl FnMut(usize, &Answer) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, (usize, Error)> {
        let count = self.most_helpers().min((rows.len() / LEAST_BLOCK).saturating_sub(1));
        let mut helpers = std::mem::take(&mut self.helpers.0);
        helpers.retain(|helper| helper.state.rows_seen == self.state.rows_seen);
        helpers.resize_with(count, || self.clone());
        let start = |block: usize| block * rows.len() / (1 + count);
        let outcome = thread::scope(|scope| {
            let mut inboxes = Vec::new();
            for (block, helper) in (1..).zip(&mut helpers) {
                let (outbox, inbox) = channel();
                let work = move || helper.help(rows, start(block)..start(block + 1), outbox);
                // Without its thread, or after a refusal, an inbox is empty, and the engine answers.
                let _ = thread::Builder::new().spawn_scoped(scope, work);
                inboxes.push(inbox.into_iter().flatten());
            }
            let mut block = 0;
            for (at, row) in rows.iter().enumerate() {
                block += usize::from(at == start(block + 1));
                self.foreseen = block.checked_sub(1).and_then(|helper| inboxes[helper].next());
                let stepped = self.step(row).map(|answer| each(at, answer));
                self.foreseen = None;
                if let stop @ ControlFlow::Break(_) = stepped.map_err(|error| (at, error))? {
                    return Ok(stop);
                }
            }
            Ok(ControlFlow::Continue(()))
        });
        // After a stop, a helper may have learned rows that will never come.
        if matches!(outcome, Ok(ControlFlow::Continue(()))) {
            self.helpers.0 = helpers;
        }
        outcome
    }

    /// Learns the rows, and sends the answers of a block of them. It ends when nobody listens.
    fn help(
        &mut self,
        rows: &[Row<'_>],
        block: Range<usize>,
        outbox: Sender<Vec<Answer>>,
    ) -> Option<()> {
        let learn = |engine: &mut Self, rows: &[Row<'_>]| {
            rows.iter().try_for_each(|row| engine.learn(row).map(drop)).ok()
        };
        learn(self, &rows[..block.start])?;
        for parcel in rows[block.clone()].chunks(PARCEL) {
            let answers: Result<Vec<_>, _> =
                parcel.iter().map(|row| self.step(row).cloned()).collect();
            outbox.send(answers.ok()?).ok()?;
        }
        self.events.clear();
        learn(self, &rows[block.end..])
    }
}
