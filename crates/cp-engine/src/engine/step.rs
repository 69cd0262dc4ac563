//! What happens to one row. Every response, prompt or late, goes the same way: it scores what was
//! issued, waits out the delay, is shown to the monitor, and is learned.

use cp_core::internal::online::{announce, settle};
use cp_core::{Predictor, Region, Tau};

use super::Engine;
use super::ask::write_p_value;
use crate::answer::{Answer, Issued, Status, Ticket};
use crate::error::{CellProblem, Error, Result};
use crate::event::Event;
use crate::row::{Row, Value};
use crate::settings::Missing;
use crate::state::InputRows;
use crate::waiting::{Coded, Delayed, MAX_WAITING, Pending};

/// The most groups.
pub(super) const MAX_GROUPS: usize = 100_000;

impl Engine {
    /// Predicts a row, and then learns it if it has a response: one step of the on-line protocol.
    ///
    /// With [`Settings::id`](crate::Settings::id), a row without a response waits under its id, and
    /// a row with a response and the id of a waiting one reveals that. Its own features are not used.
    ///
    /// # Errors
    /// [`Error::Cell`] for a value that cannot be used, or [`Error::TooManyWaiting`].
    #[inline]
    pub fn step(&mut self, row: &Row<'_>) -> Result<&Answer> {
        self.take(row, true).map(|()| &self.answer)
    }

    /// The same without predicting, so the monitor and the adaptive levels do not see the row.
    ///
    /// # Errors
    /// As for [`step`](Self::step).
    #[inline]
    pub fn learn(&mut self, row: &Row<'_>) -> Result<Status> {
        self.take(row, false).map(|()| self.answer.status)
    }

    /// Predicts a row whose response will come later. Any response that the row has is not used.
    ///
    /// # Errors
    /// As for [`step`](Self::step). A row that would be skipped is refused, since it cannot wait.
    pub fn issue(&mut self, row: &Row<'_>) -> Result<Issued> {
        let row = Row { target: None, ..*row };
        if self.state.asked.missing(&self.state.fixed) == Missing::Skip
            && let Some(at) = self.state.encoder.code(&row, &mut self.codes)?.missing
        {
            return Err(Error::cell(self.state.encoder.name(at), CellProblem::Missing(at)));
        }
        self.take_new(&row, true, true)?;
        Ok(Issued { ticket: Ticket(self.state.rows_seen), answer: self.answer.clone() })
    }

    /// Scores what was issued under a ticket against its response, and learns the row. Tickets may
    /// be revealed in any order, and each takes the same time however many wait.
    ///
    /// # Errors
    /// [`Error::UnknownTicket`], or [`Error::Cell`] for a response that cannot be used. The row
    /// then goes on waiting.
    pub fn reveal(&mut self, ticket: Ticket, target: f64) -> Result<&Answer> {
        self.take_late(ticket, target, true).map(|()| &self.answer)
    }

    /// Forgets a row whose response will never come. Returns whether it was waiting.
    pub fn cancel(&mut self, ticket: Ticket) -> bool {
        self.state.waiting.remove(ticket).is_some()
    }

    #[inline]
    fn take(&mut self, row: &Row<'_>, predicts: bool) -> Result<()> {
        let Some(column) = &self.state.fixed.id else { return self.take_new(row, predicts, false) };
        let is_bare = !row.features.is_empty() && row.features.iter().all(|v| *v == Value::Missing);
        match (row.target, row.id.and_then(|id| self.state.waiting.ticket(id))) {
            (Some(target), Some(ticket)) => self.take_late(ticket, target, predicts),
            (Some(_), None) if is_bare => {
                Err(Error::cell(column, CellProblem::IdUnknown(row.id.unwrap_or("").to_owned())))
            }
            (None, _) if row.id.is_none() => Err(Error::cell(column, CellProblem::NoId)),
            (target, _) => self.take_new(row, predicts, target.is_none()),
        }
    }

