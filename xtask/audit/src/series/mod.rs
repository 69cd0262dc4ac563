//! Time series, through the layer that the command and Python share.

mod list;

use std::ops::Range;

use cp_engine::{Interval, Kind, Value};
use cp_report::forecast_notices;
use cp_schema::{FrontEnd, Schema};
use cp_series::{Forecast, Model, Request, Rows, Settings, Stamp};
use jiff::ToSpan;
pub use list::{KNOWN_FAILURES, series};
use xtask_start::Result;

use crate::Situation;
use crate::trial::{LEVELS, Trial, normal, random, true_intervals};

/// The last steps of a series, which a backtest or a job counts.
const COUNTED: usize = 40;

/// The parts of a sum, and the series that are pooled.
const PARTS: u64 = 4;
const POOLED: u64 = 40;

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
    /// The same job, but it runs only every third day.
    SkippedDays,
    /// One origin, and this step ahead.
    Ahead(usize),
    /// The total up to this step.
    Total(usize),
    /// The sum of a few series like it.
    Sum,
    /// Many series like it, which learn from each other.
    Pooled,
    /// One more of those, which has no target yet.
    NewProduct,
}

/// How its times are written.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Times {
    Months,
    Days,
    /// As 202452.
    Weeks,
    /// Days, of which the last 20 come after a gap of years.
    AfterAGap,
}

/// A kind of series, and a way of forecasting it.
#[derive(Clone, Copy, Debug)]
pub struct Series {
    name: &'static str,
    law: Law,
    length: usize,
    times: Times,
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

/// The steps of a series by its name.
type Member = (String, Vec<Step>);

fn in_words(error: cp_series::Error) -> String {
    error.in_words(FrontEnd::Command)
}

impl Situation for Series {
    fn name(&self) -> &str {
        self.name
    }

    fn runs(&self) -> u64 {
        if matches!(
            self.way,
            Way::OneOrigin | Way::Ahead(_) | Way::Total(_) | Way::Sum | Way::NewProduct
        ) {
            1000
        } else {
            60
        }
    }

    fn should_be_fine(&self) -> bool {
        self.is_fine
    }

    fn remedies(&self) -> Vec<&str> {
        vec!["a higher --track"]
    }

    fn run(&self, number: u64, remedy: Option<&str>) -> Result<Trial> {
        let count = match self.way {
            Way::Sum => PARTS,
            Way::Pooled | Way::NewProduct => POOLED,
            _ => 1,
        };
        let all =
            Vec::from_iter((0..count).map(|at| (at.to_string(), self.draw(number * count + at))));
        let (mut model, mut trial) = (self.model(remedy.map(|_| 0.15))?, Trial::default());
        let (first_counted, steps) = (self.length - COUNTED.min(self.length), &all[0].1);
        match self.way {
            Way::Backtest => {
                let request = Request { is_backtest: true, ..Request::new(FrontEnd::Command) };
                let outcome = model
                    .take(self.rows(&model, &all, 0..self.length)?, request, &|_| true)
                    .map_err(in_words)?;
                for forecast in outcome.backtests[0].iter() {
                    let row = forecast.row.filter(|&row| row as usize >= first_counted);
                    row.inspect(|&row| self.count(&mut trial, &forecast, steps[row as usize]));
                }
                trial.hear(forecast_notices(&outcome, FrontEnd::Command));
            }
            Way::DailyJob | Way::Corrections | Way::ChangedPlans | Way::SkippedDays => {
                let mut learned = 0;
                for today in (first_counted..=self.length)
                    .step_by(if self.way == Way::SkippedDays { 3 } else { 1 })
                {
                    let first = learned - usize::from(self.way == Way::Corrections).min(learned);
                    self.job(&mut model, &all, first..today, &mut trial)?;
                    (model, learned) =
                        (Model::from_bytes(&model.to_bytes()).map_err(in_words)?, today);
                }
            }
            _ => self.job(&mut model, &all, 0..self.length, &mut trial)?,
        }
        Ok(trial)
    }
}

impl Step {
    /// The sum of independent steps, whose true intervals are normal.
    fn sum<'a>(steps: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let sum = |value: &dyn Fn(&Self) -> f64| steps.clone().map(value).sum::<f64>();
        let truth = [0, 1].map(|at| {
            let middle = sum(&|it| (it.truth[at].lower() + it.truth[at].upper()) / 2.0);
            let reach = sum(&|it| it.truth[at].width().powi(2)).sqrt() / 2.0;
            Interval::closed(middle - reach, middle + reach)
        });
        Self { y: sum(&|it| it.y), plan: 0.0, real: 0.0, truth }
    }
}

