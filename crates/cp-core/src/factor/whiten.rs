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
        let mut leverages = [0.0; N];
        for at in 0..self.rank {
            let (mut solved, reciprocal) = (z[at], self.r[at * self.stride + at].recip());
            for (earlier, line) in z[..at].iter().zip(self.r.chunks_exact(self.stride)) {
                let entry = line[at];
                for lane in 0..N {
                    solved[lane] -= earlier[lane] * entry;
                }
            }
            for lane in 0..N {
                solved[lane] *= reciprocal;
                leverages[lane] += solved[lane] * solved[lane];
            }
            z[at] = solved;
        }
        leverages
    }
}
