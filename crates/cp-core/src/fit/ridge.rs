//! The ridge fit (5) with the schedule (8).

use std::borrow::Cow;

use faer::MatRef;
use serde::{Deserialize, Serialize};

use crate::factor::{Factor, Shape};
use crate::input::{Error, Result, check_permutation, check_same, check_width};

/// The ridge fit (5) whose residuals measure nonconformity. It affects how wide the intervals are,
/// never whether they are valid.
///
/// | Parameter | Default | Range | Purpose |
/// |---|---|---|---|
/// | [`ridge`](Self::with_ridge) | 0.01 | ≥ 0 | The coefficient a. Features are not rescaled |
/// | [`penalized_intercept`](Self::with_penalized_intercept) | off | | Equation (5) to the letter |
/// | [`leading`](Self::with_leading) | all | 0 to K | The number of features fitted, K† |
///
/// ```
/// # use cp_core::RidgeParams;
/// let paper = RidgeParams::default().with_penalized_intercept(true).with_leading(10, Some(103));
/// assert_eq!(paper.ridge(), 0.01);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RidgeParams {
    ridge: f64,
    penalized_intercept: bool,
    leading: Option<usize>,
    leading_until: Option<u64>,
}

impl Default for RidgeParams {
    fn default() -> Self {
        Self { ridge: 0.01, penalized_intercept: false, leading: None, leading_until: None }
    }
}

impl RidgeParams {
    /// Sets the ridge coefficient. 0 is least squares.
    #[must_use]
    pub fn with_ridge(self, ridge: f64) -> Self {
        Self { ridge, ..self }
    }

    /// Penalises the intercept too, as the paper does. That pulls predictions towards 0, which
    /// widens the intervals when the responses are far from it.
    #[must_use]
    pub fn with_penalized_intercept(self, penalized_intercept: bool) -> Self {
        Self { penalized_intercept, ..self }
    }

    /// Fits only the first `features` features: at steps n < `until`, or always if that is `None`.
    /// Step n predicts from n − 1 rows.
    #[must_use]
    pub fn with_leading(self, features: usize, until: Option<u64>) -> Self {
        Self { leading: Some(features), leading_until: until, ..self }
    }

    /// The ridge coefficient.
    pub fn ridge(self) -> f64 {
        self.ridge
    }

    fn penalty(self) -> (f64, bool) {
        (self.ridge, self.penalized_intercept)
    }
}

/// The ridge factors of the leading features and of all features, each kept while it is needed.
#[derive(Clone, Debug)]
pub struct RidgeFit {
    params: RidgeParams,
    shape: Shape,
    /// The factor in use.
    current: Factor,
    /// The factor of all features, until the schedule switches to it.
    next: Option<Factor>,
}

impl RidgeFit {
    /// The fit to no rows.
    pub fn new(features: usize, params: RidgeParams, shape: Shape) -> Result<Self> {
        check(features, params, &shape)?;
        let factor = |features| Factor::ridge(features, params.penalty(), &shape.leading(features));
        let current = factor(params.leading.unwrap_or(features));
        let next = params.leading_until.map(|_| factor(features));
        let mut fit = Self { params, shape, current, next };
        fit.apply(|_| {});
        Ok(fit)
    }

    /// Which columns there are, and which are penalised.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Checks that another fit can be merged with this one.
    pub fn check_alike(&self, other: &Self) -> Result<()> {
        check_same("parameters", self.params, other.params)?;
        check_same("intercepts or missing indicators", &self.shape, &other.shape)
    }

    /// The parameters.
    pub fn params(&self) -> RidgeParams {
        self.params
    }

    /// The factor for the next step.
    #[inline]
    pub fn factor(&self) -> &Factor {
        &self.current
    }

    /// The intercept, then a coefficient for each of `features` features.
    pub fn coefficients(&self, features: usize) -> Vec<f64> {
        let mut all = self.current.coefficients();
        all.resize(features + 1, 0.0);
        all
    }

    /// The residual (5) of a checked row in the fit that includes it, and one minus its leverage.
    pub fn residual(&self, x: &[f64], y: f64) -> (f64, f64) {
        match self.current.project(x, 1.0).filter(|projection| projection.in_span) {
            Some(projection) => (projection.frame.residual(y), projection.frame.stretch.recip()),
            None => {
                let complement = self.current.first_complement(x, 1.0);
                (y * complement, complement)
            }
        }
    }

