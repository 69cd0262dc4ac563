//! The on-line point forecast of eight steps ahead: a mixture of the smoothers, and a mixture of
//! regressions that correct it. Each step learns only from its own out-of-sample errors.

use super::covariate::Covariate;
use super::errors::{Errors, TINY};
use super::ridge::{Fits, Ridge};
use super::size::{self, Size};
use super::smoothers::{MOST_SEASONS, Sight, Smoothers};
use super::tuning::{
    FIRST_ROWS, HUBER, MEMORIES, OVERLAP_POWER, PENALTIES, REGRESSION_MIXING, SMOOTHER_MIXING,
    TRUSTED, WORST_LOSS,
};
use super::window::Window;
use super::{FARTHEST, Place, ratio, single};
use crate::lanes::{LANES, Lanes, asinh, exp, vectorized};
use crate::observation::Observation;

// A guess is a list of vectors, measured from its anchor. These come first.
pub(super) const BASE: usize = 0;
pub(super) const POINT: usize = 1;
/// The size that is expected of the point's error.
pub(super) const SIZE: usize = 2;
/// The value a cycle before.
pub(super) const ECHO: usize = 3;
/// No correction, and then that of each penalty under each memory.
const CORRECTIONS: std::ops::Range<usize> = 4..5 + MEMORIES.len() * PENALTIES.len();
/// The signs from which the size was expected.
const SIGNS: std::ops::Range<usize> = CORRECTIONS.end..CORRECTIONS.end + size::SIGNS;
// The smoothers' forecasts follow, and then the regressors.

/// Forecasts that are weighted by their recent absolute errors.
#[derive(Clone, Debug)]
struct Mixture {
    losses: Vec<Lanes>,
    weights: Vec<Lanes>,
}

impl Mixture {
    fn new(count: usize) -> Self {
        Self { losses: vec![Lanes::ZERO; count], weights: vec![(1.0 / count as f32).into(); count] }
    }

    #[inline(always)]
    fn learn(&mut self, forecasts: &[Lanes], target: Lanes, per_size: Lanes, fading: f32) {
        for (loss, &forecast) in self.losses.iter_mut().zip(forecasts) {
            let new = ((target - forecast).abs() * per_size).min(WORST_LOSS);
            *loss = *loss * (1.0 - fading) + new + TINY;
        }
    }

    /// Sets the weights from the losses at this learning rate, and from the log odds `against` each.
    #[inline(always)]
    fn weigh(&mut self, rate: Lanes, against: impl Fn(usize) -> f32) {
        let (mut least, mut total) = (Lanes::from(f32::MAX), Lanes::ZERO);
        for (at, (weight, &loss)) in self.weights.iter_mut().zip(&self.losses).enumerate() {
            *weight = rate * loss + against(at);
            least = least.min(*weight);
        }
        for weight in &mut self.weights {
            *weight = (least - *weight).map(exp);
            total += *weight;
        }
        for weight in &mut self.weights {
            *weight = *weight / total;
        }
    }

    #[inline(always)]
    fn mean(&self, forecasts: &[Lanes], value: impl Fn(Lanes) -> Lanes) -> Lanes {
        let mut sum = Lanes::ZERO;
        for (&weight, &forecast) in self.weights.iter().zip(forecasts) {
            sum += weight * value(forecast);
        }
        sum
    }
}

#[derive(Clone, Debug)]
pub(super) struct Regression {
    pub(super) steps: [usize; LANES],
    /// How much one error of each step counts.
    worth: Lanes,
    pub(super) sight: Sight,
    /// The guesses that wait for targets, with their anchors. That from tick t is at t modulo `ring`.
    pending: Vec<(f64, Vec<Lanes>)>,
    ring: usize,
    smoothers: Mixture,
    corrections: Mixture,
    /// The long memory, and the short one once it would differ.
    ridges: Vec<Ridge>,
    /// The largest size of each regressor that was learned, and last that of their target.
    largest: Vec<Lanes>,
    /// The sizes up to which the latest fit is trusted.
    trusted: Vec<Lanes>,
    pub(super) errors: Errors,
    pub(super) size: Size,
    /// The mean distance of the smoothers' latest forecasts from their mixture.
    pub(super) discord: Lanes,
}

