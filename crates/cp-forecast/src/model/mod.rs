//! The forecasts of every step, before tracking. A model is a function of its design and of the
//! rows that it has been fed, so it is never saved. It works on the warped target, called z.

mod average;
mod covariate;
mod guard;
mod point;
mod ridge;
mod scores;
mod season;
mod smoothers;
mod spread;

use self::average::Average;
use self::covariate::Covariate;
use self::guard::{Guard, Verdict};
use self::point::{Guess, Point};
use self::ridge::Lanes;
use self::scores::Scores;
pub(crate) use self::scores::Tail;
use self::season::Recent;
use self::smoothers::Smoothers;
use self::spread::{Expected, Hints, Spread};
use crate::observation::Observation;
use crate::params::Params;

/// An error of more than this many times its expected size is wild.
const WILD: f64 = 16.0;

/// The first values cannot be judged against the errors before them.
pub(crate) const UNGUARDED_ROWS: usize = 6;

/// A forecast that waits for its target.
#[derive(Clone, Debug, Default)]
struct Pending {
    guess: Guess,
    expected: Expected,
    /// The factor on the size if the origin lies in a gap, and otherwise 1.
    widening: f64,
}

/// All that belongs to one step ahead.
#[derive(Clone, Debug)]
struct Step {
    point: Point,
    spread: Spread,
    scores: Scores,
    /// The forecast from tick t is at t modulo the step.
    pending: Vec<Pending>,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    smoothers: Smoothers,
    covariates: Vec<Covariate>,
    steps: Vec<Step>,
    guard: Guard,
    /// The tick at which the level last shifted.
    shifted_at: Option<usize>,
    /// The first value, which is subtracted from all, so that a large offset costs no digits.
    origin: f64,
    /// The ticks since the first value, those of them with a value, and those since the last.
    ticks: usize,
    observed: usize,
    missing: usize,
    /// The ticks in which the first season is still being learned.
    unsettled: usize,
    mean: Average,
    deviation: Average,
    extremes: [f64; 2],
    /// The share of the values that equal the least so far, as the zeros of sparse demand do.
    at_rest: Average,
    scratch: (Vec<Lanes>, Vec<f64>),
}

impl Model {
    pub(crate) fn new(params: &Params, seasons: &[f64]) -> Self {
        let mut seasons = seasons.to_vec();
        // Beside a year of whole weeks, holidays that keep their dates need a year of days.
        if seasons.contains(&364.0) && !seasons.iter().any(|&season| season.floor() == 365.0) {
            seasons.push(365.25);
        } else if seasons == [7.0, 365.25] {
            seasons.push(364.0);
        }
        seasons.sort_by(f64::total_cmp);
        let smoothers = Smoothers::new(&seasons, params.horizon);
        let covariates: Vec<_> =
            params.features.iter().map(|it| Covariate::new(it, &seasons)).collect();
        let width = 1 + smoothers.width() + covariates.iter().map(Covariate::width).sum::<usize>();
        let steps = (1..=params.horizon).map(|step| Step {
            point: Point::new(step, smoothers.count(), width),
            spread: Spread::new(step, &seasons),
            scores: Scores::new(step),
            pending: vec![Pending::default(); step],
        });
        Self {
            steps: steps.collect(),
            smoothers,
            covariates,
            guard: Guard::default(),
            shifted_at: None,
            origin: 0.0,
            ticks: 0,
            observed: 0,
            missing: 0,
            unsettled: seasons.first().map_or(0, |&season| 2 * season as usize).max(12),
            mean: Average::default(),
            deviation: Average::default(),
            extremes: [0.0; 2],
            at_rest: Average::starting(0.0, 4.0),
            scratch: Default::default(),
        }
    }

    /// Moves on by one tick, whose value is `z`, and forecasts from it. `rows` starts with that
    /// tick's row. Of the later ones, only the known features are read.
    pub(crate) fn feed(&mut self, z: Option<f64>, position: i64, rows: &[Observation]) {
        let (z, surprise) = match (z, self.ticks) {
            (None, 0) => return,
            (Some(z), 0) => {
                self.origin = z;
                (Some(0.0), None)
            }
            (Some(z), _) => {
                let tamed = self.learn(z - self.origin);
                (Some(tamed), Some(tamed - self.steps[0].pending[0].guess.base))
            }
            (None, _) => (None, None),
        };
        if let Some(z) = z {
            (self.observed, self.missing) = (self.observed + 1, 0);
            self.at_rest.add(f64::from(u8::from(z == self.extremes[0])), 0.01);
            self.mean.add(z, 0.005);
            self.deviation.add((z - self.mean.mean).abs(), 0.005);
            self.extremes = [self.extremes[0].min(z), self.extremes[1].max(z)];
        } else {
            self.missing += 1;
        }
        let [least, most] = self.extremes;
        let filled = z.unwrap_or(self.steps[0].pending[0].guess.point.clamp(least, most));
        self.smoothers.learn(Recent { z: filled, position, is_observed: z.is_some() });
        for (covariate, &value) in self.covariates.iter_mut().zip(&rows[0].features) {
            covariate.learn(value, position, surprise);
        }
        self.forecast(rows);
        self.ticks += 1;
    }