    /// Learns a checked row.
    #[inline]
    pub fn append(&mut self, x: &[f64], y: f64, weight: f64) {
        self.apply(|factor| factor.append(x, y, weight));
    }

    /// Learns a checked batch.
    pub fn append_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) {
        self.apply(|factor| factor.append_batch(x, y));
    }

    /// Learns the rows of a least-squares factor.
    pub fn append_factor(&mut self, other: &Factor) {
        self.apply(|factor| factor.append_factor(other));
    }

    /// Inserts a feature, which is a leading one if it goes before one. An indicator of missing
    /// values is not penalised, and is a leading one if the feature before it is.
    pub fn insert_feature(&mut self, index: usize, is_indicator: bool) {
        let is_leading =
            self.params.leading.is_some_and(|count| index < count + usize::from(is_indicator));
        if is_leading || self.fits_all() {
            self.current.insert_feature(index, !is_indicator);
        }
        if let Some(next) = &mut self.next {
            next.insert_feature(index, !is_indicator);
        }
        self.shape.insert_feature(index, !is_indicator);
        self.params.leading = self.params.leading.map(|count| count + usize::from(is_leading));
    }

    /// Renumbers all `features`: the new feature `k` is the old `order[k]`. Leading ones stay so.
    pub fn permute_features(&mut self, features: usize, order: &[usize]) -> Result<()> {
        check_permutation(features, order)?;
        self.params.leading.map_or(Ok(()), |count| check_permutation(count, &order[..count]))?;
        self.shape.permute_features(order);
        self.apply(|factor| factor.permute_features(&order[..factor.features()]));
        Ok(())
    }

    /// Its saved form, which lacks the shape.
    pub fn to_saved(&self) -> SavedFit<'_> {
        let (current, next) = (Cow::Borrowed(&self.current), self.next.as_ref().map(Cow::Borrowed));
        SavedFit { params: self.params, current, next }
    }

    /// Checks a loaded fit, also against the least-squares factor saved with it.
    pub fn restore(saved: SavedFit<'_>, shape: Shape, all: &Factor) -> Result<Self, String> {
        let SavedFit { params, current, next } = saved;
        let restore = |factor: Cow<'_, Factor>| {
            let leading = shape.leading(factor.features());
            factor.into_owned().restored(params.penalty(), leading, false)
        };
        let (current, next) = (restore(current)?, next.map(restore).transpose()?);
        let fit = Self { params, shape, current, next };
        fit.check_against(all).map(|()| fit).map_err(|error| error.to_string())
    }

    fn check_against(&self, all: &Factor) -> Result<()> {
        check(all.features(), self.params, &self.shape)?;
        let fitted = self.params.leading.filter(|_| !self.fits_all()).unwrap_or(all.features());
        let waiting =
            self.params.leading_until.filter(|_| !self.fits_all()).map(|_| all.features());
        let found = (self.current.features(), self.next.as_ref().map(Factor::features));
        check_same("sizes of the saved factors", found, (fitted, waiting))?;
        let same_rows = self.next.iter().chain([&self.current]).all(|part| part.is_part_of(all));
        check_same("rows of the saved factors", same_rows, true)
    }

    fn fits_all(&self) -> bool {
        let step = self.current.rows().saturating_add(1);
        self.params.leading.is_none()
            || self.params.leading_until.is_some_and(|until| step >= until)
    }

    #[inline]
    fn apply(&mut self, change: impl Fn(&mut Factor)) {
        change(&mut self.current);
        if let Some(next) = &mut self.next {
            change(next);
            if self.fits_all()
                && let Some(next) = self.next.take()
            {
                self.current = next;
            }
        }
    }
}

fn check(features: usize, params: RidgeParams, shape: &Shape) -> Result<()> {
    check_width(features)?;
    check_same("features and the places of their indicators", shape.fits(features), true)?;
    if !(params.ridge >= 0.0 && params.ridge.is_finite()) {
        return Err(Error::Ridge { value: params.ridge });
    }
    match params.leading {
        Some(count) if count > features => Err(Error::OutOfRange {
            name: "the number of leading features",
            value: count as f64,
            range: "at most the number of features",
        }),
        _ => Ok(()),
    }
}

/// The saved form of a [`RidgeFit`].
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedFit<'a> {
    params: RidgeParams,
    current: Cow<'a, Factor>,
    next: Option<Cow<'a, Factor>>,
}
