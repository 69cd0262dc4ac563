//! Which times are steps of a series of dates.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::limits::MAX_SEASON;
use crate::time::{DAY, HOUR, civil, millis};

/// Wednesday, 1 March 2000. Years that are counted from it end with their leap day.
const ORIGIN: i64 = 11_017 * DAY;
/// Saturday and Sunday, among weekdays that are counted from that Wednesday.
pub(super) const WEEKEND: [usize; 2] = [3, 4];

/// A regular grid on the local clock, and the part of it that is closed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Calendar {
    /// Every `step` months, on `day` or the month's last if that is sooner, at a time of day.
    /// With `on_weekdays`, a date at a weekend moves to the Friday, or at a month's start to the Monday.
    Months { step: i64, day: i8, time: i64, on_weekdays: bool, closed: [bool; 12] },
    /// Every `step` milliseconds, starting `shift` after the origin.
    Fixed { step: i64, shift: i64, closed: Closed },
}

/// The closures that recur. There are none unless the step divides a day.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Closed {
    pub(super) weekdays: [bool; 7],
    /// The steps within each day, in rising order.
    pub(super) slots: Vec<i64>,
    /// The further steps within each week, such as Saturday afternoons, in rising order.
    pub(super) weekly: Vec<i64>,
}

impl Closed {
    /// Whether neither the weekday nor the time of day of an index is closed, with `slots` steps a day.
    pub(super) fn leaves_open(&self, index: i64, slots: i64) -> bool {
        !self.weekdays[index.div_euclid(slots).rem_euclid(7) as usize]
            && self.slots.binary_search(&index.rem_euclid(slots)).is_err()
    }
}

impl Calendar {
    pub(super) fn fixed(step: i64, first: i64) -> Self {
        Self::Fixed { step, shift: (first - ORIGIN).rem_euclid(step), closed: Closed::default() }
    }

    /// The nearest point of the grid, closed or not. For months it is the month's number.
    pub(crate) fn index(&self, local: i64) -> i64 {
        match *self {
            Self::Months { .. } => month_number(local),
            Self::Fixed { step, shift, .. } => (local - ORIGIN - shift + step / 2).div_euclid(step),
        }
    }

    /// How much the index rises in a step.
    pub(super) fn stride(&self) -> i64 {
        if let Self::Months { step, .. } = *self { step } else { 1 }
    }

    pub(super) fn time_of(&self, index: i64) -> i64 {
        match *self {
            Self::Months { day, time, on_weekdays, .. } => {
                let (year, month) = (index.div_euclid(12).clamp(0, 9999), index.rem_euclid(12) + 1);
                let first = Date::new(year as i16, month as i8, 1).unwrap_or(Date::MAX);
                let date =
                    millis(first.into()) + i64::from(day.min(first.days_in_month()) - 1) * DAY;
                let towards = if day <= 2 { DAY } else { -DAY };
                let mut near = (0..3).map(|days| date + days * towards);
                near.find(|&date| !(on_weekdays && is_weekend(date))).unwrap_or(date) + time
            }
            Self::Fixed { step, shift, .. } => {
                index.saturating_mul(step).saturating_add(ORIGIN + shift)
            }
        }
    }

    /// The steps in a day, open or not, if they are whole and at least a minute long.
    pub(super) fn slots(&self) -> Option<i64> {
        match *self {
            Self::Fixed { step, .. } if DAY % step == 0 && step >= 60_000 => Some(DAY / step),
            _ => None,
        }
    }

    /// The open steps of an open day, and the open days of a week.
    pub(super) fn opening(&self) -> Option<(i64, i64)> {
        let (Self::Fixed { closed, .. }, Some(slots)) = (self, self.slots()) else { return None };
        Some((slots - closed.slots.len() as i64, open(&closed.weekdays)))
    }

    pub(crate) fn is_always_open(&self) -> bool {
        match self {
            Self::Months { closed, .. } => !closed.contains(&true),
            Self::Fixed { closed, .. } => *closed == Closed::default(),
        }
    }

    pub(super) fn is_open_at(&self, index: i64) -> bool {
        match (self, self.slots()) {
            (Self::Months { closed, .. }, _) => !closed[index.rem_euclid(12) as usize],
            (Self::Fixed { closed, .. }, Some(slots)) => {
                closed.leaves_open(index, slots)
                    && closed.weekly.binary_search(&index.rem_euclid(7 * slots)).is_err()
            }
            _ => true,
        }
    }

    pub(crate) fn is_open(&self, local: i64) -> bool {
        self.is_open_at(self.index(local))
    }

