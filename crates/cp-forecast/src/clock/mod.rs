//! Turning times into steps. A clock learns only from the times that it has passed, so a later row
//! changes nothing about an earlier one.

mod attendance;
mod calendar;
mod infer;
pub(crate) mod released;

use serde::{Deserialize, Serialize};

use self::attendance::Attendance;
pub(crate) use self::calendar::Calendar;
use crate::error::{Error, Result, intact};
use crate::limits::MAX_GAP;
use crate::time::{DAY, HOUR, Time};

/// The step is found afresh at each of this many first rows, and is then fixed.
const EARLY_ROWS: usize = 16;
/// From this many rows on, a series in which few rows are neighbours has no regular step.
const SPARSE_ROWS: u64 = 30;
/// Absent business days are gaps this many times, and holidays once they have so recurred.
const ABSENCES: u32 = 2;

/// The steps that were passed without a row. Of a long gap only the two ends are listed.
#[derive(Debug, Default)]
pub(crate) struct Gap {
    pub(crate) times: Vec<Time>,
    /// The steps that are left out in the middle of those.
    pub(crate) left_out: u64,
}

/// The step of a series, and where the series has got to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Clock {
    early: Vec<Time>,
    last: Option<Time>,
    rows: u64,
    /// The rows that came one step after another row.
    neighbours: u64,
    /// For dates, unless the early ones have shown no step so far.
    calendar: Option<Calendar>,
    /// The same for numbers.
    step: Option<f64>,
    attendance: Attendance,
    absences: u32,
    /// Whether the rows kept their spacing in UTC, and not locally, when the clocks last changed.
    keeps_utc: Option<bool>,
}

impl Clock {
    pub(crate) fn last(&self) -> Option<Time> {
        self.last
    }

    pub(crate) fn calendar(&self) -> Option<&Calendar> {
        self.calendar.as_ref()
    }

    /// Whether the steps keep their times on the local clock when the clocks change. Until the rows
    /// have shown that, days and opening hours are taken to, and hours round the clock not.
    pub(crate) fn is_local(&self) -> bool {
        match (&self.calendar, self.keeps_utc) {
            (_, Some(keeps_utc)) => !keeps_utc,
            (Some(calendar @ Calendar::Fixed { step, .. }), _) => {
                step % DAY == 0 || !calendar.is_always_open()
            }
            _ => true,
        }
    }

    /// The step in words.
    pub(crate) fn describe(&self) -> Option<String> {
        let number = || self.step.map(|step| tidy(step, step).to_string());
        self.calendar.as_ref().map(Calendar::to_string).or_else(number)
    }

    /// Moves on to the next row's time, which is later and of the same kind, and returns the steps
    /// that were passed without a row, up to `kept` at each end. After an error the clock is of no use.
    pub(crate) fn advance(&mut self, time: Time, row: u64, kept: usize) -> Result<Gap> {
        self.rows = self.rows.saturating_add(1);
        if self.early.len() < EARLY_ROWS {
            self.early.push(time);
            self.infer();
            if self.early.len() == EARLY_ROWS {
                self.check_step(&format!("the {EARLY_ROWS} rows up to row {row}"))?;
            }
        } else {
            self.attend(time);
        }
        let Some(last) = self.last.replace(time) else { return Ok(Gap::default()) };
        let Some(steps) = self.steps(last, time) else {
            let step = self.describe().unwrap_or_default();
            let cause = format!("row {row} has {time} after {last}, but the step so far is {step}");
            return Err(Error::Irregular { cause });
        };
        if steps > MAX_GAP as i64 + 1 {
            return Err(Error::LongGap { row, time, last });
        }
        let gap = self.gap(last, time, steps, kept);
        self.note_a_change_of_clocks(last, time);
        self.neighbours = self.neighbours.saturating_add(u64::from(gap.times.is_empty()));
        if self.rows >= SPARSE_ROWS && self.neighbours < self.rows / 3 {
            let (step, near) = (self.describe().unwrap_or_default(), self.neighbours);
            let cause = format!(
                "of the {} rows up to row {row}, only {near} come {step} after another. If the others are absent because nothing happened, add them with a target of 0",
                self.rows
            );
            return Err(Error::Irregular { cause });
        }
        Ok(gap)
    }

    fn note_a_change_of_clocks(&mut self, from: Time, to: Time) {
        let (Some(Calendar::Fixed { step, .. }), Some(start), Some(end)) =
            (&self.calendar, from.local(), to.local())
        else {
            return;
        };
        let is_whole_in_utc = (to.instant() - from.instant()) as i64 % step == 0;
        if is_whole_in_utc != ((end - start) % step == 0) {
            self.keeps_utc = Some(is_whole_in_utc);
        }
    }

