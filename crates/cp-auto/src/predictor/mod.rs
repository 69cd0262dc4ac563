//! The public model.

mod conditional;
mod salted;
mod saved;
mod serving;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use cp_core::internal::auto::{
    check_features, check_row, check_same, distribution, refuse_cluster, scores_needed, vacuous,
};
use cp_core::{Context, Distribution, Error, Level, Merge, Prediction, Predictor, Result};
use cp_iid::IidPredictor;
use cp_split::SplitPredictor;

use crate::blend::{self, Blend};
use crate::description::DesignSummary;
use crate::design::Design;
use crate::division::{Division, MOST_KEPT, calibration_cap};
use crate::params::AutoParams;
use crate::rows::{Rearrangement, Row, Rows};
use crate::salt::RowSplit;
use crate::schedule::{
    Split, calibration_size, checkpoint, fewest_to_tune, least_calibration, tuned_range,
};
use crate::stage::{Stage, Stream, Tuning, is_long, plain, split_predictor};
use crate::tune::{MOST_ROWS, tune};

/// An exact conformal predictor that chooses its own transform, features, penalties and spread.
///
/// Three rows in five, drawn at random, are tuning rows. The design is chosen from those alone, and
/// a new row is ranked among the others, the calibration rows. Before the 50th row it is the
/// studentized IID predictor. From about 170 rows on, it blends its fit with boosted trees and
/// forests where they help. Unless a test martingale bets on its p-values, make it
/// [lean](Self::set_lean), which is sharper.
///
/// Learning only stores a row. Tuning waits until a prediction, [`design`](Self::design) or saving
/// needs it, so a batch is tuned once. The answers depend only on the parameters and on the rows in
/// their order, to the last bit.
///
/// Its point prediction is a median if the response is transformed or the fit is blended. Its
/// [`coefficients`](Predictor::coefficients) are those of a straight line through its rows, which
/// its predictions do not use. To [`merge`](Merge::merge) is to learn the other's rows after its
/// own, so the order of merging changes the random split, as another seed would.
///
/// It is saved and loaded with serde, in a versioned form that holds its parameters, rows and design.
#[derive(Clone, Debug)]
pub struct AutoPredictor {
    params: AutoParams,
    rows: Rows,
    division: Division,
    /// `None` if the seed alone decides the split.
    salted: Option<RowSplit>,
    /// The number of rows kept at the last tuning, where the schedule does not give it.
    tuned_at: u64,
    /// Whether it is saved without a tuning that is due.
    is_postponed: bool,
    /// Whether it keeps its design until it is asked to tune, and the rows that it had seen at that design.
    is_held: bool,
    seen_at_tuning: u64,
    /// What predicts while the rows are too few to tune.
    early: OnceLock<Early>,
    design: OnceLock<Design>,
    /// Copies of the model share it.
    blend: OnceLock<Option<Arc<Blend>>>,
    stage: OnceLock<Stage>,
}

