//! What is known of a row besides its features.

use super::error::{Error, Result};

/// A row's weight, group and cluster. The default has weight 1, group 0 and no cluster.
///
/// ```
/// # use cp_core::Context;
/// let context = Context::default().with_weight(4.0)?.with_group(7);
/// assert_eq!((context.weight(), context.group()), (4.0, 7));
/// # Ok::<(), cp_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Context {
    weight: f64,
    group: u32,
    cluster: Option<u64>,
    prediction: Option<f64>,
}

impl Default for Context {
    #[inline]
    fn default() -> Self {
        Self { weight: 1.0, group: 0, cluster: None, prediction: None }
    }
}

impl Context {
    /// Sets the precision weight: the variance of the row's noise is proportional to its inverse.
    /// It is not a count, so a row of weight 2 is not two rows.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless 1e-100 ≤ `weight` ≤ 1e100.
    pub fn with_weight(self, weight: f64) -> Result<Self> {
        match weight {
            1e-100..=1e100 => Ok(Self { weight, ..self }),
            value => Err(Error::OutOfRange {
                name: "the weight",
                value,
                range: "positive, from 1e-100 to 1e100",
            }),
        }
    }

    /// Sets the group. All rows are fitted together, and each is ranked among those of its own
    /// group, so the guarantee holds within every group. A new one may come at any time.
    #[must_use]
    pub fn with_group(self, group: u32) -> Self {
        Self { group, ..self }
    }

    /// Sets the cluster: rows with one `id` belong together, as the visits of a patient do. The
    /// guarantee is then for a row of a new cluster. It matters only when a row is learned, and a
    /// row without one is a cluster of its own. `cp-split` and `cp-auto` have the models that take it.
    #[must_use]
    pub fn with_cluster(self, id: u64) -> Self {
        Self { cluster: Some(id), ..self }
    }

    /// Lets the engine carry a user's prediction, as far as the place where it becomes a feature.
    #[doc(hidden)]
    #[must_use]
    pub fn with_prediction(self, prediction: Option<f64>) -> Self {
        Self { prediction, ..self }
    }

    #[doc(hidden)]
    #[inline]
    pub fn prediction(self) -> Option<f64> {
        self.prediction
    }

    /// The cluster.
    #[inline]
    pub fn cluster(self) -> Option<u64> {
        self.cluster
    }

    /// The precision weight.
    #[inline]
    pub fn weight(self) -> f64 {
        self.weight
    }

    /// The group.
    #[inline]
    pub fn group(self) -> u32 {
        self.group
    }
}

/// Refuses a weight, for the reason given.
#[inline]
pub fn refuse_weight(context: Context, reason: &'static str) -> Result<()> {
    if context.weight == 1.0 { Ok(()) } else { Err(Error::Unsupported { what: "weights", reason }) }
}

/// Refuses what only a model that ranks its rows can take.
#[inline]
pub fn refuse_group(context: Context) -> Result<()> {
    if context.group == 0 {
        return refuse_cluster(context);
    }
    Err(Error::Unsupported { what: "groups", reason: "its p-value is not a rank among the rows" })
}

/// Refuses a cluster, for a model that takes its rows to be independent.
#[inline]
pub fn refuse_cluster(context: Context) -> Result<()> {
    let reason = "its rows must be independent; a ClusterPredictor or a SplitPredictor takes them";
    context.cluster.map_or(Ok(()), |_| Err(Error::Unsupported { what: "clusters", reason }))
}
