//! The rows of one call, gathered by series.

use std::collections::{BTreeMap, HashMap};

use cp_engine::Value;
use cp_forecast::{MAX_SERIES, Observation, Time};
use cp_schema::Notice;
use cp_schema::written::{DateOrder, DecimalMark};

use crate::categories::{Categories, Met};
use crate::error::{Error, Result};
use crate::times::Notation;
use crate::zone::Zone;

/// The time of a row.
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
    texts: Vec<String>,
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
    /// The columns of times and of series, if the model has them.
    pub(crate) time: Option<String>,
    pub(crate) series: Option<String>,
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

    /// Adds the row with this number. It has a value for each feature of the model's table.
    pub fn push<'a>(
        &mut self,
        row: u64,
        (name, stamp): (Option<&str>, Stamp<'_>),
        y: Option<f64>,
        values: impl Iterator<Item = Value<'a>>,
    ) -> Result<()> {
        let lacking = match (&self.series, name, &self.time, stamp) {
            (Some(column), None | Some(""), ..) => Some((column, "series")),
            (.., Some(column), Stamp::Missing) => Some((column, "time")),
            _ => None,
        };
        if let Some((column, what)) = lacking {
            let cause = format!("the {what} is missing; fill it in, or remove the row");
            return Err(Error::Cell(row, column.clone(), cause));
        }
        let place = self.names.place(name.unwrap_or_default());
        if place == MAX_SERIES {
            let cause =
                format!("there are more than the limit of {MAX_SERIES} series; split the table");
            return Err(Error::Cell(row, self.series.clone().unwrap_or_default(), cause));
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
                        self.doubts.entry(features.len()).or_insert_with(doubt);
                    }
                    Some(code)
                }
                _ => None,
            });
        }
        let (time, text) = match stamp {
            Stamp::Missing => (None, None),
            Stamp::Text(text) => (None, Some(self.times.place(text))),
            Stamp::Time(time) => (Some(time), None),
        };
        self.parts[place].push((Observation { time, y, features, row: Some(row) }, text));
        Ok(())
    }

    /// The rows of each series with their times read and put in the model's `zone`, and their notation.
    pub(crate) fn finish(
        self,
        known: Option<Notation>,
        zone: Option<&Zone>,
    ) -> Result<(Batch, Option<Notation>)> {
        let (texts, column) = (&self.times.texts, self.time.unwrap_or_default());
        let notation = Notation::of(texts, known, self.date_order);
        let times: Vec<_> = texts.iter().map(|text| notation.read(text, self.decimal)).collect();
        let in_zone = |time: Time| match (zone, time) {
            (Some(zone), Time::Date(_, None)) if self.zone.is_none() => zone.at_reading(time),
            _ => zone.map_or(time, |zone| zone.at_instant(time)),
        };
        let timed = |(mut row, text): (Observation, Option<usize>)| {
            let time = text.map(|at| times[at].as_ref().copied()).transpose();
            row.time = row.time.or(time.map_err(|cause| {
                Error::Cell(row.row.unwrap_or(0), column.clone(), cause.clone())
            })?);
            row.time = row.time.map(in_zone);
            Ok(row)
        };
        let series = |(name, rows): (String, Vec<_>)| {
            Ok((name, rows.into_iter().map(timed).collect::<Result<_>>()?))
        };
        let batch =
            self.names.texts.into_iter().zip(self.parts).map(series).collect::<Result<_>>()?;
        Ok((batch, if texts.is_empty() { known } else { Some(notation) }))
    }
}