    /// A row with features of its own.
    #[inline]
    fn take_new(&mut self, row: &Row<'_>, predicts: bool, waits: bool) -> Result<()> {
        let state = &self.state;
        if waits {
            self.check_can_wait(row)?;
        }
        let Some((found, context)) = state.admit(&state.asked, row, &mut self.codes)? else {
            self.begin_row(Status::Skipped, row.target);
            return self.end_row(predicts);
        };
        let is_kept = waits || row.target.is_some();
        let is_new_group = context.group() as usize == state.groups.texts.len();
        let new_group = state.fixed.group.as_ref().filter(|_| is_new_group && is_kept);
        if let Some(column) = new_group.filter(|_| state.groups.texts.len() >= MAX_GROUPS) {
            return Err(Error::cell(column, CellProblem::TooManyCategories(MAX_GROUPS)));
        }
        let adds_group = new_group.is_some();
        if found.has_new || found.missing.is_some() {
            self.prepare_for(row, is_kept)?;
        }

        // Nothing below can fail on a row that has passed those checks.
        if adds_group {
            self.state.add_group(row.group.unwrap_or(""));
        }
        self.context = context;
        let status = match row.target {
            _ if waits => Status::Waiting,
            Some(_) => Status::Labelled,
            None => Status::Unlabelled,
        };
        let (tau, state) = (self.begin_row(status, row.target), &self.state);
        if predicts {
            let (coded, with_regions) =
                ((&self.codes[..], context, tau), state.asked.regions || waits);
            state.answer(&state.asked, coded, (&mut self.x, with_regions), &mut self.answer)?;
        }
        let is_prompt = state.fixed.delay.is_none();
        if let Some(target) = row.target.filter(|_| is_prompt) {
            self.learn_now(target)?;
        }
        if found.has_new && is_kept {
            for index in self.state.encoder.adopt(row, &mut self.codes) {
                self.state.model.insert_feature(index)?;
                self.checks.insert_feature(index)?;
            }
        }
        match row.target {
            Some(target) if !is_prompt => self.hold_back(tau, target),
            None if waits => self.start_waiting(row, tau),
            _ => {}
        }
        self.end_row(predicts)
    }

    /// Checks that there is room for a row's new categories, tells of them, and adds the indicators
    /// of its missing numbers.
    fn prepare_for(&mut self, row: &Row<'_>, is_kept: bool) -> Result<()> {
        let (encoder, told) = (&self.state.encoder, &mut self.input.told);
        let gaps = encoder.new_gaps(&self.codes);
        let categories = encoder.new_in(&self.codes).filter(|_| is_kept).map(|(at, _)| at);
        encoder.check_room(categories.chain(gaps.iter().copied()))?;
        let coded = (row, self.input.first_row + self.input.rows, &self.codes[..]);
        encoder.remark(coded, !is_kept, &mut told.categories, &mut self.events);
        told.note_gaps(row);
        gaps.into_iter()
            .try_for_each(|feature| self.checks.insert_feature(self.state.add_gap(feature)?))
    }

    /// The response of a waiting row.
    fn take_late(&mut self, ticket: Ticket, target: f64, predicts: bool) -> Result<()> {
        self.state.check_target(target)?;
        let pending = self.state.waiting.remove(ticket).ok_or(Error::UnknownTicket)?;
        self.begin_row(Status::Revealed, Some(target));
        let Pending { row: Coded { codes, context, tau }, prediction, regions, quantiles, .. } =
            pending;
        let (state, answer) = (&self.state, &mut self.answer);
        (self.codes, answer.prediction, answer.quantiles) = (codes, prediction, quantiles);
        self.context = context;
        answer.intervals.extend(regions.iter().map(Region::hull));
        answer.regions.extend(regions.into_iter().filter(|_| state.asked.regions));
        if predicts {
            let x = state.encoder.expand(&self.codes, &mut self.x);
            state.describe_row(&state.asked, (&self.codes, context), answer);
            let now = announce(&state.model, (x, context), state.asked.side, tau)?;
            write_p_value(&now, &state.asked, tau, answer)?;
        }
        match state.fixed.delay {
            None => self.learn_now(target)?,
            Some(_) => self.hold_back(tau, target),
        }
        self.end_row(predicts)
    }

    fn check_can_wait(&self, row: &Row<'_>) -> Result<()> {
        let (waiting, column) = (&self.state.waiting, self.state.fixed.id.as_deref());
        if let Some(id) = row.id.filter(|id| waiting.ticket(id).is_some()) {
            return Err(Error::cell(column.unwrap_or("id"), CellProblem::IdWaiting(id.to_owned())));
        }
        // A limit on age that is within this one makes room as the row comes.
        let makes_room = self.state.asked.expire.is_some_and(|age| age <= MAX_WAITING as u64);
        if waiting.len() >= MAX_WAITING && !makes_room {
            return Err(Error::TooManyWaiting(MAX_WAITING));
        }
        Ok(())
    }

    fn start_waiting(&mut self, row: &Row<'_>, tau: Tau) {
        let answer = &mut self.answer;
        let pending = Pending {
            row: Coded { codes: self.codes.clone(), context: self.context, tau },
            id: row.id.map(String::from),
            prediction: answer.prediction,
            regions: answer.regions.clone(),
            quantiles: answer.quantiles.clone(),
        };
        answer.regions.retain(|_| self.state.asked.regions);
        self.state.waiting.insert(Ticket(self.state.rows_seen), pending);
    }

