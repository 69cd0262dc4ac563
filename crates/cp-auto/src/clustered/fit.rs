//! What is fitted to the tuning clusters: a fixed map from a row's response to its score.

use cp_core::internal::auto::{Frame, Tail};
use cp_core::{Prediction, Predictor};
use cp_iid::IidPredictor;
use cp_split::Calibration;

use crate::algebra::dot;
use crate::design::Design;
use crate::rows::{Input, Rearrangement, Row};
use crate::stage::FixedFit;

/// Scores of a line that are this close, relatively, are ties.
const TIE: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(super) enum ClusterFit {
    /// The intercept, and then the slopes.
    Line(Vec<f64>),
    Tuned(Box<(Design, FixedFit)>),
}

impl ClusterFit {
    /// The ridge fit of an empty model to some checked rows.
    pub(super) fn line<'a>(empty: &IidPredictor, rows: impl Iterator<Item = Row<'a>>) -> Self {
        let mut model = empty.clone();
        for Row { input, y } in rows {
            let learned = input.context().and_then(|context| model.learn_with(input.x, y, context));
            learned.expect("the row was checked");
        }
        Self::Line(model.coefficients())
    }

    /// `None` for a design without an anchor, which tuning never gives.
    pub(super) fn tuned(design: Design) -> Option<Self> {
        FixedFit::of_anchor(&design).map(|fit| Self::Tuned((design, fit).into()))
    }

    pub(super) fn design(&self) -> Option<&Design> {
        match self {
            Self::Line(_) => None,
            Self::Tuned(tuned) => Some(&tuned.0),
        }
    }

    pub(super) fn score(&self, row: Row<'_>) -> f64 {
        match self {
            Self::Line(line) => frame_of_line(line, row.input).residual(row.y),
            Self::Tuned(tuned) => tuned.1.score(&tuned.0, row),
        }
    }

    pub(super) fn predict<'a>(&self, scores: &'a Calibration, input: Input<'_>) -> Prediction<'a> {
        let rank = |frame: Frame| scores.predict(input.group, frame, Tail::Absolute);
        match self {
            Self::Line(line) => rank(frame_of_line(line, input)),
            Self::Tuned(tuned) => tuned.0.target.undo(rank(tuned.1.frame(&tuned.0, input))),
        }
    }

    pub(super) fn renumber(&mut self, change: &Rearrangement) {
        match self {
            Self::Line(line) => {
                let slopes = change.sources.iter().map(|it| it.map_or(0.0, |old| line[1 + old]));
                *line = [line[0]].into_iter().chain(slopes).collect();
            }
            Self::Tuned(tuned) => tuned.0.renumber(change),
        }
    }
}

fn frame_of_line(line: &[f64], input: Input<'_>) -> Frame {
    // Huge slopes times huge features overflow, and any fixed value will do then.
    let fitted = Some(line[0] + dot(&line[1..], input.x)).filter(|it| it.abs() < 1e200);
    let (origin, root) = (fitted.unwrap_or(0.0), input.weight.sqrt());
    Frame { origin, offset: 0.0, stretch: root.recip(), noise: TIE * origin.abs() * root, tie: TIE }
}
