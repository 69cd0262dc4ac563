//! The distribution of one coordinate T of a point uniform on the unit sphere in m ≥ 2 dimensions.
//!
//! (1 + T)/2 is Beta((m − 1)/2, (m − 1)/2), and T√(m − 1)/√(1 − T²) is Student's t. One prediction
//! needs its tail thousands of times with the same m, so it is tabulated as Taylor polynomials,
//! which the density's differential equation gives by a recurrence. They are exact to about 1e-14.

use cp_core::{Level, StudentT};

/// The number of coefficients in each polynomial.
pub(crate) const ORDER: usize = 8;

/// The table stops here, clear of the singularity at 1.
const NEAR_POLE: f64 = 0.85;

#[derive(Debug)]
pub(crate) struct Sphere {
    student: StudentT,
    /// m − 1.
    dof: f64,
    /// The density at 0.
    peak: f64,
    spacing: f64,
    per_spacing: f64,
    /// Where the table ends.
    edge: f64,
    /// Whether the tail beyond the table is below 1e-16.
    thin: bool,
    table: Vec<[f64; ORDER]>,
}

impl Sphere {
    pub(crate) fn new(dimension: u64) -> Option<Self> {
        let (student, dof) = (StudentT::new(dimension - 1).ok()?, (dimension - 1) as f64);
        let deviation = (dimension as f64).sqrt().recip();
        let spacing = (deviation / 12.0).min(1.0 / 160.0);
        let nodes = ((8.5 * deviation).min(NEAR_POLE) / spacing).ceil() as usize + 1;
        let (peak, edge) = (student.ln_peak().exp() * dof.sqrt(), (nodes as f64 - 0.5) * spacing);
        let per_spacing = spacing.recip();
        let mut sphere =
            Self { student, dof, peak, spacing, per_spacing, edge, thin: false, table: Vec::new() };

        // Summing from the outside in keeps the relative accuracy of small tails.
        let mut tail = sphere.beyond_table(edge).0;
        sphere.thin = tail < 1e-16;
        sphere.table = (0..nodes).map(|node| sphere.taylor(node as f64 * spacing)).collect();
        for polynomial in sphere.table.iter_mut().rev() {
            polynomial[0] = tail - evaluate(polynomial, 0.5 * spacing).0;
            tail = evaluate(polynomial, -0.5 * spacing).0;
        }
        Some(sphere)
    }

    /// P(T ≥ `t`) and the density at `t`. Unless `precise`, tails below 1e-16 may be given as 0.
    #[inline(always)]
    pub(crate) fn tail(&self, t: f64, precise: bool) -> (f64, f64) {
        let size = t.abs();
        let (tail, density) = if size < self.edge {
            let node = ((size * self.per_spacing + 0.5) as u32).min(self.table.len() as u32 - 1);
            evaluate(&self.table[node as usize], size - f64::from(node) * self.spacing)
        } else if size >= 1.0 || self.thin && !precise {
            (0.0, 0.0)
        } else {
            self.beyond_table(size)
        };
        (if t < 0.0 { 1.0 - tail } else { tail }, density)
    }

    /// Whether [`tail`](Self::tail) is 0 from `t` on, unless it is asked to be precise.
    pub(crate) fn is_flat_beyond(&self, t: f64) -> bool {
        self.thin && t >= self.edge
    }

    /// The tail's Taylor coefficients at `t`, and a bound on their error up to `reach` from there.
    ///
    /// On a disc of radius R in the complex plane, |1 − z²| exceeds 1 − t² by at most 2|t|R + R². That
    /// bounds the density, and so by Cauchy's estimate every later coefficient.
    pub(crate) fn series(&self, t: f64, reach: f64) -> Option<([f64; ORDER], f64)> {
        let (size, deviation) = (t.abs(), self.dof.sqrt().recip());
        // Near the radius at which the bound is least.
        let radius = deviation * ORDER as f64 / (2.0 + size / deviation);
        (size + radius < NEAR_POLE && reach < 0.5 * radius && self.dof > 2.0).then_some(())?;
        let mut series = self.taylor(size);
        let growth = (0.5 * self.dof - 1.0) * radius * (2.0 * size + radius) / (1.0 - size * size);
        let (most, ratio) = (-series[1] * growth.exp(), reach / radius);
        let error = most * radius * ratio.powi(ORDER as i32) / (ORDER as f64 * (1.0 - ratio));
        if t < 0.0 {
            series.iter_mut().step_by(2).for_each(|even| *even = -*even);
        }
        series[0] = self.tail(t, false).0;
        Some((series, error))
    }

