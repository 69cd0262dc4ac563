//! Running means, and weights from running losses.

/// An exponentially weighted mean, which is a plain mean until it has `1 / rate` values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Average {
    pub(super) mean: f64,
    pub(super) count: f64,
}

impl Average {
    /// A mean that starts as if it had seen `count` values.
    pub(super) const fn starting(mean: f64, count: f64) -> Self {
        Self { mean, count }
    }

    pub(super) fn add(&mut self, value: f64, rate: f64) {
        self.count += 1.0;
        let gain = if self.count * rate >= 1.0 { rate } else { 1.0 / self.count };
        self.mean += gain * (value - self.mean);
    }
}

/// Sets weights that sum to 1 in proportion to exp(−penalty).
pub(super) fn weigh(weights: &mut [f64], penalties: impl Iterator<Item = f64>) {
    weights.iter_mut().zip(penalties).for_each(|(weight, penalty)| *weight = penalty);
    let least = weights.iter().copied().fold(f64::INFINITY, f64::min);
    for weight in weights.iter_mut() {
        *weight = if *weight - least < 12.0 { (least - *weight).exp() } else { 0.0 };
    }
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}

/// In four sums, which the compiler can keep in vector registers.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
