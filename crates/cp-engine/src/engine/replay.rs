//! Running rows that are at hand on several threads.
//!
//! A row's answer needs only the rows before it, and learning is far quicker than answering. So rows
//! are taken in rounds. In each, a helper is a new copy of the engine, which answers the shifts that it
//! claims from the [`Rota`] and only learns the other rows. The engine commits all rows in order, with the
//! helpers' answers. It answers the rest itself, and those of a helper that has given up.
//!
//! Copies share the model's rows, index and trees, so they are quick to make and take little memory.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use cp_core::Predictor;
use cp_core::internal::threads;
use cp_schema::guarantee::{Kind, Unit};

use super::Engine;
use super::check::{Checked, Purpose};
use super::parcel::Parcel;
use super::rota::{PARCEL, Rota};
use crate::answer::{Answer, Status};
use crate::error::Error;
use crate::model::AnyModel;
use crate::row::Row;
use crate::settings::{Model, ScoreFunction};
use crate::state::State;

/// Fewer rows than this are not worth a thread.
const LEAST_BLOCK: usize = 256;

/// An index that is good for fewer answers than this wears out too soon to be shared.
const LEAST_LIFETIME: u64 = 1000;

/// A wider row takes the IID model nearly as long to learn as to answer, and every thread must learn it.
const WIDEST: usize = 128;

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
    /// score, over 127 features or a long history of targets with only a few values, nor either of the
    /// others with a window.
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
        let rota = &Rota::new(last, helpers);
        self.state.set_helpers(helpers);
        let template = (helpers > 0).then(|| Arc::new(self.template()));
        let copies: Vec<_> = template.iter().cycle().take(helpers).cloned().collect();
        let help = |template| move || _ = Self::helper(template).help(rows, rota);
        let outcome = threads::beside(copies.into_iter().map(help), || {
            let outcome = self.lead(rows, (rota, template), &mut each);
            rota.close();
            outcome
        });
        self.foreseen = Parcel::default();
        let outcome = match outcome {
            Ok(ControlFlow::Continue(())) => self.step_through(rows, last..last + 1, &mut each),
            ended => ended,
        };
        self.state.set_helpers(0);
        outcome
    }

    /// Takes the rows of a rota in order, with the helpers' answers where there are any.
    fn lead<B>(
        &mut self,
        rows: &[Row<'_>],
        (rota, mut template): (&Rota<Parcel>, Option<Arc<Self>>),
        each: &mut impl FnMut(usize, &Answer) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, (usize, Error)> {
        while let Some((stretch, inbox)) = rota.advance() {
            // A helper that freed the template would use that memory again, beside the engine's.
            template.take_if(|template| Arc::strong_count(template) == 1);
            for start in stretch.clone().step_by(PARCEL) {
                self.foreseen = inbox.as_ref().and_then(|it| it.recv().ok()).unwrap_or_default();
                let places = start..stretch.end.min(start + PARCEL);
                if let stop @ ControlFlow::Break(_) = self.step_through(rows, places, each)? {
                    return Ok(stop);
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn step_through<B>(
        &mut self,
        rows: &[Row<'_>],
        places: Range<usize>,
        each: &mut impl FnMut(usize, &Answer) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, (usize, Error)> {
        for at in places {
            let answer = self.step(&rows[at]).map_err(|error| (at, error))?;
            if let stop @ ControlFlow::Break(_) = each(at, answer) {
                return Ok(stop);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// A copy to make helpers from. Its checks of the first rows have ended, since nobody hears what they find.
    fn template(&self) -> Self {
        Self {
            state: self.state.clone(),
            smoothing: self.smoothing.clone(),
            checks: self.checks.ended(),
            input: self.input.clone(),
            events: Vec::new(),
            foreseen: Parcel::default(),
            answer: Answer::default(),
            codes: Vec::new(),
            context: self.context,
            x: Vec::new(),
        }
    }

    /// A helper is copied on its own thread, so that its memory shares no cache line with the engine's.
    fn helper(template: Arc<Self>) -> Self {
        let mut helper = Self::clone(&template);
        helper.state.model.iid_mut().into_iter().for_each(|model| model.keep_small());
        helper
    }

    /// For each shift that it can claim, learns the rows before it and sends its answers. It gives up
    /// if nobody listens, at a bad row, and where it would need its own copy of what it shares.
    fn help(mut self, rows: &[Row<'_>], rota: &Rota<Parcel>) -> Option<()> {
        let mut learned = 0;
        loop {
            let (shift, outbox) = rota.claim()?;
            for row in &rows[learned..shift.start] {
                self.state.follow_leverages();
                self.take_unless_wider(row, false)?;
            }
            learned = shift.end;
            for rows in rows[shift].chunks(PARCEL) {
                let mut parcel = Parcel::with_capacity(PARCEL, self.state.questions.levels.len());
                for row in rows {
                    self.state.model.iid().is_none_or(|it| !it.is_outgrown()).then_some(())?;
                    self.take_unless_wider(row, true)?;
                    if self.answer.status != Status::Skipped {
                        parcel.push(&mut self.answer);
                    }
                }
                outbox.send(parcel).ok()?;
            }
        }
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
        let is_sequential = (&fixed.id, fixed.delay) != (&None, None)
            || (self.guarantee.unit, self.guarantee.kind) != (Unit::Row, Kind::Probability);
        // The last bits of other scores, and of quantiles, depend on which rows an index was asked about.
        let is_plain_iid = fixed.model == Model::Iid
            && width <= WIDEST
            && matches!(fixed.score, ScoreFunction::Absolute | ScoreFunction::Signed)
            && questions.quantiles.is_empty();
        let threads = threads::count();
        // A block is long enough to pay for the copy, and a round is short enough for one index.
        let (block, unshared_rows) = match (fixed.model, fixed.window) {
            _ if is_sequential => return (0, 1),
            (_, None) if is_plain_iid => {
                match self.model.iid().and_then(|it| it.index_lifetime()) {
                    Some(..LEAST_LIFETIME) => return (0, 1),
                    Some(rows) => {
                        let block = (rows as usize / threads).next_power_of_two();
                        (block.clamp(LEAST_BLOCK, 8 * LEAST_BLOCK), 0)
                    }
                    None => (8 * LEAST_BLOCK, 0),
                }
            }
            (_, Some(size)) if is_plain_iid => (32 * LEAST_BLOCK, 2 * u64::from(size)),
            (Model::IidGauss, None) => (LEAST_BLOCK, 0),
            (Model::Auto, None) => {
                (2 * LEAST_BLOCK, self.model.auto().map_or(0, Predictor::rows) / 2)
            }
            _ => return (0, 1),
        };
        let room = MOST_BYTES / (unshared_rows * width as u64 * BYTES_OF_A_VALUE).max(1);
        let helpers = (threads - 1).min(room as usize);
        let gains =
            self.model.auto().is_none_or(|it| it.keeps_trees_for(((1 + helpers) * block) as u64));
        (if gains { helpers } else { 0 }, block)
    }

    fn set_helpers(&mut self, helpers: usize) {
        self.model.iid_mut().into_iter().for_each(|model| model.set_helpers(helpers));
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
