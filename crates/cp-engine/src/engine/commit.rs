//! The second half of every row's path. Each response, prompt or late, goes the same way: it scores
//! what was issued, waits out the delay, is shown to the monitor, and is learned.
//!
//! The models' methods return results, but none of them refuses a row that has been checked.

use cp_core::internal::online::announce;
use cp_core::{Context, Predictor, Region, Tau};
use cp_schema::guarantee::Kind;

use super::Engine;
use super::answering::write_p_value;
use super::check::{Checked, NewRow};
use crate::answer::{Status, Ticket};
use crate::checks::Checks;
use crate::error::{Error, Result};
use crate::event::Event;
use crate::row::Row;
use crate::state::{InputRows, State};
use crate::waiting::{Coded, Delayed, Pending};

impl Engine {
    /// Takes a row whose check has left its codes in `self.codes`.
    #[inline]
    pub(super) fn commit(&mut self, row: &Row<'_>, checked: Checked, predicts: bool) -> Result<()> {
        match checked {
            Checked::Skipped => _ = self.begin_row(Status::Skipped, row.target),
            Checked::Label(ticket, target) => self.commit_label(ticket, target, predicts)?,
            Checked::New(new) => self.commit_new(row, new, predicts)?,
        }
        if let Some(target) = self.answer.target.filter(|_| self.answer.status != Status::Skipped) {
            self.checks.extremes.see(self.answer.row, target);
        }
        self.end_row(predicts)
    }

    #[inline]
    fn commit_new(&mut self, row: &Row<'_>, new: NewRow, predicts: bool) -> Result<()> {
        let NewRow { status, context, unusual, is_kept, adds_group } = new;
        let (tau, waits) = (self.begin_row(status, row.target), status == Status::Waiting);
        if unusual.has_new_category || unusual.missing.is_some() {
            let coded = (row, self.answer.row, &self.codes[..]);
            self.input.notices.see(&self.state.encoder, coded, is_kept, &mut self.events);
            if status == Status::Labelled && self.state.fixed.id.is_some() {
                self.input.notices.see_labelled(
                    &self.state,
                    row,
                    self.answer.row,
                    &mut self.events,
                );
            }
            for place in self.state.add_gaps(&self.codes)? {
                self.checks.insert_feature(place)?;
            }
        }
        if adds_group {
            self.state.add_group(row.group.unwrap_or(""));
        }
        if status == Status::Labelled {
            self.state.sample.see(row);
            self.input.labelled += 1;
        }
        self.context = context;
        let state = &self.state;
        if predicts {
            state.follow_leverages();
        }
        if self.foreseen.pop_into(&mut self.answer) {
            state.describe_row(&state.questions, (&self.codes, context), &mut self.answer);
        } else if predicts {
            let (coded, with_regions) =
                ((&self.codes[..], context, tau), state.questions.regions || waits);
            state.answer(&state.questions, coded, (&mut self.x, with_regions), &mut self.answer)?;
        }
        let is_prompt = state.fixed.delay.is_none();
        if let Some(target) = row.target.filter(|_| is_prompt) {
            self.learn_now(target)?;
        }
        if unusual.has_new_category && is_kept {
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
        Ok(())
    }

    /// A ticket from the user is checked here, by the lookup that takes its row, before any change.
    fn commit_label(&mut self, ticket: Ticket, target: f64, predicts: bool) -> Result<()> {
        let pending = self.state.waiting.remove(ticket).ok_or(Error::UnknownTicket)?;
        self.begin_row(Status::Revealed, Some(target));
        self.input.notices.has_had_labels = true;
        let Pending { row: Coded { codes, context, tau }, prediction, regions, quantiles, .. } =
            pending;
        let (state, answer) = (&self.state, &mut self.answer);
        (self.codes, answer.prediction, answer.quantiles) = (codes, prediction, quantiles);
        self.context = context;
        answer.intervals.extend(regions.iter().map(Region::hull));
        answer.regions.extend(regions.into_iter().filter(|_| state.questions.regions));
        if predicts {
            let x = state.encoder.expand(&self.codes, &mut self.x);
            state.describe_row(&state.questions, (&self.codes, context), answer);
            let now = announce(&state.model, (x, context), state.questions.side, tau)?;
            write_p_value(&now, &state.questions, tau, answer)?;
        }
        match state.fixed.delay {
            None => self.learn_now(target)?,
            Some(_) => self.hold_back(tau, target),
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
        answer.regions.retain(|_| self.state.questions.regions);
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
            point: self.answer.prediction.filter(|_| !self.state.tracking.is_off()),
        });
    }

