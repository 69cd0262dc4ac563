//! Reading a column of times that are written as text.

use cp_forecast::Time;
use cp_schema::text::quote;
use cp_schema::written::{DateOrder, DecimalMark, Moment, Number, plain_number};
use serde::{Deserialize, Serialize};

/// How the times of a model are written. The first table settles it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Notation {
    Numbers,
    /// The order is known once a date or the user has settled it.
    Dates(Option<DateOrder>),
}

impl Notation {
    /// That of these texts, given the one so far and the order that the user has named.
    pub(crate) fn of(texts: &[String], known: Option<Self>, named: Option<DateOrder>) -> Self {
        let evidence = || texts.iter().find_map(|text| Moment::read(text)?.evidence());
        let are_dates = || {
            texts.iter().all(|text| Moment::compact(text).is_some())
                || texts.first().is_some_and(|text| Moment::read(text).is_some())
        };
        match known {
            Some(Self::Dates(order)) => Self::Dates(named.or_else(evidence).or(order)),
            None if are_dates() => Self::Dates(named.or_else(evidence)),
            _ => Self::Numbers,
        }
    }

    /// The time in a text, or what is wrong with it.
    pub(crate) fn read(self, text: &str, decimal: Option<DecimalMark>) -> Result<Time, String> {
        let Self::Dates(order) = self else {
            let written = || {
                let number = Number::read(text).filter(|number| number.unit.is_empty())?;
                number.readings[decimal.or(number.evidence())? as usize]
            };
            let number = plain_number(text).or_else(written).map(Time::Number);
            return number.ok_or_else(|| {
                format!(
                    "{} is no time: the column must hold dates throughout, or numbers",
                    quote(text)
                )
            });
        };
        let moment = Moment::read(text).or_else(|| Moment::compact(text));
        let Moment(readings, offset) = moment.unwrap_or(Moment([None; 2], None));
        let in_utc = match (readings, order) {
            ([Some(a), Some(b)], _) if a == b => Some(a),
            ([Some(_), Some(_)], None) => {
                let advice = "write dates as 2024-03-31, or give the command --date-order";
                return Err(format!("{} is ambiguous: {advice}", quote(text)));
            }
            _ => order.and_then(|order| readings[order as usize]),
        };
        match in_utc.map(Time::from_days) {
            Some(Time::Date(utc, _)) => {
                Ok(Time::Date(utc + 1000 * i64::from(offset.unwrap_or(0)), offset))
            }
            _ => Err(format!("{} is not a date like the others in its column", quote(text))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(texts: &[&str]) -> Result<String, String> {
        let texts: Vec<String> = texts.iter().map(|&text| text.into()).collect();
        Notation::of(&texts, None, None).read(&texts[0], None).map(|time| time.to_string())
    }

    #[test]
    fn a_column_settles_how_its_times_are_read() {
        for (texts, time) in [
            (&["2024-03-31 03:00+02:00"][..], "2024-03-31T03:00:00+02:00"),
            (&["2024-03-31T23:30:00-0330"], "2024-03-31T23:30:00-03:30"),
            (&["2024-03-31T00:00:00Z"], "2024-03-31T00:00:00+00:00"),
            (&["Mar 1, 2024, 6:00 PM"], "2024-03-01T18:00:00"),
            (&["01/02/2024", "13/02/2024"], "2024-02-01"),
            (&["202412", "202501"], "2024-12-01"),
            (&["202412", "202413"], "202412"),
            (&["2024Q2"], "2024-04-01"),
            (&["1999", "2000"], "1999"),
            (&["0,25"], "0.25"),
        ] {
            assert_eq!(read(texts).as_deref(), Ok(time));
        }
        assert!(read(&["01/02/2024"]).unwrap_err().contains("ambiguous"));
        assert!(read(&["soon"]).unwrap_err().contains("is no time"));
    }
}
