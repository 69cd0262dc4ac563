//! A small network that gives the quantiles of each step ahead.
//!
//! A trunk reads what is known at the origin, once. A head then reads that and one step's own inputs.
//! Its outputs are weights on some plain forecasts, whose mixture is nearly the median, and the
//! logarithms of the distances between neighbouring quantiles. So the quantiles never cross.

mod matrix;
mod train;

use std::ops::Range;
use std::sync::LazyLock;

use self::matrix::{View, add_product};
pub use self::train::Course;
use crate::lanes::{asinh, exp, vectorized};

pub(crate) const ORIGIN_INPUTS: usize = 67;
pub(crate) const STEP_INPUTS: usize = 40;
/// The plain forecasts that are mixed.
pub(crate) const CANDIDATES: usize = 16;
/// The quantiles are at evenly spaced log odds, from 0.45% to 99.55%.
pub(crate) const KNOTS: usize = 13;
pub(crate) const KNOT_SPACING: f64 = 0.9;
const MIDDLE: usize = KNOTS / 2;

/// The outputs: the candidates' log weights, the log gaps between knots, the offset of the median,
/// and some that only fill the last vector.
const GAPS: Range<usize> = CANDIDATES..CANDIDATES + KNOTS - 1;
const OFFSET: usize = GAPS.end;
const OUTPUTS: usize = 32;

/// The inputs and outputs of each layer: two of the trunk, and three of the head. The outputs of the
/// second and the third are added.
const SHAPES: [(usize, usize); 5] =
    [(ORIGIN_INPUTS, 128), (128, 64), (STEP_INPUTS, 64), (64, 48), (48, OUTPUTS)];

/// The weights of the network for steps, and then those of the one for totals.
static SHIPPED: LazyLock<[Network; 2]> = LazyLock::new(|| {
    let numbers = include_bytes!("weights.f32").as_chunks().0;
    let mut weights = numbers.iter().copied().map(f32::from_le_bytes).chain(std::iter::repeat(0.0));
    [(); 2].map(|()| Network { weights: weights.by_ref().take(Network::SIZE).collect() })
});

/// The probability below a knot.
pub(crate) fn knot_probability(knot: usize) -> f64 {
    1.0 / (1.0 + (KNOT_SPACING * (MIDDLE as f64 - knot as f64)).exp())
}

/// What the network is asked about one origin.
#[derive(Clone, Debug)]
pub struct Question {
    pub(crate) origin: [f32; ORIGIN_INPUTS],
    pub(crate) steps: Vec<Step>,
}

/// One step of a question. Its forecasts and its target are in scales from its centre.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) inputs: [f32; STEP_INPUTS],
    pub(crate) candidates: [f32; CANDIDATES],
    /// It is NaN unless the question is to be learned from.
    pub(crate) target: f32,
}

impl Default for Step {
    fn default() -> Self {
        Self { inputs: [0.0; STEP_INPUTS], candidates: [0.0; CANDIDATES], target: f32::NAN }
    }
}

impl Question {
    /// Brings all inputs to a modest size.
    pub(crate) fn squash(&mut self) {
        vectorized(
            #[inline(always)]
            || {
                for input in &mut self.origin {
                    *input = asinh(*input);
                }
                for step in &mut self.steps {
                    for input in &mut step.inputs {
                        *input = asinh(*input);
                    }
                }
            },
        );
    }
}

/// For each layer, a row of weights for each input, and then a row of biases.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub(crate) weights: Vec<f32>,
}

/// The inputs of each layer and the last one's outputs, with a row for each origin or step.
struct Pass {
    inputs: [Vec<f32>; 5],
    outputs: Vec<f32>,
}

/// The quantiles that a row of outputs stands for, and their parts.
struct Decoded {
    /// The candidates' weights, which sum to 1, and then the gaps.
    parts: [f32; OUTPUTS],
    mixture: f32,
    knots: [f32; KNOTS],
}

