//! Running rows that are at hand on several threads.
//!
//! A row's answer needs only the rows before it, and learning is far quicker than answering. So rows
//! are taken in rounds. In each, a helper is a new copy of the engine, which learns the rows up to its
//! block and answers that. The engine itself answers the first block, and then commits the other rows
//! in order with the helpers' answers. A helper may give up, and the engine then answers for it.
//!
//! Copies share the model's rows, index and trees, so they are quick to make and take little memory.

use std::ops::ControlFlow;
use std::sync::mpsc::{Sender, channel};
use std::thread;

use cp_core::Predictor;

use super::Engine;
use super::check::{Checked, Purpose};
use crate::answer::Answer;
use crate::error::Error;
use crate::model::AnyModel;
use crate::row::Row;
use crate::settings::{Model, Score};
use crate::state::State;

/// Fewer rows than this are not worth a thread.
const LEAST_BLOCK: usize = 256;

/// A wider row takes the IID model nearly as long to learn as to answer, and every thread must learn it.
const WIDEST: usize = 128;

/// A helper sends this many answers at a time.
const PARCEL: usize = 32;

/// Where helpers cannot share the rows, they hold at most about this many bytes together, at so many
/// for each value of a row.
const MOST_BYTES: u64 = 64_000_000;
const BYTES_OF_A_VALUE: u64 = 18;

impl Engine {
    /// Takes a [`step`](Self::step) for each row, and shows its place and its answer to `each`, which
    /// may end the run. The answers and the state have the same bits as by single steps.
    ///
    /// The IID and IID-Gauss models, and the self-tuning model once it has trees, share the work among
    /// as many threads as rayon's current pool has. They do not if levels adapt or are tracked, or rows
    /// have clusters, ids or a delay. Nor does the IID model with quantiles, a studentized or deleted
    /// score or over 127 features, nor either of the others with a window.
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
    /// no use for threads. Otherwise no tuning falls due among that many rows.
    pub fn rows_at_once(&self) -> usize {
        match self.state.sharing() {
            (0, _) => 1,
            (helpers, block) => (1 + helpers) * block,
        }
    }

    fn run_round<B>(
        &mut self,
        rows: &[Row<'_>],
        mut each: impl FnMut(usize, &Answer) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, (usize, Error)> {
        let helpers = self.state.sharing().0.min((rows.len() / LEAST_BLOCK).saturating_sub(1));
        // The last row is taken when the helpers have gone, so the model can renew what they shared.
        let last = rows.len() - 1;
        // The engine also commits the helpers' rows, so the more there are, the shorter is its own block.
        let tenths = |blocks: usize| 12_usize.saturating_sub(helpers) + 10 * (blocks - 1);
        let start = |block: usize| tenths(block) * last / tenths(1 + helpers);
        thread::scope(|scope| {
            let (mut inboxes, mut threads) = (Vec::new(), Vec::new());
            for block in 1..=helpers {
                let ((outbox, inbox), helper) = (channel(), self.clone());
                let (before, own) = rows[..start(block + 1)].split_at(start(block));
                let work = move || helper.help(before, own, outbox);
                threads.extend(thread::Builder::new().spawn_scoped(scope, work));
                inboxes.push(inbox.into_iter().flatten());
            }
            let mut block = 0;
            for (at, row) in rows.iter().enumerate() {
                block += usize::from(at == start(block + 1));
                if at == last {
                    threads.drain(..).for_each(|thread| drop(thread.join()));
                }
                self.foreseen = block.checked_sub(1).and_then(|it| inboxes.get_mut(it)?.next());
                let stepped = self.step(row).map(|answer| each(at, answer));
                self.foreseen = None;
                if let stop @ ControlFlow::Break(_) = stepped.map_err(|error| (at, error))? {
                    return Ok(stop);
                }
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Learns the rows `before` its `own`, and sends the answers of those. It gives up if nobody
    /// listens, at a bad row, and where it would need its own copy of what it shares.
    fn help(
        mut self,
        before: &[Row<'_>],
        own: &[Row<'_>],
        outbox: Sender<Vec<Answer>>,
    ) -> Option<()> {
        self.state.model.iid_mut().into_iter().for_each(|model| model.keep_small());
        for row in before {
            self.state.follow_leverages();
            self.take_unless_wider(row, false)?;
        }
        for rows in own.chunks(PARCEL) {
            let answer = |row| {
                self.state.model.iid_mut().is_none_or(|model| !model.is_outgrown()).then_some(())?;
                self.take_unless_wider(row, true).map(|()| self.answer.clone())
            };
            outbox.send(rows.iter().map(answer).collect::<Option<_>>()?).ok()?;
        }
        Some(())
    }

    /// A row that adds a feature would change every row of the model.
    fn take_unless_wider(&mut self, row: &Row<'_>, predicts: bool) -> Option<()> {
        let state = &self.state;
        match state.check(&state.questions, row, Purpose::Learn, &mut self.codes).ok()? {
            Checked::New(new) if new.unusual.has_new_category || new.unusual.has_new_gap => None,
            checked => self.commit(row, checked, predicts).ok(),
        }
    }
}

impl State {
    /// The number of helpers for the next rows, and the number of rows that each should answer.
    fn sharing(&self) -> (usize, usize) {
        let (fixed, questions, width) = (&self.fixed, &self.questions, self.encoder.width + 1);
        let is_sequential = (&fixed.cluster, &fixed.id, fixed.delay) != (&None, &None, None)
            || questions.adapt.or(questions.track).is_some();
        // The last bits of other scores, and of quantiles, depend on which rows an index was asked about.
        let is_plain_iid = fixed.model == Model::Iid
            && width <= WIDEST
            && matches!(fixed.score, Score::Absolute | Score::Signed)
            && questions.quantiles.is_empty();
        // A block is long enough to pay for the copy, and a round is short enough for one index.
        let (block, unshared_rows) = match (fixed.model, fixed.window) {
            _ if is_sequential => return (0, 1),
            (_, None) if is_plain_iid => (8 * LEAST_BLOCK, 0),
            (_, Some(size)) if is_plain_iid => (32 * LEAST_BLOCK, 2 * u64::from(size)),
            (Model::IidGauss, None) => (LEAST_BLOCK, 0),
            (Model::Auto, None) => {
                (2 * LEAST_BLOCK, self.model.auto().map_or(0, Predictor::rows) / 2)
            }
            _ => return (0, 1),
        };
        let room = MOST_BYTES / (unshared_rows * width as u64 * BYTES_OF_A_VALUE).max(1);
        let helpers = (rayon::current_num_threads() - 1).min(room as usize);
        let gains =
            self.model.auto().is_none_or(|it| it.keeps_trees_for(((1 + helpers) * block) as u64));
        (if gains { helpers } else { 0 }, block)
    }

    /// Keeps the last bits of IID-Gauss the same, whichever thread answers the next row.
    #[inline]
    pub(super) fn follow_leverages(&self) {
        if self.fixed.model == Model::IidGauss
            && self.fixed.window.is_none()
            && let AnyModel::IidGauss(model) = self.model.innermost()
        {
            model.follow_leverages();
        }
    }
}
