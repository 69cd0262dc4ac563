//! Running means.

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
