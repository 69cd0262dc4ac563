//! The top of a tree, as a list of tests that a whole block of rows takes with vector instructions.
//!
//! The top's exits are numbered from left to right, and a row carries the number of the first exit below
//! its node. Every row takes every test, parents first. One that is at the test's node and goes right
//! moves on by the exits of the left side. So no row needs a lookup of its own.

use std::collections::{BinaryHeap, HashSet};

use crate::codes::{Codes, LANES, Split};

/// An exit's number is a byte.
const MOST_EXITS: usize = 256;

#[derive(Clone, Copy, Debug)]
struct Test {
    split: Split,
    /// The first exit below its node, and the number of those on its left side.
    first: u8,
    on_left: u8,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Top {
    tests: Vec<Test>,
    /// The node at each exit.
    exits: Vec<u32>,
    /// Whether all those are leaves.
    pub(crate) is_whole: bool,
}

impl Top {
    /// Takes the nodes that have the most leaves, which `size` counts. `fork` gives the split and the left child of a node
    /// that is no leaf.
    pub(crate) fn new(
        root: u32,
        fork: &impl Fn(u32) -> Option<(Split, u32)>,
        size: impl Fn(u32) -> u32,
    ) -> Self {
        let (mut chosen, mut open) = (HashSet::new(), BinaryHeap::from([(size(root), root)]));
        let is_whole = size(root) as usize <= MOST_EXITS;
        while !is_whole
            && chosen.len() + 1 < MOST_EXITS
            && let Some((_, node)) = open.pop()
            && let Some((_, left)) = fork(node)
        {
            chosen.insert(node);
            open.extend([left, left + 1].map(|child| (size(child), child)));
        }
        let mut top = Self { is_whole, ..Self::default() };
        top.add(root, &|node| fork(node).filter(|_| is_whole || chosen.contains(&node)));
        top
    }

    fn add(&mut self, node: u32, fork: &impl Fn(u32) -> Option<(Split, u32)>) {
        let Some((split, left)) = fork(node) else { return self.exits.push(node) };
        let (at, first) = (self.tests.len(), self.exits.len());
        self.tests.push(Test { split, first: first as u8, on_left: 0 });
        self.add(left, fork);
        self.tests[at].on_left = (self.exits.len() - first) as u8;
        self.add(left + 1, fork);
    }

    /// Writes the node at which each row leaves the top.
    #[inline(always)]
    pub(crate) fn descend(&self, codes: &Codes, places: &mut [u32]) {
        for (run, places) in places.chunks_mut(LANES).enumerate() {
            let mut exits = [0_u8; LANES];
            for &Test { split, first, on_left } in &self.tests {
                let codes = codes.lanes(run, split.column.into());
                for row in 0..LANES {
                    let moves = (exits[row] == first) & (codes[row] > split.cut);
                    exits[row] = exits[row].wrapping_add(on_left & u8::from(moves).wrapping_neg());
                }
            }
            for (place, exit) in places.iter_mut().zip(exits) {
                *place = self.exits[usize::from(exit)];
            }
        }
    }
}
