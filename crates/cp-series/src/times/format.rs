//! Reading a time by a format of strftime's. What it leaves out is the start of its period.

use cp_forecast::Time;
use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

/// The time in a text, or why it does not fit.
pub(super) fn read(format: &str, text: &str) -> Result<Time, String> {
    // A quarter is read as the number of a weekday, which has one digit too.
    let (is_quarter, text) = (format.contains("%q"), padded(format, text)?);
    let parsed = BrokenDownTime::parse(format.replace("%q", "%u"), &text)
        .map_err(|error| error.to_string())?;
    if let Some(stamp) = parsed.timestamp() {
        return Ok(Time::Date(stamp.as_millisecond(), Some(0)));
    }
    let (time, offset) =
        (parsed.to_time().unwrap_or_default(), parsed.offset().map(Offset::seconds));
    Ok(Time::Date(milliseconds(date(parsed, is_quarter)?.to_datetime(time)), offset))
}

pub(super) fn milliseconds(time: DateTime) -> i64 {
    time.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_millis() as i64
}

fn date(mut parsed: BrokenDownTime, is_quarter: bool) -> Result<Date, String> {
    let year = parsed.iso_week_year().or(parsed.year()).ok_or("the format has no year")?;
    let (weekday, month, day) =
        (parsed.weekday(), parsed.month().unwrap_or(1), parsed.day().unwrap_or(1));
    let found = match (parsed.iso_week(), parsed.sunday_based_week(), parsed.monday_based_week()) {
        _ if is_quarter => match weekday.map_or(0, Weekday::to_monday_one_offset) {
            quarter @ 1..=4 => Date::new(year, 3 * quarter - 2, 1),
            quarter => return Err(format!("there is no quarter {quarter}")),
        },
        (Some(week), ..) => {
            ISOWeekDate::new(year, week, weekday.unwrap_or(Weekday::Monday)).map(ISOWeekDate::date)
        }
        (_, None, None) if parsed.day_of_year().is_none() => Date::new(year, month, day),
        (_, from_sunday, _) => {
            let first = if from_sunday.is_some() { Weekday::Sunday } else { Weekday::Monday };
            parsed.set_weekday(weekday.or(parsed.day_of_year().is_none().then_some(first)));
            parsed.to_date()
        }
    };
    found.map_err(|error| error.to_string())
}

/// The digits that a format of nothing but numbers of fixed width has.
fn width(format: &str) -> Option<usize> {
    let fields = format.strip_prefix('%')?.split('%');
    let digits = |field| match field {
        "Y" | "G" => Some(4),
        "j" => Some(3),
        "y" | "m" | "d" | "V" | "U" | "W" | "H" | "M" | "S" => Some(2),
        "q" => Some(1),
        _ => None,
    };
    fields.map(digits).sum()
}

/// A text with the zeros that it has lost as a number: at its start, or after its point.
fn padded(format: &str, text: &str) -> Result<String, String> {
    if let Some((width, (whole, part))) =
        format.split_once('.').and_then(|it| width(it.1)).zip(text.split_once('.'))
    {
        return Ok(format!("{whole}.{part:0<width$}"));
    }
    let digits = text.strip_suffix(".0").unwrap_or(text);
    match width(format) {
        Some(width) if digits.len() == width => Ok(digits.into()),
        Some(width) if digits.len() + 1 == width && !format[1..].starts_with(['Y', 'G']) => {
            Ok(format!("0{digits}"))
        }
        Some(width) => Err(format!("it should have {width} digits")),
        None => Ok(text.into()),
    }
}
