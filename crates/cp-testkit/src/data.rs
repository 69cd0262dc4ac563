//! Seeded synthetic data, ordinary and awkward.

use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// What is special about a data set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Nothing: a linear model with Gaussian features and noise.
    Gaussian,
    /// Cauchy features and noise.
    HeavyTails,
    /// A few rows have features a thousand or a million times too large.
    Outliers,
    /// Binary features and few responses, so that most rows are duplicates.
    Ties,
    /// Features in turn: ordinary, a copy, constant, zero but for rare rows, and a dummy pair.
    Collinear,
    /// Rows come in order of their responses.
    Sorted,
    /// The coefficients and the noise change half way.
    ChangePoint,
    /// There is no noise.
    PerfectFit,
    /// Every response is 0.3.
    ConstantResponse,
}

impl Kind {
    /// All kinds.
    pub const ALL: [Self; 9] = [
        Self::Gaussian,
        Self::HeavyTails,
        Self::Ties,
        Self::Collinear,
        Self::Sorted,
        Self::ChangePoint,
        Self::Outliers,
        Self::PerfectFit,
        Self::ConstantResponse,
    ];

    /// The kinds moderate enough for the fixed tolerances of the plain references.
    pub const MODERATE: &[Self] = Self::ALL.split_at(6).0;
}

/// Rows and their responses.
#[derive(Clone, Debug)]
pub struct Data {
    /// The features of each row.
    pub x: Vec<Vec<f64>>,
    /// The responses.
    pub y: Vec<f64>,
}

impl Data {
    /// Generates at least one row.
    pub fn new(kind: Kind, seed: u64, rows: usize, features: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut all: Vec<_> =
            (0..rows).map(|index| row(kind, &mut random, features, (index, rows))).collect();
        if kind == Kind::Sorted {
            all.sort_by(|a, b| a.1.total_cmp(&b.1));
        }
        let (x, y) = all.into_iter().unzip();
        Self { x, y }
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.x[0].len()
    }

    /// Each row with its response.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = (&[f64], f64)> + ExactSizeIterator {
        self.x.iter().map(Vec::as_slice).zip(self.y.iter().copied())
    }

    /// The features as a matrix.
    pub fn matrix(&self) -> Mat<f64> {
        Mat::from_fn(self.y.len(), self.features(), |row, column| self.x[row][column])
    }

    /// Teaches a model all rows but the last, and returns the last.
    pub fn teach_all_but_last(&self, model: &mut impl cp_core::Predictor) -> (&[f64], f64) {
        let last = self.y.len() - 1;
        self.rows().take(last).for_each(|(x, y)| model.learn(x, y).unwrap());
        (&self.x[last], self.y[last])
    }
}

fn row(
    kind: Kind,
    random: &mut ChaCha8Rng,
    features: usize,
    (index, rows): (usize, usize),
) -> (Vec<f64>, f64) {
    let mut draw = || -> f64 {
        let normal: f64 = random.sample(StandardNormal);
        match kind {
            Kind::HeavyTails => normal / random.sample::<f64, _>(StandardNormal),
            Kind::Ties => 0.37 * f64::from(u8::from(normal > 0.0)),
            _ => normal,
        }
    };
    let (mut x, mut noise): (Vec<f64>, f64) = ((0..features).map(|_| draw()).collect(), draw());
    if kind == Kind::Collinear {
        for k in 0..features {
            x[k] = match k % 6 {
                1 => x[k - 1],
                2 => 7.0,
                3 => f64::from(u8::from(x[k] > 1.3)),
                4 => f64::from(u8::from(x[k] > 0.0)),
                5 => 1.0 - x[k - 1],
                _ => x[k],
            };
        }
    }
    let mut fit: f64 =
        x.iter().zip([2.0, -1.0, 0.5].iter().cycle()).map(|(x, beta)| x * beta).sum();
    match kind {
        Kind::Outliers if index % 997 == 13 => {
            x.iter_mut().for_each(|value| *value *= if index % 2 == 0 { 1e6 } else { 1e3 });
        }
        Kind::ChangePoint if 2 * index > rows => (fit, noise) = (4.0 - fit, 3.0 * noise),
        Kind::PerfectFit => noise = 0.0,
        Kind::ConstantResponse => return (x, 0.3),
        _ => {}
    }
    (x, 3.0 + fit + noise)
}
