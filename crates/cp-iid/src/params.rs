//! The choices that an IID predictor offers.

use cp_core::RidgeParams;
use serde::{Deserialize, Serialize};

/// The nonconformity measure, as a function of a row's ridge residual eᵢ and its leverage hᵢᵢ in
/// the fit to all n rows. One-sided bounds use the same residual with its sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename = "Score", rename_all = "lowercase")]
#[non_exhaustive]
pub enum ScoreFunction {
    /// |eᵢ|: equation (6).
    #[default]
    Absolute,
    /// |eᵢ| / √(1 − hᵢᵢ), which has the same spread in every row.
    Studentized,
    /// |eᵢ| / (1 − hᵢᵢ), the error of a fit that leaves the row out.
    Deleted,
    /// eᵢ, with ε/2 spent on each tail. The interval follows skewed noise, and is bounded from
    /// step 2/ε.
    Signed,
}

/// The parameters of an [`IidPredictor`](crate::IidPredictor). None affects validity.
///
/// | Parameter | Default | Purpose |
/// |---|---|---|
/// | [`fit`](Self::with_fit) | ridge 0.01, free intercept, all features | The fit (5) and schedule (8) |
/// | [`score`](Self::with_score) | absolute | The nonconformity measure |
/// | [`pruning`](Self::with_pruning) | on | Reading only the rows that matter |
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct IidParams {
    pub(crate) fit: RidgeParams,
    pub(crate) score: ScoreFunction,
    pub(crate) pruning: bool,
}

impl Default for IidParams {
    fn default() -> Self {
        Self { fit: RidgeParams::default(), score: ScoreFunction::default(), pruning: true }
    }
}

impl IidParams {
    /// Sets the ridge fit.
    #[must_use]
    pub fn with_fit(self, fit: RidgeParams) -> Self {
        Self { fit, ..self }
    }

    /// Sets the nonconformity measure.
    #[must_use]
    pub fn with_score(self, score: ScoreFunction) -> Self {
        Self { score, ..self }
    }

    /// Without pruning every step scans all rows. The answers are the same, to the last bit for
    /// the absolute and signed scores, and the memory of the index, somewhat less than that of the
    /// rows, is saved.
    #[must_use]
    pub fn with_pruning(self, pruning: bool) -> Self {
        Self { pruning, ..self }
    }
}
