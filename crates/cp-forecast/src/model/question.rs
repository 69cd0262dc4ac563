//! Putting what a model knows to the network, as numbers without units.

use super::errors::TINY;
use super::outlook::Outlook;
use super::regression::{BASE, ECHO, POINT, Regression, SIZE};
use super::tuning::{GUESSED_ERRORS, WINDOW};
use super::window::Summary;
use super::{Model, ratio, ratio_of};
use crate::lanes::{LANES, Lanes, vectorized};
use crate::network::{CANDIDATES, Network, ORIGIN_INPUTS, Question, STEP_INPUTS, Step};

/// A question, and for each step the centre and the scale in which the network answers.
pub(super) struct Posed {
    pub(super) question: Question,
    pub(super) frames: Vec<(f64, f64)>,
}

/// What the inputs of every step share.
struct Origin {
    window: Summary,
    /// The size of a change, which is never 0, and the size of a change by 1 in a series of counts.
    noise: f64,
    quantum: f64,
    /// Where a target of 0 lies from the anchor, unless a target has been negative.
    floor: Option<f64>,
}

impl Model {
    /// The distribution of each step, once there has been a target.
    pub(crate) fn outlook(&self, network: &Network) -> Option<Outlook> {
        let Posed { question, frames } = self.pose()?;
        let (first, warped) = self.first?;
        let unit = self.design.unit.unwrap_or(1.0);
        let answers = network.answer(&question).into_iter().zip(frames);
        let knots = answers.map(|(knots, (centre, scale))| {
            knots.map(|knot| warped + unit * (centre + scale * f64::from(knot)))
        });
        let constant = (self.window.extremes == [0.0; 2]).then_some(first);
        Some(Outlook {
            knots: knots.collect(),
            warp: self.design.warp,
            kinds: self.kinds,
            constant,
        })
    }

    /// The question of this origin, with its answers: each step's target, and a uniform draw.
    ///
    /// A count is spread evenly over the numbers that round to it, and any other zero over those just
    /// below. So the network learns a continuous distribution, whose quantiles round to the right ones.
    pub(crate) fn lesson(
        &self,
        mut outcome: impl FnMut(usize) -> (Option<f64>, f64),
    ) -> Option<Question> {
        let Posed { mut question, frames } = self.pose()?;
        let ahead = self.regressions.iter().flat_map(|it| it.steps);
        for ((step, (centre, scale)), ahead) in question.steps.iter_mut().zip(frames).zip(ahead) {
            let (Some(y), draw) = outcome(ahead) else { continue };
            let (y, below) = self.kinds.spread(y, draw);
            let z = self.scaled(self.design.warp.apply(y));
            step.target = ((z - centre) / scale - below) as f32;
        }
        Some(question)
    }

    pub(super) fn pose(&self) -> Option<Posed> {
        self.first?;
        let origin = self.origin();
        let steps = Vec::with_capacity(self.regressions.len() * LANES);
        let question = Question { origin: self.origin_inputs(&origin), steps };
        let mut posed =
            Posed { question, frames: Vec::with_capacity(self.regressions.len() * LANES) };
        vectorized(
            #[inline(always)]
            || {
                for regression in &self.regressions {
                    self.add_steps(regression, &origin, &mut posed);
                }
            },
        );
        posed.question.steps.truncate(self.steps);
        posed.frames.truncate(self.steps);
        posed.question.squash();
        Some(posed)
    }

    /// The target that lies so far from the anchor.
    fn target_at(&self, distance: f64) -> f64 {
        let (first, unit) = (self.first.map_or(0.0, |it| it.1), self.design.unit.unwrap_or(1.0));
        self.design.warp.invert(first + unit * (self.smoothers.anchor() + distance))
    }

    fn origin(&self) -> Origin {
        let (window, warp) = (self.window.summary(&self.smoothers), self.design.warp);
        let (level, unit) =
            (self.target_at(window.plain_levels[2]), self.design.unit.unwrap_or(1.0));
        let between = |a: f64, b: f64| ((warp.apply(a) - warp.apply(b)) / unit).abs().min(1e12);
        let quantum =
            if self.kinds.has_fractions { 0.0 } else { between(level.abs() + 1.0, level.abs()) };
        let noise = match self.window.extremes == [0.0; 2] {
            // A series that has not changed has only its size to go by.
            true => between(level, level / 2.0) / self.window.count as f64,
            false => window.changes[3] + self.window.change.mean / WINDOW as f64,
        };
        let floor = Some(self.scaled(warp.apply(0.0)) - self.smoothers.anchor());
        let noise = (noise + quantum / 4.0).max(TINY.into());
        Origin { window, noise, quantum, floor: floor.filter(|_| !self.kinds.has_negatives) }
    }

