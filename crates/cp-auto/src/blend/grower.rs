//! Growing the trees of a blend: what each kind learns, and how large it is for so many rows.

use cp_trees::{Boosted, Boosting, Cuts, Forest, Loss, Planting, Search, Table};

use super::Fitted;
use super::knots::{PROBABILITIES, Quantiles};
use crate::algebra::Sorted;

/// The weights are fitted to at most this many rows.
pub(super) const JUDGED: usize = 8000;

/// A tree of a forest has this share of the rows, and at most about this many, which bounds its size.
const SHARE_OF_A_TREE: f64 = 0.8;
const ROWS_OF_A_TREE: f64 = 20_000.0;

/// From this many rows on, the trees take most of the time, and losses are measured well enough to save some.
pub(super) const MANY_ROWS: usize = 4000;

/// The loss of a shift is linear from this many typical errors on.
const HUBER: f32 = 2.0;

/// The size of a residual counts as at most this many times what was expected.
const LARGEST_RATIO: f32 = 6.0;

/// The trees' training table. It gains a column for each expert's fit, which later experts can use.
pub(super) struct Grower<'a> {
    table: Table,
    pub(super) cuts: Vec<Cuts>,
    /// The transformed responses.
    responses: &'a [f64],
}

/// What a forest of the responses splits on.
#[derive(Clone, Copy)]
pub(super) enum Predictors {
    Features,
    /// The features, and the centres and scales of the earlier fits.
    Fits,
}

/// The trees that shift the centre.
pub(super) struct Shift {
    pub(super) trees: Boosted,
    /// The factor on their sum.
    pub(super) unit: f64,
    /// Each row's out-of-fold shift.
    pub(super) left_out: Vec<f64>,
    /// How much the splits on each column reduced the loss.
    pub(super) gains: Vec<f64>,
}

/// A forest, and its out-of-bag quantiles for the rows that the weights are fitted to.
type Grown = (Forest, Vec<Quantiles>);

impl<'a> Grower<'a> {
    pub(super) fn new(responses: &'a [f64]) -> Self {
        Self { table: Table::new(responses.len()), cuts: Vec::new(), responses }
    }

    pub(super) fn push(&mut self, values: impl Iterator<Item = f64>) {
        let bins = (1.5 * self.count().sqrt()) as usize;
        self.cuts.push(self.table.push(&Vec::from_iter(values), bins));
    }

    pub(super) fn residuals(&self, fits: &[Fitted]) -> Vec<f64> {
        fits.iter().zip(self.responses).map(|(fit, &response)| fit.residual(response)).collect()
    }

    pub(super) fn shift(&self, fits: &[Fitted]) -> Shift {
        let typical = Sorted::new(fits.iter().map(|fit| fit.unit)).quantile(0.5);
        let unit = typical * typical_size(&self.residuals(fits));
        let error = |(fit, response): (&Fitted, &f64)| {
            ((response - fit.centre) / unit).clamp(-1e3, 1e3) as f32
        };
        let loss = Huber {
            errors: fits.iter().zip(self.responses).map(error).collect(),
            units: fits.iter().map(|fit| (fit.unit / typical).clamp(0.03, 30.0) as f32).collect(),
        };
        let (trees, sums, gains) = Boosted::grow(&self.table, &loss, self.boosting());
        Shift { trees, unit, left_out: sums.iter().map(|sum| unit * sum).collect(), gains }
    }

    /// The trees that rescale the noise, and the out-of-fold logarithm of each row's factor.
    pub(super) fn rescaling(&self, fits: &[Fitted]) -> (Boosted, Vec<f64>) {
        let residuals = self.residuals(fits);
        let typical = typical_size(&residuals);
        let loss = Gamma(residuals.iter().map(|it| (it.abs() / typical).min(1e3) as f32).collect());
        // Absolute residuals are noisier than responses, so these trees are smaller and fewer.
        let usual = self.boosting();
        let (depth, search) = (usual.depth - 1, Search { cuts: 1, leaf: 30, ..usual.search });
        let boosting =
            Boosting { depth, search, rounds: 200, patience: 15, rate: 0.05, seed: 1, ..usual };
        let (trees, sums, _) = Boosted::grow(&self.table, &loss, boosting);
        (trees, sums)
    }

