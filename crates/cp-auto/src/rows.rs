//! The rows learned, by their positions in the stream.

use std::ops::Range;
use std::sync::OnceLock;

use cp_core::internal::auto::{
    check_features, check_insertion, check_permutation, check_row, check_same, check_width,
    in_batch, insert_zeros,
};
use cp_core::{Context, Error, Result};
use serde::{Deserialize, Serialize};

use crate::schedule::scramble;

/// A value is far outside a range if it passes an end by this share of the length.
const OUTSIDE: f64 = 0.25;

/// All that is known of a row before its response.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) weight: f64,
    pub(crate) group: u32,
    /// Rows of the same cluster are dependent. It is set only on rows that are given to tuning.
    pub(crate) cluster: Option<usize>,
    /// The prediction of the user's own model, which is also one of the features.
    pub(crate) prediction: Option<f64>,
    indicators: &'a [Option<usize>],
}

impl Input<'_> {
    /// The value of a feature, unless it is missing.
    pub(crate) fn known(self, feature: usize) -> Option<f64> {
        let is_missing = self.indicators[feature].is_some_and(|at| self.x[at] != 0.0);
        (!is_missing).then(|| self.x[feature])
    }

    pub(crate) fn in_cluster(self, cluster: usize) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    fn widen(self, ranges: &mut [(f64, f64)]) {
        for (feature, (low, high)) in ranges.iter_mut().enumerate() {
            if let Some(x) = self.known(feature) {
                (*low, *high) = (low.min(x), high.max(x));
            }
        }
    }

    pub(crate) fn context(self) -> Result<Context> {
        Context::default().with_group(self.group).with_weight(self.weight)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    pub(crate) input: Input<'a>,
    pub(crate) y: f64,
}

impl Row<'_> {
    /// A hash of its values. Neither the order of the features, features that are 0, nor the last
    /// digits have a part in it, so it is the same however the table was read.
    pub(crate) fn salt(self) -> u64 {
        let hash = |value: f64| scramble(u64::from((value as f32 + 0.0).to_bits()));
        let features = self.input.x.iter().filter(|&&value| value != 0.0);
        features.fold(scramble(hash(self.y)), |sum, &value| sum.wrapping_add(hash(value)))
    }
}

/// A new order of the features, or the old order with a new one that was 0 so far.
pub(crate) struct Rearrangement {
    /// For each feature, its old index.
    pub(crate) sources: Vec<Option<usize>>,
    /// For each old feature, where it goes.
    pub(crate) new_indices: Vec<usize>,
}

impl Rearrangement {
    pub(crate) fn insertion(features: usize, index: usize) -> Result<Self> {
        check_insertion(features, index)?;
        let mut sources: Vec<Option<usize>> = (0..features).map(Some).collect();
        sources.insert(index, None);
        let new_indices = (0..features).map(|old| old + usize::from(old >= index)).collect();
        Ok(Self { sources, new_indices })
    }

    pub(crate) fn permutation(features: usize, order: &[usize]) -> Result<Self> {
        check_permutation(features, order)?;
        let mut new_indices = vec![0; features];
        order.iter().enumerate().for_each(|(new, &old)| new_indices[old] = new);
        Ok(Self { sources: order.iter().copied().map(Some).collect(), new_indices })
    }
}

/// The latest rows of a stream, or all of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rows {
    /// For each feature, the feature that says when it is missing, if there is one.
    indicators: Vec<Option<usize>>,
    /// The position of the first row kept.
    first: u64,
    /// Row after row: the features, then the response.
    values: Vec<f64>,
    /// The weights end at the last that is not 1, and the groups at the last that is not 0.
    weights: Vec<f64>,
    groups: Vec<u32>,
    /// The feature that is the prediction of the user's own model. The predictor saves it.
    #[serde(skip)]
    prediction: Option<usize>,
    /// The least and greatest known value of each feature, once they are needed.
    #[serde(skip)]
    ranges: OnceLock<Vec<(f64, f64)>>,
}

impl Rows {
    pub(crate) fn new(features: usize) -> Result<Self> {
        check_width(features)?;
        let (values, weights, groups, ranges) = Default::default();
        Ok(Self {
            indicators: vec![None; features],
            first: 0,
            values,
            weights,
            groups,
            prediction: None,
            ranges,
        })
    }

    pub(crate) fn features(&self) -> usize {
        self.indicators.len()
    }

    pub(crate) fn indicators(&self) -> &[Option<usize>] {
        &self.indicators
    }

    pub(crate) fn prediction(&self) -> Option<usize> {
        self.prediction
    }

    /// Names the feature that is the prediction of the user's own model.
    pub(crate) fn set_prediction(&mut self, feature: Option<usize>) -> Result<()> {
        if let Some(feature) = feature.filter(|&at| self.indicators.get(at) != Some(&None)) {
            let (name, range) = ("the prediction's index", "that of a feature without gaps");
            return Err(Error::OutOfRange { name, value: feature as f64, range });
        }
        self.prediction = feature;
        Ok(())
    }

    /// Checks that another's rows can follow these.
    pub(crate) fn check_alike(&self, other: &Self) -> Result<()> {
        check_same("numbers of features", self.features(), other.features())?;
        check_same("missing indicators", &self.indicators, &other.indicators)?;
        check_same("features that are predictions", self.prediction, other.prediction)
    }

    /// The positions of the rows kept. Its end is the number of rows ever learned.
    pub(crate) fn positions(&self) -> Range<u64> {
        self.first..self.first + self.count() as u64
    }

