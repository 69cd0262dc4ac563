//! The ridge fit (5) with the schedule (8).

use faer::MatRef;
use serde::{Deserialize, Serialize};

use crate::factor::Factor;
use crate::input::{Error, Result, check_same, check_width};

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
}

/// The ridge factors of the leading features and of all features, each kept while it is needed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct RidgeFit {
    params: RidgeParams,
    /// The factor in use.
    current: Factor,
    /// The factor of all features, until the schedule switches to it.
    next: Option<Factor>,
}

impl RidgeFit {
    /// The fit to no rows.
    pub fn new(features: usize, params: RidgeParams) -> Result<Self> {
        check(features, params)?;
        let factor = |features| Factor::ridge(features, params.ridge, params.penalized_intercept);
        let current = factor(params.leading.unwrap_or(features));
        let mut fit =
            Self { params, current, next: params.leading_until.map(|_| factor(features)) };
        fit.apply(|_| {});
        Ok(fit)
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

    /// The residual (5) of a checked row in the fit that includes it, and one less its leverage.
    pub fn residual(&self, x: &[f64], y: f64) -> (f64, f64) {
        match self.current.project(x).filter(|projection| projection.in_span) {
            Some(projection) => (projection.frame.residual(y), projection.frame.stretch.recip()),
            None => {
                let complement = self.current.first_complement(x);
                (y * complement, complement)
            }
        }
    }

    /// Learns a checked row.
    #[inline]
    pub fn append(&mut self, x: &[f64], y: f64) {
        self.apply(|factor| factor.append(x, y));
    }

    /// Learns a checked batch.
    pub fn append_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) {
        self.apply(|factor| factor.append_batch(x, y));
    }

    /// Learns the rows of a least-squares factor.
    pub fn append_factor(&mut self, other: &Factor) {
        self.apply(|factor| factor.append_factor(other));
    }

    /// Inserts a feature, which is a leading one if it goes before one.
    pub fn insert_feature(&mut self, index: usize) {
        let is_leading = self.params.leading.is_some_and(|count| index < count);
        if is_leading || self.fits_all() {
            self.current.insert_feature(index);
        }
        if let Some(next) = &mut self.next {
            next.insert_feature(index);
        }
        self.params.leading = self.params.leading.map(|count| count + usize::from(is_leading));
    }

    /// Checks a loaded fit against the least-squares factor saved with it.
    pub fn check_against(&self, all: &Factor) -> Result<()> {
        check(all.features(), self.params)?;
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

fn check(features: usize, params: RidgeParams) -> Result<()> {
    check_width(features)?;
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    params: RidgeParams,
    current: Factor,
    next: Option<Factor>,
}

impl TryFrom<Unchecked> for RidgeFit {
    type Error = String;

    fn try_from(Unchecked { params, current, next }: Unchecked) -> Result<Self, String> {
        let restore =
            |factor: Factor| factor.with_penalty(params.ridge, params.penalized_intercept);
        Ok(Self { params, current: restore(current)?, next: next.map(restore).transpose()? })
    }
}