    /// Fails if the times so far have no step. `rows` says which they are.
    pub(crate) fn check_step(&self, rows: &str) -> Result<()> {
        if self.early.len() < 2 || self.calendar.is_some() || self.step.is_some() {
            return Ok(());
        }
        let has_step = |count: &usize| match self.early[0] {
            Time::Number(_) => infer::step_of_numbers(&self.early[..*count]).is_some(),
            Time::Date(..) => infer::calendar_of_dates(&self.early[..*count]).is_some(),
        };
        let regular = (2..self.early.len()).rev().find(has_step).unwrap_or(1);
        let shown = self.early[regular.saturating_sub(2)..=regular].iter().map(Time::to_string);
        let shown = shown.collect::<Vec<_>>().join(", ");
        Err(Error::Irregular { cause: format!("{rows} include {shown}") })
    }

    pub(crate) fn has_step(&self) -> bool {
        self.calendar.is_some() || self.step.is_some()
    }

    /// Takes the step of another series, if it has had only one row and that is of the same kind.
    pub(crate) fn borrow_step(&mut self, other: &Self) {
        let is_date = |clock: &Self| clock.last.map(|time| time.local().is_some());
        if self.early.len() == 1 && is_date(self) == is_date(other) {
            (self.calendar, self.step) = (other.calendar.clone(), other.step);
            if let (Some(Calendar::Fixed { step, shift, .. }), Some(local)) =
                (&mut self.calendar, self.early[0].local())
                && let Calendar::Fixed { shift: own, .. } = Calendar::fixed(*step, local)
            {
                *shift = own;
            }
        }
    }

    /// A number that is the same for the times of one step, and differs between steps.
    pub(crate) fn key(&self, time: Time) -> i64 {
        match (&self.calendar, time.local()) {
            (Some(Calendar::Fixed { step, .. }), _) if step % DAY != 0 => time.instant() as i64,
            (Some(calendar), Some(local)) => calendar.index(local),
            _ => (time.instant() / self.step.unwrap_or(1.0)).round() as i64,
        }
    }

    /// The step and where it falls, in words. Series with the same words can be added up.
    pub(crate) fn grid(&self) -> Option<String> {
        let (words, last) = (self.describe()?, self.last?);
        let phase = match (&self.calendar, last.local()) {
            (Some(Calendar::Months { step, .. }), _) => self.key(last).rem_euclid(*step),
            (Some(Calendar::Fixed { step, shift, .. }), _) if step % DAY == 0 => {
                (shift + 2 * HOUR) % step / DAY
            }
            (Some(Calendar::Fixed { step, .. }), Some(local)) => local.rem_euclid(HOUR.min(*step)),
            _ => (4.0 * last.instant() / self.step?).round().rem_euclid(4.0) as i64,
        };
        Some(format!("{}, {phase}", words.split(',').next()?))
    }

    /// Whether two numbers are the same step, but for rounding.
    pub(crate) fn is_within_a_step(&self, a: Time, b: Time) -> bool {
        self.step.is_some_and(|step| (a.instant() - b.instant()).abs() <= infer::SLACK * step)
    }

    /// The steps from one time to a later one, if they are whole.
    pub(crate) fn whole_steps(&self, from: Time, to: Time) -> Option<i64> {
        Self { rows: EARLY_ROWS as u64, early: Vec::new(), ..self.clone() }.steps(from, to)
    }

