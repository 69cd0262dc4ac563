//! Finding a good split of a node's rows among random ones.
//!
//! One pass over the rows judges a cut in each of several columns.

use std::array::from_fn;
use std::hint::select_unpredictable;

use pulp::{Simd, WithSimd};

use crate::block::{Block, LANES, extremes, sum_left};
use crate::codes::Split;
use crate::random::Random;
use crate::table::Table;

/// How widely a node searches.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The number of random columns, among those that vary in the node.
    pub columns: usize,
    /// The number of random cuts in each.
    pub cuts: usize,
    /// The fewest rows on each side.
    pub leaf: usize,
}

/// Judges splits by the `merit` of each side, given the sums of its rows' `N` terms and their count.
pub(crate) struct Splitter<'a, M, const N: usize> {
    table: &'a Table,
    search: Search,
    merit: M,
    /// The terms of the present node's rows, and their sums.
    terms: Vec<[f32; N]>,
    total: [f32; N],
    /// Each column that varies in the node, with its least and its greatest code.
    varying: Vec<(u16, u8, u8)>,
    /// The codes of its rows.
    blocks: Vec<Vec<Block>>,
    /// The cut to judge in each column.
    cuts: Vec<[i32; LANES]>,
}

/// A cut that leaves no row on the right.
const UNUSED: i32 = 255;

impl<'a, M: Fn([f32; N], f32) -> f32, const N: usize> Splitter<'a, M, N> {
    pub(crate) fn new(table: &'a Table, search: Search, merit: M) -> Self {
        let (terms, varying) = Default::default();
        let blocks = vec![Vec::new(); table.blocks().len()];
        let cuts = vec![[UNUSED; LANES]; blocks.len() * Block::GROUPS];
        Self { table, search, merit, terms, total: [0.0; N], varying, blocks, cuts }
    }

    /// Turns to a node, given the terms of all rows, and returns its sums.
    pub(crate) fn enter(&mut self, rows: &[u32], terms: &[[f32; N]]) -> [f32; N] {
        self.terms.clear();
        self.terms.extend(rows.iter().map(|&row| terms[row as usize]));
        self.total = self.terms.iter().fold([0.0; N], |sums, own| from_fn(|at| sums[at] + own[at]));
        self.total
    }

    /// The best split that the search finds, and its gain. If no cut leaves enough rows on both sides,
    /// it also tries the other columns.
    pub(crate) fn find(&mut self, rows: &[u32], random: &mut Random) -> Option<(Split, f32)> {
        pulp::Arch::new().dispatch(Find { splitter: self, rows, random })
    }

    /// Copies the rows' codes, and lists the columns that vary.
    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, rows: &[u32]) {
        self.varying.resize(self.cuts.len() * LANES, (0, 0, 0));
        let mut count = 0;
        for (index, (all, own)) in self.table.blocks().iter().zip(&mut self.blocks).enumerate() {
            own.clear();
            own.extend(rows.iter().map(|&row| all[row as usize]));
            let [low, high] = extremes(simd, own);
            for at in 0..Block::COLUMNS {
                let (low, high) = (low.code(at), high.code(at));
                self.varying[count] = ((index * Block::COLUMNS + at) as u16, low, high);
                count += usize::from(low < high);
            }
        }
        self.varying.truncate(count);
    }

    /// Offers each of the cuts to `best`, and clears them.
    #[inline(always)]
    fn judge<S: Simd>(&mut self, simd: S, random: &mut Random, best: &mut Option<(Split, f32)>) {
        let (all, fewest) = (self.terms.len() as f32, self.search.leaf.max(1) as f32);
        // Among few rows many cuts tie, and no column may always win.
        let first = random.below(self.cuts.len() * LANES);
        for group in (first / LANES..self.cuts.len()).chain(0..first / LANES) {
            let cuts = std::mem::replace(&mut self.cuts[group], [UNUSED; LANES]);
            if cuts == [UNUSED; LANES] {
                continue;
            }
            let codes = (&self.blocks[group / Block::GROUPS][..], group % Block::GROUPS);
            let (sums, counts) = sum_left(simd, codes, &self.terms, cuts);
            let mut merits = [0.0; LANES];
            for lane in 0..LANES {
                let (mut left, mut right, count) = ([0.0; N], [0.0; N], counts[lane]);
                for at in 0..N {
                    (left[at], right[at]) = (sums[at][lane], self.total[at] - sums[at][lane]);
                }
                let merit = (self.merit)(left, count) + (self.merit)(right, all - count);
                merits[lane] =
                    select_unpredictable((count >= fewest) & (all - count >= fewest), merit, -1.0);
            }
            let (mut record, mut winner) = (best.map_or(-1.0, |it| it.1), LANES);
            for lane in (0..LANES).map(|turn| (first + turn) % LANES) {
                winner = select_unpredictable(merits[lane] > record, lane, winner);
                record = record.max(merits[lane]);
            }
            if let Some(&cut) = cuts.get(winner) {
                *best = Some((
                    Split { column: (group * LANES + winner) as u16, cut: cut as u8 },
                    record,
                ));
            }
        }
    }
}