impl Regression {
    pub(super) fn new(
        steps: [usize; LANES],
        periods: &[f64],
        smoothers: usize,
        width: usize,
    ) -> Self {
        Self {
            steps,
            worth: Lanes(steps.map(|step| (step as f32).powf(-OVERLAP_POWER))),
            sight: Sight::new(steps),
            pending: Vec::new(),
            ring: steps.into_iter().max().unwrap_or(1),
            smoothers: Mixture::new(smoothers),
            corrections: Mixture::new(CORRECTIONS.len()),
            ridges: vec![Ridge::new(width, MEMORIES[0])],
            largest: vec![Lanes::ZERO; width + 1],
            trusted: vec![Lanes::ZERO; width + 1],
            errors: Errors::new(periods),
            size: Size::new(),
            discord: Lanes::ZERO,
        }
    }

    /// The anchor and the guess from one of the latest ticks.
    pub(super) fn guess_from(&self, tick: usize) -> (f64, &[Lanes]) {
        let (anchor, guess) = &self.pending[tick % self.ring];
        (*anchor, guess)
    }

    /// Takes it that the series has always been `jump` higher.
    pub(super) fn shift(&mut self, jump: f64) {
        self.pending.iter_mut().for_each(|(anchor, _)| *anchor += jump);
    }

    /// Learns the value `z` of a tick from each step's guess of it. `due` is room to work in.
    pub(super) fn learn(
        &mut self,
        tick: usize,
        z: f64,
        phases: &[usize; MOST_SEASONS],
        due: &mut Vec<Lanes>,
    ) {
        let from = self.steps.map(|step| self.guess_from(tick.saturating_sub(step)));
        let is_due = Lanes(self.steps.map(|step| f32::from(step <= tick)));
        let target = Lanes(from.map(|(anchor, _)| single(z - anchor)));
        due.resize(from[0].1.len(), Lanes::ZERO);
        for (lane, (_, guess)) in from.into_iter().enumerate() {
            due.iter_mut().zip(guess).for_each(|(due, guess)| due.0[lane] = guess.0[lane]);
        }
        due.push(target - due[BASE]);
        vectorized(
            #[inline(always)]
            || {
                let (error, size) = (target - due[POINT], due[SIZE]);
                let per_size = is_due / size.max(error.abs() / HUBER);
                let (plain, row) = due[SIGNS.end..].split_at(self.smoothers.losses.len());
                self.smoothers.learn(plain, target, per_size, SMOOTHER_MIXING[1]);
                let (corrections, fading) = (&due[CORRECTIONS], REGRESSION_MIXING[1]);
                self.corrections.learn(corrections, target - due[BASE], per_size, fading);
                for (largest, &value) in self.largest.iter_mut().zip(row) {
                    *largest = largest.max(is_due * value.abs());
                }
                let rivals = [target - due[BASE], target, target - due[ECHO]];
                let is_sized = is_due * size.map(|it| f32::from(it > 1e3 * TINY));
                self.size.learn(
                    &due[SIGNS],
                    (error / size).within(FARTHEST),
                    is_sized * self.worth,
                );
                self.errors.learn(is_due, error, rivals, phases);
                // Huber's weight, and less where errors are large anyway or the mixture is untaught.
                let (rows, usual) = (self.errors.count, self.errors.sizes[3]);
                let huber = (size * per_size).max(1.0 / WORST_LOSS);
                let weight = huber * (usual / size).min(HUBER) * rows / (rows + FIRST_ROWS);
                for ridge in &mut self.ridges {
                    ridge.learn(row, is_due * weight);
                }
            },
        );
    }

    /// The losses of the smoothers at the first of the steps.
    pub(super) fn first_losses(&self) -> Vec<f32> {
        self.smoothers.losses.iter().map(|loss| loss.0[0]).collect()
    }

    /// Renews the mixtures. Step 1 has the most evidence, so its losses count at every step.
    pub(super) fn reweigh(&mut self, first_losses: &[f32]) {
        let (worth, [rate, _]) = (self.worth, SMOOTHER_MIXING);
        let against =
            |at: usize| at.checked_sub(1).map_or(0.0, |at| PENALTIES[at % PENALTIES.len()].1);
        vectorized(
            #[inline(always)]
            || {
                self.smoothers.weigh(worth * rate, |at| rate * first_losses[at]);
                self.corrections.weigh(worth * REGRESSION_MIXING[0], against);
            },
        );
    }