    /// The times of the steps after the last row.
    pub(crate) fn upcoming(&self) -> impl Iterator<Item = Time> + '_ {
        self.last.into_iter().flat_map(|last| self.after(last, i64::MAX))
    }

    /// The open steps among the `count` that follow a time.
    fn after(&self, time: Time, count: i64) -> impl DoubleEndedIterator<Item = Time> + '_ {
        let dated = self.calendar.as_ref().zip(time.local());
        let dated = dated.map(|(calendar, local)| {
            // Rows that keep their spacing in UTC leave the local grid when the clocks change.
            let index = calendar.index(local);
            let is_off = self.keeps_utc == Some(true);
            (calendar, index, if is_off { local - calendar.time_of(index) } else { 0 })
        });
        let count = if dated.is_some() || self.step.is_some() { count } else { 0 };
        (1..=count).filter_map(move |ahead| match dated {
            Some((calendar, index, off_grid)) => Some(index + ahead * calendar.stride())
                .filter(|&index| calendar.is_open_at(index))
                .map(|index| time.at(calendar.time_of(index).saturating_add(off_grid))),
            None => {
                self.step.map(|step| Time::Number(tidy(time.instant() + ahead as f64 * step, step)))
            }
        })
    }

    fn infer(&mut self) {
        match self.early[..] {
            [] | [_] => {}
            [Time::Number(_), ..] => self.step = infer::step_of_numbers(&self.early),
            [Time::Date(..), ..] => {
                self.calendar = infer::calendar_of_dates(&self.early);
                self.attendance = Attendance::default();
                (0..self.early.len()).for_each(|at| self.attend(self.early[at]));
            }
        }
    }

    fn attend(&mut self, time: Time) {
        let (Some(calendar), Some(local)) = (&mut self.calendar, time.local()) else { return };
        let index = calendar.index(local);
        match (calendar.slots(), calendar) {
            (Some(slots), Calendar::Fixed { closed, .. }) => {
                self.attendance.count(index, slots).into_iter().for_each(|found| *closed = found);
            }
            (_, Calendar::Months { step: 1, closed, .. }) => {
                *closed = self.attendance.count_month(index)
            }
            _ => {}
        }
    }

    /// The steps from one time to a later one, open or not. `None` if they are not whole.
    fn steps(&self, from: Time, to: Time) -> Option<i64> {
        let elapsed = to.instant() - from.instant();
        let steps = match (self.calendar.as_ref(), from.local().zip(to.local()), self.step) {
            (Some(calendar @ Calendar::Months { step, .. }), Some((from, to)), _) => {
                let index = calendar.index(to);
                let is_near =
                    (to - calendar.time_of(index)).abs() < (infer::MONTHLY_SLACK + 1) * DAY;
                let months = index - calendar.index(from);
                (is_near && months % step == 0).then_some(months / step)
            }
            (Some(calendar @ &Calendar::Fixed { step, .. }), Some((from, to)), _) => {
                let slack = if step % DAY == 0 { HOUR } else { 0 };
                let whole = |span: i64| {
                    ((span + slack).rem_euclid(step) <= 2 * slack).then_some((span + slack) / step)
                };
                let local = whole(to - from).map(|_| calendar.index(to) - calendar.index(from));
                // Across a night or a weekend the local clock counts, and otherwise the time elapsed.
                match calendar.is_always_open() {
                    true => whole(elapsed as i64).or(local),
                    false => local.filter(|&steps| steps > 0).or(whole(elapsed as i64)),
                }
            }
            (_, _, Some(step)) => {
                let steps = (elapsed / step).round();
                // The step of rounded numbers is itself a little out, which adds up over a gap.
                let slack = infer::SLACK + 0.002 * (steps - 1.0);
                ((elapsed / step - steps).abs() <= slack).then_some(steps as i64)
            }
            _ => Some(1),
        };
        // Times that are still under review count as one step each.
        steps.filter(|&steps| steps > 0).or((self.rows < EARLY_ROWS as u64).then_some(1))
    }

    /// The open steps between two rows, unless they are a holiday.
    fn gap(&mut self, from: Time, to: Time, steps: i64, kept: usize) -> Gap {
        if steps == 1 {
            return Gap::default();
        }
        let mut open = self.after(from, steps - 1);
        let mut times = Vec::from_iter(open.by_ref().take(kept));
        let last = Vec::from_iter(open.by_ref().rev().take(kept));
        times.extend(last.into_iter().rev());
        let left_out =
            open.next().map_or(0, |_| (steps as u64 - 1).saturating_sub(times.len() as u64));
        drop(open);
        let day = |time: &Time| time.local().map(|local| local.div_euclid(DAY));
        let mut days = Vec::from_iter(times.iter().map(day));
        days.dedup();
        let has_weekends =
            self.calendar.as_ref().and_then(Calendar::opening).is_some_and(|it| it.1 < 7);
        let are_whole = !days.contains(&day(&from)) && !days.contains(&day(&to));
        if has_weekends && are_whole && left_out == 0 && (1..=2).contains(&days.len()) {
            self.absences = self.absences.saturating_add(1);
            if self.absences > ABSENCES {
                return Gap::default();
            }
        }
        Gap { times, left_out }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let times = || self.early.iter().chain(&self.last);
        let dates = times().filter(|time| time.local().is_some()).count();
        intact(
            times().all(|time| time.is_valid())
                && (dates == 0 || dates == times().count())
                && self.early.len() <= EARLY_ROWS
                && self.early.is_empty() == self.last.is_none()
                && self.calendar.as_ref().is_none_or(|calendar| calendar.is_valid() && dates > 0)
                && self.step.is_none_or(|step| step > 0.0 && step < 1e101 && dates == 0),
            "its clock is impossible",
        )
    }
}

/// A number without the digits that are noise beside `step`.
fn tidy(number: f64, step: f64) -> f64 {
    let decimals = (5.0 - step.log10().floor()).clamp(0.0, 300.0) as usize;
    format!("{number:.decimals$}").parse().unwrap_or(number)
}
