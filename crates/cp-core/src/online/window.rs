//! Predicting from the most recent rows only.

use std::borrow::Cow;
use std::ops::Range;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::predictor::Predictor;
use crate::fit::{Bag, Summary};
use crate::input::{Error, Result, Version, check_same};
use crate::prediction::{Distribution, Prediction};

/// A predictor that rests on the last N rows only.
///
/// Each prediction is valid if the model's assumptions hold for those rows and the new one, so it
/// recovers from a change within N rows. Errors at different steps are no longer independent.
/// Steps, as in a schedule or a [`Hybrid`](crate::Hybrid), count the rows in the window.
///
/// Rows are never subtracted from a fit, so one that has left leaves no trace, however large it
/// was. The price is that each row is learned about log₂ N times, and the model is copied once a
/// step. Memory is N rows and about log₂ N models.
#[derive(Clone, Debug)]
pub struct Window<P> {
    size: usize,
    empty: P,
    /// The rows of the window, after some that have left it.
    rows: Bag,
    /// Models of nested ranges of rows, each starting earlier than the one before. The last is of
    /// the whole window. When that loses its first row, the one before takes over. Each is a copy of
    /// the one before that has learned the earlier rows, and then the later ones.
    nested: Vec<(Range<usize>, P)>,
}

impl<P: Predictor + Clone> Window<P> {
    /// Limits a model that has learned nothing to the last `size` rows.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] if `size` is 0 or the model has learned rows.
    pub fn new(model: P, size: usize) -> Result<Self> {
        if size == 0 {
            return Err(Error::OutOfRange {
                name: "the window's size",
                value: 0.0,
                range: "at least 1",
            });
        } else if model.rows() > 0 {
            let name = "the number of rows learned before the window";
            return Err(Error::OutOfRange { name, value: model.rows() as f64, range: "0" });
        }
        Ok(Self { size, rows: Bag::new(model.features())?, empty: model, nested: Vec::new() })
    }

    fn current(&self) -> &P {
        self.nested.last().map_or(&self.empty, |(_, model)| model)
    }

    fn teach(&self, model: &mut P, range: Range<usize>) -> Result<()> {
        range.map(|index| self.rows.row(index)).try_for_each(|(x, y)| model.learn(x, y))
    }

    /// Makes the last model that of the last `size` rows.
    fn slide(&mut self) -> Result<()> {
        let mut end = self.rows.iter().len();
        let mut start = end.saturating_sub(self.size);
        while self.nested.pop_if(|(range, _)| range.start < start).is_some() {}
        if self.nested.is_empty() {
            self.rows = self.rows.without_first(start);
            (start, end) = (0, end - start);
        }
        let (range, mut model) =
            self.nested.pop().unwrap_or_else(|| (end..end, self.empty.clone()));
        self.teach(&mut model, range.end..end)?;
        let mut first = range.start;
        while first > start {
            // Until the window is full, no row leaves and one model is enough.
            let middle = if end < self.size { start } else { start + (first - start) / 2 };
            self.nested.push((first..end, model.clone()));
            self.teach(&mut model, middle..first)?;
            first = middle;
        }
        self.nested.push((first..end, model));
        Ok(())
    }
}

impl<P: Predictor + Clone> Predictor for Window<P> {
    fn features(&self) -> usize {
        self.current().features()
    }

    fn rows(&self) -> u64 {
        self.current().rows()
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.current().predict(x)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.current().coefficients()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.current().nonconformity(x, y)
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.current().distribution(x)
    }

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.rows.update(x, y)?;
        self.slide()
    }

    fn learn_batch(&mut self, x: faer::MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.rows.update_batch(x, y)?;
        self.slide()
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.rows.insert_feature(index)?;
        self.empty.insert_feature(index)?;
        self.nested.iter_mut().try_for_each(|(_, model)| model.insert_feature(index))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a, P: Clone> {
    version: Version,
    size: usize,
    empty: Cow<'a, P>,
    rows: Bag,
    /// The start and end of each nested model's rows. They fix the order in which the rows were
    /// learned, so a loaded window rounds as the saved one did.
    nested: Vec<(usize, usize)>,
}

impl<P: Clone + Serialize> Serialize for Window<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let left = self.rows.iter().len().saturating_sub(self.size);
        let (empty, rows) = (Cow::Borrowed(&self.empty), self.rows.without_first(left));
        let nested =
            self.nested.iter().map(|(range, _)| (range.start - left, range.end - left)).collect();
        Saved { version: Version, size: self.size, empty, rows, nested }.serialize(serializer)
    }
}

impl<'de, P: Predictor + Clone + Deserialize<'de>> Deserialize<'de> for Window<P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { size, empty, rows, nested, .. } = Saved::<P>::deserialize(deserializer)?;
        let count = rows.iter().len();
        let are_nested = nested.is_sorted_by(|a, b| a.0 > b.0 && a.1 <= b.1)
            && nested.first().is_none_or(|(start, end)| start <= end)
            && nested.last().unwrap_or(&(0, 0)) == &(0, count);
        if !are_nested || count > size || nested.len() > 2 * usize::BITS as usize {
            return Err(D::Error::custom("invalid window: its ranges do not fit its rows"));
        }
        let restore = || -> Result<Self> {
            check_same("numbers of features", empty.features(), rows.features())?;
            let mut window = Self { rows, ..Self::new(empty.into_owned(), size)? };
            for (start, end) in nested {
                let inner = window.nested.last().map_or(start..start, |(range, _)| range.clone());
                let mut model = window.current().clone();
                window.teach(&mut model, start..inner.start)?;
                window.teach(&mut model, inner.end..end)?;
                window.nested.push((start..end, model));
            }
            Ok(window)
        };
        restore().map_err(D::Error::custom)
    }
}
