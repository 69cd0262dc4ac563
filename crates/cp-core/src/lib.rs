//! What the conformal regression models share: summaries, p-values, regions and the on-line
//! protocol of Vovk, Nouretdinov and Gammerman, "On-line predictive linear regression",
//! *Annals of Statistics* 37 (2009). Equation numbers in these docs are that paper's.
//!
//! Depend on a model crate instead of this one. Each re-exports what it needs from here.
//!
//! | Crate | Assumes | Bounded from step |
//! |---|---|---|
//! | `cp-iid` | rows are IID | 1/ε |
//! | `cp-gauss` | a linear model with Gaussian noise; any features | K + 3 |
//! | `cp-mva` | features and response are jointly Gaussian | 3 |
//! | `cp-iidgauss` | both of the first two | min(1/ε, K + 3) |
//!
//! Every model is a [`Predictor`]. It turns a row of features into a [`Prediction`], which gives
//! an [`Interval`] or the exact [`Region`] at any [`Level`], and the [`PValue`] of any response.
//! [`Protocol`] runs a predictor over a stream and keeps the score. [`Window`] and [`Hybrid`]
//! make new predictors from old.

mod bag;
mod erfc;
mod error;
mod factor;
mod hybrid;
mod level;
mod leverage;
mod lines;
mod median;
mod moments;
mod p_value;
mod pivot;
mod prediction;
mod predictor;
mod projection;
mod protocol;
mod region;
mod ridge;
mod simd;
mod smoothing;
mod student;
mod summary;
mod version;
mod window;

pub use bag::Bag;
pub use error::{Error, Place, Result};
pub use faer;
pub use hybrid::Hybrid;
pub use level::Level;
pub use p_value::{PValue, Tau};
pub use prediction::{Distribution, Prediction, Side};
pub use predictor::{Forecast, Merge, Predictor};
pub use protocol::{Outcome, Pending, Protocol, Record, Step};
pub use region::{Interval, Region};
pub use ridge::RidgeParams;
pub use smoothing::Smoothing;
pub use student::StudentT;
pub use summary::{MAX_FEATURES, NonconformityMeasure, Summary};
pub use window::Window;

/// Machinery for the model crates of this workspace, which pin this crate's exact version.
/// It is not part of the API and may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::factor::{Factor, Whitener};
    pub use crate::leverage::Complements;
    pub use crate::lines::{
        Band, Frame, LineSource, Lines, Query, Scores, Stretch, TAME, Tail, order,
    };
    pub use crate::moments::Moments;
    pub use crate::pivot::Pivot;
    pub use crate::prediction::{Law, Question};
    pub use crate::predictor::Invert;
    pub use crate::projection::Projection;
    pub use crate::ridge::RidgeFit;
    pub use crate::simd::{prefetch, vectorized};
    pub use crate::summary::{check_features, check_row, check_same, update_each};
    pub use crate::version::Version;

    /// The constructors that users of the public types do not need.
    pub mod build {
        pub use crate::p_value::{counted, p_value};
        pub use crate::prediction::{distribution, from_law, from_lines, from_pivot};
        pub use crate::prediction::{from_source, unchanging, vacuous};
        pub use crate::region::{complement, intersection, interval, region, union};
    }
}
