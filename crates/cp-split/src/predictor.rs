//! The public model.

use std::borrow::Cow;
use std::collections::{HashSet, VecDeque};

use cp_core::internal::split::{
    Frame, Tail, Version, check_features, check_row, check_same, distribution,
};
use cp_core::{Context, Distribution, Error, Merge, Prediction, Predictor, Result};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::calibration::Calibration;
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
/// a row of a new cluster at the level; smoothing is then not valid. Between predictions, learning a
/// row costs O(log n) for each row of its cluster.
///
/// Under a [`Transformed`](crate::Transformed), give it the transform of the prediction. It is saved
/// and loaded with serde, in a versioned form that holds its parameters and scores.
#[derive(Clone, Debug)]
pub struct SplitPredictor {
    params: SplitParams,
    /// From the oldest on.
    rows: VecDeque<Scored>,
    clusters: HashSet<u64>,
    calibration: Calibration,
}

/// A row's score, group and cluster.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Scored(f64, u32, Option<u64>);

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
        let (rows, clusters, calibration) = Default::default();
        Ok(Self { params, rows, clusters, calibration })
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

    fn push(&mut self, row: Scored) -> Result<()> {
        self.check_context(row.context())?;
        if self.params.window == Some(self.rows.len())
            && let Some(Scored(score, group, _)) = self.rows.pop_front()
        {
            self.calibration.remove(score, group);
        }
        self.calibration.insert(row.0, row.context());
        self.clusters.extend(row.2);
        self.rows.push_back(row);
        Ok(())
    }
}

impl Predictor for SplitPredictor {
    fn features(&self) -> usize {
        1
    }

    fn rows(&self) -> u64 {
        self.rows.len() as u64
    }

    fn check_context(&self, context: Context) -> Result<()> {
        if self.params.window.is_some() && context.cluster().is_some() {
            let reason = "a window of rows would cut them, and keep more of the large ones";
            return Err(Error::Unsupported { what: "clusters", reason });
        }
        Ok(())
    }

    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.predict_with(x, Context::default())
    }

    fn predict_with(&self, x: &[f64], context: Context) -> Result<Prediction<'_>> {
        check_features(1, x)?;
        let (origin, root) = (x[0], context.weight().sqrt());
        let noise = TIE * origin.abs() * root;
        let frame = Frame { origin, offset: 0.0, stretch: root.recip(), noise, tie: TIE };
        let both = if self.params.equal_tails { Tail::Equal } else { Tail::Absolute };
        Ok(self.calibration.predict(context.group(), frame, both))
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
        check_row(1, x, y)?;
        self.push(Scored((y - x[0]) * context.weight().sqrt(), context.group(), context.cluster()))
    }

    fn insert_feature(&mut self, _: usize) -> Result<()> {
        Err(Error::Unsupported { what: "features", reason: "it uses only a prediction" })
    }

    fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        check_same("orders of features", &[0][..], order)
    }

    fn renumber_groups(&mut self, numbers: &[u32]) -> Result<()> {
        for Scored(_, group, _) in &mut self.rows {
            *group = *numbers.get(*group as usize).unwrap_or(group);
        }
        self.calibration = self.rows.iter().map(|row| (row.0, row.context())).collect();
        Ok(())
    }

    fn coefficients(&self) -> Vec<f64> {
        vec![0.0, 1.0]
    }

    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        check_row(1, x, y)?;
        Ok(if self.params.equal_tails { y - x[0] } else { (y - x[0]).abs() })
    }
}

impl Merge for SplitPredictor {
    fn merge(&mut self, other: &Self) -> Result<()> {
        check_same("parameters", self.params, other.params)?;
        other.rows.iter().try_for_each(|&row| self.push(row))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    version: Version,
    split: SplitParams,
    rows: Cow<'a, VecDeque<Scored>>,
}

impl Serialize for SplitPredictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let rows = Cow::Borrowed(&self.rows);
        Saved { version: Version, split: self.params, rows }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SplitPredictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { split, rows, .. } = Saved::deserialize(deserializer)?;
        if !rows.iter().all(|row| row.0.abs() < 1e210) {
            return Err(D::Error::custom("invalid rows: a score is out of range"));
        }
        let mut model = Self::new(split).map_err(D::Error::custom)?;
        rows.iter().try_for_each(|&row| model.push(row)).map_err(D::Error::custom)?;
        Ok(model)
    }
}