    fn origin_inputs(
        &self,
        Origin { window: it, noise, quantum, .. }: &Origin,
    ) -> [f32; ORIGIN_INPUTS] {
        let (anchor, level, seasons) =
            (self.smoothers.anchor(), it.levels[0], &self.smoothers.seasons);
        let place = |value: f64| (value - level) / noise;
        let size = |value: f64| ratio_of(value + noise / 32.0, *noise);
        let count = |count: usize| count as f64 / 4.0;
        let errors = &self.regressions[0].errors;
        let error = |at: usize| f64::from(errors.sizes[at].0[0]);
        let [here, above] = [0.0, *noise].map(|more| self.target_at(it.plain_levels[2] + more));
        let has_sign = self.kinds.has_negatives;
        let season = |at: usize| match seasons.get(at) {
            Some(season) => {
                let (length, share) = (season.cycle.length as f64, it.reliabilities[at]);
                let cycles = self.ticks as f64 / length;
                [length / 8.0, cycles / 2.0, 2.0 * share, season.amplitude() / noise]
            }
            None => [0.0; 4],
        };
        let parts: [&[f64]; 17] = [
            &it.latest.map(place),
            &[it.levels[1], it.levels[2], it.levels[3], self.window.mean.mean - anchor].map(place),
            &it.lines.map(|(_, end)| place(end))[1..],
            &it.lines.map(|(slope, _)| 4.0 * slope / noise),
            &it.extremes.map(place),
            &self.window.extremes.map(|extreme| place(extreme - anchor)),
            &[it.changes[0], it.changes[1], it.changes[2], it.changes[3], self.window.change.mean]
                .map(size),
            &it.distances.map(size),
            &[2.0 * size(it.shape[0]), 2.0 * size(it.shape[1]), 2.0 * it.shape[2]],
            &it.leanings.map(|it| 2.0 * it),
            &[it.zeros[0], it.zeros[1], it.zeros[2], it.zeros[3], self.window.zeros.mean]
                .map(|it| 3.0 * it),
            &self
                .window
                .runs
                .map(|run| if self.window.zeros.mean > 0.0 { count(run) } else { 0.0 }),
            &[ratio_of(error(0), error(2)), ratio_of(error(1), error(2)), size(error(2))],
            &[
                f64::from(errors.bias.0[0]) * 4.0 / (error(2) + noise / 32.0),
                4.0 * self.smoothers.drift() / noise,
                ratio_of(self.window.count as f64, 32.0),
                4.0 / self.window.count as f64,
                count(self.missing),
            ],
            &[
                if has_sign { 0.0 } else { ratio_of(10.0 * (above - here), above) },
                self.design.warp.power(),
                has_sign.into(),
                4.0 * quantum / noise,
                (self.window.extremes == [0.0; 2]).into(),
                (!self.covariates.is_empty()).into(),
            ],
            &season(0),
            &season(1),
        ];
        let mut inputs = [0.0; ORIGIN_INPUTS];
        debug_assert_eq!(parts.iter().map(|part| part.len()).sum::<usize>(), ORIGIN_INPUTS);
        inputs
            .iter_mut()
            .zip(parts.into_iter().flatten())
            .for_each(|(it, &value)| *it = value as f32);
        inputs
    }

