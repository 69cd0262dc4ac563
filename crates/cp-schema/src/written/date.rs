//! Dates and times, as days since the start of 1970.

use jiff::civil::{Date, ISOWeekDate, Time, Weekday};
use jiff::fmt::temporal::Pieces;

use super::notation::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A cell that is a date under at least one order: its value with the day first, and with the
/// month first, both in UTC; and the seconds by which its clock is ahead of UTC, if it says. A time
/// without those is taken as UTC, and a time alone is a number of days.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment(pub [Option<f64>; 2], pub Option<i32>);

impl Moment {
    pub fn read(cell: &str) -> Option<Self> {
        if cell.len() > 48 || !cell.is_ascii() {
            return None;
        }
        let (date, time) = match cell.find(':') {
            Some(colon) => {
                cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len())
            }
            None => (cell, ""),
        };
        let (seconds, offset) =
            if time.is_empty() { (0.0, None) } else { seconds(time, date.is_empty())? };
        let days = if date.is_empty() && !time.is_empty() {
            [Some(0.0); 2]
        } else {
            days(date.trim_end_matches(['T', ' ', ',']))?
        };
        days.iter()
            .any(Option::is_some)
            .then(|| Self(days.map(|days| Some(days? + seconds / 86_400.0)), offset))
    }

    /// A date or time in digits alone, from 202401 to 20240131235959.
    pub fn compact(cell: &str) -> Option<Self> {
        let cell = cell.strip_suffix(".0").unwrap_or(cell);
        let is_plausible = matches!(cell.len(), 6 | 8 | 12 | 14)
            && cell.bytes().all(|byte| byte.is_ascii_digit())
            && ("1800".."2200").contains(&&cell[..4]);
        let pair = |at: usize, absent| cell.get(at..at + 2).unwrap_or(absent);
        let day =
            day_number(cell.get(..4).filter(|_| is_plausible)?, number(pair(4, "")), pair(6, "1"))?;
        let time = format!("{}:{}:{}", pair(8, "00"), pair(10, "00"), pair(12, "00"));
        Some(Self([Some(day + seconds(&time, false)?.0 / 86_400.0); 2], None))
    }

    /// The only order under which it is a date, if there is just one.
    pub fn evidence(self) -> Option<DateOrder> {
        match self.0 {
            [Some(_), None] => Some(DateOrder::Dmy),
            [None, Some(_)] => Some(DateOrder::Mdy),
            _ => None,
        }
    }
}

/// The days of a text such as `2024-03-31` or `2024-03-31 12:00+01:00`, to the microsecond. No
/// other way to write a date is beyond doubt in a text that a program holds.
pub fn iso_days(text: &str) -> Option<f64> {
    let (date, time) = text.split_at_checked(11).unwrap_or((text, ""));
    (date.get(4..5) == Some("-")).then_some(())?;
    let joined = date.to_owned() + &time.replace(' ', "");
    let pieces = Pieces::parse(&joined).ok()?;
    let clock = pieces.time().unwrap_or_default().duration_since(Time::midnight());
    let seconds =
        clock.as_secs() - i64::from(pieces.to_numeric_offset().map_or(0, |it| it.seconds()));
    let within = seconds.rem_euclid(86_400) as f64 + f64::from(clock.subsec_micros()) / 1e6;
    Some(since_1970(pieces.date()) + seconds.div_euclid(86_400) as f64 + within / 86_400.0)
}

fn number(text: &str) -> Option<i16> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

fn month_name(text: &str) -> Option<i16> {
    let text = text.to_ascii_lowercase();
    (1..)
        .zip(MONTHS)
        .find(|(_, name)| text.len() >= 3 && name.starts_with(&text))
        .map(|found| found.0)
}

pub fn is_month(text: &str) -> bool {
    text.len() >= 3 && month_name(text).is_some()
}

/// The two parts of `Jan-20`, which is how Excel shows a month.
pub fn month_and_year(cell: &str) -> Option<(i16, &str)> {
    let (month, year) = cell.split_once('-').or(cell.split_once(" '"))?;
    number(year).filter(|_| year.len() == 2)?;
    Some((month_name(month)?, year))
}

/// The first day of a quarter, month or week such as 2024Q1, Q1 2024, 2024M01 or 2024-W05.
fn period(date: &str) -> Option<f64> {
    let (year, part) = match date.starts_with(|c: char| c.is_ascii_digit()) {
        true => date.split_at_checked(4)?,
        false => {
            date.split_at_checked(date.len().checked_sub(4)?).map(|(part, year)| (year, part))?
        }
    };
    let (letter, count) = part.trim_matches([' ', '-', '/']).split_at_checked(1)?;
    match (letter, number(count)?) {
        ("Q" | "q", quarter @ 1..=4) => day_number(year, Some(3 * quarter - 2), "1"),
        ("M" | "m", month) if count.len() == 2 => day_number(year, Some(month), "1"),
        ("W", week) if count.len() == 2 => {
            let monday = ISOWeekDate::new(number(year)?, week.try_into().ok()?, Weekday::Monday);
            Some(since_1970(monday.ok()?.date()))
        }
        _ => None,
    }
    .filter(|_| ("1800".."2200").contains(&year))
}

fn since_1970(date: Date) -> f64 {
    (date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24) as f64
}

