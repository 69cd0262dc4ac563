//! A quantile forest of extremely randomised trees.

use std::f64::consts::PI;

use cp_core::internal::threads;
use serde::{Deserialize, Serialize};

use crate::bytes::Bytes;
use crate::codes::Codes;
use crate::pool::{LEVELS, Pool};
use crate::random::Random;
use crate::split::{Search, Splitter};
use crate::table::Table;
use crate::trees::Trees;

/// A leaf keeps at most this many values, at equal steps through its own.
const MOST_IN_LEAF: usize = 64;

/// How a forest is grown.
#[derive(Clone, Copy, Debug)]
pub struct Planting {
    /// The number of trees.
    pub trees: usize,
    /// The chance of each row to be in a tree.
    pub share: f64,
    /// For a split.
    pub search: Search,
    /// Of the random draws.
    pub seed: u64,
}

/// The distribution of a value among the rows that share a new row's leaves.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Saved", into = "Saved")]
pub struct Forest {
    trees: Trees,
    levels: Vec<f64>,
    /// Where the members of each node start, and where the last end. Only leaves have any.
    starts: Vec<u32>,
    /// The level of each member.
    members: Vec<u8>,
}

impl Forest {
    /// Grows trees that separate the rows by the means of their `traits`, and keeps their `values` in
    /// the leaves. It also returns, for each of the first `judged` rows, the quantiles from the trees
    /// without that row.
    pub fn grow<const T: usize, const N: usize>(
        table: &Table,
        (traits, values): (&[[f32; T]], &[f64]),
        planting: Planting,
        (judged, probabilities): (usize, &[f64; N]),
    ) -> (Self, Vec<[f64; N]>) {
        let (levels, codes) = rounded(values);
        let grown = threads::map(0..planting.trees, |index| {
            grow_one(table, (traits, &codes), planting, (index, judged))
        });
        let mut forest = Self { trees: Trees::default(), levels, starts: vec![0], members: vec![] };
        for tree in &grown {
            forest.trees.append(&tree.shape);
            forest.starts.extend(tree.ends.iter().map(|end| forest.members.len() as u32 + end));
            forest.members.extend(&tree.members);
        }
        let left_out = threads::map(0..judged, |row| {
            let codes = Vec::from_iter((0..table.width()).map(|column| table.column(column)[row]));
            let leaves =
                forest.trees.leaves(|column| codes[column], |tree| !grown[tree].has_row[row]);
            let mut pool = Pool::new(1);
            pool.add((&forest.starts, &forest.members), &leaves, Some(0));
            forest.quantiles_of(&pool.weights[0], leaves.len(), probabilities)
        });
        (forest, left_out)
    }

    /// The quantiles of each row, at rising probabilities.
    pub fn quantiles<const N: usize>(
        &self,
        codes: &Codes,
        probabilities: &[f64; N],
    ) -> Vec<[f64; N]> {
        let mut pool = Pool::new(codes.rows());
        self.trees.visit_leaves(codes, |leaves, row| {
            pool.add((&self.starts, &self.members), leaves, row)
        });
        pool.weights
            .iter()
            .map(|own| self.quantiles_of(own, self.trees.count(), probabilities))
            .collect()
    }

    /// Whether it can be used on rows of so many codes, and gives no value beyond `largest`.
    pub fn suits(&self, width: usize, largest: f64) -> bool {
        self.trees.suit(width) && self.levels.iter().all(|level| level.abs() <= largest)
    }

    /// The quantiles of the levels, given their weights from so many trees.
    fn quantiles_of<const N: usize>(
        &self,
        weights: &[f64; LEVELS],
        trees: usize,
        probabilities: &[f64; N],
    ) -> [f64; N] {
        let total = trees as f64;
        let (mut level, mut below) = (0, weights[0]);
        probabilities.map(|probability| {
            while below < probability * total && level + 1 < LEVELS {
                level += 1;
                below += weights[level];
            }
            self.levels[level]
        })
    }
}

