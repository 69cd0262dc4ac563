//! The transform of the response.

use cp_core::Prediction;
use cp_core::internal::auto::Link;
use serde::{Deserialize, Serialize};

use crate::algebra::mean_and_deviation;

/// The width and height of a wall, in standard deviations. A response that does lie beyond one is
/// an outlier by no more than its height.
const WALL_WIDTH: f64 = 0.03;
const WALL_HEIGHT: f64 = 3.0;

const LEAST_DEVIATION: f64 = 1e-9;

/// An increasing map of the whole line: asinh((y − origin) / scale), then walls, then standardising.
///
/// It is straight within `scale` of the origin and logarithmic beyond. So it can undo skew to either
/// side or heavy tails, and with a huge scale it is as good as no transform. A wall is a steep rise
/// just outside a natural limit, such as 0 for counts, so that intervals hardly pass that limit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Target {
    pub(crate) origin: f64,
    pub(crate) scale: f64,
    /// Whether it bends among the tuning rows.
    pub(crate) is_curved: bool,
    /// The responses at which the walls begin.
    pub(crate) floor: Option<f64>,
    pub(crate) ceiling: Option<f64>,
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
}

/// A [`Target`] ready for use.
#[derive(Clone, Copy)]
pub(crate) struct Map {
    bend: Link,
    walls: Link,
    mean: f64,
    deviation: f64,
}

impl Target {
    /// The map without walls that standardises the given responses.
    pub(crate) fn new(origin: f64, scale: f64, is_curved: bool, responses: &[f64]) -> Self {
        let scale = scale.max(f64::MIN_POSITIVE);
        let bend = Link::Asinh { centre: origin, scale };
        let bent: Vec<f64> = responses.iter().map(|&y| bend.apply(y)).collect();
        let (mean, deviation) = mean_and_deviation(&bent);
        let deviation = deviation.max(LEAST_DEVIATION);
        Self { origin, scale, is_curved, floor: None, ceiling: None, mean, deviation }
    }

    pub(crate) fn map(&self) -> Map {
        let bend = Link::Asinh { centre: self.origin, scale: self.scale };
        let walls = Link::Walls {
            floor: self.floor.map_or(f64::NEG_INFINITY, |y| bend.apply(y)),
            ceiling: self.ceiling.map_or(f64::INFINITY, |y| bend.apply(y)),
            width: WALL_WIDTH * self.deviation,
            height: WALL_HEIGHT * self.deviation,
        };
        Map { bend, walls, mean: self.mean, deviation: self.deviation }
    }

    /// Turns a prediction of the value before standardising into one of the response.
    pub(crate) fn undo<'a>(&self, prediction: Prediction<'a>) -> Prediction<'a> {
        let Map { bend, walls, .. } = self.map();
        match self.floor.or(self.ceiling) {
            Some(_) => prediction.through(walls).through(bend),
            None => prediction.through(bend),
        }
    }

    pub(super) fn is_sound(&self) -> bool {
        let (floor, ceiling) = (self.floor.unwrap_or(f64::MIN), self.ceiling.unwrap_or(f64::MAX));
        super::are_within(&[self.origin, self.scale], super::LARGEST_INPUT)
            && super::are_within(&[self.mean, self.deviation], 1e4)
            && super::are_within(&[floor, ceiling], f64::MAX)
            && floor <= ceiling
            && self.scale >= f64::MIN_POSITIVE
            && self.deviation >= LEAST_DEVIATION
    }
}

impl Map {
    pub(crate) fn forward(&self, y: f64) -> f64 {
        (self.walls.apply(self.bend.apply(y)) - self.mean) / self.deviation
    }

    pub(crate) fn inverse(&self, value: f64) -> f64 {
        self.bend.invert(self.walls.invert(self.mean + self.deviation * value))
    }
}
