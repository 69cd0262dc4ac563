//! What a front end does with a model: learning, forgetting and forecasting.

use std::collections::{HashMap, HashSet};

use cp_forecast::internal::{Call, Listener};
use cp_forecast::{Error as Refusal, Score, Time};
use cp_schema::setting::{Problem, Refusal as OfOption};
use cp_schema::text::{as_whole, quote};
use cp_schema::{FrontEnd, Notice, Rank};

use super::Model;
use crate::error::{Error, Result, cause_of};
use crate::hierarchy::{ABSENT_STEPS, Sums};
use crate::notices;
use crate::outcome::Outcome;
use crate::rows::{Batch, Rows};
use crate::times::{Column, Notation, Reading};
use crate::zone::Zone;

/// What a call is for.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Whom the messages are for.
    pub front: FrontEnd,
    /// Whether the forecasts from every origin are kept.
    pub is_backtest: bool,
    /// Whether a row that is not later than its series' last target is a correction.
    pub revises: bool,
    /// Whether a series that lacks the future values of a known feature is at fault.
    pub needs_future: bool,
    /// Whether the model has only some of a table's series, so that it is no error if all are at fault.
    pub is_part: bool,
}

impl Request {
    /// Only to learn.
    pub fn new(front: FrontEnd) -> Self {
        Self { front, is_backtest: false, revises: false, needs_future: false, is_part: false }
    }
}

impl Model {
    /// Learns the rows of every series that is not at fault. After an error the model is of no more use.
    pub fn take(
        &mut self,
        mut rows: Rows,
        request: Request,
        listener: Listener<'_>,
    ) -> Result<Outcome> {
        let (front, is_new) = (request.front, self.facts().len() == 0);
        if request.revises && self.time.is_empty() {
            return Err(OfOption::new("revise", "", Problem::Needs("time")).into());
        }
        let mut outcome = Outcome { rows: rows.count(), ..Outcome::default() };
        let (sums, texts) = (std::mem::take(&mut rows.sums), rows.times.texts.clone());
        outcome.notices.extend(self.doubt_of_reading(&rows.column()));
        self.categories = std::mem::take(&mut rows.categories);
        let (mut batch, other) = self.read(rows, &mut outcome)?;
        let doubt = (!texts.is_empty()).then(|| notices::of_times(&batch, &texts, other, front));
        outcome
            .notices
            .extend(doubt.flatten().into_iter().chain(notices::of_names(&self.panel, &batch)));

        let spans = notices::spans(&batch);
        let Request { is_backtest, revises, needs_future: must_forecast, .. } = request;
        if self.hierarchy {
            self.add_sums(&mut batch, sums, request, &mut outcome)?;
        }
        // The parts of sums have been checked by now, and the sums come whole.
        let revises = revises || self.hierarchy;
        let call = Call { is_backtest, revises, must_forecast, sets_aside: true };
        let mut taken = self.panel.take(&batch, call, listener)?;
        taken.long_gaps.retain(|(name, _)| !self.is_sum(name));
        outcome.faults.extend(taken.faults);
        let held: HashSet<&str> = outcome.faults.iter().map(|(name, _)| name.as_str()).collect();
        let is_fine = |(name, facts): (&str, cp_forecast::Facts<'_>)| {
            facts.targets > 0 && !held.contains(name) && !self.is_sum(name)
        };
        if let Some((_, error)) =
            outcome.faults.first().filter(|_| !request.is_part && !self.facts().any(is_fine))
        {
            return Err(error.clone().into());
        }
        let counts = Vec::from_iter(self.categories.iter().map(|it| it.count()));
        outcome.notices.extend(notices::of_faults(&outcome.faults, &spans, front));
        outcome.notices.extend(notices::of_long_gaps(&taken.long_gaps, front));
        outcome.notices.extend(notices::of_categories(&self.panel, &batch, &counts));
        outcome
            .notices
            .extend(notices::of_pooling(&self.panel, front).filter(|_| is_new && !request.is_part));
        outcome.corrected += if self.hierarchy { 0 } else { taken.corrected };
        outcome.gaps = taken.gaps;
        if is_backtest {
            outcome.scores = Score::of(&taken.backtests, self.params());
            outcome.scores.retain(|score| score.step <= self.horizon());
            outcome.backtests = taken.backtests;
        }
        Ok(outcome)
    }

