//! The last fit to the tuning rows, in which noisy rows count for less.

use super::candidate::Candidate;
use super::importance::effects;
use super::sample::Sample;
use crate::algebra::dot;
use crate::design::{Anchor, Basis, Column, Edge};

/// Responses are clipped at this many times the largest score of a tuning row.
const RADIUS: f64 = 2.0;

/// About how many standard deviations of the noise an interval reaches to each side.
const REACH: f64 = 1.8;

/// The anchor, and the penalties that suit its weights.
pub(super) fn fit(
    sample: &Sample<'_>,
    basis: &Basis,
    best: &Candidate,
    importance: &[f64],
) -> (Anchor, Vec<f64>) {
    let count = sample.count() as f64;
    let typical_spread = (dot(&best.spreads, &best.spreads) / count).sqrt();
    let mut weighted = sample.clone();
    for (root, spread) in weighted.roots.iter_mut().zip(&best.spreads) {
        *root *= typical_spread / spread;
    }
    let refit = best.spread.as_ref().map(|_| {
        let (responses, ridges) = (weighted.weighted(&best.target), best.solution.ridges.clone());
        weighted.regression(basis).fit(&responses, ridges, knob("ROUNDS", 2.0) as usize)
    });
    let solution = refit.as_ref().unwrap_or(&best.solution);
    let mut coefficients = solution.coefficients.clone();
    basis.fold(&mut coefficients);

    let largest = best.scores.iter().fold(0.0, |largest: f64, score| largest.max(score.abs()));
    let noise = typical_spread * (dot(&best.scores, &best.scores) / count).sqrt().max(1e-9);
    let changes: Vec<f64> = if best.target.is_curved {
        // A response in proportion to a column changes by one unit of asinh for each e-fold.
        importance.iter().map(|share| share.sqrt() / best.target.deviation).collect()
    } else {
        // The straight part goes on. The rest changes by about two of its standard deviations over
        // half of a column's range, and might go on so.
        let mut bent = solution.coefficients.clone();
        bent[..=basis.columns.len()].fill(0.0);
        effects(sample, basis, &bent).iter().map(|effect| 2.0 * effect).collect()
    };
    let edge = |(column, change): (&Column, f64)| Edge {
        range: column.limits,
        rate: knob("EDGE", 1.0) * change / (REACH * noise),
    };
    let edges = basis.columns.iter().zip(changes).map(edge).collect();
    let radius = knob("RADIUS", RADIUS) * typical_spread * largest;
    (
        Anchor { coefficients, radius, typical_spread, edges },
        solution
            .ridges
            .iter()
            .map(|r| (r * if refit.is_some() { knob("RS", 1.0) } else { 1.0 }).clamp(1e-6, 1e8))
            .collect(),
    )
}
pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}
