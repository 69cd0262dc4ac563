//! Finding a good split of a node's rows.

use crate::random::Random;
use crate::table::Table;
use crate::trees::Split;

/// What is summed over the rows of a node. The last entry is 1, so that it counts them.
pub(crate) type Sums = [f32; 4];

/// Judges splits by the `merit` of the sums on their two sides.
pub(crate) struct Splitter<'a, M> {
    table: &'a Table,
    merit: M,
    /// The fewest rows on each side.
    fewest: f32,
    /// The terms of the present node's rows, and their sum.
    terms: Vec<Sums>,
    total: Sums,
    codes: Vec<u8>,
    histogram: [Sums; 256],
}

#[inline(always)]
fn add(a: Sums, b: Sums) -> Sums {
    std::array::from_fn(|at| a[at] + b[at])
}

impl<'a, M: Fn(Sums) -> f32> Splitter<'a, M> {
    pub(crate) fn new(table: &'a Table, fewest: usize, merit: M) -> Self {
        let (terms, total, codes) = Default::default();
        Self { table, merit, fewest: fewest as f32, terms, total, codes, histogram: [total; 256] }
    }

    /// Turns to a node, given the terms of all rows, and returns its sums.
    pub(crate) fn enter(&mut self, rows: &[u32], terms: &[Sums]) -> Sums {
        self.terms.clear();
        self.terms.extend(rows.iter().map(|&row| terms[row as usize]));
        self.total = self.terms.iter().copied().fold(Sums::default(), add);
        self.total
    }

    /// The best of all splits on some columns, and its gain.
    pub(crate) fn best(&mut self, rows: &[u32], columns: &[u16]) -> Option<(Split, f32)> {
        let mut best = None;
        for &column in columns {
            let (codes, top) = (self.table.column(column.into()), self.table.top(column.into()));
            if top == 1 {
                self.gather(rows, column);
                self.offer(Split { column, cut: 0 }, self.sum_up_to(0), &mut best);
                continue;
            }
            self.histogram[..=top.into()].fill(Sums::default());
            for (&row, &term) in rows.iter().zip(&self.terms) {
                let bin = &mut self.histogram[usize::from(codes[row as usize])];
                *bin = add(*bin, term);
            }
            let mut left = Sums::default();
            for cut in 0..top {
                left = add(left, self.histogram[usize::from(cut)]);
                self.offer(Split { column, cut }, left, &mut best);
            }
        }
        self.with_gain(best)
    }

    /// The best of one random split on each of `tries` random columns that vary among the rows.
    pub(crate) fn random(
        &mut self,
        rows: &[u32],
        (columns, mut tries): (&mut [u16], usize),
        random: &mut Random,
    ) -> Option<(Split, f32)> {
        let mut best = None;
        for at in 0..columns.len() {
            columns.swap(at, at + random.below(columns.len() - at));
            self.gather(rows, columns[at]);
            let widen = |(low, high): (u8, u8), &code: &u8| (low.min(code), high.max(code));
            let (low, high) = self.codes.iter().fold((u8::MAX, 0), widen);
            if low < high {
                let cut = low + random.below((high - low).into()) as u8;
                self.offer(Split { column: columns[at], cut }, self.sum_up_to(cut), &mut best);
                tries = tries.saturating_sub(1);
            }
            if tries == 0 && best.is_some() {
                break;
            }
        }
        self.with_gain(best)
    }

    fn gather(&mut self, rows: &[u32], column: u16) {
        let codes = self.table.column(column.into());
        self.codes.clear();
        self.codes.extend(rows.iter().map(|&row| codes[row as usize]));
    }

    /// The sums of the rows whose gathered codes are at most `cut`.
    fn sum_up_to(&self, cut: u8) -> Sums {
        const FACTORS: [Sums; 2] = [[0.0; 4], [1.0; 4]];
        let term = |code: u8, term: Sums| {
            let factors = FACTORS[usize::from(code <= cut)];
            std::array::from_fn(|at| factors[at] * term[at])
        };
        // Two running sums do not wait for each other.
        let ((codes, last_code), (terms, last)) = (self.codes.as_chunks(), self.terms.as_chunks());
        let mut sums = [Sums::default(); 2];
        for (&[a, b], &[of_a, of_b]) in codes.iter().zip(terms) {
            sums = [add(sums[0], term(a, of_a)), add(sums[1], term(b, of_b))];
        }
        let rest = last_code.iter().zip(last).map(|(&code, &own)| term(code, own));
        rest.fold(add(sums[0], sums[1]), add)
    }

    #[inline(always)]
    fn offer(&self, split: Split, left: Sums, best: &mut Option<(Split, f32)>) {
        let right: Sums = std::array::from_fn(|at| self.total[at] - left[at]);
        if left[3] >= self.fewest && right[3] >= self.fewest {
            let merit = (self.merit)(left) + (self.merit)(right);
            if best.is_none_or(|(_, record)| merit > record) {
                *best = Some((split, merit));
            }
        }
    }

    fn with_gain(&self, best: Option<(Split, f32)>) -> Option<(Split, f32)> {
        best.map(|(split, merit)| (split, merit - (self.merit)(self.total)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gains_equal_those_of_plain_sums_and_the_best_is_the_greatest() {
        let (mut random, mut table) = (Random::new(1, 0), Table::new(201));
        for values in [2, 7, 90] {
            table.push(&Vec::from_iter((0..201).map(|_| random.below(values) as f64)), 64);
        }
        let terms: Vec<Sums> = (0..201).map(|_| [random.below(9) as f32, 0.0, 0.0, 1.0]).collect();
        let merit = |sums: Sums| sums[0] * sums[0] / sums[3];
        let mut splitter = Splitter::new(&table, 5, merit);
        for columns in [&[0][..], &[1], &[2], &[0, 1, 2]].repeat(5) {
            let rows = random.some_of(&Vec::from_iter(0..201), 0.5);
            let plain = |Split { column, cut }| {
                let is_left = |row: &&u32| table.column(column.into())[**row as usize] <= cut;
                let sum =
                    |rows: Vec<u32>| rows.iter().fold([0.0; 4], |a, &b| add(a, terms[b as usize]));
                let [left, right] = <[Vec<u32>; 2]>::from(rows.iter().partition(is_left)).map(sum);
                let gain = merit(left) + merit(right) - merit(add(left, right));
                if left[3].min(right[3]) < 5.0 { f32::MIN } else { gain }
            };
            let all =
                columns.iter().flat_map(|&column| (0..64).map(move |cut| Split { column, cut }));
            splitter.enter(&rows, &terms);
            let (split, gain) = splitter.best(&rows, columns).unwrap();
            assert_eq!([gain, plain(split)], [all.map(plain).fold(f32::MIN, f32::max); 2]);
            let found = splitter.random(&rows, (&mut columns.to_vec(), 3), &mut random);
            assert!(found.is_none_or(|(split, gain)| gain == plain(split)));
        }
    }
}
