//! Plain forecasts by exponential smoothing, and the regressors that can correct them.

use std::collections::VecDeque;

use super::average::Average;
use super::season::{Profile, Recent, Season};

/// A slope starts as if this many rows had shown none.
const FLAT_ROWS: f64 = 2.0;
/// The rate of the slope in the long run.
const LONG_RUN_RATE: f64 = 0.005;
/// That of the recent slope.
const LATELY_RATE: f64 = 0.15;
/// That of the slope of the last few steps.
const MOMENTUM_RATE: f64 = 0.7;
/// The most steps for which the last is continued.
const MOMENTUM_STEPS: f64 = 3.0;

/// The rates of the smoothed levels.
const RATES: [f64; 5] = [1.0, 0.5, 0.2, 0.06, 0.01];
/// How many of them also come with each of the two slopes.
const SLOPED: usize = 4;
/// How much of the recent slope is left after each step.
const DAMPING: f64 = 0.9;
/// The earlier values among the regressors.
const LAGS: usize = 4;
/// The most seasons: the user's, and a year of dates beside one of whole weeks.
const MOST_SEASONS: usize = crate::limits::MAX_SEASONS + 1;

/// The effect of each season by each profile.
type Effects = [[f64; 3]; MOST_SEASONS];

/// Levels and slopes of the series, adjusted for the first few seasons by one profile.
#[derive(Clone, Debug)]
struct Adjusted {
    seasons: usize,
    profile: Profile,
    levels: [Average; 5],
    /// The mean age of the values in each level, by which it lags behind a trend.
    ages: [f64; 5],
    /// The slope in the long run, and lately.
    slopes: [Average; 2],
    /// The slope of the last few steps.
    momentum: Average,
}

impl Adjusted {
    fn new(seasons: usize, profile: Profile) -> Self {
        let slopes = [Average::starting(0.0, FLAT_ROWS); 2];
        Self {
            seasons,
            profile,
            levels: Default::default(),
            ages: [0.0; 5],
            slopes,
            momentum: slopes[0],
        }
    }

    fn effect(&self, effects: &Effects) -> f64 {
        effects[..self.seasons].iter().map(|effect| effect[self.profile as usize]).sum()
    }

    fn learn(&mut self, value: f64) {
        let (before, age) = (self.levels[1], self.ages[1]);
        if before.count > 0.0 {
            self.momentum.add(value - self.levels[0].mean, MOMENTUM_RATE);
        }
        for ((level, age), rate) in self.levels.iter_mut().zip(&mut self.ages).zip(RATES) {
            level.add(value, rate);
            *age = (1.0 - rate.max(1.0 / level.count)) * (*age + 1.0);
        }
        if before.count > 0.0 {
            let slope = (self.levels[1].mean - before.mean) / (1.0 + age - self.ages[1]);
            self.slopes[0].add(slope, LONG_RUN_RATE);
            self.slopes[1].add(slope, LATELY_RATE);
        }
    }
}

/// The state of all the smoothers of a series.
#[derive(Clone, Debug)]
pub(super) struct Smoothers {
    seasons: Vec<Season>,
    /// From no adjustment to that for all seasons.
    adjusted: Vec<Adjusted>,
    /// The one whose values are the regressors.
    main: usize,
    /// The newest comes first.
    recent: VecDeque<Recent>,
    /// The effects at the origin, and the main adjusted values that led up to it.
    now: Effects,
    lags: [f64; LAGS + 1],
    /// The phases, effects and damped number of steps for each step ahead.
    ahead: Vec<([usize; MOST_SEASONS], Effects, f64)>,
}

impl Smoothers {
    pub(super) fn new(periods: &[f64], horizon: usize) -> Self {
        let seasons: Vec<Season> = periods.iter().map(|&period| Season::new(period)).collect();
        let (mut adjusted, mut main) = (vec![Adjusted::new(0, Profile::Slow)], 0);
        for (index, season) in seasons.iter().enumerate() {
            main = if index == 0 { adjusted.len() } else { main };
            let profiles = [Profile::Slow, Profile::Fast, Profile::Smooth];
            let profiles = &profiles[..if season.is_long() { 3 } else { 2 }];
            adjusted.extend(profiles.iter().map(|&profile| Adjusted::new(index + 1, profile)));
        }
        let damped = |step: usize| DAMPING * (1.0 - DAMPING.powi(step as i32)) / (1.0 - DAMPING);
        let ahead =
            (1..=horizon).map(|step| (Default::default(), Effects::default(), damped(step)));
        let (recent, now, lags) = Default::default();
        Self { seasons, adjusted, main, recent, now, lags, ahead: ahead.collect() }
    }

    /// How many forecasts [`Self::forecasts`] gives.
    pub(super) fn count(&self) -> usize {
        self.adjusted.len() * (RATES.len() + 2 * SLOPED + 1) + 6 * self.seasons.len()
    }

    /// How many regressors [`Self::regressors`] gives.
    pub(super) fn width(&self) -> usize {
        let per_season = self.seasons.iter().map(|season| if season.is_long() { 12 } else { 8 });
        LAGS + 6 + per_season.sum::<usize>()
    }

