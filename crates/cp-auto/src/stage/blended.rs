//! Prediction from a blend, under which scores are constants.

use cp_core::internal::auto::{Frame, Tail};
use cp_core::internal::threads;
use cp_core::{Context, Prediction};
use cp_split::Calibration;

use crate::blend::Blend;
use crate::design::Design;
use crate::rows::{Input, Row};

/// The identity map, with a tolerance so that saved scores tie with new ones on any processor.
const PLAIN: Frame = Frame { origin: 0.0, offset: 0.0, stretch: 1.0, noise: 1e-9, tie: 0.0 };

/// The scores of the calibration rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Blended {
    /// They are in the order of the rows, and are saved because the trees are slow to compute them.
    pub(crate) scores: Vec<f64>,
    ranks: Calibration,
}

impl Blended {
    pub(crate) fn new(design: &Design, blend: &Blend, rows: &[Row<'_>]) -> Self {
        Self::with_scores(rows, &threads::map(rows, |&row| blend.score(design, row)))
    }

    pub(crate) fn with_scores(rows: &[Row<'_>], scores: &[f64]) -> Self {
        let mut blended = Self::default();
        rows.iter().zip(scores).for_each(|(&row, &score)| blended.rank(row, score));
        blended
    }

    pub(crate) fn rank(&mut self, row: Row<'_>, score: f64) {
        self.scores.push(score);
        self.ranks.insert(score, Context::default().with_group(row.input.group));
    }

    /// Predicts the score, which the blend then maps to a response.
    pub(crate) fn predict(&self, input: Input<'_>) -> Prediction<'_> {
        self.ranks.predict(input.group, PLAIN, Tail::Absolute)
    }
}
