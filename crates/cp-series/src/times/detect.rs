//! Finding how a column of times is written, from its values.
//!
//! A spelling is proved if it reads the values, and the times that it gives follow each other more
//! regularly than they do under any other. The few values that it cannot read are then errors.

use cp_forecast::Time;
use cp_schema::text::quote;
use cp_schema::written::{DateOrder, DecimalMark, Moment};

use super::{Notation, format};

/// The spellings that could be taken for numbers or for other dates, and a word for their last part.
const FORMATS: [(&str, &str); 27] = [
    ("%m.%Y", "month"),
    ("%Y.%m", "month"),
    ("%Y.%-m", "month"),
    ("%Y%m", "month"),
    ("%Y%-m", "month"),
    ("%m%Y", "month"),
    ("%Y %m", "month"),
    ("%m %Y", "year"),
    ("%G%V", "week"),
    ("%G.%V", "week"),
    ("%V.%G", "week"),
    ("%G-%V", "week"),
    ("%G %V", "week"),
    ("%Y%q", "quarter"),
    ("%Y.%q", "quarter"),
    ("%Y-%q", "quarter"),
    ("%Y %q", "quarter"),
    ("%d%m%Y", "year"),
    ("%m%d%Y", "year"),
    ("%y%m%d", "day"),
    ("%y-%m-%d", "day"),
    ("%y/%m/%d", "day"),
    ("%Y %m %d", "day"),
    ("%Y%m%d%H", "hour"),
    ("%Y %m %d %H", "hour"),
    ("%Y-%m-%d %H", "hour"),
    ("%Y %m %d %H %M", "minute"),
];
/// Under a proved spelling, at least this share of the times are one step after another.
const REGULAR: f64 = 0.5;
const DAY: f64 = 86_400_000.0;

/// What the values of a column show.
#[derive(Debug, PartialEq)]
pub(super) enum Found {
    /// They are read so.
    Proved(Notation),
    /// They are read as plain numbers, though they would do as well in this format.
    NumbersOr(&'static str),
    /// They would do as well in either of two ways, which this says.
    Ambiguous(String),
}

/// The distinct `texts` of a column, whose last part is called `name`.
pub(super) fn detect(
    texts: &[String],
    name: &str,
    named: Option<DateOrder>,
    decimal: Option<DecimalMark>,
) -> Found {
    if texts.len() > 1 && texts.iter().all(|text| fiscal_year(text).is_some()) {
        return Found::Proved(Notation::FiscalYears);
    }
    let are_dates = texts.iter().all(|text| Moment::compact(text).is_some())
        || texts.first().is_some_and(|text| Moment::read(text).is_some());
    let usual = if are_dates {
        Notation::Dates(named.or_else(|| evidence(texts)))
    } else {
        Notation::Numbers
    };
    let under = |notation: &Notation| {
        texts.iter().map(|text| notation.read(text, decimal).ok()).collect::<Option<Vec<_>>>()
    };
    let years = format::milliseconds(jiff::civil::date(1800, 1, 1).into())
        ..format::milliseconds(jiff::civil::date(2200, 1, 1).into());
    let is_plausible =
        |times: &Vec<Time>| times.iter().all(|time| years.contains(&(time.instant() as i64)));
    let read = |&(format, word): &(&'static str, &'static str)| {
        // A format passes over spaces, which here part the columns.
        (format.matches(' ').count() == texts.first()?.matches(' ').count()).then_some(())?;
        let times = under_format(format, texts).filter(is_plausible)?;
        // In a tie, a spelling that reads every value wins.
        let doubt = if times.len() < texts.len() { f64::EPSILON } else { 0.0 };
        Some((regularity(&times) - doubt, format, word, times))
    };
    // An order of day and month that the user has named settles the dates that it applies to.
    let mut others =
        Vec::from_iter(FORMATS.iter().filter(|_| named.is_none() || !are_dates).filter_map(read));
    let best = others.iter().map(|it| it.0).fold(REGULAR, f64::max);
    others.retain(|it| it.0 == best);
    if others.iter().any(|it| name.to_lowercase().contains(it.2)) {
        others.retain(|it| name.to_lowercase().contains(it.2));
    }
    let Some((_, format, _, times)) = others.first() else { return Found::Proved(usual) };
    let ambiguous = |other: &str| {
        Found::Ambiguous(format!("{} could be {format} or {other}", quote(&texts[0])))
    };
    match under(&usual) {
        Some(own) if own == *times || regularity(&own) > best => Found::Proved(usual),
        Some(own) if regularity(&own) == best && usual == Notation::Numbers => {
            Found::NumbersOr(format)
        }
        Some(own)
            if regularity(&own) == best
                && (texts.len() < 3 || own.iter().all(is_at_a_months_edge)) =>
        {
            Found::Proved(usual)
        }
        Some(own) if regularity(&own) == best => ambiguous("have the year last"),
        _ => match others.iter().find(|other| other.3 != *times) {
            Some(other) => ambiguous(other.1),
            None => Found::Proved(Notation::Format((*format).into())),
        },
    }
}

/// The times of the texts that fit a format, if nine in ten do.
fn under_format(format: &str, texts: &[String]) -> Option<Vec<Time>> {
    let mut times = Vec::new();
    for (count, text) in (1..).zip(texts) {
        times.extend(format::read(format, text).ok());
        (count - times.len() <= 3 + count / 10).then_some(())?;
    }
    (10 * times.len() >= 9 * texts.len()).then_some(times)
}

/// The order of day and month that the first telling date has.
pub(super) fn evidence(texts: &[String]) -> Option<DateOrder> {
    texts.iter().find_map(|text| Moment::read(text)?.evidence())
}

/// The first year of 2023-24, 2023/24 or 2023/2024.
pub(super) fn fiscal_year(text: &str) -> Option<f64> {
    let (first, second) = text.split_once(['-', '/', '–']).filter(|(a, b)| {
        a.len() == 4 && a.bytes().chain(b.bytes()).all(|it| it.is_ascii_digit())
    })?;
    let year: u16 = first.parse().ok()?;
    ([2, 4].contains(&second.len()) && (year + 1).to_string().ends_with(second))
        .then_some(year.into())
}

fn is_at_a_months_edge(time: &Time) -> bool {
    let day = jiff::Timestamp::from_millisecond(time.instant() as i64)
        .map(|it| jiff::tz::Offset::UTC.to_datetime(it));
    day.is_ok_and(|it| it.day() == 1 || it.day() == it.days_in_month())
}

/// The share of the distinct times that follow the one before by the commonest step.
fn regularity(times: &[Time]) -> f64 {
    let mut instants = Vec::from_iter(times.iter().map(|time| time.instant()));
    instants.sort_by(f64::total_cmp);
    instants.dedup();
    let spans = || instants.windows(2).map(|two| two[1] - two[0]);
    let least = spans().fold(f64::MAX, f64::min);
    let step = |span: f64| match times[0] {
        Time::Number(_) => (span / least).round(),
        // Months are of different lengths, and weeks are not.
        _ if span > 27.5 * DAY && (span != 28.0 * DAY || least == span) => {
            -(span / (30.44 * DAY)).round()
        }
        _ => span,
    };
    let mut steps = Vec::from_iter(spans().map(step));
    steps.sort_by(f64::total_cmp);
    let most = steps.chunk_by(|a, b| a == b).map(<[f64]>::len).max();
    most.map_or(1.0, |most| most as f64 / steps.len() as f64)
}
