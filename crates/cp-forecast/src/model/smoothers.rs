//! Plain forecasts by exponential smoothing, and the regressors that can correct them.

use std::collections::VecDeque;

use super::average::Average;
use super::season::{Profile, Recent, Season};
use super::tuning::{DAMPING, FLAT_ROWS, GROWTH_POWER, LEVEL_RATES, MOMENTUM_STEPS, SLOPE_RATES};
use super::{Place, single};
use crate::lanes::{LANES, Lanes};

/// How many of the levels also come with each of the two slopes.
const SLOPED: usize = 4;
/// The earlier values among the regressors.
const LAGS: usize = 4;
/// The most seasons: the user's, and a year of dates beside one of whole weeks.
pub(super) const MOST_SEASONS: usize = crate::limits::MAX_SEASONS + 1;

/// The effect of each season by each profile.
type Effects = [[f64; 3]; MOST_SEASONS];

/// What the seasons say of eight steps ahead, as of one origin.
#[derive(Clone, Debug, Default)]
pub(super) struct Sight {
    pub(super) steps: Lanes,
    /// The steps of a slope that is damped.
    damped: Lanes,
    /// How much larger than at step 1 an error is taken to be.
    pub(super) growth: Lanes,
    pub(super) phases: [[usize; MOST_SEASONS]; LANES],
    pub(super) effects: [[Lanes; 3]; MOST_SEASONS],
    /// For each echo of each season: its distance from the latest value, and 1 if it has a value.
    pub(super) echoes: [[(Lanes, Lanes); 2]; MOST_SEASONS],
}

impl Sight {
    pub(super) fn new(steps: [usize; LANES]) -> Self {
        let damped = |step: usize| DAMPING * (1.0 - DAMPING.powi(step as i32)) / (1.0 - DAMPING);
        let (steps, damped) = (Lanes(steps.map(|step| step as f32)), Lanes(steps.map(damped)));
        Self { steps, damped, growth: steps.map(|step| step.powf(GROWTH_POWER)), ..Self::default() }
    }

    /// How far the long seasons put each step from its neighbours, as they do a holiday.
    #[inline(always)]
    pub(super) fn oddity(&self) -> Lanes {
        let mut sum = Lanes::ZERO;
        for &[slow, _, smooth] in &self.effects {
            sum += (slow - smooth).abs();
        }
        sum
    }
}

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

    #[inline(always)]
    fn effect_ahead(&self, sight: &Sight) -> Lanes {
        let mut sum = Lanes::ZERO;
        for effect in &sight.effects[..self.seasons] {
            sum += effect[self.profile as usize];
        }
        sum
    }

    fn learn(&mut self, value: f64) {
        let (before, age) = (self.levels[1], self.ages[1]);
        if before.count > 0.0 {
            self.momentum.add(value - self.levels[0].mean, SLOPE_RATES[2]);
        }
        for ((level, age), rate) in self.levels.iter_mut().zip(&mut self.ages).zip(LEVEL_RATES) {
            level.add(value, rate);
            *age = (1.0 - rate.max(1.0 / level.count)) * (*age + 1.0);
        }
        if before.count > 0.0 {
            let slope = (self.levels[1].mean - before.mean) / (1.0 + age - self.ages[1]);
            self.slopes[0].add(slope, SLOPE_RATES[0]);
            self.slopes[1].add(slope, SLOPE_RATES[1]);
        }
    }
}

/// The state of all the smoothers of a series.
#[derive(Clone, Debug)]
pub(super) struct Smoothers {
    pub(super) seasons: Vec<Season>,
    /// From no adjustment to that for all seasons.
    adjusted: Vec<Adjusted>,
    /// The one whose values are the regressors.
    main: usize,
    /// The newest comes first.
    recent: VecDeque<Recent>,
    /// The effects at the origin, and the main adjusted values that led up to it.
    now: Effects,
    lags: [f64; LAGS + 1],
}

impl Smoothers {
    pub(super) fn new(periods: &[f64]) -> Self {
        let seasons: Vec<Season> = periods.iter().map(|&period| Season::new(period)).collect();
        let (mut adjusted, mut main) = (vec![Adjusted::new(0, Profile::Slow)], 0);
        for (index, season) in seasons.iter().enumerate() {
            main = if index == 0 { adjusted.len() } else { main };
            let profiles = [Profile::Slow, Profile::Fast, Profile::Smooth];
            let profiles = &profiles[..if season.is_long() { 3 } else { 2 }];
            adjusted.extend(profiles.iter().map(|&profile| Adjusted::new(index + 1, profile)));
        }
        let (recent, now, lags) = Default::default();
        Self { seasons, adjusted, main, recent, now, lags }
    }

    /// The latest value, from which all forecasts are measured.
    pub(super) fn anchor(&self) -> f64 {
        self.recent[0].z
    }

    /// The slope of the adjusted series in the long run.
    pub(super) fn drift(&self) -> f64 {
        self.adjusted[self.main].slopes[0].mean
    }

