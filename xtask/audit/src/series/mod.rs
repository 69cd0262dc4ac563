//! Time series, through the layer that the command and Python share.

mod list;

use std::ops::Range;

use cp_engine::{Interval, Kind, Value};
use cp_report::forecast_notices;
use cp_schema::{FrontEnd, Schema};
use cp_series::{Forecast, Model, Purpose, Rows, Settings, Stamp};
use jiff::ToSpan;
pub use list::{KNOWN_FAILURES, series};
use xtask_start::Result;

use crate::Situation;
use crate::trial::{LEVELS, Trial, normal, random, true_intervals};

/// The last steps of a series, which a backtest or a job counts.
const COUNTED: usize = 40;

/// A value from its time, the value before it, and a standard normal with which it grows.
type Law = fn(f64, f64, f64) -> f64;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    OneOrigin,
    Backtest,
    /// Each day's row is added to a saved state.
    DailyJob,
    /// A job whose rows first have 90% of their value, and come again with all of it a day later.
    Corrections,
    /// A job with a known feature, whose real value differs from the plan by a third of its spread.
    ChangedPlans,
}

/// A kind of series, and a way of forecasting its next step.
#[derive(Clone, Copy, Debug)]
pub struct Series {
    name: &'static str,
    law: Law,
    length: usize,
    is_daily: bool,
    way: Way,
    width: Option<f64>,
    is_fine: bool,
}

#[derive(Clone, Copy)]
struct Step {
    y: f64,
    /// The known feature, as it was planned and as it turned out.
    plan: f64,
    real: f64,
    truth: [Interval; 2],
}

fn in_words(error: cp_series::Error) -> String {
    error.in_words(FrontEnd::Command)
}

impl Situation for Series {
    fn name(&self) -> &str {
        self.name
    }

    fn runs(&self) -> u64 {
        if self.way == Way::OneOrigin { 1000 } else { 60 }
    }

    fn should_be_fine(&self) -> bool {
        self.is_fine
    }

    fn remedies(&self) -> Vec<&str> {
        vec!["a higher --track"]
    }

    fn run(&self, number: u64, remedy: Option<&str>) -> Result<Trial> {
        let (steps, mut trial) = (self.draw(number), Trial::default());
        let mut model = self.model(remedy.map(|_| 0.15))?;
        let first_counted = self.length - COUNTED.min(self.length);
        match self.way {
            Way::OneOrigin => self.job(&mut model, &steps, 0..self.length, &mut trial)?,
            Way::Backtest => {
                let rows = self.rows(&model, &steps, 0..self.length)?;
                let outcome = model.take(rows, Purpose::Backtest, &|_| {}).map_err(in_words)?;
                for forecast in outcome.backtests[0].iter() {
                    let row = forecast.row.filter(|&row| row as usize >= first_counted);
                    row.inspect(|&row| self.count(&mut trial, &forecast, steps[row as usize]));
                }
                trial.hear(forecast_notices(&outcome, FrontEnd::Command));
            }
            _ => {
                self.job(&mut model, &steps, 0..first_counted, &mut trial)?;
                for today in first_counted..self.length {
                    let first = today - usize::from(self.way == Way::Corrections);
                    model = Model::from_bytes(&model.to_bytes()).map_err(in_words)?;
                    self.job(&mut model, &steps, first..today + 1, &mut trial)?;
                }
            }
        }
        Ok(trial)
    }
}

impl Series {
    /// The steps that are learned, and one more.
    fn draw(&self, number: u64) -> Vec<Step> {
        let (mut random, mut last) = (random(self.name, number), 0.0);
        let effect = if self.way == Way::ChangedPlans { 20.0 } else { 0.0 };
        let step = |time: usize| {
            let [noise, plan, change] = [(); 3].map(|()| normal(&mut random));
            let (real, before) = (plan + change / 3.0, last);
            let value = |noise: f64| (self.law)(time as f64, before, noise);
            last = value(noise) + effect * real;
            // A change of plan adds to the noise, whose effect is linear where there is a plan.
            let widening = if effect > 0.0 {
                (effect / 3.0 / (value(1.0) - value(0.0))).hypot(1.0)
            } else {
                1.0
            };
            let truth = true_intervals(|noise| value(widening * noise) + effect * plan);
            Step { y: last, plan, real, truth }
        };
        (0..=self.length).map(step).collect()
    }

    fn model(&self, track: Option<f64>) -> Result<Model> {
        let known = Vec::from_iter((self.way == Way::ChangedPlans).then(|| "plan".to_owned()));
        let features = known.iter().map(|name| (name.clone(), Kind::Number, false));
        let schema = Schema::plain("y", features, ["time".into()]);
        let (time, epsilon) = (Some("time".into()), LEVELS.into());
        let settings = Settings { time, epsilon, known, track, ..Settings::default() };
        Ok(Model::new(schema, &settings, FrontEnd::Command).map_err(in_words)?)
    }

    fn push(&self, rows: &mut Rows, at: usize, y: Option<f64>, feature: f64) -> Result<()> {
        let since = if self.is_daily { (at as i64).days() } else { (at as i64).months() };
        let time = jiff::civil::date(2018, 1, 1).checked_add(since)?.to_string();
        let values = [Value::Number(feature)].into_iter();
        Ok(rows.push(at as u64, (None, Stamp::Text(&time)), y, values).map_err(in_words)?)
    }

    fn rows(&self, model: &Model, steps: &[Step], range: Range<usize>) -> Result<Rows> {
        let mut rows = model.rows();
        for at in range.clone() {
            let share = if self.way == Way::Corrections && at + 1 == range.end { 0.9 } else { 1.0 };
            self.push(&mut rows, at, Some(share * steps[at].y), steps[at].real)?;
        }
        Ok(rows)
    }

    /// One call of the command, which learns these steps and forecasts the next.
    fn job(
        &self,
        model: &mut Model,
        steps: &[Step],
        range: Range<usize>,
        trial: &mut Trial,
    ) -> Result<()> {
        let mut outcome = model
            .take(self.rows(model, steps, range.clone())?, Purpose::Learn, &|_| {})
            .map_err(in_words)?;
        let (next, mut future) = (steps[range.end], model.rows());
        if self.way == Way::ChangedPlans {
            self.push(&mut future, range.end, None, next.plan)?;
        }
        model.forecast(future, &mut outcome, true, false).map_err(in_words)?;
        let forecast = outcome.next.iter().flatten().find_map(|it| it.iter().next());
        self.count(trial, &forecast.ok_or("no forecast was given")?, next);
        trial.hear(forecast_notices(&outcome, FrontEnd::Command));
        Ok(())
    }

    fn count(&self, trial: &mut Trial, forecast: &Forecast<'_>, step: Step) {
        let given: Vec<Interval> = forecast.intervals().collect();
        match self.width {
            Some(limit) => trial.count_width(&given, limit, step.y),
            None => trial.count(&given, step.truth, step.y, 1.0),
        }
    }
}
