//! Ridge regression that sets its own penalties, one for each block of features.
//!
//! Read as a Bayesian model, a penalty is the noise's variance over that of a coefficient. MacKay's
//! fixed-point iteration moves the penalties towards the greatest marginal likelihood.

use std::ops::Range;

use faer::Mat;

use super::clusters::Clusters;
use crate::algebra::{Whitener, combine, dot, gram, products};
use crate::design::{Basis, LEAST_RIDGE, MOST_RIDGE};

/// The penalties of the blocks of one family are shrunk towards a common value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    Intercept,
    Linear,
    Scarce,
    Ramps,
    Rules,
    Kernel,
    Fitted,
}

/// Features that share a penalty.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub(super) family: Family,
    pub(super) range: Range<usize>,
}

/// The blocks of a basis: each column but the last so many `scarce` ones, those together, each
/// column's ramps, the rules, and the kernel.
pub(super) fn blocks(basis: &Basis, scarce: usize) -> Vec<Block> {
    let end = 1 + basis.columns.len();
    let linear = (1..end - scarce).map(|at| (Family::Linear, at..at + 1));
    let all = [(Family::Intercept, 0..1)].into_iter().chain(linear);
    let all = all.chain([(Family::Scarce, end - scarce..end)]);
    all.chain(basis.ramp_ranges().map(|range| (Family::Ramps, range)))
        .chain([(Family::Rules, basis.rule_range()), (Family::Kernel, basis.kernel_range())])
        .filter(|(_, range)| !range.is_empty())
        .map(|(family, range)| Block { family, range })
        .collect()
}

/// The features of some rows, ready for fits to any responses.
pub(super) struct Regression {
    /// With clusters, these and the residuals are those of rows that have been made uncorrelated.
    pub(super) features: Mat<f64>,
    pub(super) clusters: Option<Clusters>,
    pub(super) blocks: Vec<Block>,
    gram: Mat<f64>,
    /// How many degrees of freedom a family's common penalty counts for in each of its blocks.
    pooling: f64,
}

pub(super) struct Solution {
    /// The penalty on each coefficient.
    pub(super) ridges: Vec<f64>,
    pub(super) coefficients: Vec<f64>,
    pub(super) residuals: Vec<f64>,
    /// The variance of the noise.
    pub(super) noise: f64,
    /// The whitener of the features' Gram matrix plus the penalties.
    pub(super) whitener: Whitener,
}

impl Regression {
    pub(super) fn new(
        mut features: Mat<f64>,
        clusters: Option<Clusters>,
        blocks: Vec<Block>,
        pooling: f64,
    ) -> Self {
        clusters.iter().for_each(|clusters| clusters.shrink_columns(&mut features, 1));
        Self { gram: gram(features.as_ref()), features, clusters, blocks, pooling }
    }

    /// Penalties to start from.
    pub(super) fn first_ridges(&self) -> Vec<f64> {
        let mut ridges = vec![0.0; self.features.nrows()];
        for block in &self.blocks {
            let siblings = self.blocks.iter().filter(|other| other.family == block.family).count();
            ridges[block.range.clone()].fill(match block.family {
                Family::Intercept => LEAST_RIDGE,
                Family::Kernel => 0.1,
                // A penalty that is too high passes for noise, and is slow to fall.
                Family::Scarce => 0.1,
                _ => siblings as f64,
            });
        }
        ridges
    }

    /// The fit after some rounds of improving the penalties.
    pub(super) fn fit(&self, responses: &[f64], ridges: Vec<f64>, rounds: usize) -> Solution {
        let responses = &mut responses.to_vec();
        self.clusters.iter().for_each(|clusters| clusters.shrink(responses, 1));
        let moments = combine(&self.features, responses);
        let mut solution = self.solve(responses, &moments, ridges);
        for _ in 0..rounds {
            solution = self.solve(responses, &moments, self.better_ridges(&solution));
        }
        solution
    }

    /// Each row's residual, and one less its leverage. Their ratio is its error in a fit without it.
    /// With clusters they are its error in a fit without its cluster, and 1.
    pub(super) fn left_out(&self, solution: &Solution) -> (Vec<f64>, Vec<f64>) {
        let whitened = solution.whitener.apply_to_all(self.features.as_ref());
        if let Some(clusters) = &self.clusters {
            return (
                clusters.left_out(&whitened, &solution.residuals),
                vec![1.0; whitened.ncols()],
            );
        }
        let leverage = |row: usize| dot(whitened.col_as_slice(row), whitened.col_as_slice(row));
        let complements = (0..whitened.ncols()).map(|row| (1.0 - leverage(row)).max(1e-9));
        (solution.residuals.clone(), complements.collect())
    }

    fn solve(&self, responses: &[f64], moments: &[f64], ridges: Vec<f64>) -> Solution {
        let mut matrix = self.gram.clone();
        ridges.iter().enumerate().for_each(|(at, ridge)| matrix[(at, at)] += ridge);
        let whitener = Whitener::new(matrix);
        let coefficients = whitener.apply_transposed(&whitener.apply(moments));
        let mut residuals = products(&self.features, &coefficients);
        residuals.iter_mut().zip(responses).for_each(|(fit, response)| *fit = response - *fit);
        let penalty: f64 = coefficients.iter().zip(&ridges).map(|(c, ridge)| ridge * c * c).sum();
        let noise = ((dot(&residuals, &residuals) + penalty) / responses.len() as f64).max(1e-100);
        Solution { ridges, coefficients, residuals, noise, whitener }
    }

    fn better_ridges(&self, solution: &Solution) -> Vec<f64> {
        let (inverse, mut ridges) = (solution.whitener.inverse_diagonal(), solution.ridges.clone());
        // For each block, its degrees of freedom and the size of its coefficients.
        let measure = |block: &Block| {
            let freedom = block.range.clone().map(|at| (1.0 - ridges[at] * inverse[at]).max(1e-12));
            let coefficients = &solution.coefficients[block.range.clone()];
            (freedom.sum::<f64>(), dot(coefficients, coefficients) / solution.noise)
        };
        let measures: Vec<(f64, f64)> = self.blocks.iter().map(measure).collect();
        use Family::{Fitted, Kernel, Linear, Ramps, Rules, Scarce};
        for family in [Linear, Scarce, Ramps, Rules, Kernel, Fitted] {
            let siblings =
                || self.blocks.iter().zip(&measures).filter(|(block, _)| block.family == family);
            let common = siblings().map(|(_, (_, size))| size).sum::<f64>()
                / siblings().map(|(_, (freedom, _))| freedom).sum::<f64>();
            for (block, (freedom, size)) in siblings() {
                let ridge = (freedom + self.pooling) / (size + self.pooling * common);
                ridges[block.range.clone()].fill(ridge.clamp(LEAST_RIDGE, MOST_RIDGE));
            }
        }
        ridges
    }
}

impl Solution {
    /// The log marginal likelihood, up to a constant.
    pub(super) fn log_marginal(&self) -> f64 {
        let prior: f64 = self.ridges.iter().map(|ridge| ridge.ln()).sum();
        let misfit = self.residuals.len() as f64 * self.noise.ln();
        0.5 * (prior - self.whitener.log_determinant() - misfit)
    }
}
