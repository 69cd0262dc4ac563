//! Reading a column of times that are written as text.

mod detect;
mod format;
pub(crate) mod net;

use cp_forecast::Time;
use cp_schema::text::quote;
use cp_schema::written::{DateOrder, DecimalMark, Moment, Number, plain_number};
use jiff::civil::DateTime;
use jiff::{SignedDuration, ToSpan};
use serde::{Deserialize, Serialize};

use self::detect::{Found, detect, evidence, fiscal_year};

/// How the times of a model are written. The first table settles it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Notation {
    Numbers,
    /// The order is known once a date or the user has settled it.
    Dates(Option<DateOrder>),
    /// A format of strftime's, which the user has named or the values have proved.
    Format(String),
    /// Such as 2023-24, which is the number 2023.
    FiscalYears,
}

/// A notation, and the first of the hundred years that a year of two digits can be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub(crate) notation: Option<Notation>,
    pub(crate) century: Option<i16>,
}

/// The distinct texts of a column, and what their table says about them.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    pub(crate) texts: &'a [String],
    /// The name of the column, or of the last of several.
    pub(crate) name: &'a str,
    pub(crate) order: Option<DateOrder>,
    pub(crate) decimal: Option<DecimalMark>,
}

/// Why a text has no time.
#[derive(Clone, Debug)]
pub(crate) struct Unread {
    pub(crate) cause: String,
    /// Whether naming the format could help.
    pub(crate) wants_a_format: bool,
}

fn unread<T>(cause: String) -> Result<T, Unread> {
    Err(Unread { cause, wants_a_format: true })
}

impl Reading {
    /// Settles what is still open, and returns the time of each text. If they are taken for plain numbers
    /// but could be in a format, it returns that too. An error is about the column as a whole.
    #[expect(clippy::type_complexity, reason = "the two kinds of failure are told apart")]
    pub(crate) fn read(
        &mut self,
        column: &Column<'_>,
    ) -> Result<(Vec<Result<Time, Unread>>, Option<&'static str>), Unread> {
        let (Column { texts, name, order, decimal }, mut other) = (*column, None);
        let is_first = self.century.is_none() && !matches!(self.notation, Some(Notation::Dates(_)));
        let notation = match self.notation.clone() {
            _ if texts.is_empty() => return Ok((Vec::new(), None)),
            Some(Notation::Dates(known)) => {
                Notation::Dates(order.or_else(|| evidence(texts)).or(known))
            }
            Some(known) => known,
            None => match detect(texts, name, order, decimal) {
                Found::Proved(notation) => notation,
                Found::NumbersOr(format) => {
                    other = Some(format);
                    Notation::Numbers
                }
                Found::Ambiguous(cause) => return unread(cause),
            },
        };
        let mut times = Vec::from_iter(texts.iter().map(|text| notation.read(text, decimal)));
        if matches!(notation, Notation::Dates(_)) && !texts.iter().all(|text| is_clock(text)) {
            for (time, text) in times.iter_mut().zip(texts).filter(|(_, text)| is_clock(text)) {
                let cause = format!("{} is a time of day without a date, among dates", quote(text));
                *time = Err(Unread { cause, wants_a_format: false });
            }
        }
        let short = times.iter_mut().zip(texts).filter(|(_, text)| notation.has_short_year(text));
        let mut short = Vec::from_iter(short.filter_map(|(time, _)| time.as_mut().ok()));
        if is_first {
            self.century = century(short.iter().map(|time| year_of(**time)).collect());
        }
        self.century
            .into_iter()
            .for_each(|first| short.iter_mut().for_each(|time| **time = in_century(**time, first)));
        self.notation = Some(notation);
        Ok((times, other))
    }

