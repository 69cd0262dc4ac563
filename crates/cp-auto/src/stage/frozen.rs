//! Prediction on a long stream: the fit has tuning rows only, so scores are constants.

use cp_core::Prediction;
use cp_core::internal::auto::Frame;
use cp_split::{Ranks, Weight};

use super::fit::{Fit, places};
use crate::algebra::{dot, map_halves};
use crate::design::{Design, Treatment};
use crate::rows::{Input, Row, Rows};

/// Scores this close, relatively, are ties.
const TIE: f64 = 1e-13;

/// A fit that stays as it is until the next tuning, and the scores of the ranked rows.
#[derive(Clone, Debug)]
pub(crate) struct Frozen {
    /// The constants that change among the rows fitted.
    pub(super) changed: Vec<usize>,
    /// Of the terms, and then of the indicators of those changes.
    coefficients: Vec<f64>,
    ranks: Ranks,
}

impl Frozen {
    /// Fits some tuning rows, and scores the rows at the positions `ranked`.
    pub(crate) fn new(design: &Design, tuning: &[Row<'_>], rows: &Rows, ranked: &[u64]) -> Self {
        let (fit, _) = Fit::new(design, tuning, |_| false);
        let coefficients = fit.folded(design);
        let frozen = Self { changed: fit.changed, coefficients, ranks: Ranks::default() };
        let work = 50 * ranked.len() * design.basis.size();
        let scores = map_halves(work, ranked, |&position| frozen.score(design, rows.get(position)));
        let groups = ranked.iter().map(|&position| rows.get(position).input.group);
        let ranks = groups.zip(scores).map(|(group, score)| (group, score, Weight::ONE)).collect();
        Self { ranks, ..frozen }
    }

    pub(crate) fn rank(&mut self, design: &Design, row: Row<'_>) {
        self.ranks.insert(row.input.group, self.score(design, row), Weight::ONE);
    }

    pub(crate) fn predict(&self, design: &Design, input: Input<'_>) -> Prediction<'_> {
        let ((fitted, unit), target) = (self.centre_and_unit(design, input), design.target);
        let frame = Frame {
            origin: target.mean,
            offset: target.deviation * fitted,
            stretch: target.deviation * unit,
            noise: (TIE * (target.mean.abs() / target.deviation + fitted.abs())
                + target.rounding())
                / unit,
            tie: TIE,
        };
        self.ranks.predict(input.group, frame, super::tail(design))
    }

    pub(crate) fn score(&self, design: &Design, row: Row<'_>) -> f64 {
        let (fitted, unit) = self.centre_and_unit(design, row.input);
        (design.target.map().forward(row.y) - fitted) / unit
    }

    /// The fitted value, and the residual that scores 1.
    fn centre_and_unit(&self, design: &Design, input: Input<'_>) -> (f64, f64) {
        let terms = design.basis.terms(input);
        let changes =
            places(design, &self.changed, input).map(|at| self.coefficients[terms.len() + at]);
        let fitted = dot(&terms, &self.coefficients) + changes.sum::<f64>();
        let Treatment { root_weight, spread, .. } = design.treatment(input, &terms);
        (fitted, spread / root_weight)
    }
}