    /// Settles how times are read and what their usual step is, from one series that has them all.
    pub fn settle_reading(&mut self, rows: Rows) -> Result<()> {
        let (batch, _) = self.read(rows, &mut Outcome::default())?;
        // Times that have no common step leave none to lend.
        drop(self.panel.learn(&batch, &|_| ()));
        Ok(())
    }

    /// Reads times as another model of the same table does, and answers with its pool.
    pub fn follow(&mut self, leader: &Self, pool: Option<&str>) -> Result<()> {
        (self.notation, self.century) = (leader.notation.clone(), leader.century);
        self.panel.borrow_clock(&leader.panel);
        let pool = pool
            .map(serde_json::from_str)
            .transpose()
            .map_err(|error| Error::Whole(error.to_string()))?;
        pool.into_iter().for_each(|pool| self.panel.borrow_pool(pool));
        Ok(())
    }

    /// What its series have learned from each other, for [`Self::follow`].
    pub fn pool(&self) -> Option<String> {
        serde_json::to_string(self.panel.pooled()?).ok()
    }

    /// The rows of each series, under its name here. It settles the zone and the reading, if they are open.
    fn read(
        &mut self,
        mut rows: Rows,
        outcome: &mut Outcome,
    ) -> Result<(Batch, Option<&'static str>)> {
        outcome.notices.extend(std::mem::take(&mut rows.doubts).into_values());
        self.adopt(rows.zone.as_ref());
        let mut reading = self.reading();
        let (batch, other) = rows.finish(&mut reading, self.zone.as_ref())?;
        Reading { notation: self.notation, century: self.century } = reading;
        Ok((self.respelled(batch), other))
    }

    fn reading(&self) -> Reading {
        Reading { notation: self.notation.clone(), century: self.century }
    }

    fn adopt(&mut self, zone: Option<&Zone>) {
        if let Some(zone) = zone.filter(|_| self.zone.is_none()) {
            self.panel.set_zone(zone.rules.clone());
            self.zone = Some(zone.clone());
        }
    }

    /// The warning for a state whose reading of its times is contradicted by them and by the new ones.
    fn doubt_of_reading(&self, new: &Column<'_>) -> Option<Notice> {
        let (_, longest) = self.facts().max_by_key(|(_, facts)| facts.targets)?;
        let times = longest.recent.iter().filter_map(|row| row.y.and(row.time));
        let mut texts = new.texts.to_vec();
        if self.notation == Some(Notation::Numbers) {
            texts.extend(
                times.filter(|time| matches!(time, Time::Number(_))).map(|time| time.to_string()),
            );
        }
        Some(notices::of_old_reading(
            &self.reading().contradiction(&Column { texts: &texts, ..*new })?,
        ))
    }

    /// Adds the rows of the sums to a batch, and takes out the parts whose times are at fault.
    fn add_sums(
        &mut self,
        batch: &mut Batch,
        mut sums: Sums,
        request: Request,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (all, faults) = self.panel.preview(batch, request.revises, ABSENT_STEPS)?;
        let held: HashSet<&String> = faults.iter().map(|(name, _)| name).collect();
        batch.retain(|(name, _)| !held.contains(name));
        held.into_iter().for_each(|name| sums.hold(name, self.series.len()));
        (outcome.corrected, outcome.faults) = (all.iter().map(|it| it.corrected).sum(), faults);
        all.into_iter().try_for_each(|steps| sums.add_series(steps, self.series.len()))?;
        if request.is_part {
            outcome.sums = serde_json::to_string(&sums).ok();
            return Ok(());
        }
        let update = sums.update(&self.params().features);
        outcome.notices.extend(notices::of_sums(&update));
        self.panel.forget(&update.dropped);
        batch.extend(update.batch);
        outcome.held_sums = update.held;
        Ok(())
    }

    /// Adds to the plans of the parts those of their sums.
    fn add_plans_of_sums(&self, future: &mut Batch) -> Result<()> {
        future.iter_mut().flat_map(|(_, rows)| rows).for_each(|row| row.y = None);
        let (mut sums, (all, _)) = (Sums::default(), self.panel.preview(future, false, 0)?);
        all.into_iter().try_for_each(|steps| sums.add_series(steps, self.series.len()))?;
        let lasts: HashMap<&str, f64> = HashMap::from_iter(
            self.facts().filter_map(|(name, it)| Some((name, it.recent.last()?.time?.instant()))),
        );
        for (name, mut rows) in sums.update(&self.params().features).batch {
            let Some(&last) = lasts.get(name.as_str()) else { continue };
            rows.retain(|row| row.time.is_some_and(|time| time.instant() > last));
            future.push((name, rows));
        }
        Ok(())
    }