impl Series {
    fn horizon(&self) -> usize {
        if let Way::Ahead(steps) | Way::Total(steps) = self.way { steps } else { 1 }
    }

    fn has_plans(&self) -> bool {
        matches!(self.way, Way::ChangedPlans | Way::SkippedDays)
    }

    /// The steps that are learned, and those of the horizon.
    fn draw(&self, number: u64) -> Vec<Step> {
        let (mut random, mut last) = (random(self.name, number), 0.0);
        let effect = if self.has_plans() { 20.0 } else { 0.0 };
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
        (0..self.length + self.horizon()).map(step).collect()
    }

    fn model(&self, track: Option<f64>) -> Result<Model> {
        let known = Vec::from_iter(self.has_plans().then(|| "plan".to_owned()));
        let features = known.iter().map(|name| (name.clone(), Kind::Number, false));
        let schema = Schema::plain("y", features, ["time".into(), "name".into()]);
        let settings = Settings {
            time: vec!["time".into()],
            series: vec!["name".into()],
            horizon: Some(self.horizon()),
            epsilon: LEVELS.into(),
            cumulative: matches!(self.way, Way::Total(_)),
            hierarchy: self.way == Way::Sum,
            pool: matches!(self.way, Way::Pooled | Way::NewProduct),
            known,
            track,
            ..Settings::default()
        };
        Ok(Model::new(schema, &settings, FrontEnd::Command).map_err(in_words)?)
    }

    fn push(
        &self,
        rows: &mut Rows,
        (name, at): (&str, usize),
        y: Option<f64>,
        feature: f64,
    ) -> Result<()> {
        let (start, count) = (jiff::civil::date(2018, 1, 1), at as i64);
        let time = match self.times {
            Times::Months => start.checked_add(count.months())?.to_string(),
            Times::Weeks => start.checked_add(count.weeks())?.strftime("%G%V").to_string(),
            Times::AfterAGap if at + 20 >= self.length => {
                start.checked_add((count + 7 * 300).days())?.to_string()
            }
            Times::Days | Times::AfterAGap => start.checked_add(count.days())?.to_string(),
        };
        let values = [Value::Number(feature)].into_iter();
        Ok(rows.push(at as u64, (&[name], &[Stamp::Text(&time)]), y, values).map_err(in_words)?)
    }

    fn rows(&self, model: &Model, all: &[Member], range: Range<usize>) -> Result<Rows> {
        let mut rows = model.rows();
        for (name, steps) in &all[usize::from(self.way == Way::NewProduct)..] {
            for at in range.clone() {
                let share =
                    if self.way == Way::Corrections && at + 1 == range.end { 0.9 } else { 1.0 };
                self.push(&mut rows, (name, at), Some(share * steps[at].y), steps[at].real)?;
            }
        }
        Ok(rows)
    }

    /// One call of the command, which learns these steps and forecasts from the last.
    fn job(
        &self,
        model: &mut Model,
        all: &[Member],
        range: Range<usize>,
        trial: &mut Trial,
    ) -> Result<()> {
        let (mut rows, (name, steps)) = (self.rows(model, all, range.clone())?, &all[0]);
        if self.has_plans() || self.way == Way::NewProduct {
            self.push(&mut rows, (name, range.end), None, steps[range.end].plan)?;
        }
        let request = Request {
            revises: self.way == Way::Corrections,
            needs_future: true,
            ..Request::new(FrontEnd::Command)
        };
        let mut outcome = model.take(rows, request, &|_| true).map_err(in_words)?;
        model.issue(model.rows(), request, false, &mut outcome).map_err(in_words)?;
        let last = range.end + self.horizon() - 1;
        let truths = match self.way {
            Way::Total(_) => vec![Step::sum(steps[range.end..].iter())],
            Way::Sum => vec![Step::sum(all.iter().map(|(_, steps)| &steps[last]))],
            Way::NewProduct => vec![steps[0]],
            _ => all.iter().map(|(_, steps)| steps[last]).collect(),
        };
        // A sum or a new product is the last series.
        let next = &outcome.next;
        for (forecasts, truth) in next[next.len() - truths.len()..].iter().zip(truths) {
            let forecast = forecasts.as_ref().and_then(|it| it.iter().last());
            self.count(trial, &forecast.ok_or("no forecast was given")?, truth);
        }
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
