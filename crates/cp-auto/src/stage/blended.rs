//! Prediction from a blend, under which scores are constants.

use cp_core::internal::auto::{Frame, Tail};
use cp_core::{Context, Prediction};
use cp_split::Calibration;
use cp_trees::map_indices;

use crate::algebra::threads;
use crate::blend::Blend;
use crate::design::Design;
use crate::rows::{Input, Row};

/// Scores are ranked as they are. Saved ones tie with new ones even if another processor rounds otherwise.
const PLAIN: Frame = Frame { origin: 0.0, offset: 0.0, stretch: 1.0, noise: 1e-9, tie: 0.0 };

/// The scores of the ranked rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Blended {
    /// In the order of the rows. They are saved, since the trees take long to give them.
    pub(crate) scores: Vec<f64>,
    ranks: Calibration,
}

impl Blended {
    pub(crate) fn new(design: &Design, blend: &Blend, ranked: &[Row<'_>]) -> Self {
        let scores = map_indices(ranked.len(), threads(), |row| blend.score(design, ranked[row]));
        Self::with_scores(ranked, &scores)
    }

    pub(crate) fn with_scores(ranked: &[Row<'_>], scores: &[f64]) -> Self {
        let mut blended = Self::default();
        ranked.iter().zip(scores).for_each(|(&row, &score)| blended.rank(row, score));
        blended
    }

    pub(crate) fn rank(&mut self, row: Row<'_>, score: f64) {
        self.scores.push(score);
        self.ranks.insert(score, Context::default().with_group(row.input.group));
    }

    /// The prediction of the score.
    pub(crate) fn predict(&self, input: Input<'_>) -> Prediction<'_> {
        self.ranks.predict(input.group, PLAIN, Tail::Absolute)
    }
}
