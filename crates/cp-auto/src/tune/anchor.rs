//! Fitting the anchor: where responses are clipped, and how fast extrapolation widens intervals.

use super::candidate::Candidate;
use super::importance::effects;
use super::sample::Sample;
use crate::algebra::dot;
use crate::design::{Anchor, Basis, Column, Edge};

/// Responses are clipped at this many times the largest score of a tuning row.
const RADIUS: f64 = 2.0;

/// About how many standard deviations of the noise an interval reaches to each side.
const REACH: f64 = 1.8;

/// The anchor of the best candidate. `importance` has the share of each column in its fit.
pub(super) fn fit(
    sample: &Sample<'_>,
    basis: &Basis,
    best: &Candidate,
    importance: &[f64],
) -> Anchor {
    let (count, solution, typical_spread) =
        (sample.count() as f64, &best.solution, best.typical_spread());
    let mut coefficients = solution.coefficients.clone();
    basis.fold(&mut coefficients);

    let largest = best.scores.iter().fold(0.0, |largest: f64, score| largest.max(score.abs()));
    let noise = typical_spread * (dot(&best.scores, &best.scores) / count).sqrt().max(1e-9);
    let changes: Vec<f64> = if best.target.is_curved {
        // A response in proportion to a column changes by one unit of asinh for each e-fold.
        importance.iter().map(|share| share.sqrt() / best.target.deviation).collect()
    } else {
        // The linear part extrapolates. The rest changes by about two of its standard deviations
        // over half of a column's range, and might go on changing at that rate.
        let mut bent = solution.coefficients.clone();
        bent[..=basis.columns.len()].fill(0.0);
        effects(sample, basis, &bent).iter().map(|effect| 2.0 * effect).collect()
    };
    let edge = |(column, change): (&Column, f64)| Edge {
        range: column.limits,
        rate: change / (REACH * noise),
    };
    let edges = basis.columns.iter().zip(changes).map(edge).collect();
    let radius = RADIUS * typical_spread * largest;
    Anchor { coefficients, radius, typical_spread, edges }
}
