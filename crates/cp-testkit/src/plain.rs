//! The p-values from their definitions: explicit n × n projections, and no shared state.
//!
//! Each function takes a data set whose last row is the new one, and returns the p-value as a
//! function of that row's response, the side and τ. The last response in the data is ignored.

use std::cmp::Ordering;

use cp_core::{RidgeParams, Side};
use faer::{Col, Mat};
use statrs::distribution::{Beta, ContinuousCDF, StudentsT};

use crate::Data;

/// The parameters of the fit (5).
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// The ridge coefficient.
    pub ridge: f64,
    /// Whether the intercept is penalised.
    pub intercept: bool,
    /// K† and the step from which it is K.
    pub leading: Option<(usize, Option<u64>)>,
}

impl Fit {
    const LEAST_SQUARES: Self = Self { ridge: 0.0, intercept: false, leading: None };

    /// One of several fits, the default and the paper's among them, chosen by a number.
    pub fn variant(number: u64, features: usize) -> Self {
        let leading = [None, None, Some((features / 2, None)), Some((features / 2, Some(12)))];
        Self {
            ridge: [0.01, 0.0, 2.0][(number % 3) as usize],
            intercept: number / 3 % 2 == 1,
            leading: leading[(number / 6 % 4) as usize],
        }
    }

    /// The same as the models take it.
    pub fn params(self) -> RidgeParams {
        let params =
            RidgeParams::default().with_ridge(self.ridge).with_penalized_intercept(self.intercept);
        self.leading.map_or(params, |(count, until)| params.with_leading(count, until))
    }

    /// I − U(U'U + aI)⁻¹U' for the given rows, and the rank of U over the penalty.
    fn residual_maker(self, x: &[Vec<f64>]) -> (Mat<f64>, usize) {
        let n = x.len();
        let columns = 1 + match self.leading {
            Some((count, until)) if until.is_none_or(|until| (n as u64) < until) => count,
            _ => x[0].len(),
        };
        let stacked = Mat::from_fn(n + columns, columns, |row, column| match (row < n, column) {
            (true, 0) => 1.0,
            (true, _) => x[row][column - 1],
            _ if row - n == column && (column > 0 || self.intercept) => self.ridge.sqrt(),
            _ => 0.0,
        });
        let svd = stacked.thin_svd().unwrap();
        let rank = (0..columns).filter(|&k| svd.S()[k] > 1e-11 * svd.S()[0]).count();
        let basis = svd.U().submatrix(0, 0, n, rank);
        (Mat::<f64>::identity(n, n) - basis * basis.transpose(), rank)
    }
}

fn responses(data: &Data, last: f64) -> Col<f64> {
    Col::from_fn(data.y.len(), |row| if row + 1 == data.y.len() { last } else { data.y[row] })
}

fn score(residual: f64, side: Side) -> f64 {
    match side {
        Side::Both => residual.abs(),
        Side::Upper => residual,
        Side::Lower => -residual,
    }
}

/// 1, τ or 0, as a score is above, at or below the observed one.
fn weight(score: f64, observed: f64, size: f64, tau: f64) -> f64 {
    match (score - observed).abs().total_cmp(&(1e-13 * size + 1e-11 * observed.abs())) {
        Ordering::Greater => f64::from(u8::from(score > observed)),
        _ => tau,
    }
}

fn student(t: f64, dof: usize, side: Side) -> f64 {
    let tail = StudentsT::new(0.0, 1.0, dof as f64).unwrap().sf(score(t, side));
    if side == Side::Both { 2.0 * tail } else { tail }
}

