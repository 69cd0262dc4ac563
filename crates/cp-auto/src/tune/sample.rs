//! The tuning rows, and the columns and transforms that suit them.

use faer::Mat;

use super::clusters::Clusters;
use super::ridge::{Regression, blocks};
use crate::algebra::{Sorted, dot, mean_and_deviation};
use crate::design::{Basis, Column, FEWEST_BLENDED, MOST_RARE, Target, root_weight};
use crate::rows::{Input, Row};

/// The most ramps of one column, and about the most of all columns together.
const RAMPS_PER_COLUMN: usize = 16;
const RAMPS_IN_ALL: usize = 160;

/// No column is screened out while there are at most this many, or half as many as rows.
const COLUMNS: usize = 500;

/// Indicators are scarce if at least this many are set in at most so many rows each.
const FEWEST_SCARCE: usize = 20;
const SCARCE_ROWS: usize = 8;

/// Responses are skewed if one tail is this many times as long as the other.
const SKEWED: f64 = 1.2;

/// Tuning rows in random order.
#[derive(Clone)]
pub(super) struct Sample<'a> {
    pub(super) inputs: Vec<Input<'a>>,
    pub(super) responses: Vec<f64>,
    /// The root of each row's weight.
    pub(super) roots: Vec<f64>,
    pub(super) typical_weight: f64,
    pub(super) columns: Vec<Column>,
    /// So many of the last columns are indicators with too few rows to judge each by itself. They
    /// share one penalty, and the kernel does not see them.
    pub(super) scarce: usize,
    pub(super) constants: Vec<(usize, f64)>,
    pub(super) clusters: Option<Clusters>,
}