    /// How some texts should be read, if that is now known not to be how this reads them.
    pub(crate) fn contradiction(&self, column: &Column<'_>) -> Option<String> {
        let (own, Column { texts, name, order, decimal }) = (self.notation.as_ref()?, *column);
        match detect(texts, name, order, decimal) {
            _ if texts.len() < 3 || !matches!(own, Notation::Numbers | Notation::Dates(_)) => None,
            Found::Proved(Notation::Format(format)) => Some(format),
            Found::Proved(Notation::FiscalYears) => Some("years".into()),
            _ => None,
        }
    }
}

impl Notation {
    /// The time in a text, or what is wrong with it.
    fn read(&self, text: &str, decimal: Option<DecimalMark>) -> Result<Time, Unread> {
        let text_is = |what: &str| unread(format!("{} {what}", quote(text)));
        match self {
            Self::Numbers => {
                let written = || {
                    let number = Number::read(text).filter(|number| number.unit.is_empty())?;
                    number.readings[decimal.or(number.evidence())? as usize]
                };
                let number = plain_number(text).or_else(written).map(Time::Number);
                number.map_or_else(
                    || text_is("is no time: the column must hold dates throughout, or numbers"),
                    Ok,
                )
            }
            Self::FiscalYears => fiscal_year(text)
                .map_or_else(|| text_is("is no year like 2023-24"), |it| Ok(Time::Number(it))),
            Self::Format(format) => format::read(format, text)
                .or_else(|why| text_is(&format!("does not fit the format {format}: {why}"))),
            Self::Dates(order) => {
                let moment = Moment::read(text).or_else(|| Moment::compact(text));
                let Moment(readings, offset) = moment.unwrap_or(Moment([None; 2], None));
                let in_utc = match (readings, order) {
                    ([Some(a), Some(b)], _) if a == b => Some(a),
                    ([Some(_), Some(_)], None) => {
                        return text_is("is ambiguous: its day could come first or second");
                    }
                    _ => order.and_then(|order| readings[order as usize]),
                };
                match in_utc.map(Time::from_days) {
                    Some(Time::Date(utc, _)) => {
                        Ok(Time::Date(utc + 1000 * i64::from(offset.unwrap_or(0)), offset))
                    }
                    _ => text_is("is not a date like the others in its column"),
                }
            }
        }
    }

    fn has_short_year(&self, text: &str) -> bool {
        match self {
            Self::Format(format) => ["%y", "%g", "%D"].iter().any(|field| format.contains(field)),
            Self::Dates(_) => {
                let date = text.split(':').next().unwrap_or(text);
                !is_clock(text)
                    && date.split(|it: char| !it.is_ascii_digit()).all(|digits| digits.len() < 4)
            }
            Self::Numbers | Self::FiscalYears => false,
        }
    }
}

/// Whether a text is a time of day alone.
fn is_clock(text: &str) -> bool {
    text.split_once(':').is_some_and(|(hour, _)| hour.bytes().all(|it| it.is_ascii_digit()))
}

fn civil(local: i64) -> DateTime {
    DateTime::constant(1970, 1, 1, 0, 0, 0, 0).saturating_add(SignedDuration::from_millis(local))
}

fn year_of(time: Time) -> i16 {
    if let Time::Date(local, _) = time { civil(local).year() } else { 0 }
}

/// The century in which some years of two digits follow each other most closely. They start from 1940
/// to 2039, and the century starts up to ten years before them.
fn century(mut years: Vec<i16>) -> Option<i16> {
    years.iter_mut().for_each(|year| *year = 1940 + (*year - 1940).rem_euclid(100));
    years.sort_unstable();
    let before =
        years.iter().map(|year| year - 100).next_back().into_iter().chain(years.iter().copied());
    let (first, gap) = years
        .iter()
        .zip(before)
        .map(|(&year, before)| (year, year - before))
        .max_by_key(|it| it.1)?;
    // No series ends long after today's years.
    let first = if first + 100 - gap > 2068 { first - 100 } else { first };
    Some(first - (gap / 2).min(10))
}

