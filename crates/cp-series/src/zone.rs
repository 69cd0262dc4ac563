//! The time zone of a model.

use cp_forecast::Time;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

/// A zone such as Europe/Berlin, or a fixed offset such as +05:30. It is saved by that name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Zone {
    name: String,
    pub(crate) rules: TimeZone,
}

impl Zone {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same instant on this zone's clock. A time without an offset is taken as UTC.
    pub(crate) fn at_instant(&self, time: Time) -> Time {
        let (Time::Date(..), Ok(stamp)) =
            (time, Timestamp::from_millisecond(time.instant() as i64))
        else {
            return time;
        };
        let offset = self.rules.to_offset(stamp).seconds();
        Time::Date(stamp.as_millisecond() + 1000 * i64::from(offset), Some(offset))
    }

    /// The time at which this zone's clock reads as `time` does. A reading that the clock skips
    /// becomes the one that it skips to.
    pub(crate) fn at_reading(&self, time: Time) -> Time {
        let Time::Date(local, _) = time else { return time };
        let reading = Timestamp::from_millisecond(local).map(|it| Offset::UTC.to_datetime(it));
        let stamp = reading.and_then(|reading| self.rules.to_timestamp(reading));
        stamp.map_or(time, |stamp| self.at_instant(Time::Date(stamp.as_millisecond(), Some(0))))
    }
}

impl TryFrom<String> for Zone {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let rules = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(&name);
        Ok(Self { rules: rules.map_err(|_| format!("the time zone {name:?} is not known"))?, name })
    }
}

impl From<Zone> for String {
    fn from(zone: Zone) -> Self {
        zone.name
    }
}
