//! The shapes of some trees: growing one, finding a row's leaf, and saving them.

use std::collections::VecDeque;
use std::hint::select_unpredictable;
use std::sync::OnceLock;

use cp_core::internal::numeric::{prefetch_at, vectorized};
use serde::{Deserialize, Serialize};

use crate::bytes::Bytes;
use crate::codes::{Codes, Split};
use crate::table::Table;
use crate::top::Top;

/// The cut of a leaf, which no code exceeds.
const LEAF: u8 = u8::MAX;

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
    /// Made when the first block of rows comes.
    tops: OnceLock<Vec<Top>>,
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
        Self { nodes, roots: vec![0], tops: OnceLock::new() }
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

    /// A row's leaf in each of the trees that `counts`, in their order. `code` gives its code in a column.
    pub(crate) fn leaves(
        &self,
        code: impl Fn(usize) -> u8,
        counts: impl Fn(usize) -> bool,
    ) -> Vec<u32> {
        let roots = self.roots.iter().enumerate().filter(|&(tree, _)| counts(tree));
        let mut all = Vec::with_capacity(self.count());
        all.extend(roots.map(|(_, root)| root));
        self.walk(&mut all, |_, column| code(column));
        all
    }

    /// Visits all leaves of all rows, and those of one row in the order of the trees. `visit` gets the leaves
    /// of one row and that row, or else each row's leaf in one tree.
    #[inline(always)]
    pub(crate) fn visit_leaves(&self, codes: &Codes, mut visit: impl FnMut(&[u32], Option<usize>)) {
        if codes.are_few() {
            let leaves = |row| self.leaves(|column| codes.get(row, column), |_| true);
            return (0..codes.rows()).for_each(|row| visit(&leaves(row), Some(row)));
        }
        let mut places = vec![0; codes.rows()];
        for top in self.tops.get_or_init(|| self.make_tops()) {
            vectorized(
                #[inline(always)]
                || top.descend(codes, &mut places),
            );
            if !top.is_whole {
                self.walk(&mut places, |row, column| codes.get(row, column));
            }
            visit(&places, None);
        }
    }

    fn make_tops(&self) -> Vec<Top> {
        let fork = |at: u32| {
            Some(self.nodes[at as usize])
                .filter(|it| it.split.cut != LEAF)
                .map(|it| (it.split, it.left))
        };
        let ends = self.roots.iter().skip(1).copied().chain([self.nodes.len() as u32]);
        let top = |(&root, end): (&u32, u32)| {
            let mut sizes = vec![1; (end - root) as usize];
            for (at, left) in
                (root..end).rev().filter_map(|at| Some((at - root, (fork(at)?.1 - root) as usize)))
            {
                sizes[at as usize] = sizes[left] + sizes[left + 1];
            }
            Top::new(root, &fork, |at| sizes[(at - root) as usize])
        };
        self.roots.iter().zip(ends).map(top).collect()
    }

    /// Moves some places on to their leaves, all in step, since each step waits for memory. `code` gives
    /// the code in a column of the place with an index.
    #[inline(never)]
    fn walk(&self, places: &mut [u32], code: impl Fn(usize, usize) -> u8) {
        let nodes = &self.nodes[..];
        let mut open = Vec::from_iter((0_u32..).zip(places.iter().copied()));
        while !open.is_empty() {
            // The loops are apart, so that no step waits to hear whether an earlier one has ended.
            for (own, place) in &mut open {
                let Node { left, split } = nodes[*place as usize];
                places[*own as usize] = *place;
                let next = left + u32::from(code(*own as usize, split.column.into()) > split.cut);
                prefetch_at(nodes, next as usize);
                *place = select_unpredictable(split.cut == LEAF, u32::MAX, next);
            }
            let mut count = 0;
            for turn in 0..open.len() {
                let entry = open[turn];
                open[count] = entry;
                count += usize::from(entry.1 != u32::MAX);
            }
            open.truncate(count);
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
