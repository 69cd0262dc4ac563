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
//! [`Protocol`] runs a predictor over a stream and keeps the score. [`Window`], [`Hybrid`] and
//! [`Transformed`] make new predictors from old.
//!
//! To save a model with `serde_json`, turn on its feature `float_roundtrip`, or doubles lose their
//! last bit. Speed figures assume a release profile with `lto = "thin"` and `codegen-units = 1`.

// The layers, each of which uses only those above it in this list:
//
//   input        errors and checks
//   numeric      SIMD, order statistics, Student's t, the binomial law
//   threads      work on several threads
//   answer       levels, sides, p-values, regions
//   factor       the triangular factor, and residuals as lines
//   refit        a slow fit for rows that the factor has no digits for
//   fit          summaries: the bag, the moments, the ridge fit, leverages
//   lines        ranking scores that are lines in the response
//   prediction   one row's answers
//   online       predictors and the protocol
mod answer;
mod factor;
mod fit;
mod input;
#[doc(hidden)]
pub mod internal;
mod lines;
mod numeric;
mod online;
mod prediction;
mod refit;
mod threads;

pub use answer::{Interval, Level, PValue, Region, Side, Smoothing, Tau};
pub use faer;
pub use fit::{Bag, Merge, NonconformityMeasure, RidgeParams, Summary};
pub use input::{Context, Error, MAX_FEATURES, Place, Result};
pub use numeric::StudentT;
pub use online::{
    Hybrid, Outcome, Pending, Predictor, Protocol, Record, RowPrediction,
    RowPrediction as Forecast, Step, Transformed, Window,
};
pub use prediction::{Distribution, Prediction, Transform};