impl<'a> Sample<'a> {
    pub(super) fn new(rows: &[Row<'a>]) -> Self {
        Self::with_columns(rows, Column::new)
    }

    /// The sample with its skewed features on about a log scale. `None` if none is skewed.
    pub(super) fn bent(rows: &[Row<'a>]) -> Option<Self> {
        let column = |feature: usize, known: &Sorted, pieces: usize| {
            Column::bent(feature, known, pieces)
                .unwrap_or_else(|| Column::new(feature, known, pieces))
        };
        Some(Self::with_columns(rows, column)).filter(|it| it.columns.iter().any(Column::is_bent))
    }

    /// `column` gets a feature, its known values and the most pieces of its curve.
    fn with_columns(rows: &[Row<'a>], column: fn(usize, &Sorted, usize) -> Column) -> Self {
        let (inputs, responses): (Vec<_>, Vec<_>) =
            rows.iter().map(|row| (row.input, row.y)).unzip();
        let (mut varying, mut constants) = (Vec::new(), Vec::new());
        for feature in 0..inputs[0].x.len() {
            let known = Sorted::new(inputs.iter().filter_map(|input| input.known(feature)));
            match known.values() {
                [least, .., most] if least < most => varying.push((feature, known)),
                values => constants.push((feature, values.first().copied().unwrap_or(0.0))),
            }
        }
        let clusters = Clusters::new(&inputs);
        let rare = varying.iter().filter_map(|(at, known)| Some((*at, usual_if_rare(known)?)));
        let rare: Vec<(usize, f64)> = rare.collect();
        if rare.len() > MOST_RARE && rows.len() >= FEWEST_BLENDED && inputs[0].cluster.is_none() {
            varying.retain(|(_, known)| usual_if_rare(known).is_none());
            constants.extend(rare);
            constants.sort_by_key(|&(feature, _)| feature);
        }
        let has_three_values = |known: &Sorted| known.values().chunk_by(|a, b| a == b).count() > 2;
        let numeric = varying.iter().filter(|(_, known)| has_three_values(known)).count();
        let most = (rows.len() / 8).min(RAMPS_PER_COLUMN);
        let pieces = (RAMPS_IN_ALL / numeric.max(1)).min(most).max(2);
        let mut columns: Vec<Column> =
            varying.iter().map(|(feature, known)| column(*feature, known, pieces)).collect();
        // The order of the features can depend on calibration rows, as when categories are numbered as
        // they appear. Sorting by content keeps that out of the design, even out of its rounding.
        columns.sort_by(|a, b| {
            let mut orders = inputs.iter().map(|&input| a.value(input).total_cmp(&b.value(input)));
            orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
        });
        let mut columns = screen(columns, &inputs, &responses);
        let is_scarce = |column: &Column| {
            let is_set = |&&input: &&Input<'_>| column.standardised(column.value(input)) > 0.0;
            column.knots.is_none() && inputs.iter().filter(is_set).count() <= SCARCE_ROWS
        };
        let scarce = columns.iter().filter(|it| is_scarce(it)).count();
        let scarce = if scarce >= FEWEST_SCARCE && clusters.is_none() { scarce } else { 0 };
        if scarce > 0 {
            columns.sort_by_cached_key(is_scarce);
        }
        let typical_weight = Sorted::new(inputs.iter().map(|input| input.weight)).quantile(0.5);
        let root = |&input: &Input<'_>| {
            let excess = columns.iter().map(|column| column.excess(input)).fold(0.0, f64::max);
            root_weight(input.weight / typical_weight, excess)
        };
        let roots = inputs.iter().map(root).collect();
        Self { clusters, inputs, responses, roots, typical_weight, columns, scarce, constants }
    }

    pub(super) fn count(&self) -> usize {
        self.inputs.len()
    }

    /// The effective sample size, which is less than the count if the rows are clustered.
    pub(super) fn effective_rows(&self) -> f64 {
        self.clusters.as_ref().map_or(self.count() as f64, Clusters::effective_rows)
    }

    /// The share of the loss that a more flexible design can save by chance: a fifth on 30 rows,
    /// and little from 100 on.
    pub(super) fn optimism(&self) -> f64 {
        (10.0 / self.effective_rows()).powf(1.5)
    }

    /// The basis of straight lines, with ramps if asked and if they would not be too many.
    pub(super) fn basis(&self, with_ramps: bool) -> Basis {
        let mut basis = Basis {
            columns: self.columns.clone(),
            has_ramps: with_ramps,
            rules: Vec::new(),
            kernel: None,
        };
        basis.has_ramps &= basis.size() <= 1 + self.columns.len() + RAMPS_IN_ALL;
        basis
    }

    /// The weighted regression on a basis.
    pub(super) fn regression(&self, basis: &Basis) -> Regression {
        let mut features: Mat<f64> = basis.all_terms(&self.inputs);
        basis.whiten_all(&mut features);
        for (row, root) in self.roots.iter().enumerate() {
            features.col_as_slice_mut(row).iter_mut().for_each(|value| *value *= root);
        }
        Regression::new(features, self.clusters.clone(), blocks(basis, self.scarce), 1.0)
    }

    /// The transformed and weighted responses for [`regression`](Self::regression).
    pub(super) fn weighted(&self, target: &Target) -> Vec<f64> {
        let map = target.map();
        let of_row =
            |row: usize| map.forward(self.responses[row]) - target.offset(self.inputs[row]);
        (0..self.count()).map(|row| self.roots[row] * of_row(row)).collect()
    }

    /// Whether so many responses have this value that it may be a bound.
    pub(super) fn is_common(&self, value: f64) -> bool {
        self.responses.iter().filter(|&&y| y == value).count() >= (self.count() / 25).max(5)
    }

    /// The transforms worth trying. The first is straight.
    pub(super) fn targets(&self) -> Vec<Target> {
        let sorted = Sorted::new(self.responses.iter().copied());
        let [least, low, middle, high, most] =
            [0.0, 0.05, 0.5, 0.95, 1.0].map(|p| sorted.quantile(p));
        if least == most {
            return vec![Target::new(middle, 1.0, false, &self.responses)];
        }
        let (range, core) = (most - least, sorted.quantile(0.75) - sorted.quantile(0.25));
        let from = |origin: f64, share: f64| {
            let gaps = self.responses.iter().map(|y| (y - origin).abs()).filter(|&gap| gap > 0.0);
            (origin, Sorted::new(gaps).quantile(share))
        };
        let mut bends = Vec::new();
        if least >= 0.0 && high > 2.0 * low {
            // These act about as a square root and as a logarithm.
            bends.extend([from(0.0, 0.5), from(0.0, 0.02)]);
        } else if high - middle > SKEWED * (middle - low) {
            bends.push(from(least, 0.5));
        }
        if middle - low > SKEWED * (high - middle) {
            bends.push(from(most, 0.5));
        }
        let has_heavy_tails =
            (middle - least).min(most - middle) > 3.0 * core || range > 100.0 * core;
        if has_heavy_tails && core > 0.0 {
            bends.push((middle, core));
        }
        let is_common = |end: &f64| self.is_common(*end);
        let floor = Some(least).filter(is_common).or((0.0..range).contains(&least).then_some(0.0));
        let ceiling = Some(most).filter(is_common);
        let straight = Target::new(middle, range, false, &self.responses);
        let bent = bends
            .into_iter()
            .map(|(origin, scale)| Target::new(origin, scale, true, &self.responses));
        let relative: &[bool] =
            if self.inputs[0].prediction.is_some() { &[true, false] } else { &[false] };
        [straight]
            .into_iter()
            .chain(bent)
            .flat_map(|target| {
                relative.iter().map(move |&is_relative| Target {
                    floor,
                    ceiling,
                    is_relative,
                    ..target
                })
            })
            .collect()
    }
}

/// The usual value of an indicator that has the other in at most one row of a hundred, or in two.
fn usual_if_rare(known: &Sorted) -> Option<f64> {
    let (values, usual) = (known.values(), known.quantile(0.5));
    let others = values.iter().filter(|&&value| value != usual).count();
    let is_indicator = values.chunk_by(|a, b| a == b).count() == 2;
    (is_indicator && others <= (values.len() / 100).max(2)).then_some(usual)
}

/// If the columns are very many, keeps those most correlated with the ranks of the responses.
fn screen(columns: Vec<Column>, inputs: &[Input<'_>], responses: &[f64]) -> Vec<Column> {
    let most = COLUMNS.max(inputs.len() / 2);
    if columns.len() <= most {
        return columns;
    }
    let sorted = Sorted::new(responses.iter().copied());
    let rank = |&y: &f64| sorted.values().partition_point(|&other| other < y) as f64;
    let mut ranks: Vec<f64> = responses.iter().map(rank).collect();
    let (mean, _) = mean_and_deviation(&ranks);
    ranks.iter_mut().for_each(|rank| *rank -= mean);
    let strength = |column: &Column| {
        let values: Vec<f64> =
            inputs.iter().map(|&input| column.standardised(column.value(input))).collect();
        dot(&values, &ranks).abs() / mean_and_deviation(&values).1.max(1e-9)
    };
    let mut by_strength: Vec<_> =
        columns.into_iter().map(|column| (strength(&column), column)).collect();
    by_strength.sort_by(|a, b| b.0.total_cmp(&a.0));
    by_strength.into_iter().take(most).map(|(_, column)| column).collect()
}
