//! The rows of one call, gathered by series.

use std::collections::{BTreeMap, HashMap};

use cp_engine::Value;
use cp_forecast::{MAX_SERIES, Observation, Time};
use cp_schema::text::as_whole;
use cp_schema::written::{DateOrder, DecimalMark};
use cp_schema::{Notice, Rank};

use crate::categories::{Categories, Met};
use crate::error::{Error, Result};
use crate::hierarchy::Sums;
use crate::keys;
use crate::times::{Column, Reading, Unread};
use crate::zone::Zone;

/// The value of a row in one column of its time.
#[derive(Clone, Copy, Debug)]
pub enum Stamp<'a> {
    /// Nothing.
    Missing,
    /// A text, which is read once the whole column is there.
    Text(&'a str),
    /// A time that was held as one.
    Time(Time),
}

/// Texts, numbered in the order of their first appearance.
#[derive(Debug, Default)]
pub(crate) struct Numbered {
    pub(crate) texts: Vec<String>,
    places: HashMap<String, usize>,
}

impl Numbered {
    fn place(&mut self, text: &str) -> usize {
        self.places.get(text).copied().unwrap_or_else(|| {
            self.places.insert(text.to_owned(), self.texts.len());
            self.texts.push(text.to_owned());
            self.texts.len() - 1
        })
    }
}

/// Rows for a [`Model`](crate::Model), which makes the empty one.
#[derive(Debug, Default)]
pub struct Rows {
    /// The columns of times and of series.
    pub(crate) time: Vec<String>,
    pub(crate) series: Vec<String>,
    /// For each feature of the table, its name if the model uses it.
    pub(crate) used: Vec<Option<String>>,
    /// For each feature that is used, the model's categories and then those of these rows.
    pub(crate) categories: Vec<Categories>,
    /// For each column, the first category that may be a mistake.
    pub(crate) doubts: BTreeMap<usize, Notice>,
    pub(crate) names: Numbered,
    pub(crate) times: Numbered,
    /// For each series, its rows, each with the place of its time if that is a text.
    pub(crate) parts: Vec<Vec<(Observation, Option<usize>)>>,
    /// What the series of other models add to each sum.
    pub(crate) sums: Sums,
    /// The order of day and month, if the user has named it.
    pub date_order: Option<DateOrder>,
    /// The decimal mark of the table.
    pub decimal: Option<DecimalMark>,
    /// The zone of the table's times, if they are stored as instants with one.
    pub zone: Option<Zone>,
}

pub(crate) type Batch = Vec<(String, Vec<Observation>)>;

impl Rows {
    /// The number of rows.
    pub fn count(&self) -> usize {
        self.parts.iter().map(Vec::len).sum()
    }

    /// Adds the row with this number. It has a value for each column of the series and of the time,
    /// and for each feature of the model's table.
    pub fn push<'a>(
        &mut self,
        row: u64,
        (names, stamps): (&[&str], &[Stamp<'_>]),
        y: Option<f64>,
        values: impl Iterator<Item = Value<'a>>,
    ) -> Result<()> {
        let nameless = self.series.iter().zip(names).find(|(_, name)| name.is_empty());
        let timeless = self
            .time
            .iter()
            .zip(stamps)
            .find(|(_, it)| matches!(it, Stamp::Missing | Stamp::Text("")));
        if let Some((column, what)) =
            nameless.map(|it| (it.0, "series")).or(timeless.map(|it| (it.0, "time")))
        {
            let cause = format!("the {what} is missing; fill it in, or remove the row");
            return Err(Error::Cell(row, column.clone(), cause));
        }
        let place = match names {
            [only] => self.names.place(only),
            _ => self.names.place(&keys::join(names)),
        };
        if place == MAX_SERIES {
            let cause =
                format!("there are more than the limit of {MAX_SERIES} series; split the table");
            return Err(Error::Cell(row, self.series.join(","), cause));
        }
        self.parts.resize_with(self.names.texts.len(), Vec::new);
        let mut features = Vec::with_capacity(self.categories.len());
        for (value, column) in
            values.zip(&self.used).filter_map(|(it, name)| Some((it, name.as_ref()?)))
        {
            features.push(match value {
                Value::Number(number) => Some(number).filter(|it| !it.is_nan()),
                Value::Text(text) => {
                    let (code, met) = self.categories[features.len()].code(text);
                    if let Met::New(similar) = met
                        && (similar.is_some() || y.is_none())
                    {
                        let doubt = || Notice::new_category(row, column, text, similar.as_deref());
                        self.doubts
                            .entry(features.len())
                            .or_insert_with(|| Rank::Warning.says(doubt().text));
                    }
                    Some(code)
                }
                _ => None,
            });
        }
        let (time, text) = match stamps {
            [] => (None, None),
            [Stamp::Text(text)] => (None, Some(self.times.place(text))),
            [Stamp::Time(time @ Time::Date(..))] => (Some(*time), None),
            _ => (None, Some(self.times.place(&joined(stamps)))),
        };
        self.parts[place].push((Observation { time, y, features, row: Some(row) }, text));
        Ok(())
    }

    /// Adds the [sums](crate::Outcome::sums) of a model that has other series of the same table.
    pub fn add_sums(&mut self, sums: &str) -> Result<()> {
        self.sums.add(serde_json::from_str(sums).map_err(|error| Error::Whole(error.to_string()))?)
    }

    /// The distinct times that are texts.
    pub(crate) fn column(&self) -> Column<'_> {
        let name = self.time.last().map_or("", String::as_str);
        Column { texts: &self.times.texts, name, order: self.date_order, decimal: self.decimal }
    }

    /// The rows of each series with their times read and put in the model's `zone`. If those are taken
    /// for plain numbers but could be in a format, it returns that too.
    pub(crate) fn finish(
        self,
        reading: &mut Reading,
        zone: Option<&Zone>,
    ) -> Result<(Batch, Option<&'static str>)> {
        let refusal = |row: Option<u64>, Unread { cause, wants_a_format }| {
            let kind = if wants_a_format { Error::Time } else { Error::Cell };
            kind(row.unwrap_or(1), self.time.join(","), cause)
        };
        let first = self.parts.first().and_then(|rows| rows.first()?.0.row);
        let (times, other) = reading.read(&self.column()).map_err(|why| refusal(first, why))?;
        let in_zone = |time: Time| match (zone, time) {
            (Some(zone), Time::Date(_, None)) if self.zone.is_none() => zone.at_reading(time),
            _ => zone.map_or(time, |zone| zone.at_instant(time)),
        };
        let timed = |(mut row, text): (Observation, Option<usize>)| {
            let time = text.map(|at| times[at].clone()).transpose();
            row.time = row.time.or(time.map_err(|why| refusal(row.row, why))?).map(in_zone);
            Ok(row)
        };
        let series = |(name, rows): (String, Vec<_>)| {
            Ok((name, rows.into_iter().map(timed).collect::<Result<_>>()?))
        };
        Ok((
            self.names.texts.into_iter().zip(self.parts).map(series).collect::<Result<_>>()?,
            other,
        ))
    }
}

/// The parts of a time as one text. A number is read as it would be in a file.
fn joined(stamps: &[Stamp<'_>]) -> String {
    let text = |stamp: &Stamp<'_>| match *stamp {
        Stamp::Missing => String::new(),
        Stamp::Text(text) => as_whole(text).to_owned(),
        Stamp::Time(time) => time.to_string(),
    };
    Vec::from_iter(stamps.iter().map(text)).join(" ")
}
