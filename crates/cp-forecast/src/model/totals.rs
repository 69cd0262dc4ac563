//! The distribution of the total of steps 1 to h. A second network makes it from those of the steps,
//! which it mixes as their errors cancel or add up.

use super::outlook::Outlook;
use super::question::Posed;
use super::{Model, ratio_of};
use crate::network::{CANDIDATES, KNOTS, Network, Question, Step, knot_probability};
use crate::warp::Warp;

const MIDDLE: usize = KNOTS / 2;

impl Model {
    /// The distribution of each total. The model's steps must be consecutive.
    pub(crate) fn outlook_of_totals(&self, steps: &Network, totals: &Network) -> Option<Outlook> {
        let (each, Posed { question, frames }) = self.pose_totals(steps)?;
        let answers = totals.answer(&question).into_iter().zip(frames);
        let mut knots: Vec<_> = answers
            .map(|(knots, (centre, scale))| knots.map(|it| centre + scale * f64::from(it)))
            .collect();
        knots[0] = unwarped(&each, 1);
        Some(Outlook { knots, warp: Warp::Identity, ..each })
    }

    /// As [`Self::lesson`], where `outcome` gives the total up to a step.
    pub(crate) fn lesson_of_totals(
        &self,
        steps: &Network,
        mut outcome: impl FnMut(usize) -> (Option<f64>, f64),
    ) -> Option<Question> {
        let (_, Posed { mut question, frames }) = self.pose_totals(steps)?;
        for ((step, (centre, scale)), ahead) in question.steps.iter_mut().zip(frames).zip(1..) {
            let (Some(total), draw) = outcome(ahead) else { continue };
            let (total, below) = self.kinds.spread(total, draw);
            step.target = ((total - centre) / scale - below) as f32;
        }
        Some(question)
    }

    fn pose_totals(&self, network: &Network) -> Option<(Outlook, Posed)> {
        let (each, mut posed) = (self.outlook(network)?, self.pose()?);
        let least = if self.kinds.has_negatives { f64::MIN } else { 0.0 };
        // The probability that lies nearest to each knot.
        let edge = |at: usize| match at {
            0 | KNOTS => (at / KNOTS) as f64,
            _ => (knot_probability(at - 1) + knot_probability(at)) / 2.0,
        };
        let masses: [f64; KNOTS] = std::array::from_fn(|at| edge(at + 1) - edge(at));
        let (mut sums, mut mean, mut spread, mut variance, mut first) =
            ([0.0; KNOTS], 0.0, 0.0, 0.0, None);
        for (ahead, (step, frame)) in
            (1..).zip(posed.question.steps.iter_mut().zip(&mut posed.frames))
        {
            let knots = unwarped(&each, ahead);
            let weighted = |value: &dyn Fn(f64) -> f64| -> f64 {
                knots.iter().zip(masses).map(|(&knot, mass)| mass * value(knot)).sum()
            };
            let own = weighted(&|knot| (knot - knots[MIDDLE]).abs()).max(1e-300);
            let first = *first.get_or_insert(own);
            mean += weighted(&|knot| knot.max(least));
            (spread, variance) = (spread + own, variance + (own / first).powi(2));
            sums = std::array::from_fn(|at| sums[at] + knots[at].max(least));
            // Between the scale of errors that all agree, and that of independent ones.
            let independent = first * variance.sqrt();
            let scale = spread.sqrt() * independent.sqrt();
            let place = |value: f64| (((value - mean) / scale) as f32).clamp(-300.0, 300.0);
            let candidates: [f32; CANDIDATES] =
                std::array::from_fn(|at| sums.get(at).map_or(0.0, |&it| place(it)));
            let others = [
                ratio_of(ahead as f64, 4.0),
                2.0 * ratio_of(spread, independent),
                2.0 * ratio_of(own, first),
                2.0 * ratio_of(spread, ahead as f64 * first),
                if self.kinds.has_negatives { 0.0 } else { 4.0 * scale / mean.max(scale / 8.0) },
                if self.kinds.has_fractions { 0.0 } else { 1.0 / scale },
            ];
            let mut total = Step { candidates, ..Step::default() };
            let new = candidates[..KNOTS].iter().copied().chain(others.map(|it| it as f32));
            // The rest are the step's own inputs on the record of its errors, already squashed.
            let inputs =
                new.map(crate::lanes::asinh).chain(step.inputs[CANDIDATES..].iter().copied());
            total.inputs.iter_mut().zip(inputs).for_each(|(input, value)| *input = value);
            (*step, *frame) = (total, (mean, scale));
        }
        Some((each, posed))
    }
}

fn unwarped(outlook: &Outlook, step: usize) -> [f64; KNOTS] {
    outlook.knots[step - 1].map(|z| outlook.warp.invert(z).clamp(-1e110, 1e110))
}
