//! Rows in the coordinates where the design is orthonormal.

use super::{FIRST_FEATURE, Factor};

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
