//! Prediction from a fit to tuning rows only, under which scores are constants.

use cp_core::internal::auto::Frame;
use cp_split::Calibration;

use super::Stream;
use super::fit::{Fit, places};
use crate::algebra::{dot, map_halves};
use crate::design::{Design, Treatment};
use crate::rows::{Input, Row};

/// Scores this close, relatively, are ties.
const TIE: f64 = 1e-13;

/// A fit that stays as it is until the next tuning.
#[derive(Clone, Debug)]
pub(crate) struct FixedFit {
    /// The constants that change among the rows fitted.
    pub(super) changed: Vec<usize>,
    /// The coefficients of the terms, and then those of the indicators of the changes.
    coefficients: Vec<f64>,
}

impl FixedFit {
    /// The design's own fit to the rows that it was chosen from.
    pub(crate) fn of_anchor(design: &Design) -> Option<Self> {
        Some(Self {
            changed: Vec::new(),
            coefficients: design.anchor.as_ref()?.coefficients.clone(),
        })
    }

    pub(crate) fn score(&self, design: &Design, row: Row<'_>) -> f64 {
        let (fitted, unit) = self.centre_and_unit(design, row.input);
        (design.target.map().forward(row.y) - fitted) / unit
    }

    /// The map from a row's score to its transformed response.
    pub(crate) fn frame(&self, design: &Design, input: Input<'_>) -> Frame {
        let ((fitted, unit), target) = (self.centre_and_unit(design, input), design.target);
        let size = target.mean.abs() / target.deviation + fitted.abs();
        Frame {
            origin: target.mean,
            offset: target.deviation * fitted,
            stretch: target.deviation * unit,
            noise: (TIE * size + target.rounding()) / unit,
            tie: TIE,
        }
    }

    /// The fitted value, and the residual that scores 1.
    fn centre_and_unit(&self, design: &Design, input: Input<'_>) -> (f64, f64) {
        let terms = design.basis.terms(input);
        let changes =
            places(design, &self.changed, input).map(|at| self.coefficients[terms.len() + at]);
        let fitted = dot(&terms, &self.coefficients) + changes.sum::<f64>();
        let Treatment { root_weight, spread, offset, .. } = design.treatment(input, &terms);
        (offset + fitted, spread / root_weight)
    }
}

/// A fixed fit, and the scores of the calibration rows.
#[derive(Clone, Debug)]
pub(crate) struct Frozen {
    pub(super) fit: FixedFit,
    pub(super) ranks: Calibration,
}

impl Frozen {
    /// Fits some tuning rows, and scores the stream's calibration rows.
    pub(crate) fn new(design: &Design, tuning: &[Row<'_>], stream: &Stream<'_>) -> Self {
        let ((fit, _), calibration) = (Fit::new(design, tuning, |_| false), stream.calibration());
        let fit = FixedFit { coefficients: fit.folded(design), changed: fit.changed };
        let work = 50 * calibration.len() * design.basis.size();
        let scores = map_halves(work, &calibration, |&row| fit.score(design, row));
        Self { fit, ranks: stream.ranks(&scores) }
    }
}
