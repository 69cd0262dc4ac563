//! What is known of a series at an origin. A model is a function of its design and of the rows that
//! it has been fed, so it is never saved.
//!
//! Smoothers and an on-line regression give point forecasts, and a window sums up the latest values.
//! `question` puts those to the network, which gives the distribution of each step. All of them work
//! on z: the warped target, less its first value, in the design's unit.

mod average;
mod covariate;
mod errors;
mod guard;
mod outlook;
mod question;
mod regression;
mod ridge;
mod season;
mod size;
mod smoothers;
mod totals;
mod tuning;
mod window;

use serde::{Deserialize, Serialize};

use self::covariate::Covariate;
use self::guard::{Guard, Verdict};
pub(crate) use self::outlook::{Outlook, Tail};
use self::regression::{BASE, POINT, Regression, SIZE};
use self::ridge::Fits;
use self::season::Recent;
use self::smoothers::Smoothers;
pub(crate) use self::tuning::{LAUNCH_ROWS, SETTLING_ROWS, UNGUARDED_ROWS};
use self::tuning::{LONGEST_PAUSE, WILD};
use self::window::Window;
use crate::lanes::{LANES, Lanes};
use crate::observation::Observation;
use crate::params::Feature;
use crate::warp::Warp;

/// No number of a regression is larger, so that single precision holds the sums of their squares.
const FARTHEST: f32 = 1e12;

/// A distance in single precision.
#[inline(always)]
fn single(value: f64) -> f32 {
    (value as f32).clamp(-FARTHEST, FARTHEST)
}

/// The number that asinh turns into the logarithm of a ratio, up to a factor of 1000.
#[inline(always)]
fn ratio(value: impl Into<Lanes>, of: impl Into<Lanes>) -> Lanes {
    let ratio = (value.into() / of.into()).max(1e-3).min(1e3);
    (ratio - Lanes::from(1.0) / ratio) * 0.5
}

/// The same for one number.
fn ratio_of(value: f64, of: f64) -> f64 {
    let ratio = if of > 0.0 { (value / of).clamp(1e-3, 1e3) } else { 1.0 };
    (ratio - 1.0 / ratio) / 2.0
}

/// What a model is built with.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Design {
    pub(crate) warp: Warp,
    pub(crate) seasons: Vec<f64>,
    /// A power of two near the size of a change of the warped target, once it has changed.
    pub(crate) unit: Option<f64>,
    /// Limits on the first targets, if the next few have shown one of them to be wild.
    pub(crate) fence: Option<[f64; 2]>,
    /// The first rows, which came before the series was launched and are not learned.
    pub(crate) padding: usize,
}

/// The kinds of number that a series has had. No interval ends on another kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Kinds {
    pub(crate) has_negatives: bool,
    pub(crate) has_fractions: bool,
}

impl Kinds {
    pub(crate) fn with(self, y: f64) -> Self {
        let has_fractions = self.has_fractions || y != y as i64 as f64;
        Self { has_negatives: self.has_negatives || y < 0.0, has_fractions }
    }
}

/// Where a tick lies in the seasons.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub(crate) position: i64,
    /// If the clocks will change: the first step after that, and the positions by which they move.
    pub(crate) change: Option<(usize, i64)>,
}

impl Place {
    #[inline]
    fn ahead(self, step: usize) -> i64 {
        let moved = self.change.filter(|&(first, _)| step >= first).map_or(0, |(_, by)| by);
        self.position.saturating_add(step as i64 + moved)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    design: Design,
    kinds: Kinds,
    /// The first target, and its warped value.
    first: Option<(f64, f64)>,
    smoothers: Smoothers,
    covariates: Vec<Covariate>,
    /// The steps that are forecast, in eights. The first is step 1.
    regressions: Vec<Regression>,
    steps: usize,
    guard: Guard,
    window: Window,
    pub(crate) place: Place,
    /// The ticks since the first target, and the steps since the last.
    ticks: usize,
    missing: usize,
    /// The targets so far, and their count when the last shift of the level will have settled.
    targets: usize,
    settles_at: usize,
    /// The counts of targets at which the mixtures and the coefficients are next renewed.
    due: [usize; 2],
    width: usize,
    scratch: (Vec<Lanes>, Vec<Fits>),
}

impl Model {
    /// A model of these steps ahead, which start with 1. `kinds` are those of the rows before its first.
    pub(crate) fn new(
        design: &Design,
        kinds: Kinds,
        features: &[Feature],
        steps: &[usize],
    ) -> Self {
        let mut seasons = design.seasons.clone();
        // Beside a year of whole weeks, holidays that keep their dates need a year of days.
        if seasons.contains(&364.0) && !seasons.iter().any(|&season| season.floor() == 365.0) {
            seasons.push(365.25);
        } else if seasons == [7.0, 365.25] {
            seasons.push(364.0);
        }
        seasons.sort_by(f64::total_cmp);
        let smoothers = Smoothers::new(&seasons);
        let covariates: Vec<_> = features.iter().map(|it| Covariate::new(it, &seasons)).collect();
        let width = 1 + smoothers.width() + covariates.iter().map(Covariate::width).sum::<usize>();
        let regression = |steps: &[usize]| {
            let steps = std::array::from_fn(|lane| steps[lane.min(steps.len() - 1)]);
            Regression::new(steps, &seasons, smoothers.count(), width)
        };
        Self {
            design: design.clone(),
            kinds,
            first: None,
            regressions: steps.chunks(LANES).map(regression).collect(),
            steps: steps.len(),
            smoothers,
            covariates,
            guard: Guard::default(),
            window: Window::default(),
            place: Place { position: -1, change: None },
            ticks: 0,
            missing: 0,
            targets: 0,
            settles_at: 0,
            due: [0; 2],
            width,
            scratch: Default::default(),
        }
    }

