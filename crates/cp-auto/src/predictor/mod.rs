//! The public model.

mod saved;

use std::ops::Range;
use std::sync::OnceLock;

use cp_core::internal::auto::{
    check_features, check_row, check_same, distribution, refuse_cluster,
};
use cp_core::{Context, Distribution, Error, Level, Merge, Prediction, Predictor, Result};
use cp_iid::IidPredictor;
use cp_split::SplitPredictor;

use crate::description::DesignSummary;
use crate::design::Design;
use crate::params::AutoParams;
use crate::rows::{Rearrangement, Row, Rows};
use crate::schedule::{Lots, fewest_ranked, scores_needed, tuned_range};
use crate::stage::{Stage, plain, split};
use crate::tune::{MOST_ROWS, tune};

/// An exact conformal predictor that chooses its own transform, features, penalties and spread.
///
/// Three rows in five, drawn by lot, are tuning rows. The design is chosen from those alone, and a
/// new row is ranked among the others. Before the 50th row it is the studentized IID predictor.
///
/// Learning only stores a row. Tuning waits until a prediction, [`design`](Self::design) or saving
/// needs it, so a batch is tuned once. The answers depend only on the parameters and on the rows in
/// their order, to the last bit.
///
/// Its point prediction is a median if the response is transformed. Its
/// [`coefficients`](Predictor::coefficients) are those of a straight line through its rows, which
/// its predictions do not use. To [`merge`](Merge::merge) is to learn the other's rows after its
/// own, so the order of merging changes the lots, as another seed would.
///
/// It is saved and loaded with serde, in a versioned form that holds its parameters, rows and design.
#[derive(Clone, Debug)]
pub struct AutoPredictor {
    params: AutoParams,
    rows: Rows,
    /// The number of rows at the last call of [`tune`](Self::tune).
    tuned_at: u64,
    /// What predicts while the rows are too few to tune.
    early: OnceLock<Early>,
    design: OnceLock<Design>,
    stage: OnceLock<Stage>,
}

#[derive(Clone, Debug)]
enum Early {
    Line(Box<IidPredictor>),
    AroundPrediction(Box<SplitPredictor>),
}

