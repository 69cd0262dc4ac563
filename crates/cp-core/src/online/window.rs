//! Predicting from the most recent rows only.
//!
//! Removing a row from a factor cancels digits, and a huge row takes all of them. A window instead keeps a
//! stack of models of nested ranges of rows, whose starts halve their distance to the window's. When the
//! first row leaves, the top model is dropped, and the next catches up by learning. Each row is learned
//! about log₂ N times, and none is ever removed.
//!
//! For the IID model the stack holds only ridge fits, and the index marks the rows that have left. The
//! ranges alone fix the bits of every fit, so while no predictions are asked for, only they are kept up.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::nested::{Nested, Ranges, learn_ridge};
use super::predictor::Predictor;
use crate::fit::{Contexts, RidgeFit, Rows, SavedRows};
use crate::input::{
    Context, Error, Extensible, Result, Stamp, check_batch, check_same, for_each_row,
};
use crate::prediction::{Distribution, Prediction};

/// A predictor that rests on the last N rows only.
///
/// Each prediction is valid if the model's assumptions hold for those rows and the new one, so it
/// recovers from a change within N rows. Errors at different steps are no longer independent.
/// Steps, as in a schedule or a [`Hybrid`](crate::Hybrid), count the rows in the window.
///
/// Rows are never subtracted from a fit, so one that has left leaves no trace, however large it
/// was. The price is that each row is learned about log₂ N times, while predictions are being made.
/// Memory is N rows and about log₂ N models, or for the IID model as many ridge fits.
#[derive(Debug)]
pub struct Window<P> {
    size: usize,
    empty: P,
    /// The rows of the window, unless a sliding model has them.
    rows: Rows,
    ranges: Ranges,
    /// Made when first needed, and dropped when many rows come without a question.
    models: OnceLock<Result<Models<P>>>,
    /// The number of rows learned since the last question.
    unasked: AtomicUsize,
}

/// The way to a sliding model's rows, for code that does not know it to be a predictor.
type RowsOf<P> = fn(&P) -> Option<&Rows>;

#[derive(Clone, Debug)]
enum Models<P> {
    Copied(Nested<P>),
    /// One model, which takes the fit to the whole window at every step.
    Sliding(P, Nested<RidgeFit>, RowsOf<P>),
}

impl<P: Clone> Clone for Window<P> {
    fn clone(&self) -> Self {
        Self {
            size: self.size,
            empty: self.empty.clone(),
            rows: self.rows.clone(),
            ranges: self.ranges.clone(),
            models: self.models.clone(),
            unasked: AtomicUsize::new(0),
        }
    }
}

impl<P> Window<P> {
    /// The rows of the window, wherever they are.
    fn live_rows(&self) -> &Rows {
        match self.models.get() {
            Some(Ok(Models::Sliding(model, _, rows_of))) => rows_of(model).unwrap_or(&self.rows),
            _ => &self.rows,
        }
    }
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
        let (rows, ranges) = (Rows::new(model.features())?, Ranges::default());
        Ok(Self { size, empty: model, rows, ranges, models: OnceLock::new(), unasked: 0.into() })
    }

    #[doc(hidden)]
    pub fn size(&self) -> usize {
        self.size
    }

    /// The model of the rows in the window.
    #[doc(hidden)]
    pub fn current(&self) -> Result<&P> {
        self.unasked.store(0, Relaxed);
        match self.models.get_or_init(|| self.build()) {
            Ok(Models::Copied(nested)) => Ok(nested.whole(&self.empty)),
            Ok(Models::Sliding(model, ..)) => Ok(model),
            Err(error) => Err(error.clone()),
        }
    }

    fn build(&self) -> Result<Models<P>> {
        let (mut model, ranges) = (self.empty.clone(), (&self.ranges, 0));
        let Some(sliding) = model.sliding_mut() else {
            let mut nested = Nested::NONE;
            nested.follow(ranges, &self.rows, (&self.empty, P::learn_with))?;
            return Ok(Models::Copied(nested));
        };
        let (mut fits, empty) = (Nested::NONE, sliding.parts().1.clone());
        fits.follow(ranges, &self.rows, (&empty, learn_ridge))?;
        sliding.replace(self.rows.clone(), fits.whole(&empty));
        Ok(Models::Sliding(model, fits, |model| Some(model.sliding()?.parts().0)))
    }

    /// Drops the models and keeps the rows.
    fn rest(&mut self) {
        if let Some(Ok(Models::Sliding(..))) = self.models.get() {
            self.rows = self.live_rows().clone();
        }
        self.models.take();
    }

    fn insert(&mut self, index: usize, change: impl Fn(&mut P) -> Result<()>) -> Result<()> {
        change(&mut self.empty)?;
        self.rest();
        self.rows.insert_feature(index)
    }
}

