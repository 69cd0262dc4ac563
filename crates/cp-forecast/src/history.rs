//! The recent rows of a series, and the model that they give.
//!
//! The design is that of the first `reviewed` rows from `start`, and the model is always what a replay
//! of the rows from `start` under that design would give. So only the rows are saved, and a change of
//! the design or of a row is a replay.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::clock::Calendar;
use crate::design::padding;
use crate::error::{Result, intact};
use crate::model::{Design, Kinds, Model, Place, SETTLING_ROWS};
use crate::observation::Observation;
use crate::task::Task;
use crate::time::{HOUR, Time};

/// A model that has seen twice this many ticks starts again from the last this many, unless its
/// seasons need more.
const WINDOW: usize = 4096;
/// It does not while they have fewer targets than this.
const FEWEST_TARGETS: usize = 64;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct History {
    /// One row for each tick: those that were fed, and then those that wait.
    pub(crate) rows: Vec<Observation>,
    /// The model's first row, and the first that waits.
    pub(crate) start: usize,
    pub(crate) fed: usize,
    /// The model's ticks at the last review of the design. The next comes after half as many again.
    pub(crate) reviewed: usize,
    pub(crate) calendar: Option<Calendar>,
    /// The kinds of the targets that are no longer kept, if any rows are not.
    pub(crate) dropped: Option<Kinds>,
    #[serde(skip)]
    pub(crate) design: Design,
    #[serde(skip)]
    pub(crate) model: Option<Box<Model>>,
}

impl History {
    /// The rows that the model has been fed.
    pub(crate) fn past(&self) -> &[Observation] {
        &self.rows[self.start..self.fed]
    }

    pub(crate) fn waiting(&self) -> &[Observation] {
        &self.rows[self.fed..]
    }

    /// The model of the rows that have been fed, which is built again if it is not at hand.
    pub(crate) fn model(&mut self, task: &Task) -> &Model {
        let model = self.model.take().unwrap_or_else(|| {
            let earlier = self.rows[..self.start].iter().filter_map(|row| row.y);
            let kinds = earlier.fold(self.dropped.unwrap_or_default(), Kinds::with);
            let steps = Vec::from_iter(1..=task.horizon);
            let mut model = Box::new(Model::new(&self.design, kinds, &task.features, &steps));
            for at in self.start..self.fed {
                feed(&mut model, &self.rows, at, self.calendar.as_ref(), task);
            }
            model
        });
        self.model.insert(model)
    }

    /// Feeds the first row that waits, and reviews the design if that is due. `calendar` is the new
    /// calendar, if this row's time has changed it.
    pub(crate) fn feed(&mut self, task: &Task, calendar: Option<Option<Calendar>>) {
        self.fed += 1;
        let longest = self.design.seasons.last().map_or(0, |&season| season as usize);
        let window = WINDOW.max(3 * longest);
        let since_launch = |ticks: usize| ticks.saturating_sub(self.design.padding);
        let has_grown = since_launch(self.fed - self.start) >= since_launch(self.reviewed) * 3 / 2;
        let mut is_due = self.reviewed < window && has_grown
            || padding(self.past()) != self.design.padding
            || has_just_settled(self.past());
        if let Some(calendar) = calendar {
            self.adopt(calendar);
            is_due = true;
        }
        let ticks = self.fed - self.start;
        if ticks >= 2 * window && (ticks - 2 * window).is_multiple_of(FEWEST_TARGETS) {
            let targets = self.rows[self.fed - window..self.fed].iter().filter_map(|row| row.y);
            if targets.count() >= FEWEST_TARGETS {
                (self.start, self.model, is_due) = (self.fed - window, None, true);
            }
        }
        if is_due {
            self.reviewed = self.fed - self.start;
            self.review(task);
        }
        if let Some(model) = &mut self.model {
            feed(model, &self.rows, self.fed - 1, self.calendar.as_ref(), task);
        }
        // Rows before the model's first are dropped in bulk, which costs little for each.
        if self.start >= 256 && self.fed >= 2 * window + 256 {
            let count = (self.fed - 2 * window).min(self.start);
            let targets = self.rows.drain(..count).filter_map(|row| row.y);
            self.dropped = Some(targets.fold(self.dropped.unwrap_or_default(), Kinds::with));
            (self.start, self.fed) = (self.start - count, self.fed - count);
        }
    }

