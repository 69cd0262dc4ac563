//! The ways of predicting: before the first tuning, under a design, and from a blend. A design of
//! format version 1 has no blend, and on a long stream its fit is frozen instead. So is a fit without a
//! blend under an assurance, which needs fixed scores.
//!
//! A stage depends only on the design, the blend and the rows, to the last bit.

mod blended;
mod fit;
mod frozen;
mod full;
mod group;

use std::collections::BTreeMap;
use std::ops::Range;

use cp_core::internal::auto::{Tail, with_ordered_extremes};
use cp_core::{Prediction, Predictor};
use cp_iid::{IidParams, IidPredictor, ScoreFunction};
use cp_split::{Calibration, Conditions, Set, SplitParams, SplitPredictor};

use crate::blend::Blend;
use crate::design::Design;
use crate::division::Division;
use crate::rows::{Input, Row, Rows};
use crate::schedule::{Split, last_refit};
pub(crate) use blended::Blended;
pub(crate) use frozen::FixedFit;
use frozen::Frozen;
use full::Full;

/// The fit is frozen once the stream has this many rows, and this many for each term of the fit.
const FROZEN_FROM_ROWS: u64 = 12_500;
const FROZEN_ROWS_PER_TERM: u64 = 25;

/// The most tuning rows in a frozen fit.
const MOST_FROZEN_ROWS: usize = 50_000;

/// The studentized IID predictor of the rows at some positions.
pub(crate) fn plain(rows: &Rows, positions: Range<u64>) -> IidPredictor {
    let params = IidParams::default().with_score(ScoreFunction::Studentized);
    let has_indicator = |&feature: &usize| rows.indicators()[feature] == Some(feature + 1);
    let gapped: Vec<usize> = (0..rows.features()).filter(has_indicator).collect();
    let mut model =
        IidPredictor::new(rows.features() - gapped.len(), params).expect("the width was checked");
    for feature in gapped {
        model.insert_missing_indicator(feature).expect("the indicators were checked");
    }
    for Row { input, y } in positions.map(|position| rows.get(position)) {
        let learned = input.context().and_then(|context| model.learn_with(input.x, y, context));
        learned.expect("the row was checked");
    }
    model
}

/// The split predictor of the calibration rows at some positions, around the user's predictions.
pub(crate) fn split_predictor(rows: &Rows, split: Split, positions: Range<u64>) -> SplitPredictor {
    let mut model = SplitPredictor::new(SplitParams::default()).expect("there is no window");
    for Row { input, y } in positions.filter(|&at| !split.tunes(at)).map(|at| rows.get(at)) {
        let learn = |context| model.learn_with(input.prediction.as_slice(), y, context);
        input.context().and_then(learn).expect("the row was checked");
    }
    model
}

/// Whether so many rows are too many to fit afresh with each new one.
pub(crate) fn is_long(design: &Design, rows: u64) -> bool {
    rows >= FROZEN_FROM_ROWS.max(FROZEN_ROWS_PER_TERM * design.basis.size() as u64)
}

/// The rows of a tuned model, divided into tuning rows and calibration rows.
#[derive(Clone)]
pub(crate) struct Stream<'a> {
    pub(crate) rows: &'a Rows,
    pub(crate) split: Split,
    pub(crate) division: &'a Division,
    /// The positions whose tuning rows give the design. Rows before them are not used.
    pub(crate) tuned: Range<u64>,
}

impl<'a> Stream<'a> {
    pub(crate) fn calibrates(&self, position: u64) -> bool {
        self.division.calibrates(self.split, position, self.rows.get(position).input)
    }

    /// The sets in which the row at a position calibrates.
    pub(crate) fn sets(&self, position: u64) -> impl Iterator<Item = Set> {
        self.division.sets(self.split, position, self.rows.get(position).input)
    }

    fn rank(&self, position: u64, score: f64, ranks: &mut Calibration) {
        self.sets(position).for_each(|set| ranks.insert_in(set, score));
    }

    /// The ranks of the scores of all calibration rows.
    pub(crate) fn ranks(&self, scores: &[f64]) -> Calibration {
        let mut ranks = Calibration::default();
        self.calibrating().zip(scores).for_each(|(at, &score)| self.rank(at, score, &mut ranks));
        ranks
    }

    /// At most so many of the tuning rows, in random order.
    pub(crate) fn tuning(&self, most: usize) -> Vec<Row<'a>> {
        let positions = self.tuned.clone().filter(|&at| !self.calibrates(at));
        self.split.sample(positions, most).into_iter().map(|at| self.rows.get(at)).collect()
    }

    pub(crate) fn calibration(&self) -> Vec<Row<'a>> {
        self.calibrating().map(|at| self.rows.get(at)).collect()
    }

    fn calibrating(&self) -> impl Iterator<Item = u64> {
        (self.tuned.start..self.rows.positions().end).filter(|&at| self.calibrates(at))
    }
}