/// Equation (7) for the scores eᵢ / (1 − hᵢᵢ)^`power`, or two signed tails if `equal_tailed`.
pub fn iid(
    data: &Data,
    fit: Fit,
    power: f64,
    equal_tailed: bool,
) -> impl Fn(f64, Side, f64) -> f64 {
    let (maker, n) = (fit.residual_maker(&data.x).0, data.y.len());
    move |y, side, tau| {
        let all = responses(data, y);
        let e = &maker * &all;
        let scale = |i: usize| if maker[(i, i)] < 1e-13 { 0.0 } else { maker[(i, i)].powf(-power) };
        let share = |side: Side, tau: f64| {
            let (of, size) = (|i: usize| score(e[i] * scale(i), side), all.norm_max());
            (0..n)
                .map(|i| weight(of(i), of(n - 1), size * scale(i).max(scale(n - 1)), tau))
                .sum::<f64>()
        };
        if !equal_tailed || side != Side::Both {
            return share(side, tau) / n as f64;
        }
        let (upper, lower) = (share(Side::Upper, tau), share(Side::Lower, tau));
        (2.0 * upper.min(lower)).min(upper + share(Side::Lower, 0.0)) / n as f64
    }
}

/// Equation (9), from the residual sums of squares with and without the new row.
pub fn gauss(data: &Data) -> impl Fn(f64, Side, f64) -> f64 {
    let n = data.y.len();
    let (maker, rank) = Fit::LEAST_SQUARES.residual_maker(&data.x);
    let old = (n > 1).then(|| Fit::LEAST_SQUARES.residual_maker(&data.x[..n - 1]));
    move |y, side, tau| match &old {
        Some((old_maker, old_rank)) if *old_rank == rank && n - 1 > rank => {
            let (all, dof) = (responses(data, y), n - 1 - rank);
            let sigma = (old_maker * all.subrows(0, n - 1)).norm_l2() / (dof as f64).sqrt();
            student((&maker * &all)[n - 1] / maker[(n - 1, n - 1)].sqrt() / sigma, dof, side)
        }
        _ => tau,
    }
}

/// Equation (13).
pub fn mva(data: &Data, fit: Fit) -> impl Fn(f64, Side, f64) -> f64 {
    let (maker, n) = (fit.residual_maker(&data.x).0, data.y.len());
    move |y, side, tau| {
        if n < 3 || maker[(n - 1, n - 1)] < 1e-13 {
            return tau;
        }
        let (e, count) = (&maker * responses(data, y), n as f64);
        let mean = e.iter().take(n - 1).sum::<f64>() / (count - 1.0);
        let squares: f64 = e.iter().take(n - 1).map(|e| (e - mean).powi(2)).sum();
        let t =
            ((count - 1.0) / count).sqrt() * (e[n - 1] - mean) / (squares / (count - 2.0)).sqrt();
        student(t, n - 2, side)
    }
}

/// The IID-Gauss p-value: each row comes last with probability 1/n, and its least-squares residual
/// is a coordinate of a uniform point on the residual sphere.
pub fn iid_gauss(data: &Data, fit: Fit) -> impl Fn(f64, Side, f64) -> f64 {
    let (maker, n) = (fit.residual_maker(&data.x).0, data.y.len());
    let (projector, rank) = Fit::LEAST_SQUARES.residual_maker(&data.x);
    move |y, side, tau| {
        let all = responses(data, y);
        let (e, rho, size) = (&maker * &all, &projector * &all, all.norm_max());
        let observed = score(e[n - 1], side);
        let term = |i: usize| {
            let atom = |residual: f64| weight(score(residual, side), observed, size, tau);
            if projector[(i, i)] < 1e-13 {
                return atom(e[i]);
            } else if n - rank == 1 {
                return 0.5 * (atom(e[i]) + atom(e[i] - 2.0 * rho[i]));
            }
            let shape = (n - rank - 1) as f64 / 2.0;
            let spread = rho.norm_l2() * projector[(i, i)].sqrt();
            let beyond = |gap: f64| Beta::new(shape, shape).unwrap().cdf(0.5 - 0.5 * gap / spread);
            let (up, down) =
                (beyond(observed - (e[i] - rho[i])), beyond(observed + (e[i] - rho[i])));
            match side {
                Side::Both => up + down,
                Side::Upper => up,
                Side::Lower => down,
            }
        };
        (0..n).map(term).sum::<f64>() / n as f64
    }
}
