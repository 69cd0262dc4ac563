//! The rows learned, by their positions in the stream.

use std::ops::Range;
use std::sync::OnceLock;

use cp_core::internal::auto::{check_row, check_width, in_batch};
use cp_core::{Context, Result};
use serde::{Deserialize, Serialize};

/// A value is far outside a range if it passes an end by this share of the length.
const OUTSIDE: f64 = 0.25;

/// All that is known of a row before its response.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) weight: f64,
    pub(crate) group: u32,
    indicators: &'a [Option<usize>],
}

impl Input<'_> {
    /// The value of a feature, unless it is missing.
    pub(crate) fn known(self, feature: usize) -> Option<f64> {
        let is_missing = self.indicators[feature].is_some_and(|at| self.x[at] != 0.0);
        (!is_missing).then(|| self.x[feature])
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

/// A row with its response.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    pub(crate) input: Input<'a>,
    pub(crate) y: f64,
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
    /// These two end at the last row whose weight is not 1, or whose group is not 0.
    weights: Vec<f64>,
    groups: Vec<u32>,
    /// The least and greatest known value of each feature, once they are needed.
    #[serde(skip)]
    ranges: OnceLock<Vec<(f64, f64)>>,
}

impl Rows {
    pub(crate) fn new(features: usize) -> Result<Self> {
        check_width(features)?;
        let (values, weights, groups, ranges) = Default::default();
        Ok(Self { indicators: vec![None; features], first: 0, values, weights, groups, ranges })
    }

    pub(crate) fn features(&self) -> usize {
        self.indicators.len()
    }

    pub(crate) fn indicators(&self) -> &[Option<usize>] {
        &self.indicators
    }

    /// The positions of the rows kept. Its end is the number of rows ever learned.
    pub(crate) fn positions(&self) -> Range<u64> {
        self.first..self.first + self.count() as u64
    }

    pub(crate) fn get(&self, position: u64) -> Row<'_> {
        let (index, features) = ((position - self.first) as usize, self.features());
        let row = &self.values[index * (features + 1)..][..=features];
        let input = Input {
            x: &row[..features],
            weight: self.weights.get(index).copied().unwrap_or(1.0),
            group: self.groups.get(index).copied().unwrap_or(0),
            indicators: &self.indicators,
        };
        Row { input, y: row[features] }
    }

    /// A checked row that is not one of these.
    pub(crate) fn input<'a>(&'a self, x: &'a [f64], context: Context) -> Input<'a> {
        Input { x, weight: context.weight(), group: context.group(), indicators: &self.indicators }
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
        if let Some(ranges) = self.ranges.get_mut() {
            Input { x, weight, group, indicators: &self.indicators }.widen(ranges);
        }
    }

    /// Whether a feature that varies among these rows lies far outside their range in another.
    pub(crate) fn is_outside(&self, input: Input<'_>) -> bool {
        let ranges = self.ranges.get_or_init(|| {
            let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); self.features()];
            self.positions().for_each(|at| self.get(at).input.widen(&mut ranges));
            ranges
        });
        ranges.iter().enumerate().any(|(feature, &(low, high))| {
            let is_far = |x: f64| (low - x).max(x - high) > OUTSIDE * (high - low);
            low < high && input.known(feature).is_some_and(is_far)
        })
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

    /// Makes each feature the old one that `sources` names, or all zeros.
    pub(crate) fn rearrange(
        &mut self,
        sources: &[Option<usize>],
        new_index: impl Fn(usize) -> usize,
    ) {
        let mut values = Vec::with_capacity(self.count() * (sources.len() + 1));
        for row in self.values.chunks_exact(self.features() + 1) {
            values.extend(sources.iter().map(|source| source.map_or(0.0, |old| row[old])));
            values.push(row[self.features()]);
        }
        let indicator = |source: &Option<usize>| self.indicators[(*source)?].map(&new_index);
        (self.indicators, self.values) = (sources.iter().map(indicator).collect(), values);
        self.ranges.take();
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
