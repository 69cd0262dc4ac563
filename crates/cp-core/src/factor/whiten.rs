//! Rows in the coordinates where the design is orthonormal.

use std::iter::once;

use super::kernel::eliminate;
use super::{FIRST_FEATURE, Factor, INTERCEPT};
use crate::numeric::vectorized;

impl Factor {
    /// Maps `N` rows u at once, one to a vector lane, to z = R⁻ᵀu, which has an entry for each
    /// independent column. Returns their squared lengths: the leverages at weight 1.
    #[inline(always)]
    pub fn whiten<const N: usize>(&self, rows: [&[f64]; N], z: &mut [[f64; N]]) -> [f64; N] {
        z[0] = [self.constant(); N];
        for (entries, &column) in z.iter_mut().zip(&self.column).skip(1) {
            for lane in 0..N {
                entries[lane] = rows[lane][column - FIRST_FEATURE] - self.origin[column];
            }
        }
        // Columns go in pairs, which share the loads of the earlier entries. A last column without
        // a partner has the response beside it, whose result is not used.
        let mut leverages = [0.0; N];
        for at in (0..self.rank).step_by(2) {
            let (mut first, mut second) = (z[at], *z.get(at + 1).unwrap_or(&[0.0; N]));
            for (earlier, line) in z[..at].iter().zip(self.r.chunks_exact(self.stride)) {
                let entries = (line[at], line[at + 1]);
                for lane in 0..N {
                    first[lane] -= earlier[lane] * entries.0;
                    second[lane] -= earlier[lane] * entries.1;
                }
            }
            let line = &self.r[at * self.stride..];
            let (reciprocal, entry) = (line[at].recip(), line[at + 1]);
            for lane in 0..N {
                first[lane] *= reciprocal;
                leverages[lane] += first[lane] * first[lane];
            }
            z[at] = first;
            if at + 1 < self.rank {
                let reciprocal = line[self.stride + at + 1].recip();
                for lane in 0..N {
                    second[lane] = (second[lane] - first[lane] * entry) * reciprocal;
                    leverages[lane] += second[lane] * second[lane];
                }
                z[at + 1] = second;
            }
        }
        leverages
    }
}

/// The leverages of rows that are mostly zeros, in O(K) for each other entry. Whitening takes O(K²).
#[derive(Debug)]
pub struct SparseLeverages {
    constant: f64,
    origin: Vec<f64>,
    /// For the intercept and then each feature, R⁻ᵀ times its unit vector, and the length of that.
    images: Vec<(Vec<f64>, f64)>,
}

impl SparseLeverages {
    /// `None` if some feature is dependent, since a row may then be outside the span.
    pub fn new(factor: &Factor) -> Option<Self> {
        let image = |&at: &usize| {
            let (mut unit, mut image) = (vec![0.0; factor.stride], vec![0.0; factor.stride]);
            unit[at] = 1.0;
            let squares = eliminate(&factor.r, &mut unit, factor.size(), factor.rank, &mut image);
            image.truncate(factor.rank);
            (image, squares.sqrt())
        };
        (factor.rank() + 1 == factor.size()).then(|| Self {
            constant: factor.constant(),
            origin: factor.origin[FIRST_FEATURE..].to_vec(),
            images: [&INTERCEPT]
                .into_iter()
                .chain(&factor.position[FIRST_FEATURE..])
                .map(image)
                .collect(),
        })
    }

    /// The leverage at weight 1. `None` if its terms cancel, and so leave too few digits. `z` is scratch space.
    pub fn of(&self, x: &[f64], z: &mut Vec<f64>) -> Option<f64> {
        const MOST_CANCELLED: f64 = 1e4;
        z.clear();
        z.resize(self.images.len(), 0.0);
        let shifted = x.iter().zip(&self.origin).map(|(value, origin)| value - origin);
        let (squares, size) = vectorized(
            #[inline(always)]
            || {
                let mut size = 0.0;
                for (value, (image, length)) in once(self.constant).chain(shifted).zip(&self.images)
                {
                    if value != 0.0 {
                        size += value.abs() * length;
                        for (sum, entry) in z.iter_mut().zip(image) {
                            *sum += value * entry;
                        }
                    }
                }
                (z.iter().map(|entry| entry * entry).sum::<f64>(), size)
            },
        );
        ((1e-200..1e200).contains(&squares) && size <= MOST_CANCELLED * squares.sqrt())
            .then_some(squares)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::factor::Shape;

    #[test]
    fn sparse_leverages_are_those_of_a_solve_or_are_withheld() {
        let row = |at: usize, twin: f64| {
            let (first, category) = (1e6 + (at as f64).sin(), at * at % 23);
            let indicators = (0..23).map(|it| f64::from(u8::from(it == category)));
            Vec::from_iter([first, first + twin * (at as f64).cos()].into_iter().chain(indicators))
        };
        for (twin, ridge, weight, through_origin) in [
            (1.0, 0.01, 1.0, false),
            (1.0, 5.0, 3.0, false),
            (1e-7, 1e-12, 1.0, false),
            (1.0, 0.01, 1.0, true),
        ] {
            let shape = Shape { through_origin, ..Shape::default() };
            let mut factor = Factor::ridge(25, (ridge, false), &shape);
            (0..500).for_each(|at| factor.append(&row(at, twin), 1.0, weight));
            let (sparse, mut given) = (SparseLeverages::new(&factor).unwrap(), 0);
            for x in (400..600).map(|at| row(at, twin)) {
                if let Some(found) = sparse.of(&x, &mut Vec::new()) {
                    assert!((found / factor.predict(&x, 1.0).unwrap().2 - 1.0).abs() < 1e-9);
                    given += 1;
                }
            }
            assert_eq!(given == 200, twin == 1.0 && !through_origin, "{given}");
        }
        let mut dependent = Factor::least_squares(25, false);
        (0..500).for_each(|at| dependent.append(&row(at, 1.0), 1.0, 1.0));
        assert!(SparseLeverages::new(&dependent).is_none());
    }
}
