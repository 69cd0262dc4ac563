//! Durations, periods and time zones. Parquet has none of these, so Arrow and pandas store counts,
//! and say what those count in a schema of their own.

use base64::Engine;
use jiff::civil::{Date, DateTime};
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};

pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const DAY: i128 = 86_400 * SECOND;

/// What the whole numbers of a column count.
#[derive(Clone, Copy)]
pub(super) enum Count {
    /// A duration, in units of this many nanoseconds.
    Duration(i128),
    Period(Period),
}

/// How the number of a period gives its start.
#[derive(Clone, Copy)]
pub(super) enum Period {
    /// Its length, and the start of period 0, in months since 1970.
    Months {
        length: i128,
        start: i128,
    },
    /// The same in nanoseconds.
    Fixed {
        length: i128,
        start: i128,
    },
    BusinessDay,
}

impl Period {
    /// From a frequency of pandas, such as `M`, `Q-MAR` or `W-SUN`.
    fn named(frequency: &str) -> Option<Self> {
        let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, end) = frequency.split_once('-').unwrap_or((frequency, ""));
        let place =
            |names: &str| names.split(' ').position(|name| name == end).map(|at| at as i128);
        let months = |length| {
            let last = place("JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC").unwrap_or(11);
            Self::Months { length, start: last - 11 }
        };
        let fixed = |length| Self::Fixed { length, start: 0 };
        Some(match unit {
            "Y" | "A" => months(12),
            "Q" => months(3),
            "M" => months(1),
            "W" => {
                let last = place("SUN MON TUE WED THU FRI SAT").unwrap_or(0);
                Self::Fixed { length: 7 * DAY, start: (last - 10) * DAY }
            }
            "B" => Self::BusinessDay,
            "D" => fixed(DAY),
            "h" | "H" => fixed(3600 * SECOND),
            "min" | "T" => fixed(60 * SECOND),
            "s" | "S" => fixed(SECOND),
            "ms" | "L" => fixed(1_000_000),
            "us" | "U" => fixed(1000),
            "ns" | "N" => fixed(1),
            _ => return None,
        })
    }

    /// The start of a period, in nanoseconds since 1970.
    pub(super) fn start(self, number: i128) -> Option<i128> {
        match self {
            Self::Fixed { length, start } => Some(number * length + start),
            // Day 0 was a Thursday.
            Self::BusinessDay => {
                Some(((number + 3).div_euclid(5) * 7 + (number + 3).rem_euclid(5) - 3) * DAY)
            }
            Self::Months { length, start } => {
                let months = number * length + start;
                let year = (1970 + months.div_euclid(12)).try_into().ok()?;
                let first = Date::new(year, months.rem_euclid(12) as i8 + 1, 1).ok()?;
                Some(
                    DateTime::from(first)
                        .duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0))
                        .as_nanos(),
                )
            }
        }
    }
}

/// What a column counts, and the name of its time zone.
pub(super) type Field = (Option<Count>, Option<String>);

/// Each column by name, from the value of the key `ARROW:schema`. `None` if that is unreadable.
pub(super) fn fields(schema: &str) -> Option<Vec<(String, Field)>> {
    let bytes = base64::prelude::BASE64_STANDARD.decode(schema).ok()?;
    // A message starts with its length, which a marker may precede.
    let message = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?;
    let MessageHeaderRef::Schema(schema) =
        MessageRef::read_as_root(message).ok()?.header().ok()??
    else {
        return None;
    };
    let named =
        |field: FieldRef<'_>| Some((field.name().ok()??.to_owned(), (count(field), zone(field))));
    Some(schema.fields().ok()??.iter().flatten().filter_map(named).collect())
}

fn zone(field: FieldRef<'_>) -> Option<String> {
    let TypeRef::Timestamp(time) = field.type_().ok()?? else { return None };
    time.timezone().ok()?.filter(|zone| !zone.is_empty()).map(String::from)
}

fn count(field: FieldRef<'_>) -> Option<Count> {
    if let TypeRef::Duration(duration) = field.type_().ok()?? {
        return Some(Count::Duration(match duration.unit().ok()? {
            TimeUnit::Second => SECOND,
            TimeUnit::Millisecond => 1_000_000,
            TimeUnit::Microsecond => 1000,
            TimeUnit::Nanosecond => 1,
        }));
    }
    let pairs = field.custom_metadata().ok()??;
    let value = |key| {
        pairs.iter().flatten().find(|pair| pair.key().ok() == Some(Some(key)))?.value().ok()?
    };
    (value("ARROW:extension:name")? == "pandas.period").then_some(())?;
    // The metadata are such as {"freq": "M"}.
    Period::named(value("ARROW:extension:metadata")?.split('"').nth(3)?).map(Count::Period)
}
