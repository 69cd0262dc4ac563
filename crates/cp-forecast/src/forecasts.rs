//! Forecasts as a table.

use cp_core::{Interval, Side};

use crate::observation::Observation;
use crate::task::Task;
use crate::time::Time;

/// The forecasts of one series, origin after origin and step after step.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecasts {
    /// The values that are forecast, one for each tick after the first origin.
    targets: Vec<Target>,
    /// For each forecast, its target's place and its step.
    lines: Vec<(u32, u32)>,
    /// If the forecasts are of totals, the total of each.
    totals: Option<Vec<Option<f64>>>,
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
    /// Whether a part of a long gap is left out before it.
    is_after_a_cut: bool,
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
    /// The value, if it is known. For a forecast of a total, it is that total.
    pub y: Option<f64>,
    /// The point forecast.
    pub point: f64,
    /// The seasonal naive forecast, for comparison: the latest value at the same phase.
    pub naive: f64,
    values: &'a [f64],
    table: &'a Forecasts,
}

impl<'a> Forecast<'a> {
    /// The interval at each of [`Params::levels`](crate::Params::levels).
    pub fn intervals(&self) -> impl ExactSizeIterator<Item = Interval> + use<'a> {
        let Forecasts { side, possible, levels, .. } = *self.table;
        let times = if self.table.totals.is_some() { self.step as f64 } else { 1.0 };
        let [least, most] = possible.map(|end| times * end);
        self.values[..2 * levels].chunks(2).map(move |ends| match side {
            Side::Both => Interval::closed(ends[0], ends[1]),
            Side::Lower => Interval::closed(ends[0], most),
            Side::Upper => Interval::closed(least, ends[1]),
        })
    }

    /// The quantile at each of [`Params::quantiles`](crate::Params::quantiles).
    pub fn quantiles(&self) -> &'a [f64] {
        &self.values[2 * self.table.levels..]
    }
}

impl Forecasts {
    /// No forecasts yet of `targets`, which are consecutive ticks, each with the steps left out before it.
    pub(crate) fn of<'a>(
        targets: impl Iterator<Item = (&'a Observation, u64)>,
        task: &Task,
    ) -> Self {
        let target = |(row, left_out): (&Observation, u64)| Target {
            time: row.time,
            row: row.row,
            y: row.y,
            is_after_a_cut: left_out > 0,
        };
        Self {
            targets: targets.map(target).collect(),
            lines: Vec::new(),
            totals: task.is_cumulative.then(Vec::new),
            values: Vec::new(),
            stride: task.stride(),
            levels: task.levels.len(),
            side: task.side,
            possible: task.possible(),
        }
    }

    /// Adds the lines of an origin, whose step 1 is for the target at `first`, while targets last.
    pub(crate) fn add(&mut self, first: usize, lines: &[f64]) {
        let targets = self.targets.iter().skip(first).take(lines.len() / self.stride);
        let mut total = Some(0.0);
        for (ahead, target) in targets.take_while(|it| !it.is_after_a_cut).enumerate() {
            self.lines.push(((first + ahead) as u32, ahead as u32 + 1));
            self.values.extend(&lines[ahead * self.stride..][..self.stride]);
            total = total.zip(target.y).map(|(total, y)| total + y);
            self.totals.iter_mut().for_each(|totals| totals.push(total));
        }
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
        let lines = self.lines.iter().zip(self.values.chunks(self.stride));
        lines.enumerate().map(|(at, (&(target, step), values))| {
            let Target { time, row, y, .. } = self.targets[target as usize];
            let y = self.totals.as_ref().map_or(y, |totals| totals[at]);
            let (point, naive, values) = (values[0], values[1], &values[2..]);
            Forecast { step: step as usize, time, row, y, point, naive, values, table: self }
        })
    }
}
