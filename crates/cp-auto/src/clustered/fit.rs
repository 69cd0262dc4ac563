//! What is fitted to the tuning clusters: a fixed map from a row's response to its score.

use cp_core::internal::auto::{Frame, Tail};
use cp_core::{Prediction, Predictor};
use cp_iid::IidPredictor;
use cp_split::Calibration;

use crate::design::Design;
use crate::rows::{Input, Rearrangement, Row};
use crate::stage::FixedFit;

/// Scores of a line that are this close, relatively, are ties.
const TIE: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(super) enum ClusterFit {
    Line(Line),
    Tuned(Box<(Design, FixedFit)>),
}

#[derive(Clone, Debug)]
pub(super) struct Line {
    /// The intercept, and then the slopes.
    pub(super) coefficients: Vec<f64>,
    /// What stands for a gap in each feature: 0 if the fit has learned its indicator, or else its mean.
    fills: Vec<f64>,
}

impl Line {
    fn frame(&self, input: Input<'_>) -> Frame {
        let term =
            |at: usize| self.coefficients[1 + at] * input.known(at).unwrap_or(self.fills[at]);
        let fitted = self.coefficients[0] + (0..self.fills.len()).map(term).sum::<f64>();
        // Huge slopes times huge features overflow, and any fixed value will do then.
        let (origin, root) = (if fitted.abs() < 1e200 { fitted } else { 0.0 }, input.weight.sqrt());
        let noise = TIE * origin.abs() * root;
        Frame { origin, offset: 0.0, stretch: root.recip(), noise, tie: TIE }
    }
}

impl ClusterFit {
    /// The ridge fit of an empty model to some checked rows.
    pub(super) fn line<'a>(empty: &IidPredictor, rows: impl Iterator<Item = Row<'a>>) -> Self {
        let (mut model, mut sums) = (empty.clone(), vec![Some(0.0); empty.features()]);
        for Row { input, y } in rows {
            let learned = input.context().and_then(|context| model.learn_with(input.x, y, context));
            learned.expect("the row was checked");
            for (feature, sum) in sums.iter_mut().enumerate() {
                *sum = sum.zip(input.known(feature)).map(|(sum, x)| sum + x);
            }
        }
        let fills = sums.iter().map(|sum| sum.unwrap_or(0.0) / model.rows() as f64).collect();
        Self::Line(Line { coefficients: model.coefficients(), fills })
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
            Self::Line(line) => line.frame(row.input).residual(row.y),
            Self::Tuned(tuned) => tuned.1.score(&tuned.0, row),
        }
    }

    pub(super) fn predict<'a>(&self, scores: &'a Calibration, input: Input<'_>) -> Prediction<'a> {
        let rank = |frame: Frame| scores.predict(input.group, frame, Tail::Absolute);
        match self {
            Self::Line(line) => rank(line.frame(input)),
            Self::Tuned(tuned) => tuned.0.target.undo(rank(tuned.1.frame(&tuned.0, input))),
        }
    }

    pub(super) fn renumber(&mut self, change: &Rearrangement) {
        match self {
            Self::Line(Line { coefficients, fills }) => {
                let moved = |values: &[f64]| -> Vec<f64> {
                    change.sources.iter().map(|it| it.map_or(0.0, |old| values[old])).collect()
                };
                *coefficients = [&coefficients[..1], &moved(&coefficients[1..])].concat();
                *fills = moved(fills);
            }
            Self::Tuned(tuned) => tuned.0.renumber(change),
        }
    }
}
