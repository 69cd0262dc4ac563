//! A clock as format version 1 saved it.

use serde::Deserialize;

use super::calendar::Closed;
use crate::time::Time;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Calendar {
    Months { step: i64, day: i8, time: i64 },
    Fixed { step: i64, shift: i64, closed: Closures },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Closures {
    weekdays: [bool; 7],
    slots: Vec<i64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Attendance {
    weekdays: [u32; 7],
    slots: Vec<u32>,
    days: Option<[i64; 2]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Clock {
    early: Vec<Time>,
    last: Option<Time>,
    rows: u64,
    neighbours: u64,
    calendar: Option<Calendar>,
    step: Option<f64>,
    attendance: Attendance,
    absences: u32,
    keeps_utc: Option<bool>,
}

impl From<Calendar> for super::Calendar {
    fn from(old: Calendar) -> Self {
        match old {
            Calendar::Months { step, day, time } => {
                Self::Months { step, day, time, on_weekdays: false, closed: [false; 12] }
            }
            Calendar::Fixed { step, shift, closed: Closures { weekdays, slots } } => {
                Self::Fixed { step, shift, closed: Closed { weekdays, slots, weekly: Vec::new() } }
            }
        }
    }
}

impl From<Clock> for super::Clock {
    fn from(old: Clock) -> Self {
        let Clock {
            early,
            last,
            rows,
            neighbours,
            calendar,
            step,
            attendance,
            absences,
            keeps_utc,
        } = old;
        let Attendance { weekdays, slots, days } = attendance;
        let attendance = super::Attendance { weekdays, slots, days, cycle: Vec::new() };
        let calendar = calendar.map(Into::into);
        Self { early, last, rows, neighbours, calendar, step, attendance, absences, keeps_utc }
    }
}
