//! The public model for rows that come in clusters.

mod fit;
mod salted;
mod saved;

use std::collections::HashMap;
use std::sync::OnceLock;

use cp_core::internal::auto::{
    check_features, check_indicator, check_row, check_same, distribution, scores_needed, vacuous,
};
use cp_core::{Context, Distribution, Error, Level, Merge, Prediction, Predictor, Result};
use cp_iid::IidPredictor;
use cp_split::Calibration;

use crate::algebra::map_halves;
use crate::description::DesignSummary;
use crate::rows::{Rearrangement, Row, Rows};
use crate::salt::UnitSplit;
use crate::schedule::{Split, checkpoint};
use crate::stage::plain;
use crate::tune::{MOST_ROWS, tune};
use fit::ClusterFit;

/// A predictor for rows that come in clusters, such as the visits of patients.
///
/// Name each row's cluster with [`Context::with_cluster`]. Three clusters in five, drawn at random,
/// give the fit. The errors in the others are ranked, and each cluster counts once however many
/// rows it has. If the clusters are IID, the deterministic interval misses a row drawn at random
/// from a new cluster with probability at most ε. Smoothing is not valid here. A row of a known
/// cluster gets the interval that it would get in a new one, with no guarantee of its own.
///
/// A cluster may have rows in several groups. To [`merge`](Merge::merge) is to learn the other's rows
/// after its own. It is saved and loaded with serde, in a versioned form.
///
/// ```
/// use cp_auto::{ClusterPredictor, Context, Level, Predictor};
///
/// let mut model = ClusterPredictor::auto(1, 0)?;
/// for (patient, visit) in (0..60).flat_map(|patient| (0..5).map(move |visit| (patient, visit))) {
///     let (x, own_level) = (f64::from(visit), (patient as f64).sin());
///     model.learn_with(&[x], 2.0 * x + own_level, Context::default().with_cluster(patient))?;
/// }
/// assert!(model.predict(&[3.0])?.interval(Level::new(0.1)?).contains(6.5));
/// # Ok::<(), cp_auto::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ClusterPredictor {
    seed: u64,
    /// `None` if the split goes by the order in which the clusters first appear.
    salted: Option<UnitSplit>,
    /// The model, with no rows, whose line is fitted. `None` for a design that is tuned.
    line: Option<IidPredictor>,
    rows: Rows,
    /// The number of each row's cluster. Clusters are numbered as they first appear.
    members: Vec<usize>,
    /// For each number, the cluster's id.
    clusters: Vec<Option<u64>>,
    numbers: HashMap<u64, usize>,
    /// The positions of the rows of the tuning clusters.
    tuning: Vec<u64>,
    /// How many of those there were at the last call of [`tune`](Self::tune).
    tuned_at: usize,
    fit: OnceLock<Option<ClusterFit>>,
    scores: OnceLock<Calibration>,
}

impl ClusterPredictor {
    /// A model that tunes itself as an [`AutoPredictor`](crate::AutoPredictor) does, but by leaving
    /// out whole clusters.
    ///
    /// # Errors
    /// If `features` exceeds [`MAX_FEATURES`](crate::MAX_FEATURES).
    pub fn auto(features: usize, seed: u64) -> Result<Self> {
        let (members, clusters, numbers, tuning, fit, scores) = Default::default();
        let (rows, line, tuned_at) = (Rows::new(features)?, None, 0);
        Ok(Self {
            seed,
            salted: None,
            line,
            rows,
            members,
            clusters,
            numbers,
            tuning,
            tuned_at,
            fit,
            scores,
        })
    }

    /// A model that ranks the absolute errors of the ridge fit of `model`.
    ///
    /// # Errors
    /// If `model` has learned rows.
    pub fn iid(model: IidPredictor, seed: u64) -> Result<Self> {
        check_same("numbers of rows learned and allowed", model.rows(), 0)?;
        let empty = Self::auto(model.features(), seed)?;
        Ok(Self { line: Some(model), ..empty })
    }

