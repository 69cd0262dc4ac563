//! Synthetic tables whose true quantiles are known.

use cp_engine::Interval;
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::trial::{Random, normal, true_intervals};

/// How the target comes from the features and one standard normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Law {
    Linear,
    Curved,
    Uneven,
    HeavyTails,
    Skewed,
    Counts,
    ManyZeros,
    Shares,
    Ratings,
    Billions,
}

/// What else is true of the features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Features {
    Numbers,
    RareCategories,
    /// The first feature is missing more often where it is large.
    Gaps,
    /// Twenty more that say nothing.
    Useless,
}

/// How the rows belong together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Structure {
    Independent,
    /// Half of the rows are of a group with three times the noise.
    NoisyGroup,
    /// A town with a quarter of the rows has three times the noise.
    NoisyTown,
    /// Half of the rows are in groups of about ten.
    SmallGroups,
    /// Every row is in the table twice.
    Doubled,
    /// Two thirds of the way through the table, the noise triples for good.
    Change,
    /// The noise follows that of the row before.
    Serial,
    Clusters(Sizes),
}

/// How many rows a cluster has, and what that says of its noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sizes {
    Equal,
    Unequal,
    SmallNoisier,
    /// One in ten has 20 rows instead of 2, and four times the noise.
    LargeNoisier,
}

/// The order of the rows that are learned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    AsDrawn,
    Shuffled,
    Ascending,
    Descending,
    /// By size of cluster, and numbered in that order.
    LargestFirst,
}

/// A kind of table. `units` counts its rows, or its clusters if it has them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Data {
    pub(super) law: Law,
    pub(super) features: Features,
    pub(super) structure: Structure,
    pub(super) order: Order,
    pub(super) units: usize,
}

#[derive(Clone)]
pub(super) struct Record {
    /// A gap is NaN.
    pub(super) numbers: Vec<f64>,
    pub(super) town: Option<String>,
    pub(super) group: String,
    pub(super) cluster: String,
    /// The rows of its cluster.
    pub(super) size: usize,
    pub(super) y: f64,
    /// What a fair model that has not seen the row predicts.
    pub(super) prediction: f64,
    pub(super) truth: [Interval; 2],
}

impl Law {
    fn target(self, x: &[f64], shift: f64, noise: f64) -> f64 {
        let mean = x[0] + 0.5 * x[1] + shift;
        match self {
            Self::Linear => 200.0 + 20.0 * (mean + noise),
            Self::Curved => mean + 2.0 * (2.0 * x[0]).sin() + x[1] * x[2] + noise,
            Self::Uneven => mean + (0.6 * x[2]).exp() * noise,
            Self::HeavyTails => mean + noise * (0.15 * noise * noise).min(3.0).exp(),
            Self::Skewed => (3.0 + 0.6 * mean + 0.5 * noise).exp(),
            Self::Counts => (0.7 + 0.4 * mean + 0.5 * noise).exp().floor(),
            Self::ManyZeros => 50.0 * (mean + noise - 0.5).max(0.0),
            Self::Shares => 1.0 / (1.0 + (-mean - noise).exp()),
            Self::Ratings => (3.5 + 0.6 * mean + 0.7 * noise).round().clamp(1.0, 5.0),
            Self::Billions => 5e11 + 1e9 * (mean + noise),
        }
    }
}

impl Sizes {
    /// A cluster's size and noise.
    fn draw(self, random: &mut Random) -> (usize, f64) {
        match self {
            Self::Equal => (4, 1.0),
            Self::Unequal => (1 << random.random_range(0..4), 1.0),
            Self::SmallNoisier => {
                let size = random.random_range(1..=8);
                (size, 4.0 / size as f64)
            }
            Self::LargeNoisier if random.random_bool(0.1) => (20, 4.0),
            Self::LargeNoisier => (2, 1.0),
        }
    }
}

impl Data {
    /// The rows to learn, and then so many new units.
    pub(super) fn draw(&self, new: usize, random: &mut Random) -> (Vec<Record>, Vec<Record>) {
        let mut carried = normal(random);
        let mut old: Vec<_> =
            (0..self.units + new).map(|at| self.unit(at, &mut carried, random)).collect();
        let new = old.split_off(self.units).concat();
        if self.order == Order::LargestFirst {
            old.sort_by_key(|unit| std::cmp::Reverse(unit.len()));
            for (number, unit) in old.iter_mut().enumerate() {
                unit.iter_mut().for_each(|row| row.cluster = number.to_string());
            }
        }
        let mut old = old.concat();
        if self.structure == Structure::Doubled {
            old.extend_from_within(..);
        }
        match self.order {
            Order::Shuffled => old.shuffle(random),
            Order::Ascending => old.sort_by(|a, b| a.y.total_cmp(&b.y)),
            Order::Descending => old.sort_by(|a, b| b.y.total_cmp(&a.y)),
            Order::AsDrawn | Order::LargestFirst => {}
        }
        (old, new)
    }

    fn unit(&self, at: usize, carried: &mut f64, random: &mut Random) -> Vec<Record> {
        let (size, spread, group) = match self.structure {
            Structure::NoisyGroup if random.random_bool(0.5) => (1, 3.0, "noisy".into()),
            Structure::NoisyTown if random.random_bool(0.25) => (1, 3.0, "noisy".into()),
            Structure::SmallGroups if random.random_bool(0.5) => {
                (1, 1.0, format!("small {}", random.random_range(0..self.units / 20)))
            }
            Structure::Change if 3 * at >= 2 * self.units => (1, 3.0, "plain".into()),
            Structure::Clusters(sizes) => {
                let (size, spread) = sizes.draw(random);
                (size, spread, if size >= 20 { "noisy" } else { "plain" }.into())
            }
            _ => (1, 1.0, String::from("plain")),
        };
        // The rows of a unit share most of their noise, and all but the first of their features.
        let kept: f64 = if self.structure == Structure::Serial { 0.8 } else { 0.0 };
        *carried = kept * *carried + (1.0 - kept * kept).sqrt() * normal(random);
        let width = if self.features == Features::Useless { 23 } else { 3 };
        let shared: Vec<f64> = (0..width).map(|_| normal(random)).collect();
        let town = (self.features == Features::RareCategories)
            .then(|| random.random_range(0.05..1.0_f64).powi(-2) as u32);
        let shift = town.map_or(0.0, |town| 0.5 * f64::from(town).sin());
        let row = |_| {
            let mut numbers = shared.clone();
            numbers[0] = normal(random);
            let target = |noise: f64| self.law.target(&numbers, shift, spread * noise);
            let y = target(0.9 * *carried + 0.19_f64.sqrt() * normal(random));
            let (prediction, truth) = (target(0.3 / spread), true_intervals(target));
            if self.features == Features::Gaps && numbers[0] + normal(random) > 1.0 {
                numbers[0] = f64::NAN;
            }
            let named = (self.structure == Structure::NoisyTown).then(|| group.clone());
            let (town, cluster) = (named.or(town.map(|it| format!("town {it}"))), at.to_string());
            Record { numbers, town, group: group.clone(), cluster, size, y, prediction, truth }
        };
        (0..size).map(row).collect()
    }
}
