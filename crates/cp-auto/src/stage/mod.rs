//! The three ways of predicting: before the first tuning, under a design, and on a long stream.
//!
//! A stage is a function of the design and the rows, to the last bit, so it is never saved.

mod fit;
mod frozen;
mod full;
mod group;

use std::ops::Range;

use cp_core::internal::auto::{Tail, with_ordered_extremes};
use cp_core::{Prediction, Predictor};
use cp_iid::{IidParams, IidPredictor, Score};
use cp_split::{SplitParams, SplitPredictor};

use crate::design::Design;
use crate::rows::{Input, Row, Rows};
use crate::schedule::{Lots, last_refit};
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
    let params = IidParams::default().with_score(Score::Studentized);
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

/// The split predictor of the ranked rows at some positions, around the user's predictions.
pub(crate) fn split(rows: &Rows, lots: Lots, positions: Range<u64>) -> SplitPredictor {
    let mut model = SplitPredictor::new(SplitParams::default()).expect("there is no window");
    for Row { input, y } in positions.filter(|&at| !lots.tunes(at)).map(|at| rows.get(at)) {
        let learn = |context| model.learn_with(input.prediction.as_slice(), y, context);
        input.context().and_then(learn).expect("the row was checked");
    }
    model
}

/// What predicts under a design.
#[derive(Clone, Debug)]
pub(crate) enum Stage {
    Full(Full),
    Frozen(Frozen),
}

impl Stage {
    /// The stage for the design from the tuning rows in `tuned`.
    pub(crate) fn new(design: &Design, rows: &Rows, lots: Lots, tuned: Range<u64>) -> Self {
        let seen = rows.positions().end;
        if tuned.end - tuned.start
            >= FROZEN_FROM_ROWS.max(FROZEN_ROWS_PER_TERM * design.basis.size() as u64)
        {
            return Self::frozen(design, rows, lots, tuned);
        }
        let refit = last_refit(&tuned, seen);
        let first: Vec<Row<'_>> = (tuned.start..refit).map(|at| rows.get(at)).collect();
        let mut full = Full::new(design, &first, |index| !lots.tunes(tuned.start + index as u64));
        (refit..seen).for_each(|at| full.learn(design, rows.get(at), !lots.tunes(at)));
        Self::Full(full)
    }

    /// The stage of a long stream.
    pub(crate) fn frozen(design: &Design, rows: &Rows, lots: Lots, tuned: Range<u64>) -> Self {
        let ranked: Vec<u64> =
            (tuned.start..rows.positions().end).filter(|&at| !lots.tunes(at)).collect();
        let tuning = lots.sample(tuned, MOST_FROZEN_ROWS);
        let tuning: Vec<Row<'_>> = tuning.into_iter().map(|at| rows.get(at)).collect();
        Self::Frozen(Frozen::new(design, &tuning, rows, &ranked))
    }

    /// Follows the last of the rows, which was just learned. `None` if it is time for a new stage.
    pub(crate) fn follow(
        mut self,
        design: &Design,
        rows: &Rows,
        lots: Lots,
        tuned: &Range<u64>,
    ) -> Option<Self> {
        let seen = rows.positions().end;
        let (row, is_ranked) = (rows.get(seen - 1), !lots.tunes(seen - 1));
        match &mut self {
            Self::Full(_) if last_refit(tuned, seen) == seen => return None,
            Self::Full(full) => full.learn(design, row, is_ranked),
            Self::Frozen(frozen) if is_ranked => frozen.rank(design, row),
            Self::Frozen(_) => {}
        }
        Some(self)
    }

    pub(crate) fn predict(&self, design: &Design, input: Input<'_>) -> Prediction<'_> {
        let prediction = match self {
            Self::Full(full) => full.predict(design, input),
            Self::Frozen(frozen) => frozen.predict(design, input),
        };
        design.target.undo(with_ordered_extremes(prediction))
    }

    /// The signed score of a new row.
    pub(crate) fn score(&self, design: &Design, row: Row<'_>) -> f64 {
        match self {
            Self::Full(full) => full.score(design, row),
            Self::Frozen(frozen) => frozen.fit.score(design, row),
        }
    }

    /// Follows the features to their new indices.
    pub(crate) fn renumber(&mut self, new_index: impl Fn(usize) -> usize) {
        let changed = match self {
            Self::Full(full) => &mut full.fit.changed,
            Self::Frozen(frozen) => &mut frozen.fit.changed,
        };
        changed.iter_mut().for_each(|feature| *feature = new_index(*feature));
    }
}

fn tail(design: &Design) -> Tail {
    if design.has_equal_tails { Tail::Equal } else { Tail::Absolute }
}