    /// As [`AutoPredictor::with_prediction`](crate::AutoPredictor::with_prediction).
    ///
    /// # Errors
    /// Also for a model made by [`iid`](Self::iid).
    pub fn with_prediction(mut self, feature: usize) -> Result<Self> {
        if self.line.is_some() {
            return Err(Error::Unsupported { what: "a prediction", reason: "it fits only a line" });
        }
        self.rows.set_prediction(Some(feature))?;
        (self.fit, self.scores) = Default::default();
        Ok(self)
    }

    /// The number of clusters learned.
    pub fn clusters(&self) -> u64 {
        self.clusters.len() as u64
    }

    /// Whether a row of the cluster with this id has been learned.
    pub fn knows_cluster(&self, id: u64) -> bool {
        self.numbers.contains_key(&id)
    }

    /// The number of clusters from which on an interval at a level is bounded. Each group needs
    /// about as many.
    pub fn clusters_needed(&self, level: Level) -> u64 {
        if self.salted.is_some() {
            return salted::clusters_for(scores_needed(1, level.epsilon(), None));
        }
        let first_tuning = (0..).find(|&number| self.split().tunes(number)).unwrap_or(0);
        self.split()
            .rows_needed(scores_needed(1, level.epsilon(), None), false)
            .max(first_tuning + 1)
    }

    /// What the last tuning chose. `None` before the first, and for a line.
    pub fn design(&self) -> Option<DesignSummary> {
        let design = self.line.is_none().then(|| self.fit()?.design()).flatten()?;
        Some(DesignSummary::new(design, None, self.features()))
    }

    /// As [`AutoPredictor::tune`](crate::AutoPredictor::tune).
    pub fn tune(&mut self) {
        self.draw_again();
        if self.fitted_rows().len() < self.tuning.len() {
            (self.tuned_at, self.fit, self.scores) =
                (self.tuning.len(), OnceLock::new(), OnceLock::new());
        }
    }

    /// As [`AutoPredictor::is_outside`](crate::AutoPredictor::is_outside).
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
        Split::new(self.seed)
    }

    /// The rows that the fit rests on. Only tuning rows are counted, so that the fit does not depend
    /// even on the sizes of the calibration clusters.
    fn fitted_rows(&self) -> &[u64] {
        &self.tuning[..self.tuned_at.max(checkpoint(self.tuning.len() as u64) as usize)]
    }

    fn fit(&self) -> Option<&ClusterFit> {
        let fit = || {
            let positions = Some(self.fitted_rows()).filter(|rows| !rows.is_empty())?;
            if let Some(empty) = &self.line {
                return Some(ClusterFit::line(
                    empty,
                    positions.iter().map(|&at| self.rows.get(at)),
                ));
            }
            let clusters: Vec<usize> =
                positions.iter().map(|&at| self.members[at as usize]).collect();
            let row = |index: usize| {
                let Row { input, y } = self.rows.get(positions[index]);
                Row { input: input.in_cluster(clusters[index]), y }
            };
            let sample = self.split().sample_by_cluster(&clusters, MOST_ROWS);
            ClusterFit::tuned(tune(&sample.into_iter().map(row).collect::<Vec<_>>()))
        };
        self.fit.get_or_init(fit).as_ref()
    }

    fn calibrates(&self, position: u64) -> bool {
        let number = self.members[position as usize];
        match self.salted {
            Some(split) => split.calibrates(self.id(number)),
            None => !self.split().tunes(number as u64),
        }
    }

    /// A row's group, and the number of its cluster.
    fn context(&self, position: u64) -> Context {
        let (group, number) =
            (self.rows.get(position).input.group, self.members[position as usize]);
        Context::default().with_group(group).with_cluster(number as u64)
    }

    fn scored(&self, fit: &ClusterFit, position: u64) -> (f64, Context) {
        (fit.score(self.rows.get(position)), self.context(position))
    }

    /// Puts the first row that has no cluster yet in the cluster with this id.
    fn assign(&mut self, id: Option<u64>) {
        let (position, next) = (self.members.len() as u64, self.clusters.len());
        let number = id.map_or(next, |id| *self.numbers.entry(id).or_insert(next));
        if number == next {
            self.clusters.push(id);
        }
        self.members.push(number);
        if !self.calibrates(position) {
            self.tuning.push(position);
        }
    }

    /// A row that was learned, and all of its context.
    fn learned(&self, position: u64) -> Result<(Row<'_>, Context)> {
        let (row, id) = (self.rows.get(position), self.clusters[self.members[position as usize]]);
        let context = row.input.context()?;
        Ok((row, id.map_or(context, |id| context.with_cluster(id))))
    }

    fn rearrange(&mut self, change: &Rearrangement) {
        self.rows.rearrange(change);
        self.fit.get_mut().into_iter().flatten().for_each(|fit| fit.renumber(change));
    }
}

