//! The map between the new residual and the new response.

/// The map y = origin + (offset + stretch · d) from the new residual to the new response, and the
/// rounding errors of the lines.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// The response of the row that was subtracted from all others.
    pub origin: f64,
    /// The point prediction, less the origin.
    pub offset: f64,
    /// One plus the new row's leverage.
    pub stretch: f64,
    /// The error of a residual r.
    pub noise: f64,
    /// The error of a slope w.
    pub tie: f64,
}

impl Frame {
    /// The response at which the new residual is `d`.
    #[inline(always)]
    pub fn response(&self, d: f64) -> f64 {
        self.origin + (self.offset + self.stretch * d)
    }

    /// The new residual at response `y`.
    #[inline]
    pub fn residual(&self, y: f64) -> f64 {
        ((y - self.origin) - self.offset) / self.stretch
    }

    /// If residuals of this spread are only rounding error, the fit is perfect. This is then how
    /// far from 0 a new residual can be and still agree with it.
    pub fn agreement(&self, spread: f64) -> Option<f64> {
        (spread <= self.noise).then_some(4.0 * self.noise)
    }
}