#[derive(Clone, Debug)]
enum Early {
    Line(Box<IidPredictor>),
    Split(Box<SplitPredictor>),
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
        let (division, tuned_at, is_postponed, early, design, blend, stage) = Default::default();
        let rows = Rows::new(features)?;
        Ok(Self {
            params,
            rows,
            division,
            salted: None,
            tuned_at,
            is_postponed,
            is_held: false,
            seen_at_tuning: 0,
            early,
            design,
            blend,
            stage,
        })
    }

    /// Says that the feature with this index is the prediction of a model of your own. The fit starts
    /// from it, and learns where that model is biased and where it is noisy.
    ///
    /// That model may have seen the rows that [`AutoParams::tunes`] names, and no others. They are
    /// never calibration rows. Before the 50th row, its errors on the rest are ranked as they are.
    ///
    /// # Errors
    /// If there is no such feature, or it may be missing.
    pub fn with_prediction(mut self, feature: usize) -> Result<Self> {
        self.rows.set_prediction(Some(feature))?;
        (self.early, self.design, self.blend, self.stage) = Default::default();
        Ok(self)
    }

    /// Makes the model lean from its next tuning on, or ends that. A model with a window never is.
    ///
    /// As its rows grow, a lean model calibrates on a falling share of them and tunes on the rest. Of
    /// more than 80,000 it keeps a sample, so its size is bounded. Every interval keeps its guarantee,
    /// but the p-values are not independent, and very small levels need [more rows](Self::rows_needed).
    pub fn set_lean(&mut self, is_lean: bool) {
        let is_lean = is_lean && self.params.window.is_none();
        if self.division.set_lean(is_lean, self.rows.positions().end) {
            self.stage.take();
        }
    }

    /// What the last tuning chose, or `None` before the first.
    pub fn design(&self) -> Option<DesignSummary> {
        self.tuning().map(|(design, blend)| DesignSummary::new(design, blend, self.features()))
    }

    /// Whether the model has been tuned, and the next row learned will be a calibration row.
    ///
    /// Every row's smoothed p-value is uniform, but only those of such rows are also independent, so a
    /// test martingale may bet on no others. Under a window, they are not independent either. For a
    /// [lean](Self::set_lean) model it is false once the share of calibration rows has been capped.
    pub fn ranks_next(&self) -> bool {
        self.tuned().is_some() && !self.split().tunes(self.seen()) && !self.division.is_tightening()
    }

    /// Has the design chosen again now, and not only when the rows have next grown by a step.
    ///
    /// Call it after the last row of a training set, whose end may be unlike the rest. To call it
    /// because of what the rows or the intervals are ends the guarantee.
    pub fn tune(&mut self) {
        self.is_postponed = false;
        if self.tuned().is_some_and(|tuned| tuned.end < self.rows.positions().end) {
            self.start_tuning();
        }
    }

    /// Whether the next answer must wait for a tuning that takes seconds.
    #[doc(hidden)]
    pub fn is_long_tuning_due(&self) -> bool {
        self.blend.get().is_none() && self.tuned().is_some_and(|it| it.end - it.start >= 1000)
    }

    /// Whether it answers from trees, and will not tune within so many more rows.
    #[doc(hidden)]
    pub fn keeps_trees_for(&self, rows: u64) -> bool {
        self.blend.get().into_iter().flatten().any(|blend| blend.has_trees())
            && self.params.window.is_none()
            && (self.is_held || checkpoint(self.seen() + rows) <= self.seen())
    }

    /// Until the next call of [`tune`](Self::tune), saving does not wait for a tuning that is due.
    #[doc(hidden)]
    pub fn postpone_tuning(&mut self) {
        self.is_postponed = true;
    }

    /// The number of rows that were learned and are no longer kept, since the model is lean.
    #[doc(hidden)]
    pub fn rows_forgotten(&self) -> u64 {
        self.division.forgotten()
    }

    /// About how many calibration rows it has, as a function of how many rows it has learned.
    #[doc(hidden)]
    pub fn rows_ranked(&self) -> fn(u64) -> u64 {
        match self.division.is_capped() {
            true => |rows| calibration_size(rows).min(calibration_cap(rows)),
            false => calibration_size,
        }
    }

    /// The number of rows from which on every deterministic interval at a level is bounded. With a
    /// window, it is the size that the window needs. Each group needs about as many. A lean model
    /// has at most about 5000 calibration rows in a group, and gives `u64::MAX` for a level that
    /// needs more.
    pub fn rows_needed(&self, level: Level) -> u64 {
        let (assurance, has_window) = (self.conditions().assurance, self.params.window.is_some());
        let scores = scores_needed(1, level.epsilon(), assurance);
        // Before the first tuning, every row is a calibration row.
        let is_early = self.rows.prediction().is_none()
            && assurance.is_none()
            && scores <= least_calibration(has_window);
        let uncapped = match is_early {
            true => scores,
            false if self.is_salting() && !has_window => Split::most_rows_needed(scores),
            false => self.split().rows_needed(scores, has_window),
        };
        let uncapped = uncapped.max(assurance.map_or(0, |_| fewest_to_tune(has_window)));
        let is_enough = |&rows: &u64| !self.division.is_capped() || calibration_cap(rows) >= scores;
        (uncapped..=uncapped.max(MOST_KEPT as u64)).find(is_enough).unwrap_or(u64::MAX)
    }

    /// Whether a feature of `x` lies outside the rows learned by more than a quarter of their range.
    /// The guarantee is for rows like those, and says nothing of such a row in particular.
    ///
    /// # Errors
    /// As for [`predict`](Predictor::predict).
    pub fn is_outside(&self, x: &[f64]) -> Result<bool> {
        self.feature_outside(x).map(|feature| feature.is_some())
    }

    /// The first such feature.
    #[doc(hidden)]
    pub fn feature_outside(&self, x: &[f64]) -> Result<Option<usize>> {
        self.rows.outside(x)
    }

    fn split(&self) -> Split {
        Split::new(self.params.seed).shifted(self.salted.unwrap_or_default().offset)
    }

    /// The positions of the rows in the window, or of all.
    fn held(&self) -> Range<u64> {
        let seen = self.rows.positions().end;
        self.params.window.map_or(0, |size| seen.saturating_sub(size as u64))..seen
    }

    /// The number of rows ever learned.
    fn seen(&self) -> u64 {
        self.rows.positions().end + self.division.forgotten()
    }

    fn tuned(&self) -> Option<Range<u64>> {
        if self.division.forgotten() > 0 || self.is_held && self.tuned_at > 0 {
            return Some(0..self.tuned_at);
        }
        let due = tuned_range(self.rows.positions().end, self.window())?;
        Some(due.start..due.end.max(self.tuned_at))
    }

    fn window(&self) -> Option<u64> {
        self.params.window.map(|size| size as u64)
    }

    fn stream(&self) -> Option<Stream<'_>> {
        let (rows, division) = (&self.rows, &self.division);
        Some(Stream { rows, split: self.split(), division, tuned: self.tuned()? })
    }

    /// Makes a tuning on all rows due.
    fn start_tuning(&mut self) {
        let start = self.tuned().map_or(0, |tuned| tuned.start);
        self.division.cut_segments(self.split(), &self.rows, start..self.rows.positions().end);
        self.division.apply_caps(self.split(), &mut self.rows);
        (self.tuned_at, self.seen_at_tuning) = (self.rows.positions().end, self.seen());
        (self.design, self.blend, self.stage) = Default::default();
    }

    fn current_design(&self) -> Option<&Design> {
        let stream = self.stream()?;
        Some(self.design.get_or_init(|| tune(&stream.tuning(MOST_ROWS))))
    }

    fn tuning(&self) -> Option<Tuning<'_>> {
        let (design, stream) = (self.current_design()?, self.stream()?);
        let learn = || {
            let is_needed = is_long(design, stream.tuned.end - stream.tuned.start);
            let calibration = stream.tuned.clone().filter(|&at| stream.calibrates(at)).count();
            blend::learn(design, (&stream.tuning(MOST_KEPT), calibration), is_needed).map(Arc::new)
        };
        Some((design, self.blend.get_or_init(learn).as_deref()))
    }

    fn current_stage(&self) -> Option<(Tuning<'_>, &Stage)> {
        let (tuning, stream) = (self.tuning()?, self.stream()?);
        Some((tuning, self.stage.get_or_init(|| Stage::new(tuning, &stream))))
    }

    /// What predicts before the first tuning, and the features that it takes of a row.
    fn early<'a>(&self, x: &'a [f64]) -> (&dyn Predictor, &'a [f64]) {
        let early = self.early.get_or_init(|| match self.rows.prediction() {
            None => Early::Line(plain(&self.rows, self.held()).into()),
            Some(_) => Early::Split(split_predictor(&self.rows, self.split(), self.held()).into()),
        });
        let x = self.rows.prediction().map_or(x, |feature| &x[feature..=feature]);
        match early {
            Early::Line(model) => (&**model, x),
            Early::Split(model) => (&**model, x),
        }
    }

    /// Learns a checked row.
    fn push(&mut self, x: &[f64], y: f64, weight_and_group: (f64, u32)) {
        let (before, is_salting) = (self.tuned(), self.is_salting());
        let input = self.rows.input(x, Context::default().with_group(weight_and_group.1));
        let is_kept = self.division.admit(self.split(), self.rows.positions().end, input);
        if is_kept {
            self.rows.push(x, y, weight_and_group);
        }
        if is_salting {
            self.salt();
        }
        self.early.take();
        let is_divided = self.division.is_lean || self.division.forgotten() > 0;
        let is_due = match self.is_held {
            // A model that is held gets its first design by itself, which takes no time.
            true => self.tuned_at == 0 && self.tuned().is_some(),
            false => is_divided && before.is_some() && checkpoint(self.seen()) == self.seen(),
        };
        if is_due {
            self.start_tuning();
        } else if self.tuned() != before {
            self.division.cut_segments(self.split(), &self.rows, self.tuned().unwrap_or_default());
            (self.design, self.blend, self.stage) = Default::default();
        } else if let Some(stage) = is_kept.then(|| self.stage.take()).flatten() {
            let followed =
                self.tuning().zip(self.stream()).and_then(|it| stage.follow(it.0, &it.1));
            self.stage = followed.map_or_else(OnceLock::new, OnceLock::from);
        }
        let stale = self.held().start - self.rows.positions().start;
        if let Some(size) = self.params.window.filter(|&size| stale > size as u64 / 4) {
            self.rows.keep_last(size);
        }
    }

    fn rearrange(&mut self, change: &Rearrangement) {
        let new_index = |old: usize| change.new_indices[old];
        self.rows.rearrange(change);
        self.conditions_mut().renumber(new_index);
        self.early.take();
        if let Some(design) = self.design.get_mut() {
            design.renumber(change);
        }
        self.blend
            .get_mut()
            .into_iter()
            .flatten()
            .for_each(|blend| Arc::make_mut(blend).renumber(change));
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
            Some((tuning, stage)) => Ok(stage
                .predict(tuning, &[self.rows.input(x, context)], self.conditions())
                .swap_remove(0)),
            None => {
                let (model, x) = self.early(x);
                let prediction = model.predict_with(x, context)?;
                // An assurance needs fixed scores, which come with the first tuning.
                let is_assured = self.conditions().assurance.is_some();
                Ok(if is_assured { vacuous(prediction.point()) } else { prediction })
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
        self.conditions_mut().inherit(index);
        Ok(())
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.rows.check_gaps(feature)?;
        self.rearrange(&Rearrangement::insertion(self.features(), feature.saturating_add(1))?);
        self.rows.mark_indicator(feature);
        Ok(())
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.rearrange(&Rearrangement::permutation(self.features(), order)?);
        Ok(())
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.rows.renumber_groups(numbers);
        self.division.renumber_groups(numbers);
        (self.early, self.stage) = Default::default();
        Ok(())
    }

    fn coefficients(&self) -> Vec<f64> {
        plain(&self.rows, self.held()).coefficients()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        check_row(self.features(), x, y)?;
        let Some((tuning, stage)) = self.current_stage() else {
            let (model, x) = self.early(x);
            return model.nonconformity(x, y);
        };
        Ok(stage.score(tuning, Row { input: self.rows.input(x, Context::default()), y }))
    }
}

impl Merge for AutoPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.rows.check_alike(&other.rows)?;
        check_same("parameters", self.params, other.params)?;
        check_same("conditions", self.conditions().essence(), other.conditions().essence())?;
        let theirs = other.held().map(|position| other.rows.get(position));
        if other.division.forgotten() == 0 {
            theirs.for_each(|Row { input, y }| self.push(input.x, y, (input.weight, input.group)));
        } else {
            let ours = (self.rows.positions().end, self.split());
            self.division.append(ours, (&other.division, other.split()));
            theirs.for_each(|Row { input, y }| {
                self.rows.push(input.x, y, (input.weight, input.group))
            });
            self.early.take();
            self.start_tuning();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
