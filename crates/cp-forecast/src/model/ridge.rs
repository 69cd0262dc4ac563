//! Ridge regressions that forget, at four penalties at once.
//!
//! These keep sums of products, where the other models keep a triangular factor. One set of sums
//! serves every penalty, and a penalty need not fade with the rows. Since each penalty is a share of
//! its column's own sum of squares, the matrix that is factored is always well conditioned.

use std::array::from_fn;

/// One number for each penalty.
pub(super) type Lanes = [f64; 4];

/// The sums of a weighted regression, and its coefficients as of the last [`Ridge::solve`].
#[derive(Clone, Debug)]
pub(super) struct Ridge {
    /// The lower triangle of the products of the regressors and the target, row after row.
    products: Vec<f64>,
    /// The sum of the weights, and the weight of the next row. Old rows fade as it grows.
    mass: f64,
    unit: f64,
    growth: f64,
    coefficients: Vec<Lanes>,
}

impl Ridge {
    /// A regression on `width` regressors, in which a row's weight falls to 1/e in `memory` rows.
    pub(super) fn new(width: usize, memory: f64) -> Self {
        let (products, coefficients) = (vec![0.0; triangle(width + 1)], vec![[0.0; 4]; width]);
        Self { products, mass: 0.0, unit: 1.0, growth: (1.0 / memory).exp(), coefficients }
    }

    /// The same rows, with another memory from now on.
    pub(super) fn with_memory(&self, memory: f64) -> Self {
        Self { growth: (1.0 / memory).exp(), ..self.clone() }
    }

    /// Learns a row of regressors that ends with its target.
    pub(super) fn learn(&mut self, row: &[f64], weight: f64) {
        self.unit *= self.growth;
        if self.unit > 1e6 {
            self.products.iter_mut().for_each(|product| *product /= self.unit);
            (self.mass, self.unit) = (self.mass / self.unit, 1.0);
        }
        self.mass += weight * self.unit;
        let mut rest = &mut self.products[..];
        for (index, value) in row.iter().enumerate() {
            let (line, later) = rest.split_at_mut(index + 1);
            let scaled = weight * self.unit * value;
            line.iter_mut().zip(row).for_each(|(product, other)| *product += scaled * other);
            rest = later;
        }
    }

    /// Fits by an LDLᵀ factorisation. A penalty of n shrinks as n rows with a target of 0 would.
    pub(super) fn solve(&mut self, penalties: Lanes, lower: &mut Vec<Lanes>) {
        let width = self.coefficients.len();
        let shares = penalties.map(|penalty| (penalty * self.unit / self.mass).max(1e-7));
        lower.resize(triangle(width + 1) + width + 1, [0.0; 4]);
        // The diagonal holds 1/D, and `scaled` the row of L D that is being made.
        let (lower, scaled) = lower.split_at_mut(triangle(width + 1));
        for row in 0..=width {
            let (above, line) = lower.split_at_mut(triangle(row));
            let products = &self.products[triangle(row)..=triangle(row) + row];
            for column in 0..row {
                let other = &above[triangle(column)..=triangle(column) + column];
                scaled[column] = less([products[column]; 4], &scaled[..column], other);
                line[column] = from_fn(|lane| scaled[column][lane] * other[column][lane]);
            }
            let pivot =
                less(shares.map(|share| products[row] * (1.0 + share)), &scaled[..row], line);
            line[row] = pivot.map(|pivot| if pivot > 1e-290 { 1.0 / pivot } else { 0.0 });
        }
        // The target's row of L is the right-hand side of Lᵀβ.
        self.coefficients.copy_from_slice(&lower[triangle(width)..][..width]);
        for row in (1..width).rev() {
            let known = self.coefficients[row];
            for (value, entry) in self.coefficients[..row].iter_mut().zip(&lower[triangle(row)..]) {
                *value = from_fn(|lane| value[lane] - entry[lane] * known[lane]);
            }
        }
    }

    pub(super) fn predict(&self, regressors: &[f64]) -> Lanes {
        let terms = self.coefficients.iter().zip(regressors);
        terms.fold([0.0; 4], |sum, (beta, x)| from_fn(|lane| sum[lane] + beta[lane] * x))
    }
}

fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// `start` less the sum of the products.
fn less(start: Lanes, a: &[Lanes], b: &[Lanes]) -> Lanes {
    a.iter().zip(b).fold(start, |rest, (a, b)| from_fn(|lane| rest[lane] - a[lane] * b[lane]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficients_solve_the_penalised_normal_equations() {
        let (width, rows, memory, penalties) = (5, 700, 40.0, [0.01, 1.0, 30.0, 500.0]);
        let row = |at: usize| -> Vec<f64> {
            let x = |column: usize| ((at * at * (column + 1)) as f64).sin();
            vec![x(0), 1e6 * x(1), x(0), 0.0, 1e-6 * x(2), x(0) + x(1) - x(2) + 0.1 * x(3)]
        };
        let weight = |at: usize| 1.0 / (1 + at % 3) as f64;
        let mut ridge = Ridge::new(width, memory);
        (0..rows).for_each(|at| ridge.learn(&row(at), weight(at)));
        ridge.solve(penalties, &mut Vec::new());
        let sum = |term: &dyn Fn(&[f64]) -> f64| -> f64 {
            let faded = |at: usize| weight(at) * (-((rows - 1 - at) as f64) / memory).exp();
            (0..rows).map(|at| faded(at) * term(&row(at))).sum()
        };
        for (lane, column) in (0..4).flat_map(|lane| (0..width).map(move |column| (lane, column))) {
            let squares = sum(&|row| row[column].powi(2));
            let gradient =
                sum(&|row| row[column] * (row[width] - ridge.predict(&row[..width])[lane]));
            let pull = penalties[lane] * squares / sum(&|_| 1.0) * ridge.coefficients[column][lane];
            assert!((gradient - pull).abs() <= 1e-9 * squares.sqrt(), "{lane} {column}");
        }
    }
}
