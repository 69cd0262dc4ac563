//! What a design means, for people.

use crate::algebra::Sorted;
use crate::blend::Blend;
use crate::design::{Column, Design};

/// What an [`AutoPredictor`](crate::AutoPredictor) chose at its last tuning.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DesignSummary {
    /// How many rows it was chosen from.
    pub tuning_rows: usize,
    /// The origin and scale, if the fit is to asinh((y − origin) / scale) and not to y.
    pub asinh: Option<(f64, f64)>,
    /// Whether the fit is linear in the features. If not, it curves in some or all, and may have a kernel.
    pub is_linear: bool,
    /// The number of the kernel's centres. It is 0 without a kernel.
    pub centres: usize,
    /// The median penalty on the slope of a standardised feature. Each feature has its own.
    pub ridge: f64,
    /// The greatest spread of the residuals over the least. It is 1 if the noise is taken as constant.
    pub spread_ratio: f64,
    /// Whether each tail gets ε/2, which follows skewed noise. If not, scores are absolute.
    pub has_equal_tails: bool,
    /// Each feature's share in the variation of the fit. They sum to 1, unless all are 0.
    pub importance: Vec<f64>,
    /// The weight of boosted trees and forests beside that fit, from 0 to 1.
    pub share_of_trees: f64,
}

impl DesignSummary {
    pub(crate) fn new(design: &Design, blend: Option<&Blend>, features: usize) -> Self {
        let Design { target, basis, .. } = design;
        let mut importance = vec![0.0; features];
        let of_design = basis.columns.iter().map(|it| it.feature).zip(design.importance.clone());
        let shares = blend.map_or_else(|| of_design.collect(), |blend| blend.importance.clone());
        shares.into_iter().for_each(|(feature, share)| importance[feature] = share);
        let of_slopes = &design.ridges[1..=basis.columns.len()];
        let spread = design.spread.as_ref();
        Self {
            tuning_rows: blend.map_or(design.tuning_rows, |blend| blend.tuning_rows),
            asinh: target.is_curved.then_some((target.origin, target.scale)),
            is_linear: basis.is_linear() && !basis.columns.iter().any(Column::is_bent),
            centres: basis.kernel_range().len(),
            ridge: match of_slopes {
                [] => 0.0,
                _ => Sorted::new(of_slopes.iter().copied()).quantile(0.5),
            },
            spread_ratio: spread.map_or(1.0, |s| (s.power * (s.limits.1 - s.limits.0)).exp()),
            has_equal_tails: design.has_equal_tails || blend.is_some(),
            importance,
            share_of_trees: blend.map_or(0.0, Blend::share_of_trees),
        }
    }
}
