//! The transform of the response.

use cp_core::Prediction;
use cp_core::internal::auto::Link;
use serde::{Deserialize, Serialize};

use crate::algebra::mean_and_deviation;
use crate::rows::Input;

/// The width and height of the steep rise beyond a bound, in standard deviations. A response that
/// does lie beyond the bound is an outlier by no more than that height.
const BOUND_WIDTH: f64 = 0.03;
const BOUND_HEIGHT: f64 = 3.0;

/// A bend reaches this many times as far from its origin as the tuning rows do.
const BENT_REACH: f64 = 3.0;

const LEAST_DEVIATION: f64 = 1e-9;

/// An increasing map of the whole line: asinh((y − origin) / scale), soft bounds, and standardising.
///
/// It is straight within `scale` of the origin and logarithmic beyond. So it can undo skew to either
/// side or heavy tails, and with a reach of 0 it is no transform at all. A soft bound is a steep rise
/// just outside a natural limit, such as 0 for counts, so that intervals hardly pass that limit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Target {
    pub(crate) origin: f64,
    pub(crate) scale: f64,
    /// How many scales from the origin it turns straight again, so that no end of an interval is
    /// astronomical. It is saved among the extras of format version 2, and `None` in version 1.
    #[serde(skip)]
    pub(crate) reach: Option<f64>,
    /// Whether the fit is to the difference from the user's prediction, which is mapped likewise.
    #[serde(skip)]
    pub(crate) is_relative: bool,
    /// Whether it bends among the tuning rows.
    pub(crate) is_curved: bool,
    /// The lower and upper bounds of the response.
    pub(crate) floor: Option<f64>,
    pub(crate) ceiling: Option<f64>,
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
}

/// A [`Target`] ready for use.
#[derive(Clone, Copy)]
pub(crate) struct Map {
    bend: Link,
    bounds: Link,
    mean: f64,
    deviation: f64,
}

impl Target {
    /// The map without bounds that standardises the given responses.
    pub(crate) fn new(origin: f64, scale: f64, is_curved: bool, responses: &[f64]) -> Self {
        let farthest = responses.iter().fold(0.0, |far: f64, y| far.max((y - origin).abs()));
        let scale = scale.max(1e-100 * farthest).max(f64::MIN_POSITIVE);
        let reach = if is_curved { BENT_REACH * farthest / scale } else { 0.0 };
        let bend = Link::tapered(origin, scale, reach);
        let bent: Vec<f64> = responses.iter().map(|&y| bend.apply(y)).collect();
        let (mean, deviation) = mean_and_deviation(&bent);
        // Equal responses say nothing of a unit, and under a straight map none is needed.
        let (deviation, reach) =
            (if deviation > 0.0 { deviation.max(LEAST_DEVIATION) } else { 1.0 }, Some(reach));
        Self {
            origin,
            scale,
            reach,
            is_relative: false,
            is_curved,
            floor: None,
            ceiling: None,
            mean,
            deviation,
        }
    }

    pub(crate) fn map(&self) -> Map {
        let (centre, scale) = (self.origin, self.scale);
        let bend = match self.reach {
            Some(reach) => Link::tapered(centre, scale, reach),
            None => Link::Asinh { centre, scale },
        };
        let bounds = Link::SoftBounds {
            floor: self.floor.map_or(f64::NEG_INFINITY, |y| bend.apply(y)),
            ceiling: self.ceiling.map_or(f64::INFINITY, |y| bend.apply(y)),
            width: BOUND_WIDTH * self.deviation,
            height: BOUND_HEIGHT * self.deviation,
        };
        Map { bend, bounds, mean: self.mean, deviation: self.deviation }
    }

    /// The value that the fit starts from in a row.
    pub(crate) fn offset(&self, input: Input<'_>) -> f64 {
        let (floor, ceiling) = (self.floor.unwrap_or(f64::MIN), self.ceiling.unwrap_or(f64::MAX));
        let prediction = input.prediction.filter(|_| self.is_relative);
        prediction.map_or(0.0, |it| self.map().forward(it.clamp(floor, ceiling)).clamp(-1e12, 1e12))
    }

    /// The rounding error of a response near the origin, once mapped. An interval that is narrower
    /// might hold no number at all.
    pub(crate) fn rounding(&self) -> f64 {
        let error = (f64::EPSILON * self.origin.abs() / self.scale).min(1e200) / self.deviation;
        // Equal responses, which have the deviation 1, are fitted without rounding.
        if self.reach.is_some() && self.deviation != 1.0 { error } else { 0.0 }
    }

    /// Turns a prediction of the value before standardising into one of the response.
    pub(crate) fn undo<'a>(&self, prediction: Prediction<'a>) -> Prediction<'a> {
        let Map { bend, bounds, .. } = self.map();
        match self.floor.or(self.ceiling) {
            Some(_) => prediction.through(bounds).through(bend),
            None => prediction.through(bend),
        }
    }

    pub(super) fn is_sound(&self) -> bool {
        let (floor, ceiling) = (self.floor.unwrap_or(f64::MIN), self.ceiling.unwrap_or(f64::MAX));
        super::are_within(&[self.origin, self.scale], super::LARGEST_INPUT)
            && super::are_within(&[self.mean, self.deviation], 1e4)
            && super::are_within(&[floor, ceiling], f64::MAX)
            && self.reach.is_none_or(|reach| (0.0..=super::LARGEST_INPUT).contains(&reach))
            && floor <= ceiling
            && self.scale >= f64::MIN_POSITIVE
            && self.deviation >= LEAST_DEVIATION
    }
}

impl Map {
    pub(crate) fn forward(&self, y: f64) -> f64 {
        (self.unstandardised(y) - self.mean) / self.deviation
    }

    pub(crate) fn unstandardised(&self, y: f64) -> f64 {
        self.bounds.apply(self.bend.apply(y))
    }

    pub(crate) fn inverse(&self, value: f64) -> f64 {
        self.bend.invert(self.bounds.invert(self.mean + self.deviation * value))
    }
}