    /// Renews the coefficients, after so many values of the series.
    pub(super) fn refit(&mut self, values: usize, scratch: &mut Vec<Fits>) {
        let is_ready = self.errors.count.map(|rows| f32::from(rows >= FIRST_ROWS));
        if is_ready == Lanes::ZERO {
            return;
        }
        if values >= MEMORIES[1] && self.ridges.len() == 1 {
            self.ridges.push(self.ridges[0].with_memory(MEMORIES[1]));
        }
        let penalties = PENALTIES.map(|(penalty, _)| Lanes::from(penalty) / self.worth.sqrt());
        self.ridges.iter_mut().for_each(|ridge| ridge.solve(penalties, scratch));
        for (trusted, &largest) in self.trusted.iter_mut().zip(&self.largest) {
            *trusted = is_ready * largest * TRUSTED;
        }
    }

    /// Guesses from a tick, whose row is the first of `rows`. Only known features of the others are read.
    pub(super) fn guess(
        &mut self,
        (tick, place): (usize, Place),
        (smoothers, window): (&Smoothers, &Window),
        covariates: &[Covariate],
        rows: &[Observation],
    ) {
        if self.pending.len() < self.ring {
            let count = SIGNS.end + self.smoothers.losses.len() + self.largest.len() - 1;
            self.pending.push((0.0, Vec::with_capacity(count)));
        }
        let (anchor, guess) = &mut self.pending[tick % self.ring];
        *anchor = smoothers.anchor();
        smoothers.look(place, &mut self.sight);
        guess.resize(SIGNS.end, Lanes::ZERO);
        vectorized(
            #[inline(always)]
            || {
                smoothers.forecasts(&self.sight, guess);
                let plain = &guess[SIGNS.end..];
                let base = self.smoothers.mean(plain, |it| it).within(FARTHEST);
                self.discord = self.smoothers.mean(plain, |it| (it - base).abs());
                let first = guess.len();
                guess.push(1.0.into());
                smoothers.regressors(&self.sight, base, guess);
                for (at, covariate) in covariates.iter().enumerate() {
                    let future = self.steps.map(|step| rows.get(step)?.features[at]);
                    covariate.regressors(future, &self.sight, guess);
                }
                let (head, regressors) = guess.split_at_mut(first);
                let (limit, mut fits) = (self.trusted[regressors.len()], Fits::default());
                let slots = head[CORRECTIONS][1..].chunks_exact_mut(PENALTIES.len());
                for (memory, slot) in slots.enumerate() {
                    if let Some(ridge) = self.ridges.get(memory) {
                        fits = ridge.predict(regressors, &self.trusted);
                    }
                    for (correction, fit) in slot.iter_mut().zip(fits) {
                        *correction = fit.within(limit);
                    }
                }
                let [first, second] = self.errors.shares(&self.sight);
                head[BASE] = base;
                head[POINT] = base + self.corrections.mean(&head[CORRECTIONS], |it| it);
                let Errors { sizes: [latest, lately, recent, _], bias, .. } = self.errors;
                let (recent, log) = (recent + TINY, |share: Lanes| ratio(share * 3.0 + 1.0, 4.0));
                let height = head[POINT] + single(*anchor - window.mean.mean);
                let signs = [
                    1.0.into(),
                    log(latest / recent),
                    log(lately / recent),
                    log(first) * 2.0,
                    log(second) * 2.0,
                    log(self.discord / recent),
                    self.sight.oddity() / recent,
                    (head[POINT] - base).abs() / recent - 0.25,
                    height / (4.0 * single(window.deviation.mean) + TINY),
                    bias / recent / 2.0,
                ];
                for (kept, sign) in head[SIGNS].iter_mut().zip(signs) {
                    *kept = sign.map(asinh);
                }
                head[SIZE] = recent * self.size.factor(&head[SIGNS]);
                head[ECHO] = self.sight.echoes[0][0].0;
            },
        );
    }
}
