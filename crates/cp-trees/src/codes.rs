//! The codes of some new rows, column by column, and the test that a tree makes of them.

/// The most rows that are taken down the trees together. The more, the more of a large tree is used
/// again while it is in the cache.
pub const BLOCK: usize = 1024;

/// So many rows take a test at once.
pub(crate) const LANES: usize = 128;

/// Fewer rows than this are quicker one by one.
const FEWEST: usize = 12;

/// Rows go left if their code in the column is at most the cut.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    pub(crate) column: u16,
    pub(crate) cut: u8,
}

/// The codes of at most [`BLOCK`] rows.
#[derive(Debug)]
pub struct Codes {
    rows: usize,
    /// The length of a column, which is padded to whole runs of lanes unless the rows are few.
    stride: usize,
    values: Vec<u8>,
}

impl Codes {
    /// So many rows, and no columns yet.
    pub fn new(rows: usize) -> Self {
        assert!(rows <= BLOCK, "the rows are one block");
        let stride = if rows < FEWEST { rows } else { rows.next_multiple_of(LANES) };
        Self { rows, stride, values: Vec::new() }
    }

    /// Adds a column, given the code of each row.
    pub fn push(&mut self, code: impl Fn(usize) -> u8) {
        let end = self.values.len() + self.stride;
        self.values.extend((0..self.rows).map(code));
        self.values.resize(end, 0);
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn are_few(&self) -> bool {
        self.rows < FEWEST
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize, column: usize) -> u8 {
        self.values[column * self.stride + row]
    }

    /// The codes of a run of rows in a column, unless the rows are few.
    #[inline(always)]
    pub(crate) fn lanes(&self, run: usize, column: usize) -> &[u8; LANES] {
        &self.values.as_chunks().0[column * (self.stride / LANES) + run]
    }
}
