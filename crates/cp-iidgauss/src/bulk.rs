//! The rows whose terms lie close together, summed by their moments.
//!
//! A row enters the p-value through three numbers: s = 1/√(1 − hᵢᵢ), and the line μᵢ = r − w·d
//! scaled by it, p = r·s and q = w·s. Each term is the sphere's tail at a linear form in them. Among
//! many rows, nearly all have s close to a common value, and p and q close to 0. The sum of their
//! terms is then a Taylor series about that centre, which needs only the moments of the offsets.
//! Each sum comes with a bound on what the series leaves out, and is made row by row if that is too wide.
//!
//! The series has degree 7 and 46 moments, and Cauchy's estimate gives the bound. P-values below 1e-5 are
//! summed row by row too. A large ridge, or features that are not fitted, spread the μᵢ, and then each
//! trial of a root still costs a pass.

use cp_core::internal::iidgauss::vectorized;
use pulp::{Simd, WithSimd};

use crate::sphere::{ORDER, Sphere};

/// With fewer rows than this, moments save nothing.
const LEAST_ROWS: usize = 64;

/// The largest offsets of s, p and q in the bulk. That of p is in standard deviations of the noise.
/// They decide only how often the series is good enough.
const LIMITS: [f64; 3] = [0.008, 0.012, 1e-6];

/// The moments with q are kept below this degree in the other two, and those without it below `ORDER`.
const ORDER_WITH_Q: usize = 4;

/// The series is used if it is sure to be right to this share of the sum.
const TOLERANCE: f64 = 1e-10;

/// The most rows that a processor sums at a time. The bulk has a multiple of it.
const LANES: usize = 8;

/// The weights of s, p and q in the argument of a term.
pub(crate) type Form = [f64; 3];

/// For the powers j and k with j + k < N, the sum of pʲ·δᵏ/k!, where δ is the offset of s.
type Moments<const N: usize> = [[f64; ORDER]; N];

#[derive(Debug)]
pub(crate) struct Bulk {
    /// The common value of s.
    centre: f64,
    /// δ, p and q of each row, and the greatest size of each.
    offsets: [Vec<f64>; 3],
    reach: [f64; 3],
    moments: Moments<ORDER>,
    /// The same with a factor q.
    moments_with_q: Moments<ORDER_WITH_Q>,
}

const FACTORIALS: [f64; ORDER] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0];

/// The sums of `factors` times the powers of δ below `N`, over their factorials. Each factor is then
/// multiplied by its p, for the next call. Left alone, the compiler pairs the wrong lanes here.
#[inline(always)]
fn sums<S: Simd, const N: usize>(
    simd: S,
    factors: &mut [f64],
    [offsets, p, _]: &[Vec<f64>; 3],
) -> [f64; ORDER] {
    let mut sums = [simd.splat_f64s(0.0); N];
    let rows = S::as_simd_f64s(offsets).0.iter().zip(S::as_simd_f64s(p).0);
    for (factor, (&offset, &p)) in S::as_mut_simd_f64s(factors).0.iter_mut().zip(rows) {
        let mut value = *factor;
        *factor = simd.mul_f64s(value, p);
        for sum in &mut sums {
            *sum = simd.add_f64s(*sum, value);
            value = simd.mul_f64s(value, offset);
        }
    }
    let mut totals = [0.0; ORDER];
    for k in 0..N {
        totals[k] = simd.reduce_sum_f64s(sums[k]) / FACTORIALS[k];
    }
    totals
}

#[inline(always)]
fn greatest_size<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let mut most = simd.splat_f64s(0.0);
    for &value in S::as_simd_f64s(values).0 {
        most = simd.max_f64s(most, simd.abs_f64s(value));
    }
    simd.reduce_max_f64s(most)
}

/// Makes a bulk of the s, p and q of some rows, whose number is a multiple of `LANES`.
struct Reduce {
    centre: f64,
    rows: [Vec<f64>; 3],
}

impl WithSimd for Reduce {
    type Output = Bulk;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Bulk {
        let Self { centre, mut rows } = self;
        for s in &mut rows[0] {
            *s -= centre;
        }
        let factors = &mut vec![1.0; rows[0].len()][..];
        macro_rules! moments {
            ($($powers:literal)*) => { [$(sums::<S, $powers>(simd, factors, &rows)),*] };
        }
        let moments = moments!(8 7 6 5 4 3 2 1);
        factors.copy_from_slice(&rows[2]);
        let moments_with_q = moments!(4 3 2 1);
        let reach = [
            greatest_size(simd, &rows[0]),
            greatest_size(simd, &rows[1]),
            greatest_size(simd, &rows[2]),
        ];
        Bulk { centre, offsets: rows, reach, moments, moments_with_q }
    }
}

/// For each degree m, the sum over the rows of (x·δ + y·p)ᵐ/m!, with the factor that the moments have.
fn powers<const N: usize>(moments: &Moments<N>, x: f64, y: f64) -> [f64; N] {
    let (mut sums, mut y_power) = ([0.0; N], 1.0);
    for (j, row) in moments.iter().enumerate() {
        let mut power = y_power / FACTORIALS[j];
        for (sum, moment) in sums[j..].iter_mut().zip(row) {
            *sum += power * moment;
            power *= x;
        }
        y_power *= y;
    }
    sums
}