impl Predictor for ClusterPredictor {
    fn features(&self) -> usize {
        self.rows.features()
    }

    fn rows(&self) -> u64 {
        self.members.len() as u64
    }

    fn check_context(&self, _: Context) -> Result<()> {
        Ok(())
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.predict_with(x, Context::default())
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        check_features(self.features(), x)?;
        let Some(fit) = self.fit() else { return Ok(vacuous(None)) };
        let scores = self.scores.get_or_init(|| {
            let calibration: Vec<u64> =
                self.rows.positions().filter(|&at| self.calibrates(at)).collect();
            let work = 1000 * calibration.len();
            map_halves(work, &calibration, |&at| self.scored(fit, at)).into_iter().collect()
        });
        Ok(fit.predict(scores, self.rows.input(x, context)))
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
        check_row(self.features(), x, y)?;
        let (position, fitted, known) = (self.rows(), self.fitted_rows().len(), self.clusters());
        self.rows.push(x, y, (context.weight(), context.group()));
        self.assign(context.cluster());
        if self.clusters() > known && self.is_draw_due() {
            self.draw_again();
        }
        if self.fitted_rows().len() != fitted {
            (self.fit, self.scores) = Default::default();
        }
        let fit = self.scores.get().filter(|_| self.calibrates(position)).and_then(|_| self.fit());
        if let Some(((score, context), scores)) =
            fit.map(|fit| self.scored(fit, position)).zip(self.scores.get_mut())
        {
            scores.insert(score, context);
        }
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        let change = Rearrangement::insertion(self.features(), index)?;
        self.line.iter_mut().try_for_each(|line| line.insert_feature(index))?;
        self.rearrange(&change);
        Ok(())
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.rows.check_gaps(feature)?;
        let change =
            Rearrangement::insertion(self.features(), check_indicator(self.features(), feature)?)?;
        self.line.iter_mut().try_for_each(|line| line.insert_missing_indicator(feature))?;
        self.rearrange(&change);
        self.rows.mark_indicator(feature);
        Ok(())
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        let change = Rearrangement::permutation(self.features(), order)?;
        self.line.iter_mut().try_for_each(|line| line.permute_features(order))?;
        self.rearrange(&change);
        Ok(())
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        self.rows.renumber_groups(numbers);
        self.scores.take();
        Ok(())
    }

    fn coefficients(&self) -> Vec<f64> {
        match self.line.as_ref().and_then(|_| self.fit()) {
            Some(ClusterFit::Line(line)) => line.coefficients.clone(),
            _ => plain(&self.rows, self.rows.positions()).coefficients(),
        }
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        check_row(self.features(), x, y)?;
        let row = Row { input: self.rows.input(x, Context::default()), y };
        Ok(self.fit().map_or(0.0, |fit| fit.score(row).abs()))
    }
}

impl Merge for ClusterPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.rows.check_alike(&other.rows)?;
        check_same("seeds", self.seed, other.seed)?;
        check_same("kinds of fit", self.line.is_some(), other.line.is_some())?;
        // The lines have no rows, so this only compares their parameters.
        self.line.iter_mut().zip(&other.line).try_for_each(|(ours, theirs)| ours.merge(theirs))?;
        for position in other.rows.positions() {
            let (row, context) = other.learned(position)?;
            self.learn_with(row.input.x, row.y, context)?;
        }
        Ok(())
    }
}
