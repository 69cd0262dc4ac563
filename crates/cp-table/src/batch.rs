//! Rows that have been read, in a form that is cheap to hand to another thread.

/// Some consecutive data rows.
#[derive(Debug, Default)]
pub struct Batch {
    pub(crate) heads: Vec<Head>,
    /// For each row, the value of each feature column. A category has 0.
    pub(crate) numbers: Vec<f64>,
    /// For each row, the text of each category and then of each kept column, end to end.
    pub(crate) text: String,
    pub(crate) text_ends: Vec<usize>,
    /// The numbers of feature columns, of categories among them, and of kept columns.
    pub(crate) shape: (usize, usize, usize),
    /// What was noticed while these rows were read.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Head {
    pub(crate) number: u64,
    pub(crate) line: u64,
    pub(crate) target: Option<f64>,
    pub(crate) is_skipped: bool,
}

/// One data row.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    batch: &'a Batch,
    index: usize,
}

impl Batch {
    /// The rows.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        (0..self.heads.len()).map(|index| Row { batch: self, index })
    }

    pub(crate) fn push_text(&mut self, text: &str) {
        self.text.push_str(text);
        self.text_ends.push(self.text.len());
    }
}

impl<'a> Row<'a> {
    /// Its 1-based number among the data rows of the file.
    #[inline]
    pub fn number(self) -> u64 {
        self.batch.heads[self.index].number
    }

    /// Its response, if it has one.
    #[inline]
    pub fn target(self) -> Option<f64> {
        self.batch.heads[self.index].target
    }

    /// Whether it lacks a feature, and so cannot be used.
    #[inline]
    pub fn is_skipped(self) -> bool {
        self.batch.heads[self.index].is_skipped
    }

    /// The text of each kept column.
    #[inline]
    pub fn kept(self) -> impl Iterator<Item = &'a str> {
        let (_, categories, kept) = self.batch.shape;
        (categories..categories + kept).map(move |at| self.text(at))
    }

    pub(crate) fn line(self) -> u64 {
        self.batch.heads[self.index].line
    }

    /// The value of each feature column. A category has 0.
    #[inline]
    pub fn numbers(self) -> &'a [f64] {
        let features = self.batch.shape.0;
        &self.batch.numbers[self.index * features..][..features]
    }

    pub(crate) fn text(self, at: usize) -> &'a str {
        let Batch { text, text_ends, shape: (_, categories, kept), .. } = self.batch;
        let at = self.index * (categories + kept) + at;
        &text[at.checked_sub(1).map_or(0, |before| text_ends[before])..text_ends[at]]
    }
}
