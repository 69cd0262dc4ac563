//! Training a network on questions whose targets are known, by Adam.
//!
//! The loss is the pinball loss of every knot, after both it and the target have gone through asinh.
//! Quantiles survive a rising function, so the best answer is the same, and no wild series dominates.

use cp_core::Smoothing;
use rayon::prelude::*;

use super::matrix::{View, add_product};
use super::{
    CANDIDATES, Decoded, GAPS, KNOTS, MIDDLE, Network, OFFSET, OUTPUTS, Pass, Question, SHAPES,
    Step, knot_probability,
};
use crate::lanes::{asinh, vectorized};

/// A batch has this many parts, whatever the number of threads, so the sums have the same bits.
const PARTS: usize = 4;
/// Distances of up to about this many scales count in full.
const LINEAR: f32 = 4.0;

/// How long and how fast to train.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    /// The number of batches.
    pub updates: usize,
    /// The questions in each.
    pub batch: usize,
    /// The learning rate after a short rise. It then falls in a straight line to 0.
    pub rate: f32,
    /// The seed from which the batches are drawn.
    pub seed: u64,
}

/// For each knot: its probability, and a weight under which all have about the same expected loss.
fn levels() -> [(f32, f32); KNOTS] {
    std::array::from_fn(|knot| {
        let p = knot_probability(knot) as f32;
        (p, 0.5 / (p * (1.0 - p)).sqrt() / KNOTS as f32)
    })
}

/// The loss of one step. It also replaces the step's outputs by the loss's derivatives.
#[inline(always)]
fn judge(outputs: &mut [f32], step: &Step, levels: &[(f32, f32); KNOTS]) -> f32 {
    let (Decoded { parts, mixture, knots }, offset) =
        (Decoded::new(outputs, &step.candidates), outputs[OFFSET]);
    outputs.fill(0.0);
    if step.target.is_nan() {
        return 0.0;
    }
    let (target, mut loss, mut slopes) = (asinh(step.target / LINEAR), 0.0, [0.0; KNOTS]);
    for ((slope, knot), &(p, weight)) in slopes.iter_mut().zip(knots).zip(levels) {
        let side = weight * (f32::from(step.target < knot) - p);
        loss += side * LINEAR * (asinh(knot / LINEAR) - target);
        *slope = side / (1.0 + (knot / LINEAR).powi(2)).sqrt();
    }
    let (of_median, gaps): (f32, _) = (slopes.iter().sum(), &parts[GAPS]);
    for at in 0..CANDIDATES {
        outputs[at] = of_median * parts[at] * (step.candidates[at] - mixture);
    }
    outputs[OFFSET] = of_median * (gaps[MIDDLE - 1] + gaps[MIDDLE]);
    let (mut above, mut below) = (0.0, 0.0);
    for away in (1..=MIDDLE).rev() {
        (above, below) = (above + slopes[MIDDLE + away], below + slopes[MIDDLE - away]);
        let shift = if away == 1 { of_median * offset } else { 0.0 };
        let [up, down] = [MIDDLE + away - 1, MIDDLE - away];
        outputs[GAPS.start + up] = gaps[up] * (shift + above);
        outputs[GAPS.start + down] = gaps[down] * (shift - below);
    }
    loss
}

impl Pass {
    /// The sum of the losses. The outputs become its derivatives.
    fn judge(&mut self, questions: &[&Question]) -> f64 {
        let (steps, levels) = (questions.iter().flat_map(|question| &question.steps), levels());
        vectorized(
            #[inline(always)]
            || {
                let mut loss = 0.0;
                for (outputs, step) in self.outputs.chunks_exact_mut(OUTPUTS).zip(steps) {
                    loss += f64::from(judge(outputs, step, &levels));
                }
                loss
            },
        )
    }
}

impl Network {
    /// A network that has learned nothing.
    pub fn random(seed: u64) -> Self {
        let (mut draws, mut weights) = (Smoothing::new(seed), Vec::with_capacity(Self::SIZE));
        for (layer, (inputs, outputs)) in SHAPES.into_iter().enumerate() {
            let gain = if layer + 1 == SHAPES.len() { 0.1 } else { 1.0 };
            let reach = gain * (3.0 / inputs as f64).sqrt();
            weights.extend(
                (0..inputs * outputs).map(|_| (reach * (2.0 * draws.draw().get() - 1.0)) as f32),
            );
            weights.extend(std::iter::repeat_n(0.0, outputs));
        }
        Self { weights }
    }

    /// The mean loss of a step that has a target.
    pub fn loss(&self, questions: &[Question]) -> f64 {
        let part = |part: &[Question]| {
            let part = Vec::from_iter(part);
            self.pass(&part).judge(&part)
        };
        let losses: Vec<f64> = questions.par_chunks(64).map(part).collect();
        let steps = questions.iter().flat_map(|it| &it.steps).filter(|it| !it.target.is_nan());
        losses.iter().sum::<f64>() / steps.count().max(1) as f64
    }

