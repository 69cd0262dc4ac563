//! The rows whose terms lie close together, summed by their moments.
//!
//! A row enters the p-value through three numbers: s = 1/√(1 − hᵢᵢ), and the line μᵢ = r − w·d
//! scaled by it, p = r·s and q = w·s. Each term is the sphere's tail at a linear form in them. Among
//! many rows, nearly all have s close to a common value, and p and q close to 0. The sum of their
//! terms is then a Taylor series about that centre, which needs only the moments of the offsets.
//! Each sum comes with a bound on what the series leaves out, and is made row by row if that is too wide.

use cp_core::internal::iidgauss::vectorized;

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

/// Rows are summed this many at a time, so the bulk has a multiple of it.
const LANES: usize = 4;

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
/// multiplied by its p, for the next call.
#[inline(always)]
fn sums<const N: usize>(factors: &mut [f64], [offsets, p, _]: &[Vec<f64>; 3]) -> [f64; ORDER] {
    let mut sums = [[0.0; LANES]; N];
    let rows = offsets.as_chunks::<LANES>().0.iter().zip(p.as_chunks::<LANES>().0);
    for (factors, (offsets, p)) in factors.as_chunks_mut::<LANES>().0.iter_mut().zip(rows) {
        let times = |a: [f64; LANES], b: &[f64; LANES]| {
            [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
        };
        let mut values = *factors;
        *factors = times(values, p);
        for sum in &mut sums {
            *sum = [sum[0] + values[0], sum[1] + values[1], sum[2] + values[2], sum[3] + values[3]];
            values = times(values, offsets);
        }
    }
    std::array::from_fn(|k| {
        sums.get(k).map_or(0.0, |lanes| lanes.iter().sum::<f64>() / FACTORIALS[k])
    })
}

/// The moments of rows whose number is a multiple of `LANES`: without q, and with it.
#[inline(always)]
fn moments(rows: &[Vec<f64>; 3]) -> (Moments<ORDER>, Moments<ORDER_WITH_Q>) {
    let factors = &mut vec![1.0; rows[0].len()][..];
    let plain = [
        sums::<8>(factors, rows),
        sums::<7>(factors, rows),
        sums::<6>(factors, rows),
        sums::<5>(factors, rows),
        sums::<4>(factors, rows),
        sums::<3>(factors, rows),
        sums::<2>(factors, rows),
        sums::<1>(factors, rows),
    ];
    factors.copy_from_slice(&rows[2]);
    let with_q = [
        sums::<4>(factors, rows),
        sums::<3>(factors, rows),
        sums::<2>(factors, rows),
        sums::<1>(factors, rows),
    ];
    (plain, with_q)
}

#[inline(always)]
fn greatest_size(values: &[f64]) -> f64 {
    let mut most = [0.0; LANES];
    for values in values.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            most[lane] =
                if values[lane].abs() > most[lane] { values[lane].abs() } else { most[lane] };
        }
    }
    most.into_iter().fold(0.0, f64::max)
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
        let bulk = vectorized(
            #[inline(always)]
            || {
                for s in &mut rows[0] {
                    *s -= centre;
                }
                let (moments, moments_with_q) = moments(&rows);
                Self {
                    centre,
                    reach: [
                        greatest_size(&rows[0]),
                        greatest_size(&rows[1]),
                        greatest_size(&rows[2]),
                    ],
                    moments,
                    moments_with_q,
                    offsets: rows,
                }
            },
        );
        (Some(bulk), others)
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
