//! When a value was observed.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

pub(crate) const HOUR: i64 = 3_600_000;
pub(crate) const DAY: i64 = 24 * HOUR;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// The starts of the years 0 and 10,000.
const YEARS: std::ops::Range<i64> = -719_528 * DAY..2_932_897 * DAY;

/// The time of a row. All rows of a series have the same variant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Time {
    /// A number that rises by a fixed step, such as a year or a count of days.
    Number(f64),
    /// Milliseconds since the start of 1970 on the local clock, and the seconds by which that clock
    /// is ahead of UTC, if they are known. Without them, the hour that repeats at the end of
    /// daylight saving is a repeated time.
    Date(i64, Option<i32>),
}

impl Time {
    /// The start of a day, or `None` if there is no such day.
    pub fn date(year: i16, month: i8, day: i8) -> Option<Self> {
        Some(Self::Date(millis(DateTime::new(year, month, day, 0, 0, 0, 0).ok()?), None))
    }

    /// Days and their fraction since the start of 1970, to the nearest millisecond.
    pub fn from_days(days: f64) -> Self {
        match days.is_finite() {
            true => Self::Date((days * DAY as f64).round() as i64, None),
            false => Self::Number(days),
        }
    }

    /// A number that orders times: the number itself, or milliseconds in UTC.
    pub fn instant(self) -> f64 {
        match self {
            Self::Number(number) => number,
            Self::Date(local, offset) => local as f64 - 1000.0 * f64::from(offset.unwrap_or(0)),
        }
    }

    pub(crate) fn is_valid(self) -> bool {
        match self {
            Self::Number(number) => number.abs() < 1e100,
            Self::Date(local, offset) => {
                YEARS.contains(&local) && offset.is_none_or(|offset| offset.unsigned_abs() < 86_400)
            }
        }
    }

    /// Milliseconds on the local clock.
    pub(crate) fn local(self) -> Option<i64> {
        match self {
            Self::Number(_) => None,
            Self::Date(local, _) => Some(local),
        }
    }

    /// Another reading of the same clock.
    pub(crate) fn at(self, local: i64) -> Self {
        match self {
            Self::Number(_) => self,
            Self::Date(_, offset) => Self::Date(local.clamp(YEARS.start, YEARS.end - 1), offset),
        }
    }
}

pub(crate) fn civil(local: i64) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_millis(local))
}

pub(crate) fn millis(time: DateTime) -> i64 {
    time.duration_since(EPOCH).as_millis() as i64
}

/// ISO 8601. Midnight without an offset is a plain date, unless the format is `{:#}`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Date(local, None) if local % DAY == 0 && !f.alternate() => {
                write!(f, "{}", civil(local).date())
            }
            Self::Date(local, None) => write!(f, "{}", civil(local)),
            Self::Date(local, Some(offset)) => {
                let (sign, minutes) =
                    (if offset < 0 { '-' } else { '+' }, offset.unsigned_abs() / 60);
                write!(f, "{}{sign}{:02}:{:02}", civil(local), minutes / 60, minutes % 60)
            }
        }
    }
}
