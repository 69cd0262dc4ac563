//! Prediction from a blend, under which scores are constants.

use cp_core::Prediction;
use cp_core::internal::auto::{Frame, Gaps, Tail, from_score, with_gaps};
use cp_core::internal::threads;
use cp_split::{Calibration, Conditions};
use cp_trees::BLOCK;

use super::Stream;
use crate::blend::{Blend, Knots};
use crate::design::Design;
use crate::rows::Input;

/// The identity map, with a tolerance so that saved scores tie with new ones on any processor.
const PLAIN: Frame = Frame { origin: 0.0, offset: 0.0, stretch: 1.0, noise: 1e-9, tie: 0.0 };

/// The scores of the calibration rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Blended {
    /// They are in the order of the rows, and are saved because the trees are slow to compute them.
    pub(crate) scores: Vec<f64>,
    pub(super) ranks: Calibration,
}

impl Blended {
    pub(crate) fn new(design: &Design, blend: &Blend, stream: &Stream<'_>) -> Self {
        let scores =
            threads::map(stream.calibration().chunks(BLOCK), |rows| blend.scores(design, rows));
        Self::with_scores(stream, scores.concat())
    }

    pub(crate) fn with_scores(stream: &Stream<'_>, scores: Vec<f64>) -> Self {
        Self { ranks: stream.ranks(&scores), scores }
    }

    /// Predicts a row's score, which its knots then map to a response.
    pub(crate) fn predict<'a>(
        &'a self,
        design: &Design,
        (input, (knots, gaps)): (Input<'_>, (Knots, Gaps<'a>)),
        conditions: &Conditions,
    ) -> Prediction<'a> {
        let row = (input.group, |feature| input.known(feature));
        let of_score = self.ranks.predict_under(conditions, row, PLAIN, Tail::Absolute);
        with_gaps(design.target.undo(from_score(of_score, knots.exact(), knots.lenient())), gaps)
    }
}
