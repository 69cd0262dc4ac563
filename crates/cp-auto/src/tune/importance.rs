//! How much each column moves a fit.

use std::ops::Range;

use super::sample::Sample;
use crate::algebra::{dot, from_columns, mean_and_deviation};
use crate::design::Basis;

/// Effects are measured on this many rows.
const PROBES: usize = 600;

/// The standard deviation of each column's effect. That is the sum of its line, its ramps, an equal
/// share of each rule that names it, and the kernel's slope times the row's distance from the mean.
pub(super) fn effects(sample: &Sample<'_>, basis: &Basis, coefficients: &[f64]) -> Vec<f64> {
    let inputs = &sample.inputs[..sample.count().min(PROBES)];
    let mut coefficients = coefficients.to_vec();
    basis.fold(&mut coefficients);
    let points: Vec<Vec<f64>> = inputs.iter().map(|&input| basis.point(input)).collect();
    let gradients = from_columns((basis.columns.len(), points.len()), |row, gradient| {
        if let Some(kernel) = &basis.kernel {
            kernel.gradient(&points[row], &coefficients[basis.kernel_range()], gradient);
        }
    });
    let terms = basis.all_terms(inputs);
    let deviation = |(column, ramps): (usize, Range<usize>)| {
        let mean = points.iter().map(|point| point[column]).sum::<f64>() / points.len() as f64;
        let mut shares = vec![(1 + column, 1.0)];
        for (at, rule) in basis.rule_range().zip(&basis.rules) {
            let own = rule.0.iter().filter(|condition| condition.column == column);
            shares.extend(own.map(|_| (at, 1.0 / rule.0.len() as f64)));
        }
        let effect = |row: usize| {
            let terms = terms.col_as_slice(row);
            shares.iter().map(|&(at, share)| share * terms[at] * coefficients[at]).sum::<f64>()
                + dot(&terms[ramps.clone()], &coefficients[ramps.clone()])
                + gradients[(column, row)] * (points[row][column] - mean)
        };
        mean_and_deviation(&(0..inputs.len()).map(effect).collect::<Vec<_>>()).1
    };
    basis.ramp_ranges().enumerate().map(deviation).collect()
}

/// Each column's share of the variances of all effects.
pub(super) fn shares(sample: &Sample<'_>, basis: &Basis, coefficients: &[f64]) -> Vec<f64> {
    let effects = effects(sample, basis, coefficients);
    let total = effects.iter().map(|effect| effect * effect).sum::<f64>().max(f64::MIN_POSITIVE);
    effects.iter().map(|effect| effect * effect / total).collect()
}
