//! The predictors by name, with the paper's settings.

use cp_core::{Hybrid, Level, Predictor, Result, RidgeParams};
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor};
use cp_iidgauss::IidGaussPredictor;
use cp_mva::MvaPredictor;

/// The significance levels of all the paper's figures.
pub const EPSILONS: [f64; 3] = [0.05, 0.01, 0.005];

/// Those levels as the paper's legends give them.
pub const CONFIDENCES: [&str; 3] = ["95%", "99%", "99.5%"];

/// Those levels, validated.
pub fn levels() -> Result<[Level; 3]> {
    let [a, b, c] = EPSILONS.map(Level::new);
    Ok([a?, b?, c?])
}

/// Ridge 0.01 with the intercept penalised, and the schedule (8).
pub fn paper_fit() -> RidgeParams {
    RidgeParams::default()
        .with_ridge(0.01)
        .with_penalized_intercept(true)
        .with_leading(10, Some(103))
}

/// One of the paper's predictors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// Section 5.
    Iid,
    /// Section 6.
    Gauss,
    /// Section 7.
    Mva,
    /// Section 8.
    IidGauss,
    /// IID before step K + 3, then Gauss.
    Hybrid,
}

impl Model {
    /// The four models, in the paper's order.
    pub const FOUR: [Self; 4] = [Self::Iid, Self::Gauss, Self::Mva, Self::IidGauss];

    /// Its name in the paper.
    pub fn name(self) -> &'static str {
        ["IID", "Gauss", "MVA", "IID-Gauss", "Hybrid"][self as usize]
    }

    /// A new predictor. The Gauss predictor has no use for `fit`.
    pub fn build(self, features: usize, fit: RidgeParams) -> Result<Box<dyn Predictor>> {
        let iid = || IidPredictor::new(features, IidParams::default().with_fit(fit));
        Ok(match self {
            Self::Iid => Box::new(iid()?),
            Self::Gauss => Box::new(GaussPredictor::new(features)?),
            Self::Mva => Box::new(MvaPredictor::new(features, fit)?),
            Self::IidGauss => Box::new(IidGaussPredictor::new(features, fit)?),
            Self::Hybrid => {
                Box::new(Hybrid::new(iid()?, GaussPredictor::new(features)?, features as u64 + 3)?)
            }
        })
    }
}
