//! The trait that every model implements.

use faer::MatRef;
use rayon::prelude::*;

use crate::summary::{check_batch, for_each_row, in_batch};
use crate::{
    Distribution, Error, Interval, Level, NonconformityMeasure, Prediction, Result, Summary,
};

/// A conformal predictor that learns on-line. Use it generically or as `dyn Predictor`.
///
/// A method that fails leaves the predictor as it was.
pub trait Predictor: Send + Sync {
    /// The number of features in a row, K. The intercept is not one of them.
    fn features(&self) -> usize;

    /// The number of rows that predictions rest on. The next step is one more.
    fn rows(&self) -> u64;

    /// Predicts the response of the row `x`.
    ///
    /// # Errors
    /// If `x` has the wrong length, or a value is not finite or its square overflows.
    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>>;

    /// Learns the row `x` with its response `y`.
    ///
    /// # Errors
    /// As for [`predict`](Self::predict), and likewise for `y`.
    fn learn(&mut self, x: &[f64], y: f64) -> Result<()>;

    /// Inserts, at `index`, a feature that was 0 in all rows so far, such as the indicator of a
    /// category not seen before. The answers are those of a model that always had the feature.
    /// If it goes before a leading feature, it is a leading one too.
    ///
    /// # Errors
    /// If `index` is past the end or there would be more than [`MAX_FEATURES`](crate::MAX_FEATURES).
    fn insert_feature(&mut self, index: usize) -> Result<()>;

    /// The intercept of the current fit, then the coefficient of each feature. A feature that is
    /// not fitted, or that the others determine, has 0.
    fn coefficients(&self) -> Vec<f64>;

    /// The nonconformity score A_n of the row (`x`, `y`), given the rows learned.
    ///
    /// # Errors
    /// As for [`learn`](Self::learn).
    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64>;

    /// The conformal predictive distribution of the response of `x`.
    ///
    /// # Errors
    /// As for [`predict`](Self::predict). [`Error::NoDistribution`] from the MVA and IID-Gauss
    /// models, whose one-sided p-values need not be monotone in the response.
    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        let _ = x;
        Err(Error::NoDistribution)
    }

    /// Learns every row of `x` with its response in `y`, or none of them.
    ///
    /// # Errors
    /// [`Error::BatchLength`], [`Error::RowLength`], or [`Error::InBatch`] for the first bad row.
    fn learn_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        check_batch(self.features(), x, y)?;
        for_each_row(x, |index, row| self.learn(row, y[index]))
    }

    /// The deterministic two-sided intervals of every row of `x`, each predicted from the rows
    /// learned. It runs on rayon's current thread pool, whose size does not affect the results.
    ///
    /// # Errors
    /// [`Error::InBatch`] for the first bad row.
    fn predict_batch(&self, x: MatRef<'_, f64>, levels: &[Level]) -> Result<Vec<Forecast>> {
        let forecast = |row: &mut Vec<f64>, index: usize| {
            row.clear();
            row.extend(x.row(index).iter());
            let prediction = self.predict(row).map_err(|cause| in_batch(index, cause))?;
            let intervals = levels.iter().map(|&level| prediction.interval(level)).collect();
            Ok(Forecast { point: prediction.point(), intervals })
        };
        let results: Vec<_> = (0..x.nrows()).into_par_iter().map_init(Vec::new, forecast).collect();
        results.into_iter().collect()
    }
}

/// One row of [`Predictor::predict_batch`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The point prediction, if the rows learned determine one.
    pub point: Option<f64>,
    /// The interval at each level asked for.
    pub intervals: Vec<Interval>,
}

/// Combining what was learned from separate parts of the data.
///
/// The result is what one model would have learned from all the parts, up to rounding, in whatever
/// order and grouping they are merged. So any engine that can reduce can fit in parallel.
pub trait Merge {
    /// Learns the rows that `other` has learned.
    ///
    /// # Errors
    /// [`Error::Mismatch`] if the features or parameters differ. `self` is then unchanged.
    fn merge(&mut self, other: &Self) -> Result<()>;
}

/// A measure whose p-value can be solved for the response, which gives exact regions.
pub trait Invert<S: Summary>: NonconformityMeasure<S> {
    /// The prediction for a checked row.
    fn invert<'a>(&self, summary: &'a S, x: &[f64]) -> Prediction<'a>;
}

/// The methods of [`Predictor`] that follow from a `summary` field and a `measure` field.
#[doc(hidden)]
#[macro_export]
macro_rules! predictor_methods {
    () => {
        fn features(&self) -> usize {
            $crate::Summary::features(&self.summary)
        }

        fn rows(&self) -> u64 {
            $crate::Summary::rows(&self.summary)
        }

        #[inline]
        fn predict(&self, x: &[f64]) -> $crate::Result<$crate::Prediction<'_>> {
            $crate::internal::check_features(self.features(), x)?;
            Ok($crate::internal::Invert::invert(&self.measure, &self.summary, x))
        }

        #[inline]
        fn learn(&mut self, x: &[f64], y: f64) -> $crate::Result<()> {
            $crate::Summary::update(&mut self.summary, x, y)
        }

        fn learn_batch(
            &mut self,
            x: $crate::faer::MatRef<'_, f64>,
            y: &[f64],
        ) -> $crate::Result<()> {
            $crate::Summary::update_batch(&mut self.summary, x, y)
        }

        fn insert_feature(&mut self, index: usize) -> $crate::Result<()> {
            $crate::Summary::insert_feature(&mut self.summary, index)
        }

        fn nonconformity(&self, x: &[f64], y: f64) -> $crate::Result<f64> {
            $crate::NonconformityMeasure::score(&self.measure, &self.summary, x, y)
        }
    };
}

/// The methods of [`Predictor`] that only read, answered by the predictor `self.$inner()`.
#[doc(hidden)]
#[macro_export]
macro_rules! delegate_queries {
    ($inner:ident) => {
        fn features(&self) -> usize {
            self.$inner().features()
        }

        fn rows(&self) -> u64 {
            self.$inner().rows()
        }

        fn predict(&self, x: &[f64]) -> $crate::Result<$crate::Prediction<'_>> {
            self.$inner().predict(x)
        }

        fn coefficients(&self) -> Vec<f64> {
            self.$inner().coefficients()
        }

        fn nonconformity(&self, x: &[f64], y: f64) -> $crate::Result<f64> {
            self.$inner().nonconformity(x, y)
        }

        fn distribution(&self, x: &[f64]) -> $crate::Result<$crate::Distribution<'_>> {
            self.$inner().distribution(x)
        }
    };
}

impl<P: Predictor + ?Sized> Predictor for Box<P> {
    delegate_queries!(as_ref);

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.as_mut().learn(x, y)
    }

    fn learn_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.as_mut().learn_batch(x, y)
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.as_mut().insert_feature(index)
    }
}