    /// Trains on batches drawn from `questions`, for as long as `goes_on` says after each.
    pub fn train(
        &mut self,
        questions: &[Question],
        course: Course,
        goes_on: &(dyn Fn() -> bool + Sync),
    ) {
        // Adam's rates for the mean and the square of the gradient, and the decay of the weights.
        const RATES: [f32; 2] = [0.1, 0.005];
        const DECAY: f32 = 0.02;
        let (mut draws, mut moments) = (Smoothing::new(course.seed), vec![[0.0f32; 2]; Self::SIZE]);
        let (mut usual_norm, mut filled) = (f32::MAX, 0.0);
        for update in (0..course.updates).take_while(|_| !questions.is_empty() && goes_on()) {
            let mut draw = || (draws.draw().get() * questions.len() as f64) as usize;
            let batch = Vec::from_iter(
                (0..course.batch).map(|_| &questions[draw().min(questions.len() - 1)]),
            );
            let transposed = self.transposed();
            let parts = batch.par_chunks(course.batch.div_ceil(PARTS));
            let mut parts: Vec<_> = parts.map(|part| self.gradient(part, &transposed)).collect();
            let mut gradient = parts.swap_remove(0);
            for part in &parts {
                gradient.iter_mut().zip(part).for_each(|(sum, slope)| *sum += slope);
            }
            // A batch with a wild series moves the weights no more than twice as far as others.
            let norm = gradient.iter().map(|slope| slope * slope).sum::<f32>().sqrt();
            if !norm.is_normal() {
                continue;
            }
            let clipped = norm.min(2.0 * usual_norm);
            usual_norm =
                if filled == 0.0 { norm } else { usual_norm + RATES[0] * (clipped - usual_norm) };
            filled += RATES[1] * (1.0 - filled);
            let done = update as f32 / course.updates as f32;
            let (rate, scale) = (course.rate * (50.0 * done).min(1.0 - done), clipped / norm);
            for ((weight, [mean, square]), slope) in
                self.weights.iter_mut().zip(&mut moments).zip(gradient)
            {
                let slope = scale * slope + 1e-12;
                *mean += RATES[0] * (slope - *mean);
                *square += RATES[1] * (slope * slope - *square);
                *weight -= rate * (*mean / ((*square / filled).sqrt() + 1e-6) + DECAY * *weight);
            }
        }
    }

    /// Each layer's weights with a row for each output, for the layers that pass derivatives back.
    fn transposed(&self) -> [Vec<f32>; 5] {
        std::array::from_fn(|layer| {
            let ((inputs, outputs), (weights, _)) = (SHAPES[layer], self.layer(layer));
            let columns = (0..outputs).filter(|_| layer != 0 && layer != 2);
            let mut turned = Vec::with_capacity(inputs * outputs);
            columns.for_each(|column| turned.extend(weights[column..].iter().step_by(outputs)));
            turned
        })
    }

    /// The gradient of the sum of the losses.
    fn gradient(&self, questions: &[&Question], transposed: &[Vec<f32>; 5]) -> Vec<f32> {
        let (mut pass, mut gradient) = (self.pass(questions), vec![0.0; Self::SIZE]);
        pass.judge(questions);
        // From the derivatives at a layer's outputs: its gradient, and those before its rectified inputs.
        let mut back = |layer: usize, slopes: &[f32]| {
            let ((inputs, outputs), values) = (SHAPES[layer], &pass.inputs[layer]);
            let (weights, biases) = gradient[Self::start(layer)..].split_at_mut(inputs * outputs);
            add_product(weights, View { values, down: 1, across: inputs }, slopes, outputs);
            for row in slopes.chunks_exact(outputs) {
                biases.iter_mut().zip(row).for_each(|(bias, slope)| *bias += slope);
            }
            if transposed[layer].is_empty() {
                return Vec::new();
            }
            let mut before = vec![0.0; values.len()];
            let slopes = View { values: slopes, down: outputs, across: 1 };
            add_product(&mut before, slopes, &transposed[layer], inputs);
            before
                .iter_mut()
                .zip(values)
                .for_each(|(slope, &value)| *slope *= f32::from(value > 0.0));
            before
        };
        let second = back(4, &pass.outputs);
        let first = back(3, &second);
        back(2, &first);
        let (width, mut rows) = (SHAPES[1].1, first.chunks_exact(SHAPES[2].1));
        let mut shared = vec![0.0; questions.len() * width];
        for (question, sums) in questions.iter().zip(shared.chunks_exact_mut(width)) {
            for row in rows.by_ref().take(question.steps.len()) {
                sums.iter_mut().zip(row).for_each(|(sum, slope)| *sum += slope);
            }
        }
        let trunk = back(1, &shared);
        back(0, &trunk);
        gradient
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_is_that_of_differences() {
        let mut draws = Smoothing::new(1);
        let mut draw = move || 4.0 * draws.draw().get() as f32 - 2.0;
        let question = |count: usize| {
            let origin = std::array::from_fn(|_| draw());
            let step = |_| {
                let (inputs, candidates) =
                    (std::array::from_fn(|_| draw()), std::array::from_fn(|_| draw()));
                Step { inputs, candidates, target: 3.0 * draw() }
            };
            Question { origin, steps: (0..count).map(step).collect() }
        };
        let (questions, network) = ([5, 1, 3].map(question), Network::random(2));
        let gradient = network.gradient(&Vec::from_iter(&questions), &network.transposed());
        // Along the gradient's own signs in one layer, where a wrong part of it cannot cancel.
        for layer in 0..SHAPES.len() {
            let own = Network::start(layer)..Network::start(layer + 1);
            let loss_at = |distance: f32| {
                let mut moved = network.clone();
                own.clone().for_each(|at| moved.weights[at] += distance * gradient[at].signum());
                9.0 * moved.loss(&questions)
            };
            let difference = (loss_at(2e-5) - loss_at(-2e-5)) / 4e-5;
            let derivative: f32 = gradient[own.clone()].iter().map(|slope| slope.abs()).sum();
            assert!(
                (difference / f64::from(derivative) - 1.0).abs() < 0.02,
                "{layer}: {difference}"
            );
        }
    }
}
