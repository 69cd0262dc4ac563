//! The on-line prediction protocol of the paper's Sections 2 and 9.

use super::predictor::Predictor;
use crate::answer::{Interval, Level, Side, Smoothing, Tau};
use crate::input::{Context, Result, check_response, check_same};
use crate::numeric::RunningMedian;
use crate::prediction::Prediction;

/// Runs a predictor over a stream, and keeps the record of its errors and accuracy at each level.
///
/// As for the paper's four predictors, errors and widths are those of the prediction interval, the
/// convex hull of the region. The exact median costs eight bytes for each step and level.
///
/// Call [`step`](Self::step) when each response arrives before the next row. Otherwise call
/// [`predict`](Self::predict), and [`reveal`](Self::reveal) later, in any order or never. The error
/// frequency then still approaches the level, provided that which responses arrive does not depend
/// on the rows, but the errors are no longer independent.
#[derive(Clone, Debug)]
pub struct Protocol<P> {
    predictor: P,
    smoothing: Option<Smoothing>,
    records: Vec<Record>,
}

/// How a predictor has done at one level.
#[derive(Clone, Debug)]
pub struct Record {
    level: Level,
    predicted: u64,
    revealed: u64,
    errors: u64,
    first_bounded: Option<u64>,
    widths: RunningMedian,
}

/// The result of one step at one level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The interval predicted. Its width is L_n.
    pub interval: Interval,
    /// Whether it missed the response: err_n.
    pub error: bool,
}

/// The result of one step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The point prediction, if the rows learned determined one.
    pub point: Option<f64>,
    /// The p-value of the response, with this step's τ.
    pub p_value: f64,
    /// The outcome at each level.
    pub outcomes: Vec<Outcome>,
}

/// A prediction that waits for its response. Drop it if none will come.
#[derive(Debug)]
pub struct Pending {
    x: Vec<f64>,
    intervals: Vec<Interval>,
}

impl Pending {
    /// The interval at each level.
    pub fn intervals(&self) -> &[Interval] {
        &self.intervals
    }
}

impl<P: Predictor> Protocol<P> {
    /// The deterministic protocol at the given levels.
    pub fn new(predictor: P, levels: &[Level]) -> Self {
        Self {
            predictor,
            smoothing: None,
            records: levels.iter().copied().map(Record::new).collect(),
        }
    }

    /// Makes it the smoothed protocol, which draws one τ for each prediction.
    #[must_use]
    pub fn with_smoothing(self, smoothing: Smoothing) -> Self {
        Self { smoothing: Some(smoothing), ..self }
    }

    /// Predicts a row, scores the prediction against `y`, and learns the row.
    ///
    /// # Errors
    /// Those of [`Predictor::learn`]. Nothing is then recorded or drawn.
    pub fn step(&mut self, x: &[f64], y: f64) -> Result<Step> {
        check_response(y)?;
        let (prediction, tau, intervals) = self.announce(x)?;
        let (point, p_value) = (prediction.point(), prediction.p_value(y)?.smoothed(tau));
        Ok(Step { point, p_value, outcomes: self.settle(x, y, &intervals)? })
    }

    /// Predicts a row whose response is not known yet.
    ///
    /// # Errors
    /// Those of [`Predictor::predict`]. Nothing is then recorded or drawn.
    pub fn predict(&mut self, x: &[f64]) -> Result<Pending> {
        Ok(Pending { x: x.to_vec(), intervals: self.announce(x)?.2 })
    }

    /// Scores an earlier prediction against its response, and learns the row. Reveal each once.
    ///
    /// # Errors
    /// Those of [`Predictor::learn`], or [`Error::Mismatch`](crate::Error::Mismatch) if the
    /// prediction was made at another number of levels. Nothing is then recorded.
    pub fn reveal(&mut self, pending: &Pending, y: f64) -> Result<Vec<Outcome>> {
        check_same("numbers of levels", self.records.len(), pending.intervals.len())?;
        self.settle(&pending.x, y, &pending.intervals)
    }

    /// The record at each level, in the order given.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The predictor.
    pub fn predictor(&self) -> &P {
        &self.predictor
    }

    /// Ends the protocol and returns the predictor.
    pub fn into_predictor(self) -> P {
        self.predictor
    }

    fn announce(&mut self, x: &[f64]) -> Result<(Prediction<'_>, Tau, Vec<Interval>)> {
        let prediction = announce(&self.predictor, (x, Context::default()), Side::Both, Tau::ONE)?;
        let tau = self.smoothing.as_mut().map_or(Tau::ONE, Smoothing::draw);
        let prediction = prediction.with_tau(tau);
        let intervals =
            self.records.iter_mut().map(|record| record.announce(&prediction)).collect();
        Ok((prediction, tau, intervals))
    }

    fn settle(&mut self, x: &[f64], y: f64, intervals: &[Interval]) -> Result<Vec<Outcome>> {
        self.predictor.learn_with(x, y, Context::default())?;
        let outcome = |&interval: &Interval| Outcome { interval, error: !interval.contains(y) };
        let outcomes: Vec<Outcome> = intervals.iter().map(outcome).collect();
        for (record, outcome) in self.records.iter_mut().zip(&outcomes) {
            record.revealed += 1;
            record.errors += u64::from(outcome.error);
        }
        Ok(outcomes)
    }
}

/// The first half of a step, for [`Protocol`] and for the engine: the prediction to be issued.
#[inline(always)]
pub fn announce<'a>(
    predictor: &'a impl Predictor,
    (x, context): (&[f64], Context),
    side: Side,
    tau: Tau,
) -> Result<Prediction<'a>> {
    Ok(predictor.predict_with(x, context)?.with_side(side).with_tau(tau))
}

impl Record {
    fn new(level: Level) -> Self {
        let widths = RunningMedian::default();
        Self { level, predicted: 0, revealed: 0, errors: 0, first_bounded: None, widths }
    }

    fn announce(&mut self, prediction: &Prediction<'_>) -> Interval {
        let interval = prediction.interval(self.level);
        self.predicted += 1;
        self.widths.push(interval.width());
        if interval.is_bounded() && !interval.is_empty() {
            self.first_bounded.get_or_insert(self.predicted);
        }
        interval
    }

    /// The level.
    pub fn level(&self) -> Level {
        self.level
    }

    /// The number of predictions whose response has arrived.
    pub fn revealed(&self) -> u64 {
        self.revealed
    }

    /// How many of those missed it: Err_n.
    pub fn errors(&self) -> u64 {
        self.errors
    }

    /// The median M_n of the widths of all intervals predicted, or `None` before the first. With an
    /// even number it is midway between the middle two.
    pub fn median_width(&self) -> Option<f64> {
        self.widths.get()
    }

    /// The first step, counted from 1, whose interval had two finite ends.
    pub fn first_bounded(&self) -> Option<u64> {
        self.first_bounded
    }
}