    /// The phase of a position in each season.
    #[inline]
    pub(super) fn phases(&self, position: i64) -> [usize; MOST_SEASONS] {
        let mut phases = [0; MOST_SEASONS];
        for (phase, season) in phases.iter_mut().zip(&self.seasons) {
            *phase = season.cycle.phase(position);
        }
        phases
    }

    /// How many forecasts [`Self::forecasts`] gives.
    pub(super) fn count(&self) -> usize {
        self.adjusted.len() * (LEVEL_RATES.len() + 2 * SLOPED + 1) + 6 * self.seasons.len()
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
    }

    /// Takes it that the series has always been `jump` higher.
    pub(super) fn shift(&mut self, jump: f64) {
        self.seasons.iter_mut().for_each(|season| season.shift(jump, self.recent.len()));
        let levels = self.adjusted.iter_mut().flat_map(|adjusted| &mut adjusted.levels);
        let values = self.recent.iter_mut().map(|value| &mut value.z).chain(&mut self.lags);
        levels.map(|level| &mut level.mean).chain(values).for_each(|value| *value += jump);
    }

    /// Brings a sight up to date with the latest value, which is at `place`.
    pub(super) fn look(&self, place: Place, sight: &mut Sight) {
        let anchor = self.anchor();
        for lane in 0..LANES {
            sight.phases[lane] = self.phases(place.ahead(sight.steps.0[lane] as usize));
            for (at, season) in self.seasons.iter().enumerate() {
                let phase = sight.phases[lane][at];
                for (seen, effect) in sight.effects[at].iter_mut().zip(season.effects(phase)) {
                    seen.0[lane] = effect as f32;
                }
                for ((distance, exists), echo) in sight.echoes[at].iter_mut().zip(&season.echoes) {
                    let earlier = echo.values[phase];
                    exists.0[lane] = f32::from(earlier.count > 0.0);
                    distance.0[lane] = exists.0[lane] * (earlier.mean - anchor) as f32;
                }
            }
        }
    }

    /// Appends each smoother's forecast, less the anchor.
    #[inline(always)]
    pub(super) fn forecasts(&self, sight: &Sight, out: &mut Vec<Lanes>) {
        let anchor = self.anchor();
        for adjusted in &self.adjusted {
            let (effect, first) = (adjusted.effect_ahead(sight), out.len());
            for level in &adjusted.levels {
                out.push(effect + single(level.mean - anchor));
            }
            out.push(
                out[first] + sight.damped.min(MOMENTUM_STEPS) * single(adjusted.momentum.mean),
            );
            for (slope, steps) in adjusted.slopes.iter().zip([sight.steps, sight.damped]) {
                for at in 0..SLOPED {
                    out.push(
                        out[first + at] + (steps + adjusted.ages[at] as f32) * single(slope.mean),
                    );
                }
            }
        }
        for (season, seen) in self.seasons.iter().zip(&sight.echoes) {
            // Each further cycle adds the growth of one.
            let cycles = ((sight.steps - 1.0) / season.cycle.length as f32).map(f32::floor);
            let growth = cycles * single(season.echoes[0].surprises[2].mean);
            for (echo, &(distance, exists)) in season.echoes.iter().zip(seen) {
                for surprise in echo.surprises {
                    out.push(exists * (distance + growth + single(surprise.mean)));
                }
            }
        }
    }

    /// Appends the regressors for the error of the forecast `base`. None depends on the level.
    #[inline(always)]
    pub(super) fn regressors(&self, sight: &Sight, base: Lanes, out: &mut Vec<Lanes>) {
        let (main, last) = (&self.adjusted[self.main], self.lags[0]);
        let all = |value: f64| Lanes::from(single(value));
        out.push(main.effect_ahead(sight) + single(last - self.anchor()) - base);
        let seen = main.levels[0].count as usize;
        out.extend((1..=LAGS).map(|lag| all(if lag < seen { self.lags[lag] - last } else { 0.0 })));
        out.extend(main.levels[2..].iter().map(|level| all(level.mean - last)));
        out.extend(main.slopes.map(|slope| all(slope.mean)));
        for (index, season) in self.seasons.iter().enumerate() {
            let ([slow, fast, smooth], [slow_now, fast_now, smooth_now]) =
                (sight.effects[index], self.now[index]);
            out.extend([slow - all(slow_now), fast - slow - all(fast_now - slow_now)]);
            for (echo, &(distance, exists)) in season.echoes.iter().zip(&sight.echoes[index]) {
                let [surprise, ..] = echo.surprises;
                let exists = exists * f32::from(surprise.count > 0.0);
                out.push(exists * (distance + all(surprise.mean) - base));
                out.push(exists * all(surprise.mean));
                out.push(exists * all(surprise.mean - echo.last_but_one));
            }
            if season.is_long() {
                let [surprise, lately, long_run] = season.echoes[1].surprises.map(|it| it.mean);
                out.push(slow - smooth);
                out.extend(
                    [slow_now - smooth_now, lately - surprise, long_run - surprise].map(all),
                );
            }
        }
    }
}