    /// Adds the steps of one regression. Each is centred on its point.
    #[inline(always)]
    fn add_steps(&self, regression: &Regression, origin: &Origin, posed: &mut Posed) {
        let (Regression { sight, errors, .. }, it) = (regression, &origin.window);
        let (anchor, guess) = regression.guess_from(self.ticks - 1);
        let (point, noise) = (guess[POINT], origin.noise as f32);
        // A gap adds to the steps, but a trend is not carried across more than a window of it.
        let steps = sight.steps + self.missing.min(WINDOW) as f32;
        let (guessed, widening) = match self.missing {
            0 => (sight.growth * noise, 1.0.into()),
            _ => {
                let power = self.window.growth_power(it);
                let widening = (steps / sight.steps).map(|ratio| ratio.powf(power));
                (sight.growth * widening * noise, widening)
            }
        };
        let known = errors.count / sight.steps;
        let scale = (known * widening * guess[SIZE] + guessed * GUESSED_ERRORS)
            / (known + GUESSED_ERRORS)
            + origin.quantum as f32 / 4.0;
        let [mut season, mut fast] = [Lanes::ZERO; 2];
        for (&[slow, quick, _], &share) in sight.effects.iter().zip(&it.reliabilities) {
            season += slow * share as f32;
            fast += quick * share as f32;
        }
        let [least, most] = self.window.extremes.map(|extreme| (extreme - anchor) as f32);
        let flat = |level: f64| season + level as f32;
        let sloped = |slope: f64, level: f64| flat(level) + steps * slope as f32;
        let drift = self.smoothers.drift();
        let mut candidates: [Lanes; CANDIDATES] = [
            point,
            guess[BASE],
            point.max(least).min(most),
            guess[ECHO],
            (it.last as f32).into(),
            (it.plain_levels[1] as f32).into(),
            (it.plain_levels[3] as f32).into(),
            flat(it.latest[0]),
            flat(it.levels[1]),
            flat(it.levels[2]),
            flat(it.levels[3]),
            fast + it.levels[0] as f32 + (steps + 1.0) * drift as f32,
            sloped(drift, it.latest[0]),
            sloped(it.lines[1].0, it.lines[1].1),
            sloped(it.lines[2].0, it.lines[2].1),
            sloped(it.lines[3].0, it.lines[3].1),
        ];
        for candidate in &mut candidates {
            *candidate = ((*candidate - point) / scale).within(300.0);
        }
        let (usual, [first_share, second_share]) = (errors.sizes[3] + TINY, errors.shares(sight));
        let (recent, [root, square, signed]) = (errors.sizes[2] + scale / 32.0, errors.shape);
        let size = |size: Lanes| size + scale / 32.0;
        let others: [Lanes; STEP_INPUTS - CANDIDATES + 1] = [
            ratio(sight.steps, 4.0),
            ratio(known + 0.25, 8.0),
            ratio(guessed, scale),
            ratio(size(errors.sizes[0]), scale),
            ratio(size(errors.sizes[1]), scale),
            ratio(recent, scale) * 2.0,
            ratio(size(guess[SIZE]), scale) * 2.0,
            (regression.size.tails[0] + 2.3) * 2.0,
            (regression.size.tails[1] - 2.3) * 2.0,
            ratio(size(usual), scale),
            errors.bias * 2.0 / scale,
            ratio(root * root + TINY, usual) * 4.0,
            ratio(square.sqrt() + TINY, usual) * 4.0,
            signed * 2.0 / (square + TINY * TINY),
            ratio(size(errors.rivals[0]), recent) * 4.0,
            ratio(size(errors.rivals[1]), recent) * 2.0,
            ratio(size(errors.rivals[2]), recent) * 2.0,
            ratio(first_share, 1.0) * 2.0,
            ratio(second_share, 1.0) * 2.0,
            regression.discord * 2.0 / scale,
            sight.oddity() / scale,
            season / scale,
            origin
                .floor
                .map_or(Lanes::ZERO, |floor| scale * 4.0 / (point - floor as f32).max(scale / 8.0)),
            (Lanes::from(least) - point) / scale,
            (Lanes::from(most) - point) / scale,
        ];
        for lane in 0..LANES {
            let mut step = Step::default();
            for (own, all) in step.candidates.iter_mut().zip(&candidates) {
                *own = all.0[lane];
            }
            let (first, rest) = step.inputs.split_at_mut(CANDIDATES - 1);
            first.copy_from_slice(&step.candidates[1..]);
            for (own, all) in rest.iter_mut().zip(&others) {
                *own = all.0[lane];
            }
            posed.question.steps.push(step);
            posed.frames.push((anchor + f64::from(point.0[lane]), scale.0[lane].into()));
        }
    }
}

impl super::Kinds {
    /// A target as the network learns it, and the scales by which it is then lowered.
    pub(super) fn spread(self, y: f64, draw: f64) -> (f64, f64) {
        match self.has_fractions {
            false => (y + draw - 0.5, 0.0),
            true => (y, if y == 0.0 && !self.has_negatives { draw } else { 0.0 }),
        }
    }
}
