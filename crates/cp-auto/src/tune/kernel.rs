//! Choosing the kernel's centres, and its scale along each column.

use super::importance::effects;
use super::ridge::Solution;
use super::sample::Sample;
use crate::algebra::{Sorted, mean_and_deviation};
use crate::design::{Basis, Kernel};

const CENTRES: usize = 300;

/// How often the columns' relevance is read from the last fit.
const ROUNDS: usize = 3;

/// Relevance is this power of a slope. Below 1, one noisy fit does not drop a column for good.
const DAMPING: f64 = 0.75;

/// The kernel's length starts at this many typical distances, and then moves by this factor.
const REACH: (f64, f64) = (2.0, 2.5);

/// Another length must raise the logarithm of the evidence by this much.
const CONVINCING: f64 = 3.0;

/// A kernel, and how well it did.
struct Trial {
    relevance: Vec<f64>,
    reach: f64,
    basis: Basis,
    solution: Solution,
}

/// The best kernel to add to a basis. Each round scales the columns by the last fit's slope along
/// them, so distance comes to be measured in the columns that matter.
pub(super) fn choose(sample: &Sample<'_>, additive: &Basis, responses: &[f64]) -> Option<Kernel> {
    let points: Vec<Vec<f64>> = sample.inputs.iter().map(|&input| additive.point(input)).collect();
    let mut centres: Vec<&[f64]> = Vec::new();
    for point in &points {
        if centres.len() < CENTRES && !centres.contains(&&point[..]) {
            centres.push(point);
        }
    }
    if centres.len() < 3 {
        return None;
    }
    let attempt = |relevance: Vec<f64>, reach: f64, last: Option<&Trial>| {
        let length = reach * typical_distance(&centres, &relevance);
        let scales = relevance.iter().map(|relevance| relevance / length).collect();
        let basis = Basis { kernel: Some(Kernel::new(scales, &centres)), ..additive.clone() };
        let regression = sample.regression(&basis);
        let ridges =
            last.map_or_else(|| regression.first_ridges(), |last| last.solution.ridges.clone());
        Trial { relevance, reach, basis, solution: regression.fit(responses, ridges, 2) }
    };
    let mut best = attempt(vec![1.0; additive.columns.len()], REACH.0, None);
    for _ in 0..ROUNDS {
        let trial = attempt(relevance(sample, &best, &points), best.reach, Some(&best));
        if trial.solution.log_evidence() <= best.solution.log_evidence() {
            break;
        }
        best = trial;
    }
    for factor in [REACH.1.recip(), REACH.1] {
        for _ in 0..3 {
            let trial = attempt(best.relevance.clone(), best.reach * factor, Some(&best));
            if trial.solution.log_evidence() <= best.solution.log_evidence() + CONVINCING {
                break;
            }
            best = trial;
        }
        if best.reach != REACH.0 {
            break;
        }
    }
    best.basis.kernel
}

/// The median distance between distinct centres.
fn typical_distance(centres: &[&[f64]], relevance: &[f64]) -> f64 {
    let distance = |(a, b): (&&[f64], &&[f64])| {
        let gaps = a.iter().zip(*b).zip(relevance).map(|((a, b), factor)| (a - b) * factor);
        gaps.map(|gap| gap * gap).sum::<f64>().sqrt()
    };
    let pairs = (1..centres.len().min(6)).flat_map(|lag| centres.iter().zip(&centres[lag..]));
    Sorted::new(pairs.map(distance)).quantile(0.5).max(0.01)
}

/// How much each column matters to a fit. The greatest is 1.
fn relevance(sample: &Sample<'_>, trial: &Trial, points: &[Vec<f64>]) -> Vec<f64> {
    let slope = |(at, effect): (usize, f64)| {
        let along: Vec<f64> = points.iter().map(|point| point[at]).collect();
        (effect / mean_and_deviation(&along).1.max(1e-3)).powf(DAMPING)
    };
    let effects = effects(sample, &trial.basis, &trial.solution.coefficients);
    let slopes: Vec<f64> = effects.into_iter().enumerate().map(slope).collect();
    let greatest = slopes.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    slopes.iter().map(|slope| slope / greatest).collect()
}
