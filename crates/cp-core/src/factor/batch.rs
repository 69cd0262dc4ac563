//! Learning many rows at once with faer's blocked QR.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::no_pivoting::factor::{
    qr_in_place, qr_in_place_scratch, recommended_block_size,
};
use faer::{Mat, MatRef, Par};

use super::{FIRST_FEATURE, Factor, INTERCEPT, RESPONSE};

impl Factor {
    /// Learns a batch. Each block of rows is reduced to a triangle, which is then rotated in.
    pub fn append_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) {
        let features = |row: usize| x.row(row).iter().copied().collect::<Vec<f64>>();
        if self.rows == 0 && !y.is_empty() {
            self.start_at(&features(0), y[0]);
        }
        let height = (16 * self.size()).max(1024);
        for (index, y) in y.chunks(height).enumerate() {
            let start = index * height;
            if y.len() < 4 * self.size() || !self.absorb_block(x.subrows(start, y.len()), y) {
                for (row, &y) in y.iter().enumerate() {
                    self.absorb(|factor, placed| factor.place(&features(start + row), y, placed));
                }
            }
            self.rows = self.rows.saturating_add(y.len() as u64);
            self.review_rank();
        }
    }

    /// Returns false, with nothing learned, if the block is nearly rank-deficient: faer then drops
    /// the small remainder of a column, and the factor must stay lossless.
    fn absorb_block(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> bool {
        let entry = |row: usize, column: usize| match column {
            INTERCEPT => self.constant(),
            RESPONSE => y[row] - self.origin[RESPONSE],
            _ => x[(row, column - FIRST_FEATURE)] - self.origin[column],
        };
        let is_used = |column: &usize| (0..y.len()).any(|row| entry(row, *column) != 0.0);
        let used: Vec<usize> = self.column.iter().copied().filter(is_used).collect();
        let (height, width) = (y.len(), used.len());
        let mut block = Mat::from_fn(height, width, |row, k| entry(row, used[k]));
        let is_moderate =
            |column: faer::ColRef<'_, f64>| (1e-100..1e100).contains(&column.norm_max());
        if !block.col_iter().all(is_moderate) {
            return false;
        }
        let panel = recommended_block_size::<f64>(height, width);
        let scratch =
            qr_in_place_scratch::<f64>(height, width, panel, Par::Seq, Default::default());
        let info = qr_in_place(
            block.as_mut(),
            Mat::zeros(panel, width).as_mut(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        if info.rank < width {
            return false;
        }
        for row in 0..width {
            self.absorb(|factor, placed| {
                (row..width).for_each(|k| placed[factor.position[used[k]]] = block[(row, k)]);
            });
        }
        true
    }
}