    /// The least and greatest density from `low` to `high`, given its values there.
    #[inline]
    pub(crate) fn density_range(&self, (low, high): (f64, f64), ends: (f64, f64)) -> (f64, f64) {
        let (mut least, mut most) = (ends.0.min(ends.1), ends.0.max(ends.1));
        if low < 0.0 && high > 0.0 {
            (least, most) = (least.min(self.peak), most.max(self.peak));
        }
        // On a circle the density is unbounded at the poles.
        if self.dof == 1.0 && (low < 1.0 && high >= 1.0 || low <= -1.0 && high > -1.0) {
            most = f64::MAX;
        }
        (least, most)
    }

    /// The value exceeded with the given probability.
    pub(crate) fn quantile(&self, tail: f64) -> Option<f64> {
        let t = self.student.upper_quantile(Level::new(tail).ok()?);
        Some(t / t.hypot(self.dof.sqrt()))
    }

    fn density(&self, t: f64) -> f64 {
        let ln_rest = if t < 0.5 { (-t * t).ln_1p() } else { ((1.0 - t) * (1.0 + t)).ln() };
        self.peak * ((0.5 * self.dof - 1.0) * ln_rest).exp()
    }

    #[inline(never)]
    fn beyond_table(&self, t: f64) -> (f64, f64) {
        let (density, rest) = (self.density(t), (1.0 - t) * (1.0 + t));
        if t < NEAR_POLE {
            return (self.student.upper_tail(t * (self.dof / rest).sqrt()), density);
        }
        // The hypergeometric series of the incomplete beta function, whose ratio is below 0.15.
        let (x, mut term, mut sum, mut k) = (0.5 * (1.0 - t), 1.0, 1.0, 0.0);
        while term > 1e-16 {
            term *= x * ((self.dof + k) / (0.5 * self.dof + 1.0 + k));
            sum += term;
            k += 1.0;
        }
        (density * rest / self.dof * sum, density)
    }

    /// The tail's Taylor coefficients at `t`, but for the constant, from (1 − t²)f′ = −(m − 3)tf.
    fn taylor(&self, t: f64) -> [f64; ORDER] {
        let (power, per_rest) = (self.dof - 2.0, (1.0 - t * t).recip());
        let (mut before, mut current, mut polynomial) = (0.0, self.density(t), [0.0; ORDER]);
        for (degree, coefficient) in polynomial.iter_mut().enumerate().skip(1) {
            let (k, per_degree) = (degree as f64 - 1.0, (degree as f64).recip());
            *coefficient = -current * per_degree;
            let next = t * (2.0 * k - power) * current + (k - 1.0 - power) * before;
            (before, current) = (current, next * (per_rest * per_degree));
        }
        polynomial
    }
}

/// A polynomial, and the negative of its derivative.
#[inline(always)]
fn evaluate(c: &[f64; ORDER], s: f64) -> (f64, f64) {
    // The even and odd parts are independent, so the processor runs them side by side.
    let q = s * s;
    let (even, odd) = (c[2] + q * (c[4] + q * c[6]), c[1] + q * (c[3] + q * (c[5] + q * c[7])));
    let slope_even = c[1] + q * (3.0 * c[3] + q * (5.0 * c[5]));
    let slope_odd = 2.0 * c[2] + q * (4.0 * c[4] + q * (6.0 * c[6]));
    (c[0] + (q * even + s * odd), -(slope_even + s * slope_odd))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_agrees_with_students_t() {
        for dimension in [2, 3, 4, 7, 30, 99, 100, 101, 500, 10_000, 10_000_000] {
            let (sphere, dof) = (Sphere::new(dimension).unwrap(), (dimension - 1) as f64);
            let student = StudentT::new(dimension - 1).unwrap();
            let widest = (12.0 / (dimension as f64).sqrt()).min(0.999);
            for step in -1000..=1000 {
                let t = widest * f64::from(step) / 1000.0;
                let want = student.upper_tail(t * (dof / (1.0 - t * t)).sqrt());
                let (got, density) = sphere.tail(t, true);
                assert!((got - want).abs() < 1e-12, "{dimension} at {t}: {got} for {want}");
                assert!((got - want).abs() < 1e-4 * want, "{dimension} at {t}: {got} for {want}");
                assert!(
                    (density - sphere.density(t.abs())).abs() < 1e-9 * sphere.peak.max(density)
                );
            }
        }
    }
}
