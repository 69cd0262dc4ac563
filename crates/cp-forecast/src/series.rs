//! One series, apart from its parameters: a check that changes nothing, then a commit that cannot fail.

use serde::{Deserialize, Serialize};

use crate::call::{Call, Listener, LongGap, Progress};
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::forecasts::Forecasts;
use crate::intake::{Intake, Tick};
use crate::learner::Learner;
use crate::ledger::{Lines, Tails};
use crate::observation::Observation;
use crate::params::Params;
use crate::revision::{Correction, corrections};
use crate::task::Task;

/// What a forecaster knows of one series.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Series {
    pub(crate) intake: Intake,
    pub(crate) learner: Learner,
    /// The forecasts from the last target under the plans that are kept, if they have been issued.
    #[serde(skip)]
    pub(crate) latest: Option<Lines>,
}

/// Rows that have passed every check.
pub(crate) struct Checked {
    pub(crate) intake: Intake,
    pub(crate) corrections: Vec<Correction>,
    pub(crate) ticks: Vec<Tick>,
    /// The steps beyond the last target whose known features are given.
    pub(crate) ahead: Vec<Observation>,
}

impl Series {
    pub(crate) fn new(task: &Task) -> Self {
        Self { intake: Intake::default(), learner: Learner::new(task), latest: None }
    }