    pub(super) fn learn(&mut self, value: Recent) {
        self.recent.push_front(value);
        self.recent.truncate(self.seasons.last().map_or(0, |season| season.cycle.length) + 1);
        for index in 0..self.seasons.len() {
            let (shorter, rest) = self.seasons.split_at_mut(index);
            let (was_ready, season) = (rest[0].is_ready, &mut rest[0]);
            season.learn(&self.recent, shorter);
            self.now[index] = season.effects(season.cycle.phase(value.position));
            if season.is_ready && !was_ready {
                // The first profile explains its whole cycle, so the adjusted series was flat.
                for adjusted in self.adjusted.iter_mut().filter(|it| it.seasons > index) {
                    adjusted.levels.iter_mut().for_each(|level| level.mean = season.level());
                    adjusted.slopes = [Average::starting(0.0, FLAT_ROWS); 2];
                }
                self.lags = if index == 0 { [season.level(); LAGS + 1] } else { self.lags };
            }
        }
        for adjusted in &mut self.adjusted {
            adjusted.learn(value.z - adjusted.effect(&self.now));
        }
        self.lags.rotate_right(1);
        self.lags[0] = self.adjusted[self.main].levels[0].mean;
        for (position, (phases, effects, _)) in (value.position + 1..).zip(&mut self.ahead) {
            for (index, season) in self.seasons.iter().enumerate() {
                phases[index] = season.cycle.phase(position);
                effects[index] = season.effects(phases[index]);
            }
        }
    }

    /// Takes it that the series has always been `jump` higher.
    pub(super) fn shift(&mut self, jump: f64) {
        self.seasons.iter_mut().for_each(|season| season.shift(jump, self.recent.len()));
        let levels = self.adjusted.iter_mut().flat_map(|adjusted| &mut adjusted.levels);
        let values = self.recent.iter_mut().map(|value| &mut value.z).chain(&mut self.lags);
        levels.map(|level| &mut level.mean).chain(values).for_each(|value| *value += jump);
    }

    /// The phase of each season at a step ahead.
    pub(super) fn phases(&self, step: usize) -> &[usize] {
        &self.ahead[step - 1].0[..self.seasons.len()]
    }

    /// How far the long seasons put a step from its neighbours, as they do a holiday.
    pub(super) fn oddity(&self, step: usize) -> f64 {
        self.ahead[step - 1].1.iter().map(|[slow, _, smooth]| (slow - smooth).abs()).sum()
    }

    /// Appends each smoother's forecast.
    pub(super) fn forecasts(&self, step: usize, out: &mut Vec<f64>) {
        let (phases, effects, damped) = &self.ahead[step - 1];
        for adjusted in &self.adjusted {
            let effect = adjusted.effect(effects);
            let flat = adjusted.levels.map(|level| level.mean + effect);
            out.extend(flat);
            out.push(flat[0] + adjusted.momentum.mean * damped.min(MOMENTUM_STEPS));
            for (slope, steps) in adjusted.slopes.iter().zip([step as f64, *damped]) {
                out.extend(
                    (0..SLOPED).map(|at| flat[at] + slope.mean * (steps + adjusted.ages[at])),
                );
            }
        }
        for (season, &phase) in self.seasons.iter().zip(phases) {
            for echo in &season.echoes {
                let earlier = echo.values[phase];
                // Each further cycle adds the growth of one.
                let cycles = ((step - 1) / season.cycle.length) as f64;
                let growth = cycles * season.echoes[0].surprises[2].mean;
                out.extend(echo.surprises.map(|surprise| match earlier.count > 0.0 {
                    true => earlier.mean + surprise.mean + growth,
                    false => self.recent[0].z,
                }));
            }
        }
    }

    /// Appends the regressors for the error of the forecast `base`. None depends on the level.
    pub(super) fn regressors(&self, step: usize, base: f64, out: &mut Vec<f64>) {
        let (phases, effects, _) = &self.ahead[step - 1];
        let (main, last) = (&self.adjusted[self.main], self.lags[0]);
        out.push(last + main.effect(effects) - base);
        let seen = main.levels[0].count as usize;
        out.extend((1..=LAGS).map(|lag| if lag < seen { self.lags[lag] - last } else { 0.0 }));
        out.extend(main.levels[2..].iter().map(|level| level.mean - last));
        out.extend(main.slopes.map(|slope| slope.mean));
        for (index, season) in self.seasons.iter().enumerate() {
            let ([slow, fast, smooth], [slow_now, fast_now, smooth_now]) =
                (effects[index], self.now[index]);
            out.extend([slow - slow_now, (fast - fast_now) - (slow - slow_now)]);
            for echo in &season.echoes {
                let (earlier, [surprise, ..]) = (echo.values[phases[index]], echo.surprises);
                out.extend(match earlier.count > 0.0 && surprise.count > 0.0 {
                    true => [
                        earlier.mean + surprise.mean - base,
                        surprise.mean,
                        surprise.mean - echo.last_but_one,
                    ],
                    false => [0.0; 3],
                });
            }
            if season.is_long() {
                let [surprise, lately, long_run] = season.echoes[1].surprises.map(|it| it.mean);
                out.extend([
                    slow - smooth,
                    slow_now - smooth_now,
                    lately - surprise,
                    long_run - surprise,
                ]);
            }
        }
    }
}
