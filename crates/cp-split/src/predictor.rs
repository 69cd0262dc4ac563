//! The public model.

use std::collections::{HashSet, VecDeque};
use std::mem::take;

use cp_core::internal::split::{
    Frame, Tail, check_features, check_indicator, check_insertion, check_permutation, check_row,
    check_same, check_width, distribution,
};
use cp_core::{Context, Distribution, Error, Merge, Prediction, Predictor, Result};
use serde::{Deserialize, Serialize};

use crate::calibration::Calibration;
use crate::conditions::{Conditions, Set};
use crate::params::SplitParams;

/// Scores this close, relatively, are ties.
const TIE: f64 = 1e-15;

/// The split conformal predictor. Its one feature is the prediction of a model that has seen none of
/// the rows, and a row's score is its response less that prediction.
///
/// It is on-line: learning and predicting cost O(log n), and smoothed errors are independent.
///
/// It takes a [`Context`]. With weights it ranks √w times the error, and with groups it ranks each row
/// within its own. With clusters each cluster counts as one row, and the deterministic interval holds
/// a row of a new cluster at the level; smoothing is then not valid. Between predictions, a step then
/// costs about O(log n) for each row of its cluster, or for each cluster if those are fewer.
///
/// Under a [`Transformed`](crate::Transformed), give it the transform of the prediction. It is saved
/// and loaded with serde, in a versioned form that holds its parameters and scores.
#[derive(Clone, Debug)]
pub struct SplitPredictor {
    pub(crate) params: SplitParams,
    pub(crate) features: usize,
    pub(crate) conditions: Conditions,
    /// From the oldest on.
    pub(crate) rows: VecDeque<Scored>,
    /// The segments of each of them. It is empty if the model has none.
    pub(crate) segments: VecDeque<Box<[u32]>>,
    clusters: HashSet<u64>,
    calibration: Calibration,
}

/// A row's score, group and cluster.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Scored(pub(crate) f64, u32, Option<u64>);

impl Scored {
    fn context(self) -> Context {
        let context = Context::default().with_group(self.1);
        self.2.map_or(context, |id| context.with_cluster(id))
    }
}

impl SplitPredictor {
    /// A model that has learned nothing.
    ///
    /// # Errors
    /// If the window is 0.
    pub fn new(params: SplitParams) -> Result<Self> {
        if params.window == Some(0) {
            let (name, range) = ("the window's size", "at least 1");
            return Err(Error::OutOfRange { name, value: 0.0, range });
        }
        let (conditions, rows, segments, clusters, calibration) = Default::default();
        Ok(Self { params, features: 1, conditions, rows, segments, clusters, calibration })
    }

    /// Holds the guarantee within each of `count` segments, which may overlap. The prediction is then
    /// followed by a feature for each, which is 0 unless the row is in that segment.
    ///
    /// A segment with fewer than `fewest_rows` rows takes no part, and has no guarantee of its own. With
    /// 19, no row is unbounded at the level 0.05 for being in a rare segment. τ has no effect any more.
    ///
    /// ```
    /// # use cp_split::{Level, Predictor, SplitParams, SplitPredictor};
    /// let mut model = SplitPredictor::new(SplitParams::default())?.with_segments(1, 9)?;
    /// for row in 0..100 {
    ///     let (is_noisy, error) = if row < 9 { (1.0, 5.0) } else { (0.0, 1.0) };
    ///     model.learn(&[0.0, is_noisy], error)?;
    /// }
    /// let level = Level::new(0.1)?;
    /// assert_eq!(model.predict(&[0.0, 0.0])?.interval(level).upper().round(), 1.0);
    /// assert_eq!(model.predict(&[0.0, 1.0])?.interval(level).upper().round(), 5.0);
    /// # Ok::<(), cp_split::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the model has learned rows, or the features would be more than 5000.
    pub fn with_segments(self, count: usize, fewest_rows: u64) -> Result<Self> {
        check_width(count.saturating_add(1))?;
        let mut conditions = Conditions::default();
        (conditions.assurance, conditions.fewest) = (self.conditions.assurance, fewest_rows);
        (1..=count).for_each(|feature| conditions.add(feature, true));
        self.with_conditions(1 + count, conditions)
    }

    /// Makes each level hold for the very rows that it learns, with this probability over them, and not
    /// only on average. The intervals are wider, and need more rows. τ has no effect any more, and a
    /// question costs O(√n).
    ///
    /// # Errors
    /// If the model has learned rows, and unless 0.5 ≤ `probability` < 1.
    pub fn with_assurance(self, probability: f64) -> Result<Self> {
        if !(0.5..1.0).contains(&probability) {
            let (name, range) = ("the assurance", "at least 0.5, and below 1");
            return Err(Error::OutOfRange { name, value: probability, range });
        }
        let (features, mut conditions) = (self.features, self.conditions.clone());
        conditions.assurance = Some(probability);
        self.with_conditions(features, conditions)
    }

    /// Takes rows of so many features, the prediction first, of which the conditions may name some.
    #[doc(hidden)]
    pub fn with_conditions(self, features: usize, conditions: Conditions) -> Result<Self> {
        if !self.rows.is_empty() {
            let reason = "it has learned rows; set them on a new model";
            return Err(Error::Unsupported { what: "segments or an assurance", reason });
        }
        Ok(Self { features, conditions, ..self })
    }

    #[doc(hidden)]
    pub fn conditions(&self) -> &Conditions {
        &self.conditions
    }

