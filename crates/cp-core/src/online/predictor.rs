//! The trait that every model implements.

use faer::MatRef;
use rayon::prelude::*;

use crate::answer::{Interval, Level};
use crate::fit::{NonconformityMeasure, RidgeFit, Rows, Summary};
use crate::input::{
    Context, Error, Result, check_batch, check_features, check_indicator, for_each_row, in_batch,
    refuse_group, refuse_weight,
};
use crate::prediction::{Distribution, Prediction};

/// It is not generic, so rayon's machinery is compiled once and not for each model.
fn forecast_each<'a>(
    x: MatRef<'_, f64>,
    levels: &[Level],
    predict: &(dyn Fn(&[f64]) -> Result<Prediction<'a>> + Sync),
) -> Result<Vec<RowPrediction>> {
    let forecast = |row: &mut Vec<f64>, index: usize| {
        row.clear();
        row.extend(x.row(index).iter());
        let prediction = predict(row).map_err(|cause| in_batch(index, cause))?;
        let intervals = levels.iter().map(|&level| prediction.interval(level)).collect();
        Ok(RowPrediction { point: prediction.point(), intervals })
    };
    let results: Vec<_> = (0..x.nrows()).into_par_iter().map_init(Vec::new, forecast).collect();
    results.into_iter().collect()
}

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
    fn predict_batch(&self, x: MatRef<'_, f64>, levels: &[Level]) -> Result<Vec<RowPrediction>> {
        forecast_each(x, levels, &|row| self.predict(row))
    }

    /// Checks that the model can take a row's weight and group. IID takes both, and Gauss and
    /// IID-Gauss take weights.
    ///
    /// # Errors
    /// [`Error::Unsupported`], with the reason.
    fn check_context(&self, context: Context) -> Result<()> {
        refuse_weight(context, "it has no weighted form").and(refuse_group(context))
    }

    /// [`predict`](Self::predict) for a row with a weight or a group.
    ///
    /// # Errors
    /// Also those of [`check_context`](Self::check_context).
    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.check_context(context).and_then(|()| self.predict(x))
    }

    /// [`distribution`](Self::distribution) for a row with a weight or a group.
    ///
    /// # Errors
    /// Also those of [`check_context`](Self::check_context).
    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.check_context(context).and_then(|()| self.distribution(x))
    }

    /// [`learn`](Self::learn) for a row with a weight or a group.
    ///
    /// # Errors
    /// Also those of [`check_context`](Self::check_context).
    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.check_context(context).and_then(|()| self.learn(x, y))
    }

    /// Inserts, right after `feature`, the indicator of its being missing. From then on, give a
    /// missing value as 0 with the indicator 1. The ridge does not penalise it, so that 0 is as good
    /// as any other constant.
    ///
    /// # Errors
    /// As for [`insert_feature`](Self::insert_feature).
    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.insert_feature(check_indicator(self.features(), feature)?)
    }

    /// The standard error of each of the [`coefficients`](Self::coefficients), or `None` for one
    /// that is not estimated. It is empty unless the model is Gauss, with a degree of freedom.
    fn standard_errors(&self) -> Vec<Option<f64>> {
        Vec::new()
    }

    /// Renumbers the features: the new feature `k` is the old `order[k]`.
    #[doc(hidden)]
    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        let _ = order;
        Err(Error::Unsupported { what: "another order of features", reason: "it cannot be merged" })
    }

    /// Renumbers the groups: the old group `k` becomes `numbers[k]`.
    #[doc(hidden)]
    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        let _ = numbers;
        refuse_group(Context::default().with_group(1))
    }

    /// The model's own way of sliding a window, if it has one.
    #[doc(hidden)]
    fn sliding(&self) -> Option<&dyn Slide> {
        None
    }

    #[doc(hidden)]
    fn sliding_mut(&mut self) -> Option<&mut dyn Slide> {
        None
    }
}

/// A model that is its rows and their ridge fit, so that a window need not copy it.
pub trait Slide {
    /// The rows, and the fit to them.
    fn parts(&self) -> (&Rows, &RidgeFit);

    /// Replaces both.
    fn replace(&mut self, rows: Rows, fit: &RidgeFit);

    /// Checks and adds a row, and lets the oldest leave if there are more than `size`. Nothing may be
    /// asked until [`refit`](Self::refit).
    fn advance(&mut self, row: (&[f64], f64, Context), size: usize) -> Result<()>;

    /// Takes the fit to the rows as they are now.
    fn refit(&mut self, fit: &RidgeFit);
}

/// One row of [`Predictor::predict_batch`]. `Forecast` is another name for it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RowPrediction {
    /// The point prediction, if the rows learned determine one.
    pub point: Option<f64>,
    /// The interval at each level asked for.
    pub intervals: Vec<Interval>,
}

/// A measure whose p-value can be solved for the response, which gives exact regions.
pub trait Invert<S: Summary>: NonconformityMeasure<S> {
    /// The prediction for a checked row.
    fn invert<'a>(&self, summary: &'a S, x: &[f64], context: Context) -> Prediction<'a>;

    /// Checks a row and predicts it.
    #[inline]
    fn predict<'a>(&self, summary: &'a S, x: &[f64], context: Context) -> Result<Prediction<'a>> {
        check_features(summary.features(), x)?;
        Ok(self.invert(summary, x, context))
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

    fn check_context(&self, context: Context) -> Result<()> {
        self.as_ref().check_context(context)
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        self.as_ref().predict_with(x, context)
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.as_ref().distribution_with(x, context)
    }

    fn standard_errors(&self) -> Vec<Option<f64>> {
        self.as_ref().standard_errors()
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        self.as_mut().learn_with(x, y, context)
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.as_mut().insert_missing_indicator(feature)
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.as_mut().permute_features(order)
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.as_mut().renumber_groups(numbers)
    }

    fn sliding(&self) -> Option<&dyn Slide> {
        self.as_ref().sliding()
    }

    fn sliding_mut(&mut self) -> Option<&mut dyn Slide> {
        self.as_mut().sliding_mut()
    }
}