    /// Chooses the design again. The model goes if it has changed.
    pub(crate) fn review(&mut self, task: &Task) {
        let design = Design::of(&self.past()[..self.reviewed], self.calendar.as_ref(), task);
        if design != self.design {
            (self.design, self.model) = (design, None);
        }
    }

    /// Takes a new calendar, and drops the gaps that it shows to have been closures.
    fn adopt(&mut self, calendar: Option<Calendar>) {
        let is_step = |row: &Observation| {
            let dated = calendar.as_ref().zip(row.time.and_then(|time| time.local()));
            row.y.is_some() || dated.is_none_or(|(calendar, local)| calendar.is_open(local))
        };
        let mut later = self.rows.split_off(self.fed - 1);
        self.start = self.rows[..self.start].iter().filter(|row| is_step(row)).count();
        self.rows.retain(is_step);
        self.fed = self.rows.len() + 1;
        self.rows.append(&mut later);
        (self.calendar, self.model) = (calendar, None);
    }

    pub(crate) fn check(&self, task: &Task) -> Result<()> {
        intact(
            self.start <= self.fed
                && self.fed <= self.rows.len()
                && self.reviewed <= self.fed - self.start,
            "it counts rows that it lacks",
        )?;
        intact(self.rows.iter().all(|row| row.fault(task).is_none()), "a row is impossible")?;
        intact(self.calendar.as_ref().is_none_or(Calendar::is_valid), "its calendar is impossible")
    }
}

/// Whether the latest rows are the first few at a level that lies beyond all earlier targets by their
/// range. They show whether the noise grows with the level.
fn has_just_settled(rows: &[Observation]) -> bool {
    let Some((earlier, latest)) = rows.split_last_chunk::<SETTLING_ROWS>() else { return false };
    let widened = |[least, most]: [f64; 2], y: f64| [least.min(y), most.max(y)];
    let none = [f64::MAX, f64::MIN];
    let [low, high] = latest.iter().filter_map(|row| row.y).fold(none, widened);
    let is_far = |&[least, most]: &[f64; 2]| (low - most).max(least - high) > most - least;
    let mut targets = earlier.iter().rev().filter_map(|row| row.y);
    latest[0].y.is_some()
        && targets.try_fold(none, |range, y| Some(widened(range, y)).filter(is_far)).is_some()
}

/// Feeds a model the row at `at`, which follows the last that it was fed.
pub(crate) fn feed(
    model: &mut Model,
    rows: &[Observation],
    at: usize,
    calendar: Option<&Calendar>,
    task: &Task,
) {
    let time = rows[at].time;
    let place = match calendar.zip(time.and_then(Time::local)) {
        Some((calendar, local)) => {
            let change = time.and_then(|time| change_of_clocks(time, calendar, task));
            Place { position: calendar.position(local), change }
        }
        None => Place {
            position: model.place.position.saturating_add(steps_to(rows, at)),
            change: None,
        },
    };
    model.feed(&rows[at..], place);
}

/// The steps from the row before to the one at `at`. They are more than 1 where the middle of a long
/// gap is left out.
fn steps_to(rows: &[Observation], at: usize) -> i64 {
    match &rows[at.saturating_sub(2)..=at] {
        three @ [a, b, c] if three.iter().all(|row| row.y.is_none()) => {
            (((c.instant() - b.instant()) / (b.instant() - a.instant())).round() as i64).max(1)
        }
        _ => 1,
    }
}

/// Steps of at most an hour run on through a change of the clocks, while their seasons follow it.
fn change_of_clocks(time: Time, calendar: &Calendar, task: &Task) -> Option<(usize, i64)> {
    let (Some(zone), &Calendar::Fixed { step, .. }) = (&task.zone, calendar) else { return None };
    (step <= HOUR && calendar.is_always_open()).then_some(())?;
    let now = Timestamp::from_millisecond(time.instant() as i64).ok()?;
    let change = zone.following(now).next()?;
    let wait = (change.timestamp().as_millisecond() - now.as_millisecond()).unsigned_abs();
    let moved = 1000 * i64::from(change.offset().seconds() - zone.to_offset(now).seconds());
    Some((usize::try_from(wait.div_ceil(step.unsigned_abs())).ok()?, moved / step))
}
