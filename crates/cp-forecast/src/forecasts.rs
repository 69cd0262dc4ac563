//! Forecasts as a table.

use cp_core::{Interval, Side};

use crate::observation::Observation;
use crate::params::Params;
use crate::time::Time;

/// The forecasts of one series, origin after origin and step after step.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecasts {
    /// The values that are forecast, one for each tick after the first origin.
    targets: Vec<Target>,
    /// For each forecast, its target's place and its step.
    lines: Vec<(u32, u32)>,
    values: Vec<f64>,
    stride: usize,
    levels: usize,
    side: Side,
    possible: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Target {
    time: Option<Time>,
    row: Option<u64>,
    y: Option<f64>,
}

/// The forecast of one value from one origin.
#[derive(Clone, Copy, Debug)]
pub struct Forecast<'a> {
    /// How many steps the value lies after the origin.
    pub step: usize,
    /// The value's time, if the rows have times.
    pub time: Option<Time>,
    /// The value's row, if it was among those of the call.
    pub row: Option<u64>,
    /// The value, if it is known.
    pub y: Option<f64>,
    /// The point forecast.
    pub point: f64,
    /// The seasonal naive forecast, for comparison: the latest value at the same phase.
    pub naive: f64,
    values: &'a [f64],
    table: &'a Forecasts,
}

impl<'a> Forecast<'a> {
    /// The interval at each of [`Params::levels`].
    pub fn intervals(&self) -> impl ExactSizeIterator<Item = Interval> + use<'a> {
        let Forecasts { side, possible: [least, most], levels, .. } = *self.table;
        self.values[..2 * levels].chunks(2).map(move |ends| match side {
            Side::Both => Interval::closed(ends[0], ends[1]),
            Side::Lower => Interval::closed(ends[0], most),
            Side::Upper => Interval::closed(least, ends[1]),
        })
    }

    /// The quantile at each of [`Params::quantiles`].
    pub fn quantiles(&self) -> &'a [f64] {
        &self.values[2 * self.table.levels..]
    }
}

impl Forecasts {
    /// No forecasts yet of `targets`, which are consecutive ticks.
    pub(crate) fn of<'a>(targets: impl Iterator<Item = &'a Observation>, params: &Params) -> Self {
        Self {
            targets: targets.map(|row| Target { time: row.time, row: row.row, y: row.y }).collect(),
            lines: Vec::new(),
            values: Vec::new(),
            stride: params.stride(),
            levels: params.levels.len(),
            side: params.side,
            possible: params.possible(),
        }
    }

    /// Adds the steps of an issue, whose step 1 is for the target at `first`, while targets last.
    pub(crate) fn add(&mut self, first: usize, issue: &[f64]) {
        let steps = (issue.len() / self.stride).min(self.targets.len().saturating_sub(first));
        self.lines.extend((0..steps).map(|ahead| ((first + ahead) as u32, ahead as u32 + 1)));
        self.values.extend(&issue[..steps * self.stride]);
    }

    /// The number of forecasts.
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// Each forecast in turn.
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = Forecast<'_>> + DoubleEndedIterator + Clone {
        self.lines.iter().zip(self.values.chunks(self.stride)).map(|(&(target, step), values)| {
            let Target { time, row, y } = self.targets[target as usize];
            let (point, naive, values) = (values[0], values[1], &values[2..]);
            Forecast { step: step as usize, time, row, y, point, naive, values, table: self }
        })
    }
}
