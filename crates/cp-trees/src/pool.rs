//! Pooling the members of a forest's leaves, so that each leaf has the same weight.

/// Values are rounded to this many levels, which are closer together in the tails.
pub(crate) const LEVELS: usize = 256;

/// So many members are listed at once, whatever the size of their leaf.
const RUN: usize = 64;

/// The members of some leaves are first put in one list. A loop for each leaf would spend most of its time
/// on guessing its length wrongly.
pub(crate) struct Pool {
    /// For each row, the weight of each level.
    pub(crate) weights: Vec<[f64; LEVELS]>,
    /// The level of each member in the list, and which of the leaves it is in.
    levels: Vec<u8>,
    owners: Vec<u8>,
}

impl Pool {
    pub(crate) fn new(rows: usize) -> Self {
        Self { weights: vec![[0.0; LEVELS]; rows], levels: Vec::new(), owners: Vec::new() }
    }

    /// Adds the leaves of one row, or else a leaf for each row. `starts` says where each node's `members` start.
    pub(crate) fn add(
        &mut self,
        (starts, members): (&[u32], &[u8]),
        leaves: &[u32],
        row: Option<usize>,
    ) {
        for (first, leaves) in (0..).step_by(256).zip(leaves.chunks(256)) {
            let (mut spans, mut shares, mut room) = ([(0, 0); 256], [0.0; 256], RUN);
            for ((span, share), &leaf) in spans.iter_mut().zip(&mut shares).zip(leaves) {
                let (start, end) = (starts[leaf as usize], starts[leaf as usize + 1]);
                (*span, *share) = ((start, end - start), f64::from(end - start).recip());
                room += span.1 as usize;
            }
            let count = self.list(members, &spans[..leaves.len()], room);
            for (&level, &owner) in self.levels[..count].iter().zip(&self.owners) {
                let own = &mut self.weights[row.unwrap_or(first + usize::from(owner))];
                own[usize::from(level)] += shares[usize::from(owner)];
            }
        }
    }

    /// Lists the members of leaves with these starts and sizes, and returns their number.
    fn list(&mut self, members: &[u8], spans: &[(u32, u32)], room: usize) -> usize {
        if self.levels.len() < room {
            [&mut self.levels, &mut self.owners].into_iter().for_each(|list| list.resize(room, 0));
        }
        let mut count = 0;
        for (owner, &(start, size)) in spans.iter().enumerate() {
            let (own, size) = (&members[start as usize..], size as usize);
            let (levels, owners) = (&mut self.levels[count..], &mut self.owners[count..]);
            if size <= RUN && own.len() >= RUN {
                levels[..RUN].copy_from_slice(&own[..RUN]);
                owners[..RUN].fill(owner as u8);
            } else {
                levels[..size].copy_from_slice(&own[..size]);
                owners[..size].fill(owner as u8);
            }
            count += size;
        }
        count
    }
}