impl<P: Predictor + Clone> Predictor for Window<P> {
    fn features(&self) -> usize {
        self.empty.features()
    }

    fn rows(&self) -> u64 {
        self.current().map_or(0, P::rows)
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.current()?.predict(x)
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.current()?.predict_with(x, context)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.current().unwrap_or(&self.empty).coefficients()
    }

    fn standard_errors(&self) -> Vec<Option<f64>> {
        self.current().unwrap_or(&self.empty).standard_errors()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.current()?.nonconformity(x, y)
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.current()?.distribution(x)
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.current()?.distribution_with(x, context)
    }

    fn check_context(&self, context: Context) -> Result<()> {
        self.empty.check_context(context)
    }

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.learn_with(x, y, Context::default())
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        if *self.unasked.get_mut() > 8 + self.size / 16 {
            self.rest();
        }
        let (size, count) = (self.size, self.ranges.0.last().map_or(0, |whole| whole.end) + 1);
        let (left, count) = (count.saturating_sub(size), count.min(size));
        *self.unasked.get_mut() += 1;
        if let Some(Ok(Models::Sliding(model, fits, _))) = self.models.get_mut()
            && let Some((model, empty)) = model.sliding_mut().zip(self.empty.sliding())
        {
            model.advance((x, y, context), size)?;
            let (kept, (no_rows, empty)) = (self.ranges.slide(left, count, size), empty.parts());
            fits.follow((&self.ranges, kept), model.parts().0, (empty, learn_ridge))?;
            model.refit(fits.whole(empty));
            self.rows.clone_from(no_rows);
            return Ok(());
        } else if self.empty.sliding().is_none() {
            // Only the model knows all that it refuses, and it may not get the row until later.
            self.empty.clone().learn_with(x, y, context)?;
        }
        self.rows.push(x, y, context)?;
        self.rows.forget(left);
        let kept = self.ranges.slide(left, count, size);
        match self.models.get_mut() {
            Some(Ok(Models::Copied(nested))) => {
                nested.follow((&self.ranges, kept), &self.rows, (&self.empty, P::learn_with))
            }
            _ => {
                self.models.take();
                Ok(())
            }
        }
    }

    fn learn_batch(&mut self, x: faer::MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        check_batch(self.features(), x, y)?;
        if self.empty.sliding().is_none() {
            self.empty.clone().learn_batch(x, y)?;
        }
        for_each_row(x, |index, row| self.learn(row, y[index]))
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.insert(index, |model| model.insert_feature(index))
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.insert(feature.saturating_add(1), |model| model.insert_missing_indicator(feature))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a, P: Clone> {
    version: Stamp,
    size: usize,
    empty: Cow<'a, P>,
    rows: SavedRows<'a>,
    /// The start and end of each nested model's rows. They fix the order in which the rows were
    /// learned, so a loaded window rounds as the saved one did.
    nested: Vec<(usize, usize)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extras: Option<Contexts>,
}

impl<P: Clone + Serialize> Serialize for Window<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (rows, contexts) = self.live_rows().to_saved();
        let extras = Some(contexts).filter(|contexts| !contexts.is_plain());
        let nested = self.ranges.0.iter().map(|range| (range.start, range.end)).collect();
        let (version, empty) =
            (Stamp::of(&extras).packed(rows.are_packed(&serializer)), Cow::Borrowed(&self.empty));
        Saved { version, size: self.size, empty, rows, nested, extras }.serialize(serializer)
    }
}

impl<'de, P: Predictor + Clone + Deserialize<'de>> Deserialize<'de> for Window<P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { size, empty, rows, nested, extras, .. } =
            Saved::<P>::deserialize(Extensible(deserializer))?;
        let ranges = Ranges(nested.into_iter().map(|(start, end)| start..end).collect());
        if !ranges.fit(rows.0.iter().len()) || rows.0.iter().len() > size {
            return Err(D::Error::custom("invalid window: its ranges do not fit its rows"));
        }
        let restore = || -> Result<Self> {
            let rows = Rows::restore(rows.0.into_owned(), extras.unwrap_or_default())?;
            check_same("numbers of features", empty.features(), rows.features())?;
            let window = Self { rows, ranges, ..Self::new(empty.into_owned(), size)? };
            window.current()?;
            Ok(window)
        };
        restore().map_err(D::Error::custom)
    }
}