    pub(crate) fn get(&self, position: u64) -> Row<'_> {
        let (index, features) = ((position - self.first) as usize, self.features());
        let row = &self.values[index * (features + 1)..][..=features];
        let weight = self.weights.get(index).copied().unwrap_or(1.0);
        let group = self.groups.get(index).copied().unwrap_or(0);
        Row {
            input: Input { weight, group, ..self.input(&row[..features], Context::default()) },
            y: row[features],
        }
    }

    /// The input for a new row, which has been checked.
    pub(crate) fn input<'a>(&'a self, x: &'a [f64], context: Context) -> Input<'a> {
        let (weight, group, prediction) =
            (context.weight(), context.group(), self.prediction.map(|at| x[at]));
        Input { x, weight, group, cluster: None, prediction, indicators: &self.indicators }
    }

    /// The old group `k` becomes `numbers[k]`, if there is one.
    pub(crate) fn renumber_groups(&mut self, numbers: &[u32]) {
        self.groups.resize(self.count(), 0);
        self.groups
            .iter_mut()
            .for_each(|group| *group = *numbers.get(*group as usize).unwrap_or(group));
    }

    /// Adds a checked row.
    pub(crate) fn push(&mut self, x: &[f64], y: f64, (weight, group): (f64, u32)) {
        if weight != 1.0 {
            self.weights.resize(self.count(), 1.0);
            self.weights.push(weight);
        }
        if group != 0 {
            self.groups.resize(self.count(), 0);
            self.groups.push(group);
        }
        self.values.extend_from_slice(x);
        self.values.push(y);
        if let Some(mut ranges) = self.ranges.take() {
            self.input(x, Context::default()).widen(&mut ranges);
            self.ranges = ranges.into();
        }
    }

    /// The first feature that varies among these rows, and lies far outside their range in `x`.
    pub(crate) fn outside(&self, x: &[f64]) -> Result<Option<usize>> {
        check_features(self.features(), x)?;
        let input = self.input(x, Context::default());
        let ranges = self.ranges.get_or_init(|| {
            let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); self.features()];
            self.positions().for_each(|at| self.get(at).input.widen(&mut ranges));
            ranges
        });
        Ok(ranges.iter().enumerate().position(|(feature, &(low, high))| {
            let is_far = |x: f64| (low - x).max(x - high) > OUTSIDE * (high - low);
            low < high && input.known(feature).is_some_and(is_far)
        }))
    }

    /// Keeps only the last `count` rows.
    pub(crate) fn keep_last(&mut self, count: usize) {
        let dropped = self.count().saturating_sub(count);
        self.values.drain(..dropped * (self.features() + 1));
        self.weights.drain(..dropped.min(self.weights.len()));
        self.groups.drain(..dropped.min(self.groups.len()));
        self.first += dropped as u64;
        self.ranges.take();
    }

    /// Keeps only the rows at some rising positions, and numbers them anew.
    pub(crate) fn keep_only(&mut self, positions: &[u64]) {
        let (values, weights, groups, ranges) = Default::default();
        let indicators = self.indicators.clone();
        let mut kept = Self { indicators, values, weights, groups, ranges, ..*self };
        for Row { input, y } in positions.iter().map(|&position| self.get(position)) {
            kept.push(input.x, y, (input.weight, input.group));
        }
        *self = kept;
    }

    pub(crate) fn rearrange(&mut self, change: &Rearrangement) {
        let (sources, new_index) = (&change.sources, |old: usize| change.new_indices[old]);
        self.prediction = self.prediction.map(new_index);
        match sources.iter().position(Option::is_none) {
            Some(index) => insert_zeros(&mut self.values, self.indicators.len() + 1, index),
            None => {
                let (mut old, width) = (Vec::new(), sources.len() + 1);
                for row in self.values.chunks_exact_mut(width) {
                    row.clone_into(&mut old);
                    change.new_indices.iter().zip(&old).for_each(|(&at, &value)| row[at] = value);
                }
            }
        }
        let indicator = |source: &Option<usize>| self.indicators[(*source)?].map(new_index);
        self.indicators = sources.iter().map(indicator).collect();
        self.ranges.take();
    }

    /// Checks that a feature may be missing.
    pub(crate) fn check_gaps(&self, feature: usize) -> Result<()> {
        let error =
            Error::Unsupported { what: "a missing prediction", reason: "it starts from it" };
        if self.prediction == Some(feature) { Err(error) } else { Ok(()) }
    }

    /// Makes the feature after this one say when it is missing.
    pub(crate) fn mark_indicator(&mut self, feature: usize) {
        self.indicators[feature] = Some(feature + 1);
    }

    /// Checks loaded rows.
    pub(crate) fn check(&self) -> Result<(), String> {
        let (features, count) = (self.features(), self.count());
        check_width(features).map_err(|error| error.to_string())?;
        let is_whole = self.values.len() == count * (features + 1)
            && self.weights.len().max(self.groups.len()) <= count
            && self.indicators.iter().flatten().all(|&indicator| indicator < features)
            && self.first < 1 << 62;
        if !is_whole {
            return Err("invalid rows: their parts do not fit each other".into());
        }
        for (index, position) in self.positions().enumerate() {
            let Row { input, y } = self.get(position);
            let checked = check_row(features, input.x, y).and(input.context());
            checked.map_err(|cause| in_batch(index, cause).to_string())?;
        }
        Ok(())
    }

    fn count(&self) -> usize {
        self.values.len() / (self.features() + 1)
    }
}
