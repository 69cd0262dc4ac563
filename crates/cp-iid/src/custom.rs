//! The p-value (7) for any nonconformity measure.

use cp_core::internal::iid::{Tail, Version, check_row, counted};
use cp_core::{Bag, Error, NonconformityMeasure, PValue, Result, Summary};
use serde::{Deserialize, Serialize};

/// Scores this close, relatively, are ties.
const TIE: f64 = 1e-11;

/// Valid IID p-values from a [`NonconformityMeasure`] of your own.
///
/// A p-value scores each of the n rows against the others. There is no general way to solve it for
/// the response, so this gives no regions: test the responses that you care about.
///
/// ```
/// use cp_iid::{Bag, CustomPredictor, NonconformityMeasure, Result};
///
/// struct Size;
/// impl NonconformityMeasure<Bag> for Size {
///     fn score(&self, _others: &Bag, _x: &[f64], y: f64) -> Result<f64> {
///         Ok(y.abs())
///     }
/// }
///
/// let mut model = CustomPredictor::new(0, Size)?;
/// for y in [1.0, -2.0, 3.0] {
///     model.learn(&[], y)?;
/// }
/// assert_eq!(model.p_value(&[], 2.5)?.deterministic(), 0.5);
/// # Ok::<(), cp_iid::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CustomPredictor<M> {
    version: Version,
    measure: M,
    rows: Bag,
}

impl<M: NonconformityMeasure<Bag>> CustomPredictor<M> {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize, measure: M) -> Result<Self> {
        Ok(Self { version: Version, measure, rows: Bag::new(features)? })
    }

    /// Learns the row `x` with its response `y`.
    ///
    /// # Errors
    /// If `x` has the wrong length, or a value is not finite or its square overflows.
    pub fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.rows.update(x, y)
    }

    /// The p-value of the response `y` for the row `x`.
    ///
    /// # Errors
    /// As for [`learn`](Self::learn), any error of the measure, or a score that is NaN.
    pub fn p_value(&self, x: &[f64], y: f64) -> Result<PValue> {
        check_row(self.rows.features(), x, y)?;
        let observed = self.score(&self.rows, x, y)?;
        let margin = if observed.is_finite() { TIE * observed.abs() } else { 0.0 };
        let (mut others, mut greater, mut equal) = (self.rows.clone(), 0, 1);
        for (index, (old_x, old_y)) in self.rows.iter().enumerate() {
            others.replace(index, x, y);
            let score = self.score(&others, old_x, old_y)?;
            others.replace(index, old_x, old_y);
            if score > observed + margin {
                greater += 1;
            } else if score >= observed - margin {
                equal += 1;
            }
        }
        Ok(counted(greater, equal, self.rows.rows() + 1, Tail::Upper))
    }

    fn score(&self, others: &Bag, x: &[f64], y: f64) -> Result<f64> {
        match self.measure.score(others, x, y)? {
            value if value.is_nan() => {
                Err(Error::OutOfRange { name: "the nonconformity score", value, range: "a number" })
            }
            value => Ok(value),
        }
    }
}