/// The levels, which are some of the values, and the nearest to each value.
fn rounded(values: &[f64]) -> (Vec<f64>, Vec<u8>) {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let level = |at: usize| {
        let share = (1.0 - (PI * (at as f64 + 0.5) / LEVELS as f64).cos()) / 2.0;
        sorted[(share * sorted.len() as f64) as usize]
    };
    let levels: Vec<f64> = (0..LEVELS).map(level).collect();
    let borders: Vec<f64> = levels.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let nearest = |&value: &f64| borders.partition_point(|&border| border < value) as u8;
    (levels, values.iter().map(nearest).collect())
}

struct Tree {
    shape: Trees,
    ends: Vec<u32>,
    members: Vec<u8>,
    /// For each row that is judged, whether the tree was grown on it.
    has_row: Vec<bool>,
}

fn grow_one<const T: usize>(
    table: &Table,
    (terms, levels): (&[[f32; T]], &[u8]),
    planting: Planting,
    (index, judged): (usize, usize),
) -> Tree {
    let mut random = Random::new(planting.seed, index);
    let rows = random.some_of(&(0..table.rows() as u32).collect::<Vec<_>>(), planting.share);
    let mut has_row = vec![false; judged];
    rows.iter().take_while(|&&row| row < judged as u32).for_each(|&it| has_row[it as usize] = true);
    let merit = |sums: [f32; T], count: f32| sums.iter().fold(0.0, |all, it| all + it * it) / count;
    let mut splitter = Splitter::new(table, planting.search, merit);
    let (mut ends, mut members, mut own) = (Vec::new(), Vec::new(), Vec::new());
    let shape = Trees::grow(table, rows, |rows, _| {
        let level = |&row: &u32| levels[row as usize];
        let is_mixed = || rows.iter().any(|row| level(row) != level(&rows[0]));
        let found = (rows.len() >= 2 * planting.search.leaf && is_mixed()).then(|| {
            splitter.enter(rows, terms);
            splitter.find(rows, &mut random)
        });
        let split = found.flatten().map(|(split, _)| split);
        if split.is_none() {
            own.clear();
            own.extend(rows.iter().map(level));
            own.sort_unstable();
            let (kept, phase) = (own.len().min(MOST_IN_LEAF), random.below(own.len()));
            members.extend((0..kept).map(|at| own[(at * own.len() + phase) / kept]));
        }
        ends.push(members.len() as u32);
        split
    });
    Tree { shape, ends, members, has_row }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    trees: Trees,
    levels: Vec<f64>,
    /// The number of members of each leaf.
    sizes: Bytes,
    members: Bytes,
}

impl From<Forest> for Saved {
    fn from(Forest { trees, levels, starts, members }: Forest) -> Self {
        let sizes = starts.windows(2).map(|ends| (ends[1] - ends[0]) as u8).filter(|&it| it > 0);
        Self { trees, levels, sizes: Bytes(sizes.collect()), members: Bytes(members) }
    }
}

impl TryFrom<Saved> for Forest {
    type Error = &'static str;

    fn try_from(saved: Saved) -> Result<Self, Self::Error> {
        const INVALID: &str = "invalid forest: its parts do not fit each other";
        let Saved { trees, levels, sizes: Bytes(sizes), members: Bytes(members) } = saved;
        let (mut sizes, mut starts, mut end) = (sizes.into_iter(), vec![0], 0_usize);
        for is_leaf in trees.are_leaves() {
            if is_leaf {
                end += usize::from(sizes.next().filter(|&size| size > 0).ok_or(INVALID)?);
            }
            starts.push(u32::try_from(end).map_err(|_| INVALID)?);
        }
        let is_whole = trees.count() > 0
            && sizes.next().is_none()
            && end == members.len()
            && levels.len() == LEVELS
            && levels.is_sorted();
        is_whole.then_some(Self { trees, levels, starts, members }).ok_or(INVALID)
    }
}
