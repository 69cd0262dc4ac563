//! The shapes of some trees: growing one, finding a row's leaf, and saving them.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::bytes::Bytes;
use crate::table::Table;

/// The cut of a leaf, which no code exceeds.
const LEAF: u8 = u8::MAX;

/// Rows go left if their code in the column is at most the cut.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    pub(crate) column: u16,
    pub(crate) cut: u8,
}

#[derive(Clone, Copy, Debug)]
struct Node {
    /// The left child, which the right one follows. A leaf is its own child.
    left: u32,
    split: Split,
}

/// Trees one after another, each with its nodes level by level. A node is saved as three bytes:
/// its column, low byte first, and its cut.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Bytes", into = "Bytes")]
pub(crate) struct Trees {
    nodes: Vec<Node>,
    roots: Vec<u32>,
}

impl Trees {
    /// Grows one tree. `visit` gets the rows and the depth of each node in turn, and may split it.
    pub(crate) fn grow(
        table: &Table,
        mut rows: Vec<u32>,
        mut visit: impl FnMut(&[u32], usize) -> Option<Split>,
    ) -> Self {
        let (mut nodes, mut right) = (Vec::new(), vec![0; rows.len()]);
        let mut open = VecDeque::from([(0..rows.len(), 0)]);
        while let Some((range, depth)) = open.pop_front() {
            let own = &mut rows[range.clone()];
            let Some(split) = visit(own, depth) else {
                nodes
                    .push(Node { left: nodes.len() as u32, split: Split { column: 0, cut: LEAF } });
                continue;
            };
            let (codes, mut lefts) = (table.column(split.column.into()), 0);
            for at in 0..own.len() {
                let row = own[at];
                (own[lefts], right[at - lefts]) = (row, row);
                lefts += usize::from(codes[row as usize] <= split.cut);
            }
            own[lefts..].copy_from_slice(&right[..range.len() - lefts]);
            nodes.push(Node { left: (nodes.len() + 1 + open.len()) as u32, split });
            let middle = range.start + lefts;
            open.extend([(range.start..middle, depth + 1), (middle..range.end, depth + 1)]);
        }
        Self { nodes, roots: vec![0] }
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let start = self.nodes.len() as u32;
        self.roots.extend(other.roots.iter().map(|root| start + root));
        self.nodes.extend(other.nodes.iter().map(|&it| Node { left: start + it.left, ..it }));
    }

    pub(crate) fn count(&self) -> usize {
        self.roots.len()
    }

    /// For each node, whether it is a leaf.
    pub(crate) fn are_leaves(&self) -> impl Iterator<Item = bool> {
        self.nodes.iter().map(|node| node.split.cut == LEAF)
    }

    /// Whether they can be used on rows of so many codes.
    pub(crate) fn suit(&self, width: usize) -> bool {
        self.nodes.iter().all(|node| usize::from(node.split.column) < width)
    }

    /// A row's leaf in each of the trees that `counts`, in their order.
    pub(crate) fn leaves(&self, codes: &[u8], counts: impl Fn(usize) -> bool) -> Vec<u32> {
        // Many trees are descended in step, since each step waits for memory.
        const TOGETHER: usize = 128;
        let roots = self.roots.iter().enumerate().filter(|&(tree, _)| counts(tree));
        let mut all = Vec::with_capacity(self.count());
        all.extend(roots.map(|(_, root)| root));
        for places in all.chunks_mut(TOGETHER) {
            let (mut open, mut count): ([u8; TOGETHER], _) =
                (std::array::from_fn(|at| at as u8), places.len());
            while count > 0 {
                // Four steps at a time, so that little is spent on finding the trees that have ended.
                for _ in 0..4 {
                    for &tree in &open[..count] {
                        let at = &mut places[usize::from(tree)];
                        *at = self.child(*at, |column| codes[column]);
                    }
                }
                for turn in 0..std::mem::take(&mut count) {
                    open[count] = open[turn];
                    count += usize::from(
                        self.nodes[places[usize::from(open[turn])] as usize].split.cut != LEAF,
                    );
                }
            }
        }
        all
    }

    /// The leaf of each row of a table in the first tree, which has at most this depth.
    pub(crate) fn leaves_of_all(&self, table: &Table, depth: usize) -> Vec<u32> {
        let mut places = vec![0; table.rows()];
        for _ in 0..depth {
            for (row, at) in places.iter_mut().enumerate() {
                *at = self.child(*at, |column| table.column(column)[row]);
            }
        }
        places
    }

    #[inline(always)]
    fn child(&self, at: u32, code: impl Fn(usize) -> u8) -> u32 {
        let Node { left, split } = self.nodes[at as usize];
        left + u32::from(code(split.column.into()) > split.cut)
    }
}

impl From<Trees> for Bytes {
    fn from(trees: Trees) -> Self {
        let bytes = |Split { column, cut }| [column as u8, (column >> 8) as u8, cut];
        Self(trees.nodes.iter().flat_map(|node| bytes(node.split)).collect())
    }
}

impl TryFrom<Bytes> for Trees {
    type Error = &'static str;

    fn try_from(Bytes(bytes): Bytes) -> Result<Self, Self::Error> {
        let (saved, rest) = bytes.as_chunks::<3>();
        // The first node that is no one's child yet.
        let (mut trees, mut free) = (Self::default(), 0);
        for (at, &[low, high, cut]) in (0..).zip(saved) {
            if at == free {
                trees.roots.push(at);
                free += 1;
            }
            let split = Split { column: u16::from_le_bytes([low, high]), cut };
            trees.nodes.push(Node { left: if cut == LEAF { at } else { free }, split });
            free += if cut == LEAF { 0 } else { 2 };
        }
        let is_whole = rest.is_empty() && free as usize == saved.len();
        is_whole.then_some(trees).ok_or("invalid trees: the last is cut short")
    }
}