    #[doc(hidden)]
    pub fn conditions_mut(&mut self) -> &mut Conditions {
        &mut self.conditions
    }

    /// The calibration rows.
    #[doc(hidden)]
    pub fn calibration(&self) -> &Calibration {
        &self.calibration
    }

    /// The number of clusters that rows have named.
    pub fn clusters(&self) -> u64 {
        self.clusters.len() as u64
    }

    /// Whether a row of the cluster with this id has been learned.
    pub fn knows_cluster(&self, id: u64) -> bool {
        self.clusters.contains(&id)
    }

    /// The scores of at most about so many evenly spaced rows, each with its group and cluster.
    #[doc(hidden)]
    pub fn scores(&self, most: usize) -> Vec<(f64, Context)> {
        self.rows
            .iter()
            .step_by(1 + self.rows.len() / most)
            .map(|row| (row.0, row.context()))
            .collect()
    }

    pub(crate) fn push(&mut self, row: Scored, segments: Box<[u32]>) -> Result<()> {
        self.check_context(row.context())?;
        if self.params.window == Some(self.rows.len())
            && let Some(Scored(score, group, _)) = self.rows.pop_front()
        {
            let segments = self.segments.pop_front().into_iter().flatten().map(Set::Segment);
            segments.chain([Set::Group(group)]).for_each(|set| self.calibration.remove(set, score));
        }
        self.calibration.insert(row.0, row.context());
        segments.iter().for_each(|&it| self.calibration.insert_in(Set::Segment(it), row.0));
        self.clusters.extend(row.2);
        self.rows.push_back(row);
        self.segments.extend(self.conditions.has_segments().then_some(segments));
        Ok(())
    }

    /// Makes room for a feature after the prediction.
    fn insert(&mut self, index: usize) -> Result<()> {
        if index == 0 || !self.conditions.has_segments() {
            return Err(Error::Unsupported {
                what: "features",
                reason: "it uses only a prediction",
            });
        }
        self.features += 1;
        self.conditions.renumber(|old| old + usize::from(old >= index));
        Ok(())
    }
}

impl Predictor for SplitPredictor {
    fn features(&self) -> usize {
        self.features
    }

    fn rows(&self) -> u64 {
        self.rows.len() as u64
    }

    fn check_context(&self, context: Context) -> Result<()> {
        let (what, reason) = match (context.cluster(), context.group()) {
            (Some(_), _) if self.params.window.is_some() => {
                ("clusters", "a window of rows would cut them, and keep more of the large ones")
            }
            (Some(_), _) if !self.conditions.are_none() => {
                ("clusters", "segments and an assurance need independent rows")
            }
            (_, 1..) if self.conditions.has_segments() => {
                ("groups", "it has segments; make each group a segment too")
            }
            _ => return Ok(()),
        };
        Err(Error::Unsupported { what, reason })
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.predict_with(x, Context::default())
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        check_features(self.features, x)?;
        let (origin, root) = (x[0], context.weight().sqrt());
        let noise = TIE * origin.abs() * root;
        let frame = Frame { origin, offset: 0.0, stretch: root.recip(), noise, tie: TIE };
        let both = if self.params.equal_tails { Tail::Equal } else { Tail::Absolute };
        let row = (context.group(), |feature: usize| Some(x[feature]));
        Ok(self.calibration.predict_under(&self.conditions, row, frame, both))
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
        check_row(self.features, x, y)?;
        let score = (y - x[0]) * context.weight().sqrt();
        let segments = self.conditions.segments(|feature| Some(x[feature])).collect();
        self.push(Scored(score, context.group(), context.cluster()), segments)
    }

    /// With segments, the new feature marks a new segment if the one that it displaces marks one.
    fn insert_feature(&mut self, index: usize) -> Result<()> {
        check_insertion(self.features, index).and_then(|()| self.insert(index))?;
        self.conditions.inherit(index);
        Ok(())
    }

    fn insert_missing_indicator(&mut self, feature: usize) -> Result<()> {
        self.insert(check_indicator(self.features, feature)?)
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        check_permutation(self.features, order)?;
        check_same("places of the prediction", order[0], 0)?;
        self.conditions.renumber(|old| order.iter().position(|&it| it == old).unwrap_or(old));
        Ok(())
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        let (rows, mut segments) = (take(&mut self.rows), take(&mut self.segments));
        self.calibration = Calibration::default();
        rows.into_iter().try_for_each(|Scored(score, group, cluster)| {
            let group = *numbers.get(group as usize).unwrap_or(&group);
            self.push(Scored(score, group, cluster), segments.pop_front().unwrap_or_default())
        })
    }

    fn coefficients(&self) -> Vec<f64> {
        (0..=self.features).map(|at| f64::from(at == 1)).collect()
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        check_row(self.features, x, y)?;
        Ok(if self.params.equal_tails { y - x[0] } else { (y - x[0]).abs() })
    }
}

impl Merge for SplitPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("parameters", self.params, other.params)?;
        check_same("numbers of features", self.features, other.features)?;
        check_same("conditions", self.conditions.essence(), other.conditions.essence())?;
        for (at, &row) in other.rows.iter().enumerate() {
            let theirs = other.segments.get(at).into_iter().flatten();
            let ours = theirs.filter_map(|&it| self.conditions.number_of(&other.conditions, it));
            self.push(row, ours.collect())?;
        }
        Ok(())
    }
}