    /// Scores the forecasts that were made of this value, and returns the value to go on with.
    fn learn(&mut self, z: f64) -> f64 {
        let tamed = self.tame(z);
        for (step, ahead) in self.steps.iter_mut().zip(1..=self.ticks) {
            let Pending { guess, expected, widening } = &mut step.pending[self.ticks % ahead];
            let size = expected.size * *widening;
            step.point.learn(guess, tamed, size, expected.usual);
            step.spread.learn(expected, (tamed - guess.point) / *widening);
            if size > 0.0 && self.observed >= ahead + 4 {
                step.scores.add((z - guess.point) / size);
            }
        }
        tamed
    }

    fn tame(&mut self, z: f64) -> f64 {
        let Pending { guess, expected, widening } = &self.steps[0].pending[0];
        let (point, [least, most]) = (guess.point, self.extremes);
        let mut limit = WILD * expected.size.max(expected.usual) * widening;
        if self.observed < UNGUARDED_ROWS {
            return z;
        } else if self.observed < self.unsettled {
            limit = limit.max(3.0 * (most - least));
        }
        match self.guard.judge(z - point, limit) {
            Verdict::Accept => z,
            Verdict::Tame(error) => point + error,
            Verdict::Shift => {
                let jump = z - point;
                self.shifted_at = Some(self.ticks + 1);
                self.smoothers.shift(jump);
                self.mean.mean += jump;
                self.extremes = self.extremes.map(|extreme| extreme + jump);
                let pending = self.steps.iter_mut().flat_map(|step| &mut step.pending);
                pending.for_each(|pending| pending.guess.shift(jump));
                z
            }
        }
    }

    fn forecast(&mut self, rows: &[Observation]) {
        let news = self.steps[0].spread.news();
        let (mut suggested, sparseness) = (None, self.sparseness());
        for ahead in 1..=self.steps.len() {
            let (earlier, later) = self.steps.split_at_mut(ahead - 1);
            let Step { point, spread, pending, .. } = &mut later[0];
            let Pending { guess, expected, widening } = &mut pending[self.ticks % ahead];
            point.refit(earlier.first().map(|first| &first.point), &mut self.scratch.0);

            guess.plain.clear();
            self.smoothers.forecasts(ahead, &mut guess.plain);
            let discord = point.mix(guess);
            let phases = self.smoothers.phases(ahead);
            guess.regressors.clear();
            guess.regressors.push(1.0);
            self.smoothers.regressors(ahead, guess.base, &mut guess.regressors);
            for (at, covariate) in self.covariates.iter().enumerate() {
                let future = rows.get(ahead).and_then(|row| row.features[at]);
                covariate.regressors(future, phases, &mut guess.regressors);
            }
            point.correct(guess, &mut self.scratch.1);
            if !(guess.point - guess.base).abs().le(&(1e3 * (self.extremes[1] - self.extremes[0])))
            {
                guess.point = guess.base;
            }

            let height = (guess.point - self.mean.mean) / self.deviation.mean.max(1e-300);
            let (oddity, correction) =
                (self.smoothers.oddity(ahead), (guess.point - guess.base).abs());
            *expected = spread.expect(
                phases,
                Hints { news, suggested, discord, height, oddity, correction, sparseness },
            );
            suggested = Some(expected.usual * (1.0 + 0.4 / ahead as f64));
            // In a gap the error grows as a random walk's does, but not beyond the series' own spread.
            let most = (1.5 * self.deviation.mean / expected.usual.max(1e-300)).clamp(1.0, 1e6);
            *widening = (1.0 + self.missing as f64 / ahead as f64).sqrt().min(most);
        }
    }

    /// Whether the latest value has shown a shift of the level.
    pub(crate) fn has_just_shifted(&self) -> bool {
        self.shifted_at == Some(self.ticks)
    }

    /// From 0 to 1, how much the series rests at its least value.
    fn sparseness(&self) -> f64 {
        (2.5 * (self.at_rest.mean - 0.05)).clamp(0.0, 1.0)
    }

    /// The latest forecast of a step, if there has been a value.
    pub(crate) fn outlook(&self, ahead: usize) -> Option<Outlook<'_>> {
        let step = &self.steps[ahead - 1];
        let Pending { guess, expected, widening } =
            &step.pending[self.ticks.checked_sub(1)? % ahead];
        let (point, size) = (self.origin + guess.point, expected.size * widening);
        let (sparseness, rest) = (self.sparseness(), self.origin + self.extremes[0]);
        Some(Outlook { point, size, sparseness, rest, scores: &step.scores })
    }
}

/// The predictive distribution of z at one step.
pub(crate) struct Outlook<'a> {
    pub(crate) point: f64,
    size: f64,
    sparseness: f64,
    /// The least value so far.
    rest: f64,
    scores: &'a Scores,
}

impl Outlook<'_> {
    /// The values that cut off `tail` below and above.
    pub(crate) fn ends(&self, tail: Tail) -> [f64; 2] {
        let ends =
            self.scores.ends(tail, self.sparseness).map(|score| self.point + self.size * score);
        // An end just above the value at which a sparse series rests would miss all of those.
        let is_near = (self.rest..self.rest + 0.5 * self.sparseness * self.size).contains(&ends[0]);
        [if is_near { self.rest } else { ends[0] }, ends[1]]
    }
}
