//! Choosing the kernel's centres, and its scale along each column.

use faer::Mat;
use faer::linalg::matmul::triangular::BlockStructure::Rectangular;

use super::importance::effects;
use super::ridge::{Regression, Solution};
use super::sample::Sample;
use crate::algebra::{Sorted, add_multiple, combine, from_columns, mean_and_deviation, multiply};
use crate::design::{Basis, Kernel};

const CENTRES: usize = 300;

/// The kernel's length at first, in typical distances between rows.
const REACH: f64 = 2.0;

/// Relevance is this power of a slope. Below 1, one noisy fit does not drop a column for good.
const DAMPING: f64 = 0.75;

/// From this many rows on, the length scales maximise the marginal likelihood. Fewer would overfit.
const ASCENT_FROM: f64 = 200.0;

const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// The number of steps of gradient ascent, and the longest first step in the logarithm of a scale.
const ASCENT_STEPS: usize = 4;
const FIRST_STRIDE: f64 = 0.7;

/// On fewer rows, the length shrinks by this factor while the log marginal likelihood gains this much.
const SHRINK_FACTOR: f64 = 2.5;
const LEAST_GAIN: f64 = 3.0;

/// A basis with a kernel, and a fit on it.
struct Trial {
    scales: Vec<f64>,
    basis: Basis,
    regression: Regression,
    solution: Solution,
}

/// The data and the centres that all trials share.
struct Search<'a> {
    sample: &'a Sample<'a>,
    additive: &'a Basis,
    responses: &'a [f64],
    points: &'a [Vec<f64>],
    centres: Vec<&'a [f64]>,
}

/// A basis with the best kernel found added to it, and the regression on that.
pub(super) fn add_to(
    additive: Basis,
    sample: &Sample<'_>,
    responses: &[f64],
) -> (Basis, Regression) {
    let points: Vec<Vec<f64>> = sample.inputs.iter().map(|&input| additive.point(input)).collect();
    let mut centres: Vec<&[f64]> = Vec::new();
    for point in &points {
        if centres.len() < CENTRES && !centres.contains(&&point[..]) {
            centres.push(point);
        }
    }
    if centres.len() < 3 {
        let regression = sample.regression(&additive);
        return (additive, regression);
    }
    let search = Search { sample, additive: &additive, responses, points: &points, centres };
    let even = search.attempt(search.scales(&vec![1.0; additive.columns.len()]), None);
    let by_slopes = |last: &Trial| search.scales(&relevance(sample, last, &points));
    let best = if sample.effective_rows() >= ASCENT_FROM {
        let scales = by_slopes(&even);
        let search = Search { centres: scattered(&points, &scales), ..search };
        search.ascend(search.attempt(scales, None))
    } else {
        let shrunk = |last: &Trial| last.scales.iter().map(|scale| scale * SHRINK_FACTOR).collect();
        search.repeat(search.repeat(even, (3, 0.0), by_slopes), (3, LEAST_GAIN), shrunk)
    };
    (best.basis, best.regression)
}

impl Search<'_> {
    /// Scales in proportion to the columns' relevance.
    fn scales(&self, relevance: &[f64]) -> Vec<f64> {
        let mut relevance = relevance.to_vec();
        relevance.iter_mut().rev().take(self.sample.scarce).for_each(|scarce| *scarce = 0.0);
        let length = REACH * typical_distance(&self.centres, &relevance);
        relevance.iter().map(|relevance| relevance / length).collect()
    }

    fn attempt(&self, scales: Vec<f64>, last: Option<&Trial>) -> Trial {
        let kernel = Some(Kernel::new(scales.clone(), &self.centres));
        let basis = Basis { kernel, ..self.additive.clone() };
        let regression = self.sample.regression(&basis);
        let ridges =
            last.map_or_else(|| regression.first_ridges(), |last| last.solution.ridges.clone());
        Trial { scales, basis, solution: regression.fit(self.responses, ridges, 2), regression }
    }

    /// Changes the scales up to `times` times, while the log marginal likelihood rises by `gain`.
    fn repeat(
        &self,
        mut best: Trial,
        (times, gain): (usize, f64),
        change: impl Fn(&Trial) -> Vec<f64>,
    ) -> Trial {
        for _ in 0..times {
            let trial = self.attempt(change(&best), Some(&best));
            if trial.solution.log_marginal() <= best.solution.log_marginal() + gain {
                break;
            }
            best = trial;
        }
        best
    }

    /// Resilient gradient ascent in the scales' logarithms, under a unit normal prior at the start.
    /// A scale's stride grows while its derivative keeps its sign, and halves when that turns.
    fn ascend(&self, start: Trial) -> Trial {
        let origin = start.scales.clone();
        let (mut strides, mut slopes) = (vec![FIRST_STRIDE; origin.len()], vec![0.0; origin.len()]);
        let (mut moved, mut record) = (vec![0.0_f64; origin.len()], start.solution.log_marginal());
        let (mut best, mut worse) = (start, None);
        for _ in 0..ASCENT_STEPS {
            let last = worse.as_ref().unwrap_or(&best);
            for (at, derivative) in self.derivatives(last).into_iter().enumerate() {
                let slope = if derivative.is_finite() { derivative - moved[at] } else { 0.0 };
                let agreement = slope * std::mem::replace(&mut slopes[at], slope);
                strides[at] *=
                    if agreement < 0.0 { 0.5 } else { 1.0 + 0.2 * f64::from(agreement > 0.0) };
                moved[at] += strides[at] * (slope / 2.0).clamp(-1.0, 1.0);
            }
            let scales = origin.iter().zip(&moved).map(|(scale, moved)| scale * moved.exp());
            let trial = self.attempt(scales.collect(), Some(last));
            let merit =
                trial.solution.log_marginal() - moved.iter().map(|m| m * m / 2.0).sum::<f64>();
            if merit > record {
                (record, best, worse) = (merit, trial, None);
            } else {
                worse = Some(trial);
            }
        }
        best
    }

    /// The gradient of the log marginal likelihood in the logarithms of the scales. A scale acts
    /// through the centres' similarities to the rows, and through their similarities to each other.
    fn derivatives(&self, Trial { basis, regression, solution, .. }: &Trial) -> Vec<f64> {
        let (Some(kernel), range) = (&basis.kernel, basis.kernel_range()) else {
            return Vec::new();
        };
        let (inverse, size, whitener) =
            (solution.whitener.inverse(), range.len(), kernel.whitener());
        let (inverse, ridge) = (inverse.subrows(range.start, size), solution.ridges[range.start]);
        let own = &solution.coefficients[range.clone()];

        let influence = whitener.apply_transposed_to_all(inverse);
        let mut of_rows = multiply((influence.as_ref(), Rectangular), regression.features.as_ref());
        let folded = whitener.apply_transposed(own);
        for (row, residual) in solution.residuals.iter().enumerate() {
            add_multiple(of_rows.col_as_slice_mut(row), -residual / solution.noise, &folded);
        }
        regression.clusters.iter().for_each(|clusters| clusters.shrink_columns(&mut of_rows, 1));
        let whitened = Mat::from_fn(size, size, |a, b| {
            ridge * (own[a] * own[b] / solution.noise + inverse[(a, range.start + b)])
                - f64::from(a == b)
        });
        let half = whitener.apply_transposed_to_all(whitened.as_ref());
        let of_centres = whitener.apply_transposed_to_all(half.transpose());

        let rows = self.points.len();
        let parts = from_columns((basis.columns.len(), rows + size), |at, into| {
            let (point, weights) = match at.checked_sub(rows) {
                None => (&self.points[at][..], of_rows.col_as_slice(at)),
                Some(centre) => (self.centres[centre], of_centres.col_as_slice(centre)),
            };
            kernel.gradient_in_scales(point, weights, into);
        });
        let factors: Vec<f64> =
            self.sample.roots.iter().map(|root| -root).chain(vec![-0.5; size]).collect();
        combine(&parts, &factors)
    }
}