    /// A forest that tells rows apart by where their residuals lie, and by how far out in each tail.
    pub(super) fn forest_of_residuals(&self, fits: &[Fitted]) -> Grown {
        let residuals = self.residuals(fits);
        let sorted = Sorted::new(residuals.iter().copied());
        let traits = |&residual: &f64| {
            let below = sorted.values().partition_point(|&other| other < residual);
            let rank = below as f32 / residuals.len() as f32;
            [rank, 3.5 * (rank - 0.8).max(0.0), 3.5 * (0.2 - rank).max(0.0)]
        };
        self.forest((&Vec::from_iter(residuals.iter().map(traits)), &residuals), self.leaf(), 1)
    }

    pub(super) fn forest_of_responses(&self, predictors: Predictors) -> Grown {
        let sorted = Sorted::new(self.responses.iter().copied());
        let [low, middle, high] = [0.002, 0.5, 0.998].map(|share| sorted.quantile(share));
        let traits = |response: &f64| [(response.clamp(low, high) - middle) as f32];
        let (leaf, seed) = match predictors {
            Predictors::Features => (1, 2),
            Predictors::Fits => (self.leaf(), 3),
        };
        self.forest(
            (&Vec::from_iter(self.responses.iter().map(traits)), self.responses),
            leaf,
            seed,
        )
    }

    fn count(&self) -> f64 {
        self.responses.len() as f64
    }

    /// The fewest rows in a leaf of a forest that sees the fits: 3 at 2000 rows, and 10 at 30,000.
    fn leaf(&self) -> usize {
        (0.11 * self.count().powf(0.44)).round().clamp(3.0, 10.0) as usize
    }

    /// A share of the columns.
    fn columns(&self, share: f64, most: usize) -> usize {
        ((share * self.cuts.len() as f64).ceil() as usize).clamp(3, most)
    }

    /// The depth is 5 at 2000 rows and 8 at 30,000, and the rate 0.05 and 0.13.
    fn boosting(&self) -> Boosting {
        let depth = (0.75 * self.count().log2() - 3.0).round() as usize;
        let (folds, patience, pace) =
            if self.responses.len() < MANY_ROWS { (6, 30, 0.008) } else { (4, 15, 0.01) };
        let rate = pace * self.count().powf(0.25) as f32;
        Boosting {
            folds,
            rounds: 600,
            patience,
            rate,
            depth,
            search: Search { columns: self.columns(0.7, 50), cuts: 2, leaf: 10 },
            seed: 0,
        }
    }

    fn forest<const T: usize>(&self, rows: (&[[f32; T]], &[f64]), leaf: usize, seed: u64) -> Grown {
        let trees = (11_000.0 / self.count().sqrt()).clamp(70.0, 250.0) as usize;
        let share = SHARE_OF_A_TREE.min(ROWS_OF_A_TREE / self.count());
        let search = Search { columns: self.columns(0.3, 32), cuts: 4, leaf };
        let judged = (self.responses.len().min(JUDGED), &PROBABILITIES);
        let planting = Planting { trees, share, search, seed };
        Forest::grow(&self.table, rows, planting, judged)
    }
}

/// The winsorised mean of some absolute errors. It is positive.
fn typical_size(errors: &[f64]) -> f64 {
    let sizes = Sorted::new(errors.iter().map(|error| error.abs()));
    let most = sizes.quantile(0.99);
    (sizes.values().iter().map(|size| size.min(most)).sum::<f64>() / errors.len() as f64).max(1e-12)
}

/// Huber's loss of a shift of the centre. Noisy rows count for less.
struct Huber {
    errors: Vec<f32>,
    /// The size of each row's noise, relative to the typical one.
    units: Vec<f32>,
}

impl Loss for Huber {
    fn at(&self, row: usize, sum: f32) -> f32 {
        let (size, unit) = ((self.errors[row] - sum).abs(), self.units[row]);
        let clipped = size.min(HUBER * unit);
        clipped * (size - clipped / 2.0) / unit
    }

    fn slopes(&self, row: usize, sum: f32) -> (f32, f32) {
        let (weight, limit) = (self.units[row].recip(), HUBER);
        ((weight * (self.errors[row] - sum)).clamp(-limit, limit), weight)
    }
}

/// The loss of a gamma regression of the residuals' sizes, whose mean is 1.
struct Gamma(Vec<f32>);

impl Loss for Gamma {
    fn at(&self, row: usize, sum: f32) -> f32 {
        let ratio = self.0[row] * (-sum).exp();
        sum + match ratio > LARGEST_RATIO {
            true => LARGEST_RATIO * (1.0 + (ratio / LARGEST_RATIO).ln()),
            false => ratio,
        }
    }

    fn slopes(&self, row: usize, sum: f32) -> (f32, f32) {
        ((self.0[row] * (-sum).exp()).min(LARGEST_RATIO) - 1.0, 1.0)
    }
}