    pub(crate) fn check(&self, rows: &[Observation], task: &Task, call: Call) -> Result<Checked> {
        let (mut rows, kept) = (self.intake.ordered(rows, task)?, &self.learner.history.rows);
        let mut found = Vec::new();
        if call.revises {
            // Rows after the last target of a call are plans, and an old plan corrects nothing.
            let facts = rows.iter().rposition(|row| row.y.is_some()).map_or(0, |at| at + 1);
            let past = rows.drain(..self.intake.count_past(&rows)).take(facts).collect();
            found = corrections(past, kept, &self.intake.clock)?;
        }
        let (mut intake, ticks) = self.intake.take(self.intake.later(rows)?, task)?;
        for Correction { at, is_new, row } in &found {
            let had_one = !is_new && kept[*at].y.is_some();
            intake.targets = intake
                .targets
                .saturating_add(row.y.is_some().into())
                .saturating_sub(had_one.into());
        }
        if call.must_forecast && intake.targets > 0 {
            match planned(&intake, &[], task, None) {
                Ok(_) | Err(Error::TooShort { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        let (mut ahead, _) = intake.ahead(&[], task, None)?;
        ahead.truncate(first_unknown(&ahead, task).map_or(ahead.len(), |(at, _)| at));
        Ok(Checked { intake, corrections: found, ticks, ahead })
    }

    /// Learns the rows, and issues the forecasts from the last target if their plans are there. For a
    /// backtest, it returns the forecasts from each of the new ticks.
    pub(crate) fn commit(
        &mut self,
        checked: Checked,
        task: &Task,
        is_backtest: bool,
        listener: Listener<'_>,
    ) -> Forecasts {
        let Checked { intake, corrections, ticks, ahead } = checked;
        let targets = ticks
            .iter()
            .map(|tick| (&tick.row, tick.left_out))
            .chain(ahead.iter().map(|row| (row, 0)));
        let mut forecasts = Forecasts::of(targets.filter(|_| is_backtest), task);
        let (learner, tails) = (&mut self.learner, Tails::new(task));
        learner.correct(corrections, task);
        // Where each origin's first target is. Origins that were waiting are not this call's.
        let waited = learner.unissued;
        let mut firsts = (0usize..).map(|origin| origin.checked_sub(waited).map(|at| at + 1));
        let mut record = |lines: Lines| {
            firsts.next().flatten().into_iter().for_each(|first| forecasts.add(first, &lines))
        };
        let (mut ticks, mut unreported) = (ticks.into_iter(), 0);
        loop {
            while learner.calendars.len() > task.delay() {
                learner.advance(is_backtest, task, &tails).into_iter().for_each(&mut record);
            }
            let tick = ticks.next();
            if (unreported == 256 || tick.is_none())
                && !listener(Progress::Rows(std::mem::take(&mut unreported)))
            {
                return forecasts;
            }
            let Some(tick) = tick else { break };
            unreported += usize::from(tick.row.row.is_some());
            learner.push(tick);
        }
        (self.intake, self.latest) = (intake, None);
        let record = is_backtest.then_some(&mut record as &mut dyn FnMut(Lines));
        if ahead.len() >= task.asked && self.intake.targets > 0 {
            self.latest = Some(self.give(&ahead, record, task, &tails));
        } else if is_backtest {
            self.learner.caught_up(&ahead, record, (task, &tails));
        }
        forecasts
    }

    /// Hands out the forecasts from the last target under these plans.
    fn give(
        &mut self,
        plans: &[Observation],
        record: Option<&mut dyn FnMut(Lines)>,
        task: &Task,
        tails: &Tails,
    ) -> Lines {
        if !task.has_known() {
            return self.learner.give(task, tails);
        }
        let mut copy = self.learner.caught_up(plans, record, (task, tails));
        let lines = copy.give(task, tails);
        (self.learner.ledger, self.learner.unissued) = (copy.ledger, 0);
        lines
    }

    /// The forecasts from the last target, which become those that the trackers will score.
    pub(crate) fn issue(
        &mut self,
        future: &[Observation],
        task: &Task,
        usual: Option<&Clock>,
    ) -> Result<Forecasts> {
        if !future.is_empty() || self.latest.is_none() {
            let (ahead, had_model) =
                (self.planned(future, task, usual)?, self.learner.history.model.is_some());
            let lines = self.give(&ahead, None, task, &Tails::new(task));
            self.learner.history.model.take_if(|_| !had_model);
            let forecasts = table(&ahead, &lines, task);
            self.latest = future.is_empty().then_some(lines);
            return Ok(forecasts);
        }
        self.forecast(future, task, usual)
    }

    /// The same forecasts, without a change.
    pub(crate) fn forecast(
        &self,
        future: &[Observation],
        task: &Task,
        usual: Option<&Clock>,
    ) -> Result<Forecasts> {
        match (future, &self.latest) {
            ([], Some(lines)) => Ok(table(&self.planned(future, task, usual)?, lines, task)),
            _ => self.clone().issue(future, task, usual),
        }
    }

    fn planned(
        &self,
        future: &[Observation],
        task: &Task,
        usual: Option<&Clock>,
    ) -> Result<Vec<Observation>> {
        match self.intake.targets {
            0 => Err(Error::TooShort { rows: 0 }),
            _ => planned(&self.intake, future, task, usual),
        }
    }

    /// The steps without a target among checked rows, and a gap that is longer than twice all the rest.
    pub(crate) fn gaps(&self, checked: &Checked) -> (u64, Option<LongGap>) {
        const SHORTEST: u64 = 12;
        let (mut before, mut run, mut all, mut longest) =
            (self.intake.clock.last(), 0, 0, None::<LongGap>);
        for Tick { row, left_out, .. } in &checked.ticks {
            if row.y.is_none() {
                run += 1 + left_out;
                continue;
            }
            let steps = std::mem::take(&mut run);
            all += steps;
            if let Some((from, to)) =
                before.zip(row.time).filter(|_| steps > longest.map_or(SHORTEST, |it| it.steps))
            {
                longest = Some(LongGap { row: row.row, times: [from, to], steps });
            }
            before = row.time;
        }
        (
            all,
            longest.filter(|gap| {
                gap.steps / 2 > checked.intake.targets.saturating_add(all - gap.steps)
            }),
        )
    }

    pub(crate) fn facts(&self) -> Facts<'_> {
        Facts {
            targets: self.intake.targets,
            step: self.intake.clock.describe(),
            follows_local_clock: self.intake.clock.is_local(),
            seasons: &self.learner.history.design.seasons,
            recent: &self.learner.history.rows,
        }
    }

    /// Checks a series that has been loaded, and chooses its design again.
    pub(crate) fn restore(&mut self, task: &Task) -> Result<()> {
        self.intake.check(task)?;
        self.learner.check(task)?;
        self.learner.history.review(task);
        Ok(())
    }
}

/// The rows of the steps to forecast, as far as their known features are given, if that is far enough.
pub(crate) fn planned(
    intake: &Intake,
    future: &[Observation],
    task: &Task,
    usual: Option<&Clock>,
) -> Result<Vec<Observation>> {
    intake.clock.check_step("the first rows")?;
    let (mut ahead, has_step) = intake.ahead(future, task, usual)?;
    match first_unknown(&ahead, task) {
        _ if !has_step => return Err(Error::TooShort { rows: intake.targets }),
        Some((at, feature)) if at < task.asked => {
            let (feature, time) = (feature.to_owned(), ahead[at].time);
            return Err(Error::NoFuture { feature, step: at + 1, time, horizon: task.asked });
        }
        Some((at, _)) => ahead.truncate(at),
        None => {}
    }
    Ok(ahead)
}

/// The forecasts from one origin.
pub(crate) fn table(ahead: &[Observation], lines: &[f64], task: &Task) -> Forecasts {
    let mut forecasts = Forecasts::of(ahead.iter().take(task.asked).map(|row| (row, 0)), task);
    forecasts.add(0, lines);
    forecasts
}

/// What has been learned about a series.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Facts<'a> {
    /// The rows with a target.
    pub targets: u64,
    /// The step between its times in words, such as "1 day, 5 days a week".
    pub step: Option<String>,
    /// Whether its steps keep their times on the local clock when the clocks change, as days do.
    /// A future time has the last row's offset from UTC, so this tells how to put it in a zone.
    pub follows_local_clock: bool,
    /// The lengths of the seasons that are on offer to the model. It may give one no weight.
    pub seasons: &'a [f64],
    /// Its latest steps, up to a few thousand, gaps included.
    pub recent: &'a [Observation],
}

/// The first row that lacks a known feature, and the feature.
fn first_unknown<'a>(rows: &[Observation], params: &'a Params) -> Option<(usize, &'a str)> {
    rows.iter().enumerate().find_map(|(at, row)| {
        let mut features = params.features.iter().zip(&row.features);
        let lacking = features.find(|(feature, value)| feature.is_known && value.is_none())?;
        Some((at, lacking.0.name.as_str()))
    })
}