impl Decoded {
    #[inline(always)]
    fn new(outputs: &[f32], candidates: &[f32; CANDIDATES]) -> Self {
        let mut parts = [0.0; OUTPUTS];
        for (part, &output) in parts.iter_mut().zip(&outputs[..OUTPUTS]) {
            *part = exp(output);
        }
        let (per_total, mut mixture) = (1.0 / parts[..CANDIDATES].iter().sum::<f32>(), 0.0);
        for (weight, candidate) in parts.iter_mut().zip(candidates) {
            *weight *= per_total;
            mixture += *weight * candidate;
        }
        let gaps = &parts[GAPS];
        let mut knots = [mixture + outputs[OFFSET] * (gaps[MIDDLE - 1] + gaps[MIDDLE]); KNOTS];
        for away in 1..=MIDDLE {
            knots[MIDDLE + away] = knots[MIDDLE + away - 1] + gaps[MIDDLE + away - 1];
            knots[MIDDLE - away] = knots[MIDDLE - away + 1] - gaps[MIDDLE - away];
        }
        Self { parts, mixture, knots }
    }
}

impl Network {
    /// The number of weights.
    pub const SIZE: usize = Self::start(SHAPES.len());

    const fn start(layer: usize) -> usize {
        match layer {
            0 => 0,
            _ => Self::start(layer - 1) + (SHAPES[layer - 1].0 + 1) * SHAPES[layer - 1].1,
        }
    }

    /// The network for steps that this release has.
    pub fn shipped() -> &'static Self {
        &SHIPPED[0]
    }

    /// That for totals.
    pub fn shipped_for_totals() -> &'static Self {
        &SHIPPED[1]
    }

    /// The weights as `weights.f32` has them.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.weights.iter().flat_map(|weight| weight.to_le_bytes()).collect()
    }

    /// The knots of each step.
    pub(crate) fn answer(&self, question: &Question) -> Vec<[f32; KNOTS]> {
        let Pass { outputs, .. } = self.pass(&[question]);
        let mut knots = Vec::with_capacity(question.steps.len());
        vectorized(
            #[inline(always)]
            || {
                for (outputs, step) in outputs.chunks_exact(OUTPUTS).zip(&question.steps) {
                    knots.push(Decoded::new(outputs, &step.candidates).knots);
                }
            },
        );
        knots
    }

    /// The weights of a layer, and its biases.
    fn layer(&self, layer: usize) -> (&[f32], &[f32]) {
        let (inputs, outputs) = SHAPES[layer];
        self.weights[Self::start(layer)..][..(inputs + 1) * outputs].split_at(inputs * outputs)
    }

    fn apply(&self, layer: usize, values: &[f32]) -> Vec<f32> {
        let ((inputs, width), (weights, biases)) = (SHAPES[layer], self.layer(layer));
        let mut out = biases.repeat(values.len() / inputs);
        add_product(&mut out, View { values, down: inputs, across: 1 }, weights, width);
        out
    }

    fn pass(&self, questions: &[&Question]) -> Pass {
        let rectified = |mut values: Vec<f32>| {
            values.iter_mut().for_each(|value| *value = if *value > 0.0 { *value } else { 0.0 });
            values
        };
        let count: usize = questions.iter().map(|it| it.steps.len()).sum();
        let (mut origins, mut steps) = (Vec::new(), Vec::with_capacity(count * STEP_INPUTS));
        for question in questions {
            origins.extend_from_slice(&question.origin);
            question.steps.iter().for_each(|step| steps.extend_from_slice(&step.inputs));
        }
        let trunk = rectified(self.apply(0, &origins));
        let (shared, mut first) = (self.apply(1, &trunk), self.apply(2, &steps));
        let mut rows = first.chunks_exact_mut(SHAPES[2].1);
        for (question, shared) in questions.iter().zip(shared.chunks_exact(SHAPES[1].1)) {
            for row in rows.by_ref().take(question.steps.len()) {
                row.iter_mut().zip(shared).for_each(|(value, shared)| *value += shared);
            }
        }
        let first = rectified(first);
        let second = rectified(self.apply(3, &first));
        Pass { outputs: self.apply(4, &second), inputs: [origins, trunk, steps, first, second] }
    }
}
