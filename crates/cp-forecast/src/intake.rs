//! Checking rows, and turning them into ticks: one for each step, in order of time.

use serde::{Deserialize, Serialize};

use crate::clock::{Calendar, Clock};
use crate::error::{Error, Result, intact};
use crate::observation::Observation;
use crate::params::Params;
use crate::time::Time;

/// One step of a series. A gap is a row without values.
#[derive(Clone, Debug)]
pub(crate) struct Tick {
    pub(crate) row: Observation,
    /// The calendar, if this row's time has changed it.
    pub(crate) calendar: Option<Option<Calendar>>,
}

/// Where a series has got to, and the rows that have been given beyond that.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Intake {
    clock: Clock,
    /// The rows with a target so far.
    pub(crate) targets: u64,
    /// The rows after the last target.
    future: Vec<Observation>,
}

impl Intake {
    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The intake after `rows`, and the ticks up to the last target among them.
    pub(crate) fn take(&self, rows: &[Observation], params: &Params) -> Result<(Self, Vec<Tick>)> {
        let mut rows = self.joined(rows, params)?;
        let future =
            rows.split_off(rows.iter().rposition(|row| row.y.is_some()).map_or(0, |at| at + 1));
        let mut next = Self { clock: self.clock.clone(), targets: self.targets, future };
        let mut ticks = Vec::with_capacity(rows.len());
        for row in rows {
            next.targets = next.targets.saturating_add(u64::from(row.y.is_some()));
            add_ticks(&mut next.clock, row, &mut ticks)?;
        }
        // A bad time among the rows of the future is refused now, and not by every later call.
        let mut clock = next.clock.clone();
        for (time, row) in next.future.iter().filter_map(|row| row.time.zip(row.row)) {
            clock.advance(time, row)?;
        }
        Ok((next, ticks))
    }

    /// The rows of the steps after the last target, up to the horizon. `given` replace the rows of
    /// the future that were kept, and their targets are ignored.
    pub(crate) fn ahead(&self, given: &[Observation], params: &Params) -> Result<Vec<Observation>> {
        let rows =
            if given.is_empty() { self.future.clone() } else { self.ordered(given, params)? };
        let (mut clock, mut ticks) = (self.clock.clone(), Vec::new());
        for row in rows.into_iter().take(params.horizon) {
            add_ticks(&mut clock, Observation { y: None, ..row }, &mut ticks)?;
        }
        let mut times = clock.upcoming();
        let further = std::iter::repeat_with(|| gap(times.next(), params.features.len()));
        Ok(ticks.into_iter().map(|tick| tick.row).chain(further).take(params.horizon).collect())
    }

    /// The new rows in order, among those of the future that they do not replace.
    fn joined(&self, rows: &[Observation], params: &Params) -> Result<Vec<Observation>> {
        let mut rows = self.ordered(rows, params)?;
        let kept = self.future.iter().map(|row| Observation { row: None, ..row.clone() });
        if rows.first().is_some_and(|row| row.time.is_some()) {
            // The sort is stable, so a new row comes before the one that it replaces.
            rows.extend(kept);
            rows.sort_by(|a, b| instant(a).total_cmp(&instant(b)));
            rows.dedup_by(|later, earlier| instant(later) == instant(earlier));
        } else if rows.is_empty() || !params.has_known() {
            // Without times, rows that brought known features are expected again with their targets.
            rows.splice(..0, kept);
        }
        Ok(rows)
    }

    /// The rows, checked, numbered and sorted.
    fn ordered(&self, rows: &[Observation], params: &Params) -> Result<Vec<Observation>> {
        let kind = |time: Option<Time>| time.map(|time| time.local().is_some());
        let expected = match self.future.first().filter(|_| self.targets == 0) {
            None if self.targets > 0 => kind(self.clock.last()),
            earlier => kind(earlier.or(rows.first()).and_then(|row| row.time)),
        };
        let mut ordered = Vec::with_capacity(rows.len());
        for (place, row) in (1..).zip(rows) {
            let number = row.row.unwrap_or(place);
            let mismatch = || {
                let name = |kind| match kind {
                    None => "no time",
                    Some(true) => "a date as the time",
                    Some(false) => "a number as the time",
                };
                format!(
                    "it has {}, but the rows before it have {}",
                    name(kind(row.time)),
                    name(expected)
                )
            };
            if let Some(cause) =
                row.fault(params).or_else(|| (kind(row.time) != expected).then(mismatch))
            {
                return Err(Error::BadRow { row: number, cause });
            }
            ordered.push(Observation { row: Some(number), ..row.clone() });
        }
        ordered.sort_by(|a, b| instant(a).total_cmp(&instant(b)));
        let number = |row: &Observation| row.row.unwrap_or_default();
        for two in ordered.windows(2) {
            if let Some(time) = two[1].time.filter(|_| instant(&two[0]) == instant(&two[1])) {
                return Err(Error::RepeatedTime { rows: [number(&two[0]), number(&two[1])], time });
            }
        }
        match ordered.first().and_then(|first| Some((first, first.time?, self.clock.last()?))) {
            Some((first, time, last)) if time.instant() <= last.instant() => {
                Err(Error::Past { row: number(first), time, last })
            }
            _ => Ok(ordered),
        }
    }

    pub(crate) fn check(&self, params: &Params) -> Result<()> {
        self.clock.check()?;
        let is_future = self.future.iter().all(|row| row.y.is_none())
            && self.future.iter().map(instant).is_sorted();
        intact(
            is_future && self.ordered(&self.future, params).is_ok(),
            "its future rows are impossible",
        )
    }
}

fn instant(row: &Observation) -> f64 {
    row.time.map_or(0.0, Time::instant) + 0.0
}

fn gap(time: Option<Time>, features: usize) -> Observation {
    Observation { time, features: vec![None; features], ..Observation::default() }
}

/// Adds the tick of a row, after those of any gap before it.
fn add_ticks(clock: &mut Clock, row: Observation, ticks: &mut Vec<Tick>) -> Result<()> {
    let mut calendar = None;
    if let Some(time) = row.time {
        let before = clock.calendar().cloned();
        let gaps = clock.advance(time, row.row.unwrap_or_default())?;
        let gaps = gaps.into_iter().map(|time| gap(Some(time), row.features.len()));
        ticks.extend(gaps.map(|row| Tick { row, calendar: None }));
        calendar = (clock.calendar() != before.as_ref()).then(|| clock.calendar().cloned());
    }
    ticks.push(Tick { row, calendar });
    Ok(())
}
