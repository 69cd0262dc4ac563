//! The rows of one call, gathered by series.

use std::collections::HashMap;

use cp_forecast::{MAX_SERIES, Observation, Time};
use cp_schema::text::quote;
use cp_schema::written::{DateOrder, DecimalMark};

use crate::error::{Error, Result};
use crate::times::Notation;

/// The value of a feature.
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    /// A number, or NaN if it is missing.
    Number(f64),
    /// A category.
    Text(&'a str),
}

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
struct Numbered {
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
    time: Option<String>,
    series: Option<String>,
    /// For each feature of the table, whether the model uses it.
    used: Vec<bool>,
    names: Numbered,
    times: Numbered,
    /// For each series, its rows, each with the place of its time if that is a text.
    parts: Vec<Vec<(Observation, Option<usize>)>>,
    /// The order of day and month, if the user has named it.
    pub date_order: Option<DateOrder>,
    /// The decimal mark of the table.
    pub decimal: Option<DecimalMark>,
}

pub(crate) type Batch = Vec<(String, Vec<Observation>)>;

impl Rows {
    pub(crate) fn new(time: Option<String>, series: Option<String>, used: Vec<bool>) -> Self {
        Self { time, series, used, ..Self::default() }
    }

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
            return Err(cell_error(row, column, &cause));
        }
        let place = self.names.place(name.unwrap_or_default());
        if place == MAX_SERIES {
            let cause =
                format!("there are more than the limit of {MAX_SERIES} series; split the table");
            return Err(cell_error(row, self.series.as_deref().unwrap_or_default(), &cause));
        }
        self.parts.resize_with(self.names.texts.len(), Vec::new);
        let features =
            values.zip(&self.used).filter(|(_, used)| **used).map(|(value, _)| match value {
                Value::Number(number) => (!number.is_nan()).then_some(number),
                Value::Text(text) => Some(code(text)),
            });
        let (time, text) = match stamp {
            Stamp::Missing => (None, None),
            Stamp::Text(text) => (None, Some(self.times.place(text))),
            Stamp::Time(time) => (Some(time), None),
        };
        self.parts[place]
            .push((Observation { time, y, features: features.collect(), row: Some(row) }, text));
        Ok(())
    }

    /// The rows of each series with their times read, and the notation of those.
    pub(crate) fn finish(self, known: Option<Notation>) -> Result<(Batch, Option<Notation>)> {
        let (texts, column) = (&self.times.texts, self.time.unwrap_or_default());
        let notation = Notation::of(texts, known, self.date_order);
        let times: Vec<_> = texts.iter().map(|text| notation.read(text, self.decimal)).collect();
        let timed = |(mut row, text): (Observation, Option<usize>)| {
            let time = text.map(|at| times[at].as_ref().copied()).transpose();
            row.time = row
                .time
                .or(time.map_err(|cause| cell_error(row.row.unwrap_or(0), &column, cause))?);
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

fn cell_error(row: u64, column: &str, cause: &str) -> Error {
    Error::Data(format!("row {row}, column {}: {cause}", quote(column)))
}

/// A category's code, which does not depend on the other rows: 48 bits of its FNV-1a hash. Codes are
/// saved, so this must never change.
fn code(text: &str) -> f64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    (text.bytes().fold(0xcbf2_9ce4_8422_2325, mix) & ((1 << 48) - 1)) as f64
}