/// What predicts under a design. Its methods take the blend that it was made with.
#[derive(Clone, Debug)]
pub(crate) enum Stage {
    Full(Full),
    Frozen(Frozen),
    Blended(Blended),
}

/// A design, and its blend if it has one.
pub(crate) type Tuning<'a> = (&'a Design, Option<&'a Blend>);

const HAS_BLEND: &str = "a blended stage goes with a blend";

impl Stage {
    pub(crate) fn new((design, blend): Tuning<'_>, stream: &Stream<'_>) -> Self {
        let Stream { rows, tuned, .. } = stream;
        if let Some(blend) = blend {
            return Self::Blended(Blended::new(design, blend, stream));
        } else if is_long(design, tuned.end - tuned.start)
            || stream.division.segments.conditions.assurance.is_some()
        {
            return Self::frozen(design, stream);
        }
        let seen = rows.positions().end;
        let refit = last_refit(tuned, seen);
        let mut full = Full::new(design, stream, tuned.start..refit);
        (refit..seen).for_each(|at| full.learn(design, rows.get(at), stream.sets(at)));
        Self::Full(full)
    }

    pub(crate) fn frozen(design: &Design, stream: &Stream<'_>) -> Self {
        Self::Frozen(Frozen::new(design, &stream.tuning(MOST_FROZEN_ROWS), stream))
    }

    /// Updates the stage for the row just learned. Returns `None` if it must be made afresh.
    pub(crate) fn follow(
        mut self,
        (design, blend): Tuning<'_>,
        stream: &Stream<'_>,
    ) -> Option<Self> {
        let seen = stream.rows.positions().end;
        let (row, calibrates) = (stream.rows.get(seen - 1), stream.calibrates(seen - 1));
        match &mut self {
            Self::Full(_) if last_refit(&stream.tuned, seen) == seen => return None,
            Self::Full(full) => full.learn(design, row, stream.sets(seen - 1)),
            Self::Frozen(Frozen { fit, ranks }) if calibrates => {
                stream.rank(seen - 1, fit.score(design, row), ranks);
            }
            Self::Blended(Blended { scores, ranks }) if calibrates => {
                let score = blend?.score(design, row);
                scores.push(score);
                stream.rank(seen - 1, score, ranks);
            }
            Self::Frozen(_) | Self::Blended(_) => {}
        }
        Some(self)
    }

    /// The prediction of each row of a block.
    pub(crate) fn predict<'a>(
        &'a self,
        (design, blend): Tuning<'a>,
        inputs: &[Input<'_>],
        conditions: &Conditions,
    ) -> Vec<Prediction<'a>> {
        let undo = |prediction| design.target.undo(with_ordered_extremes(prediction));
        match self {
            Self::Full(full) => {
                full.predict(design, inputs, conditions).into_iter().map(undo).collect()
            }
            Self::Frozen(Frozen { fit, ranks }) => {
                let predict = |&input: &Input<'_>| {
                    let row = (input.group, |feature| input.known(feature));
                    undo(ranks.predict_under(
                        conditions,
                        row,
                        fit.frame(design, input),
                        tail(design),
                    ))
                };
                inputs.iter().map(predict).collect()
            }
            Self::Blended(blended) => {
                let rows =
                    inputs.iter().copied().zip(blend.expect(HAS_BLEND).knots(design, inputs));
                rows.map(|row| blended.predict(design, row, conditions)).collect()
            }
        }
    }

    /// The score of a new row. It has a sign if the tails are equal.
    pub(crate) fn score(&self, (design, blend): Tuning<'_>, row: Row<'_>) -> f64 {
        let score = match self {
            Self::Full(full) => full.score(design, row),
            Self::Frozen(frozen) => frozen.fit.score(design, row),
            Self::Blended(_) => blend.expect(HAS_BLEND).score(design, row),
        };
        if design.has_equal_tails && blend.is_none() { score } else { score.abs() }
    }

    /// The number of calibration rows in each set.
    pub(crate) fn sizes(&self) -> BTreeMap<Set, u64> {
        match self {
            Self::Full(full) => full.sizes(),
            Self::Frozen(Frozen { ranks, .. }) | Self::Blended(Blended { ranks, .. }) => {
                ranks.sizes()
            }
        }
    }

    /// Follows the features to their new indices.
    pub(crate) fn renumber(&mut self, new_index: impl Fn(usize) -> usize) {
        let changed = match self {
            Self::Full(full) => &mut full.fit.changed,
            Self::Frozen(frozen) => &mut frozen.fit.changed,
            Self::Blended(_) => return,
        };
        changed.iter_mut().for_each(|feature| *feature = new_index(*feature));
    }
}

fn tail(design: &Design) -> Tail {
    if design.has_equal_tails { Tail::Equal } else { Tail::Absolute }
}