    /// Moves on to the tick of the first of `rows`, and guesses from it. Of the later rows, only the
    /// known features are read.
    pub(crate) fn feed(&mut self, rows: &[Observation], place: Place) {
        let passed = place.position.saturating_sub(self.place.position).clamp(1, 1 << 30) as usize;
        self.place = place;
        if self.design.padding > 0 {
            self.design.padding -= 1;
            return;
        }
        let (z, surprise) = match (rows[0].y, self.first) {
            (None, None) => return,
            (None, _) => {
                self.missing = self.missing.saturating_add(passed);
                let [least, most] = self.window.extremes;
                (self.expected(POINT).clamp(least, most), None)
            }
            (Some(y), _) => self.learn(y),
        };
        let (position, is_observed) = (place.position, rows[0].y.is_some());
        self.smoothers.learn(Recent { z, position, is_observed });
        for (covariate, &value) in self.covariates.iter_mut().zip(&rows[0].features) {
            covariate.learn(value, position, surprise);
        }
        self.renew();
        for regression in &mut self.regressions {
            regression.guess(
                (self.ticks, place),
                (&self.smoothers, &self.window),
                &self.covariates,
                rows,
            );
        }
        self.ticks += 1;
    }

    /// Learns a target. Returns the value to go on with, and the error of the smoothers.
    fn learn(&mut self, y: f64) -> (f64, Option<f64>) {
        self.kinds = self.kinds.with(y);
        let fence = self.design.fence.filter(|_| self.targets < UNGUARDED_ROWS);
        let y = fence.map_or(y, |[least, most]| y.clamp(least, most));
        let warped = self.design.warp.apply(y);
        let change = warped - self.first.get_or_insert((y, warped)).1;
        self.design.unit = self.design.unit.or((change != 0.0).then(|| change.abs()));
        let (z, phases) = (self.scaled(warped), self.smoothers.phases(self.place.position));
        let tamed = if self.targets < UNGUARDED_ROWS { z } else { self.tame(z) };
        self.window.push(if tamed == z { z } else { self.window.limited(z) }, y == 0.0, phases);
        (self.missing, self.targets) = (0, self.targets + 1);
        if self.targets == self.settles_at {
            self.window.keep_latest(SETTLING_ROWS);
        }
        if self.ticks == 0 {
            return (z, None);
        }
        for regression in &mut self.regressions {
            regression.learn(self.ticks, tamed, &phases, &mut self.scratch.0);
        }
        (tamed, Some(tamed - self.expected(BASE)))
    }

    /// The z of a warped target.
    fn scaled(&self, warped: f64) -> f64 {
        let first = self.first.map_or(0.0, |(_, first)| first);
        ((warped - first) / self.design.unit.unwrap_or(1.0)).clamp(-1e15, 1e15)
    }

    /// One of the latest guesses of the next tick.
    fn expected(&self, which: usize) -> f64 {
        let (anchor, guess) = self.regressions[0].guess_from(self.ticks - 1);
        anchor + f64::from(guess[which].0[0])
    }

    fn tame(&mut self, z: f64) -> f64 {
        let (first, point) = (&self.regressions[0], self.expected(POINT));
        let size = first.guess_from(self.ticks - 1).1[SIZE].max(first.errors.sizes[3]).0[0];
        let mut limit = WILD * f64::from(size) * (1.0 + self.missing as f64).sqrt();
        // Until a season has been seen twice, a value like the earlier ones may be a part of it.
        let first_season = self.design.seasons.first().map_or(0, |&season| season as usize);
        if self.targets < 2 * first_season.max(UNGUARDED_ROWS) {
            let [least, most] = self.window.extremes;
            limit = limit.max(3.0 * (most - least));
        }
        match self.guard.judge(z - point, limit) {
            Verdict::Accept => z,
            Verdict::Tame(error) => point + error,
            Verdict::Shift => {
                self.settles_at = self.targets + SETTLING_ROWS;
                self.smoothers.shift(z - point);
                self.regressions.iter_mut().for_each(|regression| regression.shift(z - point));
                z
            }
        }
    }

    /// Renews the mixtures and the coefficients, less often as the rows grow. A fit takes the cube of
    /// the number of regressors, so a wide one waits longer.
    fn renew(&mut self) {
        let count = self.targets;
        let pause = (count / LONGEST_PAUSE).min(LONGEST_PAUSE);
        if count >= self.due[0] {
            self.due[0] = count + 1 + pause;
            let first_losses = self.regressions[0].first_losses();
            self.regressions.iter_mut().for_each(|it| it.reweigh(&first_losses));
        }
        if count >= self.due[1] {
            self.due[1] = count + (2 + 2 * pause).max(count.min(self.width / LONGEST_PAUSE));
            self.regressions.iter_mut().for_each(|it| it.refit(count, &mut self.scratch.1));
        }
    }
}