    /// Drops the series with these names, which may have been split at their commas. It warns of one that it lacks.
    pub fn forget(&mut self, pieces: &[String]) -> Result<Vec<Notice>> {
        if self.series.is_empty() && !pieces.is_empty() {
            return Err(OfOption::new("forget", "", Problem::Needs("series")).into());
        }
        let own: HashMap<&str, &str> =
            self.facts().map(|(name, _)| (as_whole(name), name)).collect();
        let (mut names, mut notices, mut rest) = (Vec::new(), Vec::new(), pieces);
        while let [first, ..] = rest {
            let joined =
                |count: usize| Some((count, *own.get(as_whole(&rest[..count].join(",")))?));
            let found = (1..=rest.len().min(10)).rev().find_map(joined);
            match found {
                Some((_, name)) => names.push(name.to_owned()),
                None => notices.push(
                    Rank::Warning.says(format!("there is no series {} to forget", quote(first))),
                ),
            }
            rest = &rest[found.map_or(1, |(count, _)| count)..];
        }
        self.panel.forget(&names);
        Ok(notices)
    }

    /// Adds the forecasts from each series' last target, which the trackers will then score. A series
    /// that has none gets a warning. It is an error if none has, unless all are only too short and
    /// there is `more_to_come`.
    pub fn issue(
        &mut self,
        future: Rows,
        request: Request,
        more_to_come: bool,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (mut future, _) = self.read(future, outcome)?;
        if self.hierarchy && !future.is_empty() {
            self.add_plans_of_sums(&mut future)?;
        }
        let are_sums = Vec::from_iter(self.facts().map(|(name, _)| self.is_sum(name)));
        let results = self.panel.issue_with_sums(&future, &are_sums)?;
        let at_fault = outcome.faults.iter().map(|(name, _)| name);
        let held: HashSet<&str> = at_fault.chain(&outcome.held_sums).map(String::as_str).collect();
        let (mut errors, mut unknown) = (Vec::new(), None);
        for ((name, _), result) in self.facts().zip(results) {
            match result.as_ref().map_err(|error| (error, cause_of(error))) {
                _ if held.contains(name) => {}
                Err((_, Refusal::NoFuture { feature, .. })) if !request.needs_future => {
                    unknown = Some(feature.clone())
                }
                Err((error, _)) => errors.push((name.to_owned(), error.clone())),
                Ok(_) => {}
            }
            outcome.next.push(result.ok().filter(|_| !held.contains(name)));
        }
        if outcome.next.iter().all(Option::is_none) && unknown.is_none() && !request.is_part {
            let mut all = outcome.faults.iter().chain(&errors).map(|(_, error)| error);
            let fault =
                all.clone().find(|error| !matches!(cause_of(error), Refusal::TooShort { .. }));
            if fault.is_some() || !more_to_come {
                return Err(fault
                    .or(all.next())
                    .cloned()
                    .unwrap_or(Refusal::TooShort { rows: 0 })
                    .into());
            }
        }
        outcome.notices.extend(notices::of_unforecast(&errors, request.front));
        outcome.notices.extend(
            notices::of_ended(&self.panel, &outcome.next, &are_sums, request.front)
                .filter(|_| !request.is_backtest),
        );
        outcome.notices.extend(unknown.map(|feature| {
            Rank::Note.says(format!(
                "forecasts end where the known feature {} has no future values",
                quote(&feature)
            ))
        }));
        if self.hierarchy {
            outcome.notices.extend(notices::of_low_sums(
                &self.panel,
                &outcome.next,
                self.series.len(),
            ));
        }
        outcome.running = self.running_scores();
        Ok(())
    }

    /// Gives a series that comes as `12.0` the name `12` that it has here, and the other way round.
    fn respelled(&self, mut batch: Batch) -> Batch {
        let given: HashSet<String> = batch.iter().map(|(name, _)| name.clone()).collect();
        let own: HashSet<&str> = self.facts().map(|(name, _)| name).collect();
        let absent = own.iter().filter(|name| !given.contains(**name));
        let absent: HashMap<&str, &str> = absent.map(|&name| (as_whole(name), name)).collect();
        for (name, _) in batch.iter_mut().filter(|(name, _)| !own.contains(name.as_str())) {
            if let Some(&known) = absent.get(as_whole(name)) {
                known.clone_into(name);
            }
        }
        batch
    }
}
