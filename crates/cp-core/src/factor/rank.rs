//! Which columns are independent, decided from the factor relative to each column's size.

use super::Factor;
use super::kernel::{norm, rotate};

impl Factor {
    /// The part of a column's length that rounding in the rotations can account for.
    #[inline]
    fn relative_noise(&self) -> f64 {
        (16.0 * f64::EPSILON * (self.rows as f64).sqrt()).max(1e-12)
    }

    /// The length of the rounding error in a column that takes `value` as one more entry. The
    /// second term is the rounding of the input itself, which subtracting the origin does not undo.
    fn noise(&self, at: usize, value: f64) -> f64 {
        let offset = self.origin[self.column[at]].abs() * self.norms[super::INTERCEPT];
        self.relative_noise() * self.norms[at].hypot(value) + f64::EPSILON * offset
    }

    /// Whether a column at this distance from the independent ones is independent of them.
    /// `value` gives the entries of a row not yet learned, by position.
    fn stands_out(&self, at: usize, distance: f64, value: impl Fn(usize) -> f64) -> bool {
        let own = self.noise(at, value(at));
        // The bound keeps reciprocals of the diagonal finite.
        if distance <= own.max(1e-300) {
            return false;
        } else if distance > 1e-3 * self.norms[at].hypot(value(at)) {
            return true;
        }
        // A small column can be the difference of large ones, and then it inherits their noise.
        let weights = self.regress(at);
        let inherited: f64 =
            weights.iter().enumerate().map(|(k, w)| w.abs() * self.noise(k, value(k))).sum();
        distance > own + inherited
    }

    /// Whether a new row and its weight lie in the span of the old ones, given what elimination left of it.
    #[inline]
    pub(super) fn spans(&self, row: (&[f64], f64), left: &[f64], leverage: f64) -> bool {
        leverage < 1e300
            && (self.rank + 1 == self.size() || self.keeps_dependencies(row, left, leverage))
    }

    fn keeps_dependencies(&self, (x, weight): (&[f64], f64), left: &[f64], leverage: f64) -> bool {
        let value = |at: usize| match self.column[at].checked_sub(super::FIRST_FEATURE) {
            Some(feature) => (x[feature] - self.origin[self.column[at]]) * weight.sqrt(),
            None => 0.0,
        };
        (self.rank + 1..self.size()).all(|at| {
            let added = left[at] / (1.0 + leverage).sqrt();
            added == 0.0 || !self.stands_out(at, self.distances[at].hypot(added), value)
        })
    }

    /// Whether a penalised column counts as dependent, which only rounding can make it.
    pub(super) fn has_lost_a_penalty(&self) -> bool {
        let is_free =
            |column: &usize| self.shape.unpenalized.contains(&(column - super::FIRST_FEATURE));
        self.penalty.0 > 0.0 && !self.column[self.rank + 1..].iter().all(is_free)
    }

    /// Whether some column is all but a combination of the others, so that rows of very different
    /// sizes may have cost the fit its digits.
    pub fn is_nearly_singular(&self) -> bool {
        (1..self.rank).any(|at| self.r[at * self.stride + at] < 1e-6 * self.norms[at])
            || self.distances[self.rank + 1..].iter().any(|&distance| distance > 0.0)
    }

    /// Moves columns across the response until the independent ones are exactly those before it.
    #[inline]
    pub(super) fn review_rank(&mut self) {
        // Pivots never shrink, so a column can only become dependent by growing.
        if self.unreviewed_growth > 1.5 {
            self.demote();
        }
        if self.rank + 1 < self.size() {
            self.promote();
        }
    }

    #[inline(never)]
    fn demote(&mut self) {
        self.unreviewed_growth = 1.0;
        let floor = 0.5 * self.relative_noise();
        for at in (1..self.rank).rev() {
            if self.r[at * self.stride + at] < floor * self.norms[at] {
                self.move_column(at, self.size() - 1);
                self.rank -= 1;
            }
        }
    }

    #[inline(never)]
    fn promote(&mut self) {
        loop {
            self.measure_distances();
            let has_room = self.penalty.0 > 0.0 || (self.parameters() as u64) < self.rows;
            let first = (self.rank + 1..self.size())
                .filter(|&at| has_room && self.distances[at] > 0.0)
                .find(|&at| self.stands_out(at, self.distances[at], |_| 0.0));
            let Some(at) = first else { return };
            self.move_column(at, self.rank);
            self.rank += 1;
        }
    }

    pub(super) fn measure_distances(&mut self) {
        let (first, size) = (self.rank + 1, self.size());
        let scales: Vec<f64> = self.norms[..size].iter().map(|n| n.max(1e-300).recip()).collect();
        self.distances.fill(0.0);
        for (at, line) in self.r.chunks_exact(self.stride).enumerate().skip(self.rank) {
            let from = at.max(first);
            let entries = line[from..size].iter().zip(&scales[from..]);
            for (sum, (entry, scale)) in self.distances[from..].iter_mut().zip(entries) {
                *sum += (entry * scale) * (entry * scale);
            }
        }
        for (distance, length) in self.distances.iter_mut().zip(&self.norms) {
            *distance = distance.sqrt() * length;
        }
    }

    pub(super) fn measure_norms(&mut self) {
        for at in 0..self.size() {
            self.norms[at] = norm((0..=at).map(|row| self.row(row)[at]));
        }
    }

    /// Moves a column, shifting those in between, and restores the triangle in O(K²).
    fn move_column(&mut self, from: usize, to: usize) {
        fn shift<T>(items: &mut [T], from: usize, to: usize) {
            if from < to {
                items[from..=to].rotate_left(1)
            } else {
                items[to..=from].rotate_right(1)
            }
        }
        let (stride, last) = (self.stride, from.max(to));
        for line in self.r.chunks_exact_mut(stride).take(last + 1) {
            shift(line, from, to);
        }
        shift(&mut self.norms, from, to);
        shift(&mut self.column, from, to);
        self.index_columns();
        let mut clear_below = |row: usize, at: usize| {
            let (upper, lower) = self.r[row * stride..][..2 * stride].split_at_mut(stride);
            if lower[at] != 0.0 {
                rotate(&mut upper[at..], &mut lower[at..]);
            }
        };
        if from < to {
            (from..to).for_each(|row| clear_below(row, row));
        } else {
            (to..from).rev().for_each(|row| clear_below(row, to));
        }
        for (at, line) in self.r.chunks_exact_mut(stride).enumerate() {
            if line[at] < 0.0 {
                line[at..].iter_mut().for_each(|entry| *entry = -*entry);
            }
        }
    }
}
