//! The trait that every model implements.

use faer::MatRef;
use rayon::prelude::*;

use crate::answer::{Interval, Level};
use crate::fit::{NonconformityMeasure, Summary};
use crate::input::{Error, Result, check_batch, check_features, for_each_row, in_batch};
use crate::prediction::{Distribution, Prediction};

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

/// A measure whose p-value can be solved for the response, which gives exact regions.
pub trait Invert<S: Summary>: NonconformityMeasure<S> {
    /// The prediction for a checked row.
    fn invert<'a>(&self, summary: &'a S, x: &[f64]) -> Prediction<'a>;

    /// Checks a row and predicts it.
    #[inline]
    fn predict<'a>(&self, summary: &'a S, x: &[f64]) -> Result<Prediction<'a>> {
        check_features(summary.features(), x)?;
        Ok(self.invert(summary, x))
    }
}

impl<P: Predictor + ?Sized> Predictor for Box<P> {
    fn features(&self) -> usize {
        self.as_ref().features()
    }

    fn rows(&self) -> u64 {
        self.as_ref().rows()
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.as_ref().predict(x)
    }

    fn coefficients(&self) -> Vec<f64> {
        self.as_ref().coefficients()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.as_ref().nonconformity(x, y)
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.as_ref().distribution(x)
    }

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
