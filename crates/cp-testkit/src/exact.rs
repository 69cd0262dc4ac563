//! The weighted ridge fit in exact rational arithmetic, for data on which doubles lose their digits.

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use crate::Data;

/// The residual and complement 1 − hᵢᵢ of each row in the fit to all rows, rounded only at the end.
#[derive(Clone, Debug)]
pub struct Exact {
    /// Each residual, times the root of its weight.
    pub residuals: Vec<f64>,
    /// Each complement.
    pub complements: Vec<f64>,
    /// The number of independent columns.
    pub rank: usize,
}

/// Solves the normal equations. There is a penalty for each column, and the first column is the
/// intercept if there is one more of them than of features.
pub fn fit(data: &Data, weights: &[f64], penalties: &[f64]) -> Exact {
    let exact = |value: f64| BigRational::from_float(value).unwrap();
    let (width, zero) = (penalties.len(), BigRational::zero);
    let constant = vec![1.0; width - data.features()];
    let rows: Vec<Vec<BigRational>> = data
        .rows()
        .map(|(x, y)| constant.iter().chain(x).copied().chain([y]).map(exact).collect())
        .collect();
    let weight = |row: usize| exact(*weights.get(row).unwrap_or(&1.0));
    let mut sums = vec![vec![zero(); width + 1]; width];
    for (a, line) in sums.iter_mut().enumerate() {
        line[a] = exact(penalties[a]);
        for (number, row) in rows.iter().enumerate() {
            line.iter_mut().zip(row).for_each(|(sum, b)| *sum += weight(number) * &row[a] * b);
        }
    }
    // Eliminating a column from a row leaves what the earlier columns do not predict of the rest.
    let (mut rows, mut leverages, mut rank) = (rows, vec![zero(); data.y.len()], 0);
    for at in 0..width {
        let pivot = sums[at].clone();
        if pivot[at].is_zero() {
            continue;
        }
        rank += 1;
        for (row, leverage) in rows.iter().zip(&mut leverages) {
            *leverage += &row[at] * &row[at] / &pivot[at];
        }
        for row in sums[at + 1..].iter_mut().chain(&mut rows) {
            let ratio = &row[at] / &pivot[at];
            row.iter_mut().zip(&pivot).skip(at).for_each(|(value, by)| *value -= &ratio * by);
        }
    }
    let rounded = |value: &BigRational| value.to_f64().unwrap();
    Exact {
        residuals: (0..rows.len())
            .map(|at| rounded(&rows[at][width]) * rounded(&weight(at)).sqrt())
            .collect(),
        complements: (0..rows.len())
            .map(|at| rounded(&(exact(1.0) - weight(at) * &leverages[at])))
            .collect(),
        rank,
    }
}

impl Exact {
    /// Each residual over its complement to this power. A row that is fitted exactly has 0.
    pub fn scores(&self, power: f64) -> Vec<f64> {
        let score = |(e, c): (&f64, &f64)| if *c == 0.0 { 0.0 } else { e / c.powf(power) };
        self.residuals.iter().zip(&self.complements).map(score).collect()
    }
}
