//! Ridge regressions that forget, for eight steps at once.
//!
//! These keep sums of products, where the other models keep a triangular factor. One set of sums
//! serves every penalty, and a penalty need not fade with the rows. Since each penalty is a share of
//! its column's own sum of squares, the matrix that is factored is always well conditioned.

use super::tuning::PENALTIES;
use crate::lanes::{Lanes, vectorized};

/// One vector for each penalty.
pub(super) type Fits = [Lanes; PENALTIES.len()];

/// The sums of a weighted regression, and its coefficients as of the last [`Ridge::solve`].
#[derive(Clone, Debug)]
pub(super) struct Ridge {
    /// The lower triangle of the products of the regressors and the target, row after row.
    products: Vec<Lanes>,
    /// The sum of the weights, and the weight of the next row. Old rows fade as it grows.
    mass: Lanes,
    unit: f32,
    growth: f32,
    coefficients: Vec<Fits>,
}

impl Ridge {
    /// A regression on `width` regressors, in which a row's weight falls to 1/e in `memory` rows.
    pub(super) fn new(width: usize, memory: usize) -> Self {
        let (products, coefficients) =
            (vec![Lanes::ZERO; triangle(width + 1)], vec![Fits::default(); width]);
        Self { products, mass: Lanes::ZERO, unit: 1.0, growth: growth(memory), coefficients }
    }

    /// The same rows, with another memory from now on.
    pub(super) fn with_memory(&self, memory: usize) -> Self {
        Self { growth: growth(memory), ..self.clone() }
    }

    /// Learns a row of regressors that ends with its target.
    #[inline(always)]
    pub(super) fn learn(&mut self, row: &[Lanes], weight: Lanes) {
        self.unit *= self.growth;
        if self.unit > 2.0 {
            self.products.iter_mut().for_each(|product| *product = *product / self.unit);
            (self.mass, self.unit) = (self.mass / self.unit, 1.0);
        }
        let weight = weight * self.unit;
        self.mass += weight;
        let mut rest = &mut self.products[..];
        for (index, &value) in row.iter().enumerate() {
            let (line, later) = rest.split_at_mut(index + 1);
            let scaled = weight * value;
            for (product, &other) in line.iter_mut().zip(row) {
                *product += scaled * other;
            }
            rest = later;
        }
    }

    /// Fits by an LDLᵀ factorisation. A penalty of n shrinks as n rows with a target of 0 would.
    pub(super) fn solve(&mut self, penalties: Fits, lower: &mut Vec<Fits>) {
        let width = self.coefficients.len();
        // Single precision bears no lighter penalty.
        let shares = penalties.map(|it| (it * self.unit / self.mass.max(1e-9)).max(2e-5) + 1.0);
        lower.resize(triangle(width + 1) + width + 1, Fits::default());
        // The diagonal holds 1/D, and `scaled` the row of L D that is being made.
        let (lower, scaled) = lower.split_at_mut(triangle(width + 1));
        vectorized(
            #[inline(always)]
            || {
                for row in 0..=width {
                    let (above, line) = lower.split_at_mut(triangle(row));
                    let products = &self.products[triangle(row)..=triangle(row) + row];
                    for column in 0..row {
                        let other = &above[triangle(column)..=triangle(column) + column];
                        scaled[column] = less([products[column]; 4], &scaled[..column], other);
                        line[column] = fits(|at| scaled[column][at] * other[column][at]);
                    }
                    let pivot = less(fits(|at| products[row] * shares[at]), &scaled[..row], line);
                    line[row] =
                        fits(|at| pivot[at].map(|it| if it > 1e-20 { 1.0 / it } else { 0.0 }));
                }
                // The target's row of L is the right-hand side of Lᵀβ.
                self.coefficients.copy_from_slice(&lower[triangle(width)..][..width]);
                for row in (1..width).rev() {
                    let (known, entries) = (self.coefficients[row], &lower[triangle(row)..]);
                    for (value, entry) in self.coefficients[..row].iter_mut().zip(entries) {
                        *value = fits(|at| value[at] - entry[at] * known[at]);
                    }
                }
            },
        );
    }

    /// The prediction under each penalty, from regressors that are first pulled in to their `limits`.
    #[inline(always)]
    pub(super) fn predict(&self, regressors: &[Lanes], limits: &[Lanes]) -> Fits {
        let mut sums = Fits::default();
        for ((beta, x), &limit) in self.coefficients.iter().zip(regressors).zip(limits) {
            let x = x.within(limit);
            sums = fits(|at| sums[at] + beta[at] * x);
        }
        sums
    }
}

fn growth(memory: usize) -> f32 {
    1.0 + 1.0 / memory as f32
}

#[inline(always)]
fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

#[inline(always)]
fn fits(value: impl Fn(usize) -> Lanes) -> Fits {
    [value(0), value(1), value(2), value(3)]
}

/// `start` less the sum of the products.
#[inline(always)]
fn less(mut rest: Fits, a: &[Fits], b: &[Fits]) -> Fits {
    for (a, b) in a.iter().zip(b) {
        rest = fits(|at| rest[at] - a[at] * b[at]);
    }
    rest
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The coefficients solve the normal equations of the definition, in each lane and at each penalty.
    #[test]
    fn the_fits_are_those_of_weighted_ridge_regression() {
        let row = |at: usize, lane: usize| {
            let [a, b] = [3, 7].map(|k| ((at * at * k + lane) as f32).sin());
            [1.0, a, 100.0 * b, 2.0 + a - 3.0 * b + (at as f32).cos()]
        };
        let (mut ridge, rows) = (Ridge::new(3, 50), 120);
        for at in 0..rows {
            ridge.learn(&[0, 1, 2, 3].map(|k| Lanes::each(|lane| row(at, lane)[k])), 1.0.into());
        }
        ridge.solve(PENALTIES.map(|(penalty, _)| penalty.into()), &mut Vec::new());
        let weight = |at: usize| 1.02f64.powi(at as i32 + 1 - rows as i32);
        let mass: f64 = (0..rows).map(weight).sum();
        for (lane, (fit, (penalty, _))) in
            [0, 2, 5, 7].into_iter().zip(PENALTIES.into_iter().enumerate())
        {
            let product = |a: usize, b: usize| -> f64 {
                (0..rows)
                    .map(|at| weight(at) * f64::from(row(at, lane)[a] * row(at, lane)[b]))
                    .sum()
            };
            let beta = |k: usize| f64::from(ridge.coefficients[k][fit].0[lane]);
            for a in 0..3 {
                let fitted: f64 = (0..3).map(|b| product(a, b) * beta(b)).sum();
                let shrunk = f64::from(penalty) / mass * product(a, a) * beta(a);
                assert!(
                    (fitted + shrunk - product(a, 3)).abs() < 1e-4 * (product(a, a) * mass).sqrt()
                );
            }
        }
    }
}