struct Find<'a, 'b, M, const N: usize> {
    splitter: &'b mut Splitter<'a, M, N>,
    rows: &'b [u32],
    random: &'b mut Random,
}

impl<M: Fn([f32; N], f32) -> f32, const N: usize> WithSimd for Find<'_, '_, M, N> {
    type Output = Option<(Split, f32)>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        if S::U32_LANES > LANES { self.run(pulp::Scalar::new()) } else { self.run(simd) }
    }
}

impl<M: Fn([f32; N], f32) -> f32, const N: usize> Find<'_, '_, M, N> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Option<(Split, f32)> {
        let Self { splitter, rows, random } = self;
        splitter.gather(simd, rows);
        let (all, mut best) = (splitter.varying.len(), None);
        let chosen = splitter.search.columns.min(all);
        for at in (0..chosen).take_while(|_| chosen < all) {
            splitter.varying.swap(at, at + random.below(all - at));
        }
        for columns in [0..chosen, chosen..all] {
            if best.is_some() || columns.is_empty() {
                break;
            }
            for _ in 0..splitter.search.cuts {
                // Codes are ranks, so the far values of a column are crowded into its first and last few.
                for &(column, low, high) in &splitter.varying[columns.clone()] {
                    let cut = usize::from(low) + random.towards_ends((high - low).into());
                    splitter.cuts.as_flattened_mut()[usize::from(column)] = cut as i32;
                }
                splitter.judge(simd, random, &mut best);
            }
        }
        let whole = (splitter.merit)(splitter.total, rows.len() as f32);
        best.map(|(split, merit)| (split, merit - whole))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gains_equal_those_of_plain_sums_and_a_long_search_finds_the_greatest() {
        let (mut random, mut table) = (Random::new(1, 0), Table::new(201));
        for values in [2, 7, 1, 30].repeat(9) {
            table.push(&Vec::from_iter((0..201).map(|_| random.below(values) as f64)), 64);
        }
        let terms: Vec<[f32; 2]> = (0..201).map(|_| from_fn(|_| random.below(9) as f32)).collect();
        let merit = |[a, b]: [f32; 2], count: f32| (a * a + b * b) / count;
        let of = |rows: &[u32]| {
            merit(
                from_fn(|at| rows.iter().map(|&row| terms[row as usize][at]).sum()),
                rows.len() as f32,
            )
        };
        for _ in 0..10 {
            let rows = random.some_of(&Vec::from_iter(0..201), 0.5);
            let plain = |Split { column, cut }| {
                let is_left = |row: &&u32| table.column(column.into())[**row as usize] <= cut;
                let (left, right): (Vec<u32>, Vec<u32>) = rows.iter().partition(is_left);
                if left.len().min(right.len()) < 5 {
                    f32::MIN
                } else {
                    of(&left) + of(&right) - of(&rows)
                }
            };
            let [short, long] = [(3, 1), (36, 500)].map(|(columns, cuts)| {
                let mut splitter = Splitter::new(&table, Search { columns, cuts, leaf: 5 }, merit);
                splitter.enter(&rows, &terms);
                let (split, gain) = splitter.find(&rows, &mut random).unwrap();
                assert_eq!(gain, plain(split));
                gain
            });
            let all = (0..36).flat_map(|column| (0..30).map(move |cut| Split { column, cut }));
            assert!(short <= long && long == all.map(plain).fold(f32::MIN, f32::max));
        }
    }
}
