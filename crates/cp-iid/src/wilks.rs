//! Wilks's prediction intervals, from the paper's Section 9.

use cp_core::internal::iid::{Version, check_row, interval};
use cp_core::{Error, Interval, Result};
use serde::{Deserialize, Serialize};

/// Prediction intervals between order statistics, for an IID sequence of numbers.
///
/// ```
/// let mut model = cp_iid::WilksPredictor::new();
/// for y in [5.0, 1.0, 4.0, 2.0, 3.0, 9.0, 7.0, 8.0, 6.0] {
///     model.learn(y)?;
/// }
/// assert_eq!(model.interval(2).to_string(), "[2, 8]");
/// assert_eq!(model.miss_probability(2), 0.4);
/// # Ok::<(), cp_iid::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct WilksPredictor {
    version: Version,
    sorted: Vec<f64>,
}

impl WilksPredictor {
    /// A model that has learned nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Learns a response.
    ///
    /// # Errors
    /// If `y` is not finite or its square overflows.
    pub fn learn(&mut self, y: f64) -> Result<()> {
        check_row(0, &[], y)?;
        self.sorted.insert(self.sorted.partition_point(|&other| other <= y), y);
        Ok(())
    }

    /// The interval from the `r`-th least to the `r`-th greatest response so far. It is the whole
    /// line before step 2`r` + 1, and for `r` = 0.
    ///
    /// The paper assumes that there are no ties and leaves the ends open. They are closed here,
    /// which changes nothing without ties and keeps the guarantee with them.
    pub fn interval(&self, r: usize) -> Interval {
        if !self.is_informative(r) {
            return Interval::WHOLE_LINE;
        }
        interval((self.sorted[r - 1], true), (self.sorted[self.sorted.len() - r], true))
    }

    /// The probability that [`interval`](Self::interval) misses the next response: 2`r`/n at step n,
    /// or less if there can be ties. Without ties, misses at different steps are independent.
    pub fn miss_probability(&self, r: usize) -> f64 {
        if self.is_informative(r) { (2 * r) as f64 / (self.sorted.len() + 1) as f64 } else { 0.0 }
    }

    fn is_informative(&self, r: usize) -> bool {
        (1..=self.sorted.len() / 2).contains(&r)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    version: Version,
    sorted: Vec<f64>,
}

impl TryFrom<Unchecked> for WilksPredictor {
    type Error = Error;

    fn try_from(Unchecked { version, mut sorted }: Unchecked) -> Result<Self> {
        sorted.iter().try_for_each(|&y| check_row(0, &[], y))?;
        sorted.sort_by(f64::total_cmp);
        Ok(Self { version, sorted })
    }
}
