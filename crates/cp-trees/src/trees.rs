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

    /// Gives `found` each tree's index and the node that is a row's leaf in it.
    #[inline]
    pub(crate) fn leaves(&self, code: impl Fn(usize) -> u8, mut found: impl FnMut(usize, usize)) {
        // Several trees are descended in step, since each step waits for memory.
        const TOGETHER: usize = 8;
        for (first, roots) in (0..).step_by(TOGETHER).zip(self.roots.chunks(TOGETHER)) {
            let mut places = [roots[0]; TOGETHER];
            places[..roots.len()].copy_from_slice(roots);
            loop {
                let next = places.map(|at| self.child(at, &code));
                if std::mem::replace(&mut places, next) == next {
                    break;
                }
            }
            (0..roots.len()).for_each(|tree| found(first + tree, places[tree] as usize));
        }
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