/// Centres that cover the points, as k-means++ starts: each is drawn with a chance in proportion to
/// its squared distance from those before. Multiples of the golden ratio stand in for random numbers.
fn scattered<'a>(points: &'a [Vec<f64>], scales: &[f64]) -> Vec<&'a [f64]> {
    let (mut centres, mut squares) = (vec![&points[0][..]], vec![f64::INFINITY; points.len()]);
    while centres.len() < CENTRES {
        let last = centres[centres.len() - 1];
        for (square, point) in squares.iter_mut().zip(points) {
            *square = square.min(squared_distance(point, last, scales));
        }
        let draw = (centres.len() as f64 * GOLDEN_RATIO).fract();
        let mut left = draw * squares.iter().sum::<f64>();
        let is_drawn = |square: &f64| {
            left -= square;
            left < 0.0
        };
        match squares.iter().position(is_drawn) {
            Some(index) => centres.push(&points[index]),
            None => break,
        }
    }
    centres
}

fn squared_distance(a: &[f64], b: &[f64], scales: &[f64]) -> f64 {
    a.iter().zip(b).zip(scales).map(|((a, b), scale)| ((a - b) * scale).powi(2)).sum()
}

/// The median distance between distinct centres.
fn typical_distance(centres: &[&[f64]], relevance: &[f64]) -> f64 {
    let distance = |(a, b): (&&[f64], &&[f64])| squared_distance(a, b, relevance).sqrt();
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

#[cfg(test)]
mod tests {
    use cp_testkit::{Data, Kind, assert_close};

    use super::*;
    use crate::rows::Rows;

    #[test]
    fn derivatives_equal_differences_of_the_marginal_likelihood() {
        let mut rows = Rows::new(3).unwrap();
        for (x, y) in Data::new(Kind::Gaussian, 1, 60, 3).rows() {
            rows.push(x, y + 3.0 * (x[0] * x[1]).sin(), (1.0 + x[2].abs(), 0));
        }
        let sample = Sample::new(&rows.positions().map(|at| rows.get(at)).collect::<Vec<_>>());
        let (additive, responses) = (&sample.basis(true), &sample.weighted(&sample.targets()[0]));
        let points: &Vec<_> = &sample.inputs.iter().map(|&input| additive.point(input)).collect();
        let centres = points[..25].iter().map(Vec::as_slice).collect();
        let search = Search { sample: &sample, additive, responses, points, centres };
        let trial = search.attempt(vec![0.5, 1.0, 0.2], None);
        for (at, derivative) in search.derivatives(&trial).into_iter().enumerate() {
            let [up, down] = [1e-4, -1e-4].map(|step: f64| {
                let mut scales = trial.scales.clone();
                scales[at] *= step.exp();
                let regression = search.attempt(scales, None).regression;
                regression.fit(responses, trial.solution.ridges.clone(), 0).log_marginal()
            });
            assert!(derivative.abs() > 0.01);
            assert_close(derivative, (up - down) / 2e-4, 1e-5);
        }
    }
}
