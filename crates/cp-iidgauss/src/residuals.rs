//! The residuals of the ridge fit and of the least-squares fit.

use cp_core::internal::answer;
use cp_core::internal::factor::{Frame, Projection};
use cp_core::internal::lines::Lines;
use cp_core::internal::prediction;
use cp_core::{Prediction, Side, Summary};

use crate::summary::Design;

/// All n residuals of both fits, as lines in the new ridge residual d.
pub(crate) struct Residuals {
    pub(crate) ridge: Projection,
    pub(crate) least_squares: Projection,
    /// The lines eᵢ of the old rows.
    pub(crate) lines: Lines,
    /// The lines ρᵢ of the old rows, in the least-squares fit's own new residual.
    pub(crate) rho: Lines,
    /// The dimension m of the sphere.
    pub(crate) dimension: u64,
}

impl Residuals {
    pub(crate) fn new(design: &Design, x: &[f64]) -> Option<Self> {
        let (ridge, least_squares) =
            (design.fit.factor().project(x)?, design.least_squares.project(x)?);
        let rank = design.least_squares.rank() as u64 + u64::from(!least_squares.in_span);
        let (lines, rho) = (ridge.lines(&design.bag), least_squares.lines(&design.bag));
        let dimension = (design.rows() + 1).saturating_sub(rank);
        Some(Self { ridge, least_squares, lines, rho, dimension })
    }

    /// The new least-squares residual as a + b·d.
    pub(crate) fn own_rho(&self) -> (f64, f64) {
        let (ours, theirs) = (self.ridge.frame, self.least_squares.frame);
        if !self.least_squares.in_span {
            return (0.0, 0.0);
        }
        ((ours.offset - theirs.offset) / theirs.stretch, ours.stretch / theirs.stretch)
    }

    /// For each of the n rows, the new one last, the line eᵢ − `times` · ρᵢ as (r, w).
    pub(crate) fn less_rho(&self, times: f64) -> impl Iterator<Item = (f64, f64)> {
        let (a, b) = self.own_rho();
        let both = self.lines.iter().zip(self.rho.iter()).chain([((0.0, -1.0), (0.0, -1.0))]);
        both.map(move |((r, w), (rho_r, rho_w))| {
            (r - times * (rho_r - rho_w * a), w - times * rho_w * b)
        })
    }

    /// One less the least-squares leverage of each of the n rows.
    pub(crate) fn complements(&self, design: &Design) -> Vec<f64> {
        let (factor, stretch) = (&design.least_squares, self.least_squares.frame.stretch);
        let mut all =
            design.complements.with_new_row(&design.bag, factor, self.rho.slopes(), stretch);
        all.push(if self.least_squares.in_span { stretch.recip() } else { 0.0 });
        all
    }

    /// In one dimension the sphere is the two points ±ρ, so there are 2n equally likely lines.
    pub(crate) fn with_reflections(&self) -> Lines {
        let (ours, theirs) = (self.ridge.frame, self.least_squares.frame);
        let tie = (ours.tie + 2.0 * theirs.tie * self.own_rho().1).min(1e-3);
        let frame = Frame { noise: ours.noise + 2.0 * theirs.noise, tie, ..ours };
        let (residuals, slopes) = self.lines.iter().chain(self.less_rho(2.0)).unzip();
        Lines::new(frame, residuals, slopes)
    }

    /// The prediction when the ridge fit passes through the new row whatever its response.
    pub(crate) fn of_zero(&self, design: &Design) -> Prediction<'static> {
        let complements = self.complements(design);
        let is_perfect =
            self.least_squares.frame.agreement(design.least_squares.residual_norm()).is_some();
        let free = complements.iter().filter(|&&complement| complement > 0.0 && !is_perfect).count()
            as f64;
        let total = complements.len() as f64;
        prediction::unchanging(|side| {
            answer::p_value(if side == Side::Both { free } else { free / 2.0 }, total - free, total)
        })
    }
}
