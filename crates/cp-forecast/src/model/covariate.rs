//! The regressors that come from a user's feature.

use super::average::Average;
use super::season::Cycle;
use super::single;
use super::smoothers::Sight;
use super::tuning::{FEATURE_RATES, TRUSTED, UNGUARDED_ROWS, WILD};
use crate::lanes::{LANES, Lanes};
use crate::limits::MAX_CATEGORIES;
use crate::params::Feature;

/// What is remembered of the values of a feature, or of their squares.
#[derive(Clone, Debug)]
struct Trail {
    last: f64,
    change: f64,
    lately: Average,
    /// For each season, the mean at each phase, and the last value's distance from its own.
    usual: Vec<(Vec<Average>, f64)>,
}

/// A feature as a number about its mean. A category's number is its mean effect on the target.
#[derive(Clone, Debug)]
pub(super) struct Covariate {
    is_known: bool,
    categories: Option<Vec<(f64, Average)>>,
    cycles: Vec<Cycle>,
    centre: Average,
    deviation: Average,
    farthest: f64,
    /// The first distance from the mean, in which the regressors of a number are measured.
    unit: Option<f64>,
    /// The values, and for a known number their squares too.
    trails: Vec<Trail>,
}

impl Covariate {
    pub(super) fn new(feature: &Feature, periods: &[f64]) -> Self {
        let used = if feature.is_known { periods.len().min(2) } else { 0 };
        let cycles: Vec<Cycle> = periods[..used].iter().map(|&period| Cycle::new(period)).collect();
        let usual =
            cycles.iter().map(|cycle| (vec![Average::default(); cycle.length], 0.0)).collect();
        let trail = Trail { last: 0.0, change: 0.0, lately: Average::default(), usual };
        Self {
            is_known: feature.is_known,
            categories: feature.is_category.then(Vec::new),
            cycles,
            centre: Average::default(),
            deviation: Average::default(),
            farthest: 0.0,
            unit: None,
            trails: vec![trail; if feature.is_known && !feature.is_category { 2 } else { 1 }],
        }
    }

    pub(super) fn width(&self) -> usize {
        self.trails.len() * (3 + 2 * self.cycles.len())
    }

    /// The value and its square, about the mean. A gap repeats the last value.
    fn powers(&self, value: Option<f64>) -> [f64; 2] {
        let centred = match (value, &self.categories) {
            (Some(code), Some(categories)) => {
                categories.iter().find(|known| known.0 == code).map_or(0.0, |known| known.1.mean)
            }
            (Some(value), None) if self.centre.count > 0.0 => self.tame(value - self.centre.mean),
            _ => self.trails[0].last,
        };
        // The square is divided by the spread, so that no later square of it overflows.
        [centred, centred * (centred / self.deviation.mean.max(centred.abs() / WILD).max(1e-300))]
    }

    fn tame(&self, centred: f64) -> f64 {
        let limit = (WILD * self.deviation.mean).max(f64::from(TRUSTED) * self.farthest);
        if limit > 0.0 && self.centre.count >= UNGUARDED_ROWS as f64 {
            centred.clamp(-limit, limit)
        } else {
            centred
        }
    }

    /// Learns the value at the origin. `surprise` is the error of the plain forecast of the target.
    pub(super) fn learn(&mut self, value: Option<f64>, position: i64, surprise: Option<f64>) {
        let powers = self.powers(value);
        for (trail, value) in self.trails.iter_mut().zip(powers) {
            (trail.change, trail.last) = (value - trail.last, value);
            trail.lately.add(value, FEATURE_RATES[0]);
            for ((means, distance), cycle) in trail.usual.iter_mut().zip(&self.cycles) {
                let mean = &mut means[cycle.phase(position)];
                *distance = if mean.count > 0.0 { value - mean.mean } else { 0.0 };
                mean.add(value, FEATURE_RATES[1]);
            }
        }
        match (value, &mut self.categories, surprise) {
            (Some(code), Some(categories), Some(surprise)) => {
                let at =
                    categories.iter().position(|known| known.0 == code).unwrap_or(categories.len());
                if at == categories.len() && at < MAX_CATEGORIES {
                    categories.push((code, Average::starting(0.0, 0.5)));
                }
                categories
                    .get_mut(at)
                    .into_iter()
                    .for_each(|known| known.1.add(surprise, FEATURE_RATES[2]));
            }
            (Some(value), None, _) => {
                let tamed =
                    if self.centre.count > 0.0 { self.centre.mean + powers[0] } else { value };
                self.centre.add(tamed, 0.0);
                self.deviation.add(powers[0].abs(), 0.0);
                self.farthest = self.farthest.max(powers[0].abs());
                self.unit = self.unit.or((self.farthest > 0.0).then_some(self.farthest));
            }
            _ => {}
        }
    }

    /// Appends its regressors for eight steps. Only a known feature reads their `future` values.
    pub(super) fn regressors(
        &self,
        future: [Option<f64>; LANES],
        sight: &Sight,
        out: &mut Vec<Lanes>,
    ) {
        let per_unit =
            if self.categories.is_some() { 1.0 } else { self.unit.map_or(0.0, f64::recip) };
        let each =
            |value: &dyn Fn(usize) -> f64| Lanes::each(|lane| single(value(lane) * per_unit));
        if !self.is_known {
            let Trail { last, change, lately, .. } = self.trails[0];
            return out.extend([last, change, last - lately.mean].map(|value| each(&|_| value)));
        }
        let powers = future.map(|value| self.powers(value));
        for (power, trail) in self.trails.iter().enumerate() {
            for from in [trail.last, trail.lately.mean] {
                out.push(each(&|lane| powers[lane][power] - from));
            }
            out.push(each(&|_| trail.change));
            for (season, (means, distance)) in trail.usual.iter().enumerate() {
                out.push(each(&|lane| match means[sight.phases[lane][season]] {
                    mean if mean.count > 0.0 => powers[lane][power] - mean.mean,
                    _ => 0.0,
                }));
                out.push(each(&|_| *distance));
            }
        }
    }
}