fn day_number(year: &str, month: Option<i16>, day: &str) -> Option<f64> {
    let year = match (year.len(), number(year)?) {
        (4, year) => year,
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    let date = Date::new(year, month?.try_into().ok()?, number(day)?.try_into().ok()?).ok()?;
    Some(since_1970(date))
}

fn days(date: &str) -> Option<[Option<f64>; 2]> {
    let short =
        || month_and_year(date).and_then(|(month, year)| day_number(year, Some(month), "1"));
    if let Some(first_day) = period(date).or_else(short) {
        return Some([Some(first_day); 2]);
    }
    let parts: Vec<&str> =
        date.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let is_joined_by =
        |mark: char| date.matches(mark).count() + 1 == parts.len() && !date.contains([' ', ',']);
    let is_numeric =
        ['-', '/'].into_iter().any(is_joined_by) || parts.len() == 3 && is_joined_by('.');
    let certain = match parts[..] {
        [year, month, day] if year.len() == 4 && number(year).is_some() => {
            day_number(year, number(month).filter(|_| is_numeric).or(month_name(month)), day)
        }
        [day, month, year] | [month, day, year] if month_name(month).is_some() => {
            day_number(year, month_name(month), day)
        }
        [first, second, year] if is_numeric => {
            let day_first = day_number(year, number(second), first);
            // Dates written with points have the day first. Short ones are version numbers.
            if !date.contains('.') {
                return Some([day_first, day_number(year, number(first), second)]);
            }
            day_first.filter(|_| year.len() == 4 || date.len() == 8)
        }
        [year, month] | [month, year] if year.len() == 4 && number(year).is_some() => day_number(
            year,
            number(month).filter(|_| is_numeric && month.len() == 2).or(month_name(month)),
            "1",
        ),
        _ => return None,
    };
    Some([certain; 2])
}

/// Seconds since midnight in UTC, and the offset if one is written. A time alone may be a duration,
/// and run past 24 hours.
fn seconds(time: &str, is_alone: bool) -> Option<(f64, Option<i32>)> {
    let (clock, suffix) = time.split_at(
        time.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(time.len()),
    );
    let mut parts = clock.split(':');
    let (mut hour, minute) =
        (number(parts.next()?)?, number(parts.next().filter(|part| part.len() == 2)?)?);
    let second: f64 = parts.next().unwrap_or("0").replace(',', ".").parse().ok()?;
    let (mut suffix, mut offset) = (suffix.trim().to_ascii_uppercase(), 0);
    if suffix.starts_with("AM") || suffix.starts_with("PM") {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12
            + if suffix.starts_with('P') { 12 } else { 0 };
        suffix = suffix[2..].trim().to_owned();
    }
    let zone = suffix
        .trim_start_matches("UTC")
        .trim_start_matches("GMT")
        .trim_end_matches("UTC")
        .trim()
        .replace(':', "");
    if !matches!(zone.as_str(), "" | "Z") {
        let (sign, digits) = zone.split_at(1);
        let sign = ["-", "+"].iter().position(|known| *known == sign)? as i32 * 2 - 1;
        let value = i32::from(number(digits)?);
        offset = sign * if digits.len() <= 2 { 60 * value } else { value / 100 * 60 + value % 100 };
    }
    let is_valid =
        parts.next().is_none() && (hour <= 24 || is_alone) && minute < 60 && second < 61.0;
    let in_utc = f64::from(60 * (60 * i32::from(hour) + i32::from(minute) - offset)) + second;
    is_valid.then_some((in_utc, (!suffix.is_empty()).then_some(60 * offset)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reads_each_convention() {
        // 1 February 2024 is day 19,754.
        let cases = [
            ("2024-02-01", 0.0),
            ("2024/2/1", 0.0),
            ("01.02.2024", 0.0),
            ("1 Feb 2024", 0.0),
            ("February 1, 2024", 0.0),
            ("01-FEB-24", 0.0),
            ("2024-02", 0.0),
            ("Feb 2024", 0.0),
            ("2024-02-01T12:00:00Z", 0.5),
            ("2024-02-01 06:00:00.000-06:00", 0.5),
            ("2024-02-01T11:30+0530", 0.25),
            ("Feb 1, 2024, 6:00 PM", 0.75),
            ("2024-02-01 12:00 am", 0.0),
            ("2024 Feb", 0.0),
            ("Feb-24", 0.0),
            ("2024M02", 0.0),
            ("2024Q1", -31.0),
            ("Q2 2024", 60.0),
            ("2024-W05", -3.0),
            ("36:00:00", 1.5 - 19_754.0),
            ("18:00", 0.75 - 19_754.0),
        ];
        for (cell, extra) in cases {
            assert_eq!(Moment::read(cell).unwrap().0, [Some(19_754.0 + extra); 2], "{cell}");
        }
        assert_eq!(
            Moment::read("01/02/2024"),
            Some(Moment([Some(19_754.0), Some(19_724.0)], None))
        );
        assert_eq!(Moment::read("2024-02-01T11:30+0530").unwrap().1, Some(19_800));
        assert_eq!(Moment::read("1/13/24").unwrap().evidence(), Some(DateOrder::Mdy));
        for cell in [
            "2023-02-29",
            "13/13/2024",
            "1.2.10",
            "2024",
            "2024.05",
            "1 2 2024",
            "May",
            "Feb 24",
            "2024Q5",
            "M12 4000",
            "1:2",
            "a:b",
            "2024-02-01 25:00",
            "",
        ] {
            assert_eq!(Moment::read(cell), None, "{cell}");
        }
    }
}
