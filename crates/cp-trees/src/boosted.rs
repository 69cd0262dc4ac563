//! Boosted trees with random cuts, as the mean of a sum for each fold, which that fold stops.

use cp_core::internal::threads;
use serde::{Deserialize, Serialize};

use crate::bytes::Bytes;
use crate::codes::Codes;
use crate::random::Random;
use crate::split::{Search, Splitter};
use crate::table::Table;
use crate::trees::Trees;

/// The chance of a row to be in a tree.
const ROW_SHARE: f64 = 0.7;

/// A leaf's value is shrunk as if it had this much more weight, with no gradient.
const RIDGE: f32 = 3.0;

/// How trees are boosted.
#[derive(Clone, Copy, Debug)]
pub struct Boosting {
    /// A row's fold is its index modulo this.
    pub folds: usize,
    /// The most trees for a fold.
    pub rounds: usize,
    /// A fold ends after this many trees that do not lower its loss.
    pub patience: usize,
    /// The share of a Newton step that a tree takes.
    pub rate: f32,
    /// The most splits on the way to a leaf.
    pub depth: usize,
    /// For a split.
    pub search: Search,
    /// Of the random draws.
    pub seed: u64,
}

/// What boosting lowers, as a function of a row and the sum that it has so far.
pub trait Loss: Sync {
    /// The loss.
    fn at(&self, row: usize, sum: f32) -> f32;
    /// Its fall as the sum rises, and its curvature, which is about 1.
    fn slopes(&self, row: usize, sum: f32) -> (f32, f32);
}

/// A sum of the values of a row's leaves.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Saved", into = "Saved")]
pub struct Boosted {
    trees: Trees,
    /// One for each node.
    values: Vec<f32>,
}

impl Boosted {
    /// Also returns each row's sum from the trees without its fold, and the gain of the splits on
    /// each column.
    pub fn grow(table: &Table, loss: &impl Loss, boosting: Boosting) -> (Self, Vec<f64>, Vec<f64>) {
        let folds = threads::map(0..boosting.folds, |it| without(it, table, loss, boosting));
        let (mut all, mut gains) = (Self::default(), vec![0.0; table.width()]);
        for tree in folds.iter().flat_map(|(trees, _)| trees) {
            all.trees.append(&tree.shape);
            all.values.extend(tree.values.iter().map(|value| value / boosting.folds as f32));
            tree.gains.iter().for_each(|&(column, gain)| gains[column] += f64::from(gain));
        }
        let left_out = (0..table.rows()).map(|row| folds[row % boosting.folds].1[row].into());
        (all, left_out.collect(), gains)
    }

    /// The sum of each row.
    pub fn sums(&self, codes: &Codes) -> Vec<f64> {
        let mut sums = vec![0.0; codes.rows()];
        let value = |&leaf: &u32| f64::from(self.values[leaf as usize]);
        self.trees.visit_leaves(codes, |leaves, row| match row {
            Some(row) => sums[row] = leaves.iter().fold(0.0, |sum, leaf| sum + value(leaf)),
            None => sums.iter_mut().zip(leaves).for_each(|(sum, leaf)| *sum += value(leaf)),
        });
        sums
    }

    /// Whether it can be used on rows of so many codes.
    pub fn suits(&self, width: usize) -> bool {
        self.trees.suit(width)
    }
}

struct Tree {
    shape: Trees,
    values: Vec<f32>,
    /// The column and the gain of each split.
    gains: Vec<(usize, f32)>,
}

/// The trees that are grown without a fold, and every row's sum of them.
fn without(
    fold: usize,
    table: &Table,
    loss: &impl Loss,
    boosting: Boosting,
) -> (Vec<Tree>, Vec<f32>) {
    let (held, fitted): (Vec<u32>, Vec<u32>) =
        (0..table.rows() as u32).partition(|&row| row as usize % boosting.folds == fold);
    let held_loss = |sums: &[f32]| -> f64 {
        held.iter().map(|&row| f64::from(loss.at(row as usize, sums[row as usize]))).sum()
    };
    let merit = |[fall, curvature]: [f32; 2], _| fall * fall / (curvature + RIDGE);
    let mut splitter = Splitter::new(table, boosting.search, merit);
    let (mut random, mut trees) = (Random::new(boosting.seed, fold), Vec::new());
    let (mut sums, mut terms) = (vec![0.0; table.rows()], vec![[0.0; 2]; table.rows()]);
    let mut best = (held_loss(&sums), 0, sums.clone());
    while trees.len() < boosting.rounds.min(best.1 + boosting.patience) {
        let rows = random.some_of(&fitted, ROW_SHARE);
        for row in rows.iter().map(|&row| row as usize) {
            terms[row] = loss.slopes(row, sums[row]).into();
        }
        let (mut values, mut gains) = (Vec::new(), Vec::new());
        let shape = Trees::grow(table, rows, |rows, depth| {
            let [fall, curvature] = splitter.enter(rows, &terms);
            values.push(boosting.rate * fall / (curvature + RIDGE));
            let may_split = depth < boosting.depth && rows.len() >= 2 * boosting.search.leaf;
            let found = may_split.then(|| splitter.find(rows, &mut random));
            let (split, gain) = found.flatten().filter(|&(_, gain)| gain > 0.0)?;
            gains.push((split.column.into(), gain));
            Some(split)
        });
        let leaves = shape.leaves_of_all(table, boosting.depth);
        sums.iter_mut().zip(leaves).for_each(|(sum, leaf)| *sum += values[leaf as usize]);
        trees.push(Tree { shape, values, gains });
        let reached = held_loss(&sums);
        if reached < best.0 {
            best = (reached, trees.len(), sums.clone());
        }
    }
    trees.truncate(best.1);
    (trees, best.2)
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    trees: Trees,
    /// The value of each leaf, as a single-precision number with its low byte first.
    values: Bytes,
}

impl From<Boosted> for Saved {
    fn from(Boosted { trees, values }: Boosted) -> Self {
        let of_leaves = values.iter().zip(trees.are_leaves()).filter(|&(_, is_leaf)| is_leaf);
        let values = Bytes(of_leaves.flat_map(|(value, _)| value.to_le_bytes()).collect());
        Self { trees, values }
    }
}

impl TryFrom<Saved> for Boosted {
    type Error = &'static str;

    fn try_from(Saved { trees, values: Bytes(bytes) }: Saved) -> Result<Self, Self::Error> {
        let (saved, rest) = bytes.as_chunks();
        let mut saved = saved.iter().map(|&bytes| f32::from_le_bytes(bytes));
        let value =
            |is_leaf| if is_leaf { saved.next().filter(|it| it.is_finite()) } else { Some(0.0) };
        let values: Option<Vec<f32>> = trees.are_leaves().map(value).collect();
        let values = values.filter(|_| rest.is_empty() && saved.next().is_none());
        Ok(Self { trees, values: values.ok_or("invalid trees: their values do not fit them")? })
    }
}