    /// The number of open steps from the origin to a time, which gives its phase in each season.
    pub(crate) fn position(&self, local: i64) -> i64 {
        let index = self.index(local);
        if let Self::Months { step, closed, .. } = self {
            let before = open(&closed[..index.rem_euclid(12) as usize]);
            return (index.div_euclid(12) * open(closed) + before).div_euclid(*step);
        }
        let (Self::Fixed { closed, .. }, Some(slots), Some((per_day, per_week))) =
            (self, self.slots(), self.opening())
        else {
            return index;
        };
        let (day, slot) = (index.div_euclid(slots), index.rem_euclid(slots));
        let weekday = day.rem_euclid(7) as usize;
        let today = match closed.weekdays[weekday] {
            true => 0,
            false => slot - closed.slots.partition_point(|&closed| closed < slot) as i64,
        };
        let this_week = closed.weekly.partition_point(|&it| it < index.rem_euclid(7 * slots));
        let weekly = day.div_euclid(7) * closed.weekly.len() as i64 + this_week as i64;
        (day.div_euclid(7) * per_week + open(&closed.weekdays[..weekday])) * per_day + today
            - weekly
    }

    /// The day, the week and the year in steps, as far as they suit the step.
    pub(crate) fn seasons(&self) -> Vec<f64> {
        let all = match (self, self.opening()) {
            (Self::Months { step, closed, .. }, _) => vec![open(closed) as f64 / *step as f64],
            (Self::Fixed { closed, .. }, Some((slots, days))) if !closed.weekly.is_empty() => {
                vec![(slots * days) as f64 - closed.weekly.len() as f64]
            }
            (_, Some((1, days))) => vec![days as f64, 365.25 * days as f64 / 7.0],
            (_, Some((slots, days))) => vec![slots as f64, (slots * days) as f64],
            (&Self::Fixed { step, .. }, _) if step > DAY => vec![365.25 * DAY as f64 / step as f64],
            (&Self::Fixed { step, .. }, _) => {
                [HOUR, DAY].map(|span| span as f64 / step as f64).into()
            }
        };
        all.into_iter().filter(|season| (2.0..=MAX_SEASON as f64).contains(season)).collect()
    }

    pub(crate) fn is_valid(&self) -> bool {
        match self {
            Self::Months { step, day, time, closed, .. } => {
                (1..=120_000).contains(step)
                    && (1..=31).contains(day)
                    && (0..DAY).contains(time)
                    && (open(closed) == 12 || *step == 1 && open(closed) > 0)
            }
            Self::Fixed { step, shift, closed } => {
                (1..=4_000_000 * DAY).contains(step)
                    && (0..*step).contains(shift)
                    && closed.slots.is_sorted_by(|a, b| a < b)
                    && closed.slots.iter().all(|slot| (0..self.slots().unwrap_or(0)).contains(slot))
                    && closed.weekly.is_sorted_by(|a, b| a < b)
                    && closed.weekly.iter().all(|&it| {
                        self.slots().is_some_and(|slots| {
                            (0..7 * slots).contains(&it) && closed.leaves_open(it, slots)
                        })
                    })
                    && self
                        .opening()
                        .is_none_or(|(slots, days)| slots * days > closed.weekly.len() as i64)
            }
        }
    }
}

/// The step in words, such as "1 hour, 14 steps a day, 5 days a week".
impl std::fmt::Display for Calendar {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let units = [(DAY, "day"), (HOUR, "hour"), (60_000, "minute"), (1000, "second")];
        let (count, unit) = match *self {
            Self::Months { step, .. } if step % 12 == 0 => (step / 12, "year"),
            Self::Months { step, .. } => (step, "month"),
            Self::Fixed { step, .. } => (units.iter().find(|(size, _)| step % size == 0))
                .map_or((step, "millisecond"), |&(size, unit)| (step / size, unit)),
        };
        write!(f, "{count} {unit}{}", if count == 1 { "" } else { "s" })?;
        match self {
            Self::Months { closed, .. } if open(closed) < 12 => {
                write!(f, ", {} months a year", open(closed))?
            }
            Self::Fixed { closed, .. } if !closed.weekly.is_empty() => {
                let (slots, days) = self.opening().unwrap_or_default();
                return write!(f, ", {} steps a week", slots * days - closed.weekly.len() as i64);
            }
            _ => {}
        }
        let Some((slots, days)) = self.opening() else { return Ok(()) };
        if Some(slots) != self.slots() {
            write!(f, ", {slots} steps a day")?;
        }
        if days < 7 { write!(f, ", {days} days a week") } else { Ok(()) }
    }
}

pub(super) fn month_number(local: i64) -> i64 {
    let time = civil(local);
    12 * i64::from(time.year()) + i64::from(time.month()) - 1
}

pub(super) fn is_weekend(local: i64) -> bool {
    WEEKEND.contains(&((local - ORIGIN).div_euclid(DAY).rem_euclid(7) as usize))
}

/// How many are not closed.
fn open(closed: &[bool]) -> i64 {
    closed.iter().filter(|&&is_closed| !is_closed).count() as i64
}