fn in_century(time: Time, first: i16) -> Time {
    let Time::Date(local, offset) = time else { return time };
    let years =
        -100 * (i32::from(year_of(time)) - i32::from(first.clamp(1800, 2100))).div_euclid(100);
    Time::Date(format::milliseconds(civil(local).saturating_add(years.years())), offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last time of a column.
    fn read(texts: &str) -> Result<String, String> {
        let texts = Vec::from_iter(texts.split(';').map(String::from));
        let column = Column { texts: &texts, name: "t", order: None, decimal: None };
        let (times, _) = Reading::default().read(&column).map_err(|it| it.cause)?;
        let times = times.into_iter().collect::<Result<Vec<_>, _>>().map_err(|it| it.cause)?;
        Ok(times[times.len() - 1].to_string())
    }

    #[test]
    fn a_column_settles_how_its_times_are_read() {
        for (texts, time) in [
            ("2024-03-31 03:00+02:00", "2024-03-31T03:00:00+02:00"),
            ("2024-03-31T23:30:00-0330", "2024-03-31T23:30:00-03:30"),
            ("2024-03-31T00:00:00Z", "2024-03-31T00:00:00+00:00"),
            ("Mar 1, 2024, 6:00 PM", "2024-03-01T18:00:00"),
            ("13/02/2024;01/02/2024", "2024-02-01"),
            ("202411;202412;202501", "2025-01-01"),
            ("202412;202413", "202413"),
            ("202451;202452;202501;202502", "2025-01-06"),
            ("11.2019;12.2019;1.202;2.202", "2020-02-01"),
            ("2019.09;2019.1;2019.11;2019.12;2020.01", "2020-01-01"),
            ("2019.9;2019.10;2019.11;2019.12;2020.1", "2020-01-01"),
            ("20233;20234;20241;20242", "2024-04-01"),
            ("2024013122;2024013123;2024020100", "2024-02-01"),
            ("30012024;31012024;1022024", "2024-02-01"),
            ("23-04-29;23-04-30;23-05-01", "2023-05-01"),
            ("2010-11;2011-12;2012-13", "2012"),
            ("2024 51;2024 52;2025 1", "2024-12-30"),
            ("2024 1 31 23;2024 2 1 0", "2024-02-01"),
            ("Jan-69;Dec-68", "1968-12-01"),
            ("Dec-99;Jan-00", "2000-01-01"),
            ("2024Q2", "2024-04-01"),
            ("1999;2000", "2000"),
            ("1990.25;1990.5;1990.75;1991", "1991"),
            ("2019.8;2019.9;2020.0;2020.1", "2020.1"),
            ("1700000000;1700003600", "1700003600"),
            ("0,25", "0.25"),
        ] {
            assert_eq!(read(texts).as_deref(), Ok(time), "{texts}");
        }
        for (texts, cause) in [
            ("01/02/2024", "ambiguous"),
            ("23-04-11;23-04-12;23-04-13", "could be %y-%m-%d or"),
            ("2024 1;2024 2;2024 3", "could be %Y %m or %G %V"),
            ("11:34;2024/06/28", "\"11:34\" is a time of day"),
            ("soon", "is no time"),
        ] {
            assert!(read(texts).unwrap_err().contains(cause), "{texts}");
        }
    }

    #[test]
    fn one_bad_value_is_blamed_and_does_not_change_the_reading() {
        for (space, bad) in [("", "202313"), (" ", "2023 1o")] {
            let months = (0..30).map(|at| format!("{}{space}{:02};", 2021 + at / 12, 1 + at % 12));
            let error = read(&(String::from_iter(months) + bad)).unwrap_err();
            assert!(
                error.starts_with(&format!("\"{bad}\" does not fit the format %Y{space}%m")),
                "{error}"
            );
        }
        let periods = Vec::from_iter((202301..=202313).map(|it| it.to_string()));
        assert_eq!(read(&periods.join(";")).as_deref(), Ok("202313"));
    }
}