    /// Scores and learns the current row.
    #[inline]
    fn learn_now(&mut self, target: f64) -> Result<()> {
        let (state, issued) = (&mut self.state, &self.answer.intervals);
        self.answer.is_independent = state.is_next_independent();
        if state.guarantee.kind == Kind::LongRun {
            let missed: Vec<bool> = issued.iter().map(|issued| !issued.contains(target)).collect();
            state.follow_misses(self.context.group(), &missed, self.answer.prediction, target);
        }
        let x = state.encoder.expand(&self.codes, &mut self.x);
        state.teach(
            (&self.codes, x, target),
            self.context,
            (&mut self.checks, &mut self.events),
        )?;
        let p = self.answer.smoothed_p_value.filter(|_| self.answer.is_independent);
        p.map_or(Ok(()), |p| self.monitor(p))
    }

    /// Learns a row whose delay is over. The monitor needs its p-value against all rows learned.
    fn learn_delayed(&mut self, delayed: Delayed, predicts: bool) -> Result<()> {
        let (Delayed { row, target, missed, point, .. }, state) = (delayed, &mut self.state);
        let x = state.encoder.expand(&row.codes, &mut self.x);
        let mut p = None;
        if predicts && state.watch.is_some() && state.is_next_independent() {
            let now = announce(&state.model, (x, row.context), state.questions.side, row.tau)?;
            p = Some(now.p_value(target)?.smoothed(row.tau));
        }
        state.follow_misses(row.context.group(), &missed, point, target);
        state.teach((&row.codes, x, target), row.context, (&mut self.checks, &mut self.events))?;
        p.map_or(Ok(()), |p| self.monitor(p))
    }

    #[inline]
    fn monitor(&mut self, p: f64) -> Result<()> {
        let (Some(watch), Some(ratio)) = (&mut self.state.watch, self.state.questions.alarm) else {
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
        self.input.has_predicted |= predicts;
        if let Some(last) = self.state.fixed.delay.and_then(|delay| seen.checked_sub(delay)) {
            while self.state.delayed.front().is_some_and(|row| row.position <= last)
                && let Some(due) = self.state.delayed.pop_front()
            {
                self.learn_delayed(due, predicts)?;
            }
        }
        if let Some(last) = self.state.questions.expire.and_then(|age| seen.checked_sub(age)) {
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

impl State {
    /// Tells a group's trackers or adaptive levels whether each level missed a target.
    fn follow_misses(&mut self, group: u32, missed: &[bool], point: Option<f64>, target: f64) {
        self.tracking.update(group, missed, point, target);
        let levels = self.adaptive_of(group);
        self.adaptive[levels]
            .iter_mut()
            .zip(missed)
            .for_each(|(level, &missed)| level.update(missed));
    }

    /// Gives the model and the checks a row: its codes, its feature vector and its response.
    #[inline]
    fn teach(
        &mut self,
        row: (&[f64], &[f64], f64),
        context: Context,
        (checks, events): (&mut Checks, &mut Vec<Event>),
    ) -> Result<()> {
        if !self.is_reserved(context) {
            self.model.learn_with(row.1, row.2, context)?;
            checks.learn(&self.encoder, row, context, events)?;
            self.rows_learned += 1;
        }
        Ok(())
    }
}
