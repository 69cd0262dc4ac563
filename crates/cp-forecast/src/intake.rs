//! Checking rows, and turning them into ticks: one for each step, in order of time.

use serde::{Deserialize, Serialize};

use crate::clock::{Calendar, Clock, Gap};
use crate::error::{Error, Result, intact};
use crate::observation::Observation;
use crate::params::Params;
use crate::time::Time;

/// A gap keeps this many ticks at each end, or the horizon if that is more. So a long one costs no
/// more than one of twice that length.
const GAP_ENDS: usize = 200;

/// One step of a series. A gap is a row without values.
#[derive(Clone, Debug)]
pub(crate) struct Tick {
    pub(crate) row: Observation,
    /// The calendar, if this row's time has changed it.
    pub(crate) calendar: Option<Option<Calendar>>,
    /// The steps of a gap that are left out before it.
    pub(crate) left_out: u64,
}

/// Where a series has got to, and the rows that have been given beyond that.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Intake {
    pub(crate) clock: Clock,
    /// The rows with a target so far.
    pub(crate) targets: u64,
    /// The rows after the last target.
    pub(crate) future: Vec<Observation>,
}

impl Intake {
    /// The intake after `rows`, which [`Self::later`] would leave as they are, and the ticks up to the
    /// last target among them.
    pub(crate) fn take(
        &self,
        rows: Vec<Observation>,
        params: &Params,
    ) -> Result<(Self, Vec<Tick>)> {
        let mut rows = self.joined(rows, params);
        let future =
            rows.split_off(rows.iter().rposition(|row| row.y.is_some()).map_or(0, |at| at + 1));
        let mut next = Self { clock: self.clock.clone(), targets: self.targets, future };
        let mut ticks = Vec::with_capacity(rows.len());
        for row in rows {
            next.targets = next.targets.saturating_add(u64::from(row.y.is_some()));
            add_ticks(&mut next.clock, row, params, &mut ticks)?;
        }
        // A bad time among the rows of the future is refused now, and not by every later call.
        let mut clock = next.clock.clone();
        for (time, row) in next.future.iter().filter_map(|row| row.time.zip(row.row)) {
            clock.advance(time, row, 1)?;
        }
        Ok((next, ticks))
    }

    /// The rows of the steps after the last target, up to the horizon, and whether their times are
    /// known. `given` replace the rows of the future that were kept, and their targets are ignored.
    /// A series of one row takes the step of the `usual` clock.
    pub(crate) fn ahead(
        &self,
        given: &[Observation],
        params: &Params,
        usual: Option<&Clock>,
    ) -> Result<(Vec<Observation>, bool)> {
        let rows = match given {
            [] => self.future.clone(),
            _ => self.later(self.ordered(given, params)?)?,
        };
        let (mut clock, mut ticks) = (self.clock.clone(), Vec::new());
        for row in rows.into_iter().take(params.horizon) {
            add_ticks(&mut clock, Observation { y: None, ..row }, params, &mut ticks)?;
        }
        usual.into_iter().for_each(|usual| clock.borrow_step(usual));
        let (mut times, has_step) = (clock.upcoming(), clock.last().is_none() || clock.has_step());
        let further = std::iter::repeat_with(|| gap(times.next(), params.features.len()));
        let rows = ticks.into_iter().map(|tick| tick.row).chain(further);
        Ok((rows.take(params.horizon).collect(), has_step))
    }

    /// The new rows among those of the future that they do not replace.
    fn joined(&self, mut rows: Vec<Observation>, params: &Params) -> Vec<Observation> {
        let kept = self.future.iter().map(|row| Observation { row: None, ..row.clone() });
        if rows.first().is_some_and(|row| row.time.is_some()) {
            // The sort is stable, so a new row comes before the one that it replaces.
            rows.extend(kept);
            rows.sort_by(|a, b| a.instant().total_cmp(&b.instant()));
            rows.dedup_by(|later, earlier| later.instant() == earlier.instant());
        } else if rows.is_empty() || !params.has_known() {
            // Without times, rows that brought known features are expected again with their targets.
            rows.splice(..0, kept);
        }
        rows
    }

    /// The rows, checked, numbered and sorted.
    pub(crate) fn ordered(
        &self,
        rows: &[Observation],
        params: &Params,
    ) -> Result<Vec<Observation>> {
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
        ordered.sort_by(|a, b| a.instant().total_cmp(&b.instant()));
        let number = |row: &Observation| row.row.unwrap_or_default();
        for two in ordered.windows(2) {
            if let Some(time) = two[1].time.filter(|_| two[0].instant() == two[1].instant()) {
                return Err(Error::RepeatedTime { rows: [number(&two[0]), number(&two[1])], time });
            }
        }
        // The clocks change by an hour. A time with any other offset is put on the series' own clock.
        let mut before = self.clock.last();
        for time in ordered.iter_mut().filter_map(|row| row.time.as_mut()) {
            if let (Some(Time::Date(_, Some(own))), Time::Date(local, Some(offset))) =
                (before, *time)
                && own.abs_diff(offset) > 3600
            {
                *time = Time::Date(local, Some(own)).at(local + 1000 * i64::from(own - offset));
            }
            before = Some(*time);
        }
        Ok(ordered)
    }

    /// How many of some ordered rows are not later than the last target.
    pub(crate) fn count_past(&self, rows: &[Observation]) -> usize {
        let last = self.clock.last().map_or(f64::NEG_INFINITY, Time::instant);
        rows.partition_point(|row| row.instant() <= last)
    }

    /// The same ordered rows, if all are later than the last target.
    pub(crate) fn later(&self, rows: Vec<Observation>) -> Result<Vec<Observation>> {
        match (&rows[..self.count_past(&rows)], self.clock.last()) {
            (&[Observation { row, time: Some(time), .. }, ..], Some(last)) => {
                Err(Error::Past { row: row.unwrap_or_default(), time, last })
            }
            _ => Ok(rows),
        }
    }

    pub(crate) fn check(&self, params: &Params) -> Result<()> {
        self.clock.check()?;
        let is_future = self.future.iter().all(|row| row.y.is_none())
            && self.future.iter().map(Observation::instant).is_sorted();
        intact(
            is_future
                && self.ordered(&self.future, params).and_then(|rows| self.later(rows)).is_ok(),
            "its future rows are impossible",
        )
    }
}

fn gap(time: Option<Time>, features: usize) -> Observation {
    Observation { time, features: vec![None; features], ..Observation::default() }
}

/// Adds the tick of a row, after those of any gap before it.
fn add_ticks(
    clock: &mut Clock,
    row: Observation,
    params: &Params,
    ticks: &mut Vec<Tick>,
) -> Result<()> {
    let mut calendar = None;
    if let Some(time) = row.time {
        let (before, kept) = (clock.calendar().cloned(), GAP_ENDS.max(params.horizon));
        let Gap { times, left_out } = clock.advance(time, row.row.unwrap_or_default(), kept)?;
        ticks.extend(times.into_iter().enumerate().map(|(at, time)| Tick {
            row: gap(Some(time), row.features.len()),
            calendar: None,
            left_out: if at == kept { left_out } else { 0 },
        }));
        calendar = (clock.calendar() != before.as_ref()).then(|| clock.calendar().cloned());
    }
    ticks.push(Tick { row, calendar, left_out: 0 });
    Ok(())
}