    fn hold_back(&mut self, tau: Tau, target: f64) {
        let missed = self.answer.intervals.iter().map(|issued| !issued.contains(target)).collect();
        let row = Coded { codes: self.codes.clone(), context: self.context, tau };
        self.state.delayed.push_back(Delayed {
            position: self.state.rows_seen,
            row,
            target,
            missed,
        });
    }

    /// Scores and learns the current row.
    #[inline]
    fn learn_now(&mut self, target: f64) -> Result<()> {
        let state = &mut self.state;
        let x = state.encoder.expand(&self.codes, &mut self.x);
        self.answer.is_independent = state.model.is_next_independent();
        let outcomes = settle(&mut state.model, (x, self.context), target, &self.answer.intervals)?;
        let levels = state.adaptive_of(self.context.group());
        state.adaptive[levels]
            .iter_mut()
            .zip(outcomes)
            .for_each(|(level, outcome)| level.update(outcome.error));
        self.checks.learn(&state.encoder, (&self.codes, x, target), &mut self.events)?;
        state.rows_learned += 1;
        self.answer
            .smoothed_p_value
            .filter(|_| self.answer.is_independent)
            .map_or(Ok(()), |p| self.monitor(p))
    }

    /// Learns a row whose delay is over. The monitor needs its p-value against all rows learned.
    fn learn_delayed(&mut self, delayed: Delayed, predicts: bool) -> Result<()> {
        let (Delayed { row, target, missed, .. }, state) = (delayed, &mut self.state);
        let x = state.encoder.expand(&row.codes, &mut self.x);
        let mut p = None;
        if predicts && state.watch.is_some() && state.model.is_next_independent() {
            let now = announce(&state.model, (x, row.context), state.asked.side, row.tau)?;
            p = Some(now.p_value(target)?.smoothed(row.tau));
        }
        settle(&mut state.model, (x, row.context), target, &[]).map(drop)?;
        let levels = state.adaptive_of(row.context.group());
        state.adaptive[levels]
            .iter_mut()
            .zip(missed)
            .for_each(|(level, missed)| level.update(missed));
        self.checks.learn(&state.encoder, (&row.codes, x, target), &mut self.events)?;
        state.rows_learned += 1;
        p.map_or(Ok(()), |p| self.monitor(p))
    }

    #[inline]
    fn monitor(&mut self, p: f64) -> Result<()> {
        let (Some(watch), Some(ratio)) = (&mut self.state.watch, self.state.asked.alarm) else {
            return Ok(());
        };
        watch.update(p)?;
        if let Some(detector) = watch.alarm(ratio).filter(|_| !self.input.has_alarmed) {
            self.input.has_alarmed = true;
            watch.first_alarm.get_or_insert(self.state.rows_seen);
            self.events.push(Event::Drift { row: self.answer.row, detector, ratio });
        }
        Ok(())
    }

    /// Every row has its own τ, used or not, so that it does not matter where a stream is cut.
    #[inline]
    fn begin_row(&mut self, status: Status, target: Option<f64>) -> Tau {
        let (number, input) = (self.input.first_row + self.input.rows, &mut self.input);
        match &mut self.state.last_input {
            Some(rows) if input.rows > 0 => rows.last_row = number,
            last => {
                let rows = |name| InputRows { name, first_row: number, last_row: number };
                *last = input.name.clone().map(rows);
            }
        }
        input.rows += 1;
        self.state.rows_seen += 1;
        self.answer.reset(number, status, target);
        self.smoothing.draw()
    }

    /// Learns the rows whose delay ends with this one, and drops those that have waited too long.
    #[inline]
    fn end_row(&mut self, predicts: bool) -> Result<()> {
        let seen = self.state.rows_seen;
        if let Some(last) = self.state.fixed.delay.and_then(|delay| seen.checked_sub(delay)) {
            while self.state.delayed.front().is_some_and(|row| row.position <= last)
                && let Some(due) = self.state.delayed.pop_front()
            {
                self.learn_delayed(due, predicts)?;
            }
        }
        if let Some(last) = self.state.asked.expire.and_then(|age| seen.checked_sub(age)) {
            let dropped = self.state.waiting.expire(last);
            self.state.expired += dropped;
            if dropped > 0 && !std::mem::replace(&mut self.input.has_expired, true) {
                self.events.push(Event::Expired { row: self.answer.row });
            }
        }
        if let Some(watch) = self.state.watch.as_ref().filter(|_| predicts) {
            self.answer.log10_martingale = Some(watch.log10());
        }
        Ok(())
    }
}