impl Bulk {
    /// Splits the s, p and q of some rows into a bulk and the other rows. `centre` is the usual s,
    /// and `deviation` that of the noise, in the unit of p.
    pub(crate) fn split(
        mut rows: [Vec<f64>; 3],
        centre: f64,
        deviation: f64,
    ) -> (Option<Self>, Vec<[f64; 3]>) {
        let (count, limits) =
            (rows[0].len(), [LIMITS[0] * centre, LIMITS[1] * deviation, LIMITS[2]]);
        let row = |rows: &[Vec<f64>; 3], at: usize| rows.each_ref().map(|values| values[at]);
        let is_near = |((s, p), q): ((&f64, &f64), &f64)| {
            ((s - centre).abs() <= limits[0]) & (p.abs() <= limits[1]) & (q.abs() <= limits[2])
        };
        let each = rows[0].iter().zip(&rows[1]).zip(&rows[2]);
        let near = vectorized(
            #[inline(always)]
            || each.clone().map(|row| usize::from(is_near(row))).sum::<usize>(),
        );
        if near < LEAST_ROWS.max(count / 4) {
            return (None, (0..count).map(|at| row(&rows, at)).collect());
        }
        let far: Vec<usize> = each
            .enumerate()
            .filter(|(_, row)| !is_near(*row))
            .map(|(at, _)| at)
            .take(count - near)
            .collect();
        let mut others: Vec<_> = far
            .iter()
            .rev()
            .map(|&at| rows.each_mut().map(|values| values.swap_remove(at)))
            .collect();
        others.extend(
            (0..near % LANES)
                .map(|_| rows.each_mut().map(|values| values.remove(values.len() - 1))),
        );
        (Some(pulp::Arch::new().dispatch(Reduce { centre, rows })), others)
    }

    pub(crate) fn len(&self) -> usize {
        self.offsets[0].len()
    }

    /// The s, p and q of each row.
    pub(crate) fn rows(&self) -> impl Iterator<Item = [f64; 3]> {
        let [offsets, p, q] = &self.offsets;
        offsets.iter().zip(p).zip(q).map(|((offset, &p), &q)| [self.centre + offset, p, q])
    }

    /// Their mean.
    pub(crate) fn mean(&self) -> [f64; 3] {
        let count = self.len() as f64;
        [
            self.centre + self.moments[0][1] / count,
            self.moments[1][0] / count,
            self.moments_with_q[0][0] / count,
        ]
    }

    /// The corners of a box that holds them all.
    pub(crate) fn corners(&self) -> [[f64; 3]; 8] {
        let end = |corner: usize, at: usize| {
            if corner >> at & 1 == 1 { self.reach[at] } else { -self.reach[at] }
        };
        std::array::from_fn(|corner| [self.centre + end(corner, 0), end(corner, 1), end(corner, 2)])
    }

    /// The sum of the tails at the form `at`, and its derivative if the form changes by `change`.
    /// `None` if the series is not sure to be right. The derivative only guides a search, and has no bound.
    pub(crate) fn sum(&self, sphere: &Sphere, at: Form, change: Form) -> Option<(f64, f64)> {
        let (t, count) = (at[0] * self.centre, self.len() as f64);
        let (near, of_q) = (
            at[0].abs() * self.reach[0] + at[1].abs() * self.reach[1],
            at[2].abs() * self.reach[2],
        );
        if sphere.is_flat_beyond(t.abs() - near - of_q) {
            return Some((if t < 0.0 { count } else { 0.0 }, 0.0));
        }
        let (series, mut error) = sphere.series(t, near + of_q)?;
        let (plain, with_q) =
            (powers(&self.moments, at[0], at[1]), powers(&self.moments_with_q, at[0], at[1]));
        let (mut sum, mut slope) = (series[0] * count, 0.0);
        for m in 1..ORDER {
            let derivative = series[m] * FACTORIALS[m];
            sum += derivative * (plain[m] + with_q.get(m - 1).map_or(0.0, |power| at[2] * power));
            slope += derivative * plain[m - 1];
            // What has no moment: q², and q with a high power of the others.
            let (whole, degree) = (near + of_q, m as i32);
            let twice = if m < 2 {
                0.0
            } else {
                f64::from(degree * (degree - 1) / 2) * of_q * of_q * whole.powi(degree - 2)
            };
            let once = if m <= ORDER_WITH_Q {
                0.0
            } else {
                f64::from(degree) * of_q * near.powi(degree - 1)
            };
            error += series[m].abs() * (twice + once);
        }
        let mean = self.mean();
        let offsets =
            change[0] * (mean[0] - self.centre) + change[1] * mean[1] + change[2] * mean[2];
        (error * count <= TOLERANCE * sum)
            .then_some((sum, slope * change[0] * self.centre + series[1] * count * offsets))
    }
}