impl AutoPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If the window is 0, or `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn new(features: usize, params: AutoParams) -> Result<Self> {
        if params.window == Some(0) {
            let (name, range) = ("the window's size", "at least 1");
            return Err(Error::OutOfRange { name, value: 0.0, range });
        }
        let (early, design, stage) = Default::default();
        Ok(Self { params, rows: Rows::new(features)?, tuned_at: 0, early, design, stage })
    }

    /// Says that the feature with this index is the prediction of a model of your own. The fit starts
    /// from it, and learns where that model is biased and where it is noisy.
    ///
    /// That model may have seen the rows that [`AutoParams::tunes`] names, and no others. They are
    /// never ranked: before the 50th row, the errors of the rest are ranked as they are.
    ///
    /// # Errors
    /// If there is no such feature, or it may be missing.
    pub fn with_prediction(mut self, feature: usize) -> Result<Self> {
        self.rows.set_prediction(Some(feature))?;
        (self.early, self.design, self.stage) = Default::default();
        Ok(self)
    }

    /// What the last tuning chose, or `None` before the first.
    pub fn design(&self) -> Option<DesignSummary> {
        self.current_design().map(|design| DesignSummary::new(design, self.features()))
    }

    /// Whether the next row learned will be ranked under a design.
    ///
    /// Every row's smoothed p-value is uniform, but only those of such rows are also independent,
    /// so a test martingale may bet on no others. Under a window, they are not independent either.
    pub fn ranks_next(&self) -> bool {
        self.tuned().is_some() && !self.lots().tunes(self.rows.positions().end)
    }

    /// Has the design chosen again now, and not only when the rows have next grown by a step.
    ///
    /// Call it after the last row of a training set, whose end may be unlike the rest. To call it
    /// because of what the rows or the intervals are ends the guarantee.
    pub fn tune(&mut self) {
        let seen = self.rows.positions().end;
        if self.tuned().is_some_and(|tuned| tuned.end < seen) {
            (self.tuned_at, self.design, self.stage) = (seen, OnceLock::new(), OnceLock::new());
        }
    }

    /// The number of rows from which on every deterministic interval at a level is bounded. With a
    /// window, it is the size that the window needs. Each group needs about as many.
    pub fn rows_needed(&self, level: Level) -> u64 {
        let (scores, has_window) = (scores_needed(level.epsilon()), self.params.window.is_some());
        // Before the first tuning, the straight line ranks every row.
        let is_early = self.rows.prediction().is_none() && scores <= fewest_ranked(has_window);
        if is_early { scores } else { self.lots().rows_needed(scores, has_window) }
    }

    /// Whether a feature of `x` lies outside the rows learned by more than a quarter of their range.
    /// The guarantee is for rows like those, and says nothing of such a row in particular.
    ///
    /// # Errors
    /// As for [`predict`](Predictor::predict).
    pub fn is_outside(&self, x: &[f64]) -> Result<bool> {
        check_features(self.features(), x)?;
        Ok(self.rows.is_outside(self.rows.input(x, Context::default())))
    }

    fn lots(&self) -> Lots {
        Lots::new(self.params.seed)
    }

    /// The positions of the rows in the window, or of all.
    fn held(&self) -> Range<u64> {
        let seen = self.rows.positions().end;
        self.params.window.map_or(0, |size| seen.saturating_sub(size as u64))..seen
    }

    fn tuned(&self) -> Option<Range<u64>> {
        let due = tuned_range(self.rows.positions().end, self.window())?;
        Some(due.start..due.end.max(self.tuned_at))
    }

    fn window(&self) -> Option<u64> {
        self.params.window.map(|size| size as u64)
    }

    fn current_design(&self) -> Option<&Design> {
        let tuned = self.tuned()?;
        Some(self.design.get_or_init(|| {
            let positions = self.lots().sample(tuned, MOST_ROWS);
            tune(&positions.into_iter().map(|at| self.rows.get(at)).collect::<Vec<_>>())
        }))
    }

    fn current_stage(&self) -> Option<(&Design, &Stage)> {
        let (design, tuned) = (self.current_design()?, self.tuned()?);
        Some((
            design,
            self.stage.get_or_init(|| Stage::new(design, &self.rows, self.lots(), tuned)),
        ))
    }

    /// What predicts before the first tuning, and the features that it takes of a row.
    fn early<'a>(&self, x: &'a [f64]) -> (&dyn Predictor, &'a [f64]) {
        let early = self.early.get_or_init(|| match self.rows.prediction() {
            None => Early::Line(plain(&self.rows, self.held()).into()),
            Some(_) => Early::AroundPrediction(split(&self.rows, self.lots(), self.held()).into()),
        });
        let x = self.rows.prediction().map_or(x, |feature| &x[feature..=feature]);
        match early {
            Early::Line(model) => (&**model, x),
            Early::AroundPrediction(model) => (&**model, x),
        }
    }

    /// Learns a checked row.
    fn push(&mut self, x: &[f64], y: f64, weight_and_group: (f64, u32)) {
        let (before, stage) = (self.tuned(), self.stage.take());
        self.rows.push(x, y, weight_and_group);
        self.early.take();
        if self.tuned() != before {
            self.design.take();
        }
        if let (Some(stage), Some(design), Some(tuned)) = (stage, self.design.get(), before)
            && let Some(stage) = stage.follow(design, &self.rows, self.lots(), &tuned)
        {
            self.stage = stage.into();
        }
        let stale = self.held().start - self.rows.positions().start;
        if let Some(size) = self.params.window.filter(|&size| stale > size as u64 / 4) {
            self.rows.keep_last(size);
        }
    }

    fn rearrange(&mut self, change: &Rearrangement) {
        let new_index = |old: usize| change.new_indices[old];
        self.rows.rearrange(change);
        self.early.take();
        if let Some(design) = self.design.get_mut() {
            design.renumber(change);
        }
        match change.new_indices.is_sorted() {
            true => self.stage.get_mut().into_iter().for_each(|stage| stage.renumber(new_index)),
            false => drop(self.stage.take()),
        }
    }
}

impl Predictor for AutoPredictor {
    fn features(&self) -> usize {
        self.rows.features()
    }

    fn rows(&self) -> u64 {
        self.held().end - self.held().start
    }

    fn check_context(&self, context: Context) -> Result<()> {
        refuse_cluster(context)
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.predict_with(x, Context::default())
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        check_features(self.features(), x)?;
        match self.current_stage() {
            Some((design, stage)) => Ok(stage.predict(design, self.rows.input(x, context))),
            None => {
                let (model, x) = self.early(x);
                model.predict_with(x, context)
            }
        }
    }

    fn distribution(&self, x: &[f64]) -> Result<Distribution<'_>> {
        self.distribution_with(x, Context::default())
    }

    fn distribution_with(&self, x: &[f64], context: Context) -> Result<Distribution<'_>> {
        self.predict_with(x, context).map(distribution)
    }

    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.learn_with(x, y, Context::default())
    }

    fn learn_with(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        check_row(self.features(), x, y).and(refuse_cluster(context))?;
        self.push(x, y, (context.weight(), context.group()));
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.rearrange(&Rearrangement::insertion(self.features(), index)?);
        Ok(())
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.rows.check_gaps(feature)?;
        self.insert_feature(feature.saturating_add(1))?;
        self.rows.mark_indicator(feature);
        Ok(())
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.rearrange(&Rearrangement::permutation(self.features(), order)?);
        Ok(())
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.rows.renumber_groups(numbers);
        (self.early, self.stage) = Default::default();
        Ok(())
    }

    fn coefficients(&self) -> Vec<f64> {
        plain(&self.rows, self.held()).coefficients()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        check_row(self.features(), x, y)?;
        let Some((design, stage)) = self.current_stage() else {
            let (model, x) = self.early(x);
            return model.nonconformity(x, y);
        };
        let score = stage.score(design, Row { input: self.rows.input(x, Context::default()), y });
        Ok(if design.has_equal_tails { score } else { score.abs() })
    }
}

impl Merge for AutoPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.rows.check_alike(&other.rows)?;
        check_same("parameters", self.params, other.params)?;
        for Row { input, y } in other.held().map(|position| other.rows.get(position)) {
            self.push(input.x, y, (input.weight, input.group));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
