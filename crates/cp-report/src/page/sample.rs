//! Evenly spaced rows of a table of any length, to draw against their predictions.

use cp_engine::Answer;

/// When there are this many rows, every other one is dropped.
const MOST: usize = 700;

/// A row at the first level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) prediction: f64,
    /// `None` if the interval is empty.
    pub(super) ends: Option<(f64, f64)>,
    pub(super) target: Option<f64>,
    pub(super) is_missed: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sample {
    pub(super) points: Vec<Point>,
    halvings: u32,
    seen: u64,
}

impl Sample {
    /// One row in this many is kept.
    pub(super) fn spacing(&self) -> u64 {
        1 << self.halvings
    }

    pub(super) fn push(&mut self, answer: &Answer) {
        let Some((prediction, interval)) = answer.prediction.zip(answer.intervals.first()) else {
            return;
        };
        if self.seen.is_multiple_of(self.spacing()) {
            self.points.push(Point {
                prediction,
                ends: (!interval.is_empty()).then(|| (interval.lower(), interval.upper())),
                target: answer.target,
                is_missed: answer.target.is_some_and(|y| !interval.contains(y)),
            });
        }
        self.seen += 1;
        if self.points.len() == MOST {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }

    /// Whether the predictions jump from row to row, so that a plot by row would show nothing.
    ///
    /// In a random order, the mean squared step is twice the variance. In a stream it is far less.
    pub(super) fn is_in_no_order(&self) -> bool {
        let values: Vec<f64> = self.points.iter().map(|point| point.prediction).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let steps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        values.len() >= 30 && steps > 1.4 * squares
    }
}
