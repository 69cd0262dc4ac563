//! Rows that have been read, in a form that is cheap to hand to another thread.

use std::sync::Arc;

use cp_schema::Role;

/// Some consecutive data rows.
#[derive(Debug, Default)]
pub struct Batch {
    pub(crate) heads: Vec<Head>,
    /// For each row, the value of each feature column. A category has 0, and a missing value NaN.
    pub(crate) numbers: Vec<f64>,
    /// For each row, the numbers of its roles, which are NaN if missing.
    pub(crate) role_numbers: Vec<f64>,
    /// For each row, the texts that its [`Shape`] lists, end to end.
    pub(crate) text: String,
    pub(crate) text_ends: Vec<usize>,
    /// How each missing value was written, by its place among the numbers.
    pub(crate) markers: Vec<(usize, String)>,
    pub(crate) shape: Arc<Shape>,
    /// What was noticed while these rows were read.
    pub notes: Vec<String>,
    /// The rows of the file so far that were not taken for data.
    pub left_out: LeftOut,
}

/// How many rows below the header were taken for something other than data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LeftOut {
    /// Totals, means and the like.
    pub totals: u64,
    /// Footnotes and comments.
    pub remarks: u64,
    /// Units and further headings.
    pub headings: u64,
}

/// Where a row's cells are among its texts: the categories, the kept columns, and then the roles.
#[derive(Debug, Default)]
pub(crate) struct Shape {
    /// For each feature column, the place of its text if it is one of categories.
    pub(crate) features: Vec<Option<usize>>,
    pub(crate) kept: std::ops::Range<usize>,
    /// Each role, and its place among the row's texts or among the numbers of its roles.
    pub(crate) roles: Vec<(Role, usize)>,
    pub(crate) role_numbers: usize,
    pub(crate) texts: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Head {
    pub(crate) number: u64,
    pub(crate) line: u64,
    pub(crate) target: Option<f64>,
}

/// One data row.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    batch: &'a Batch,
    index: usize,
}

/// The value of one column in one row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    /// A number, or a date in days.
    Number(f64),
    /// A category.
    Text(&'a str),
    /// Nothing, or a marker such as NA.
    Missing,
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

    /// The line on which it starts.
    pub fn line(self) -> u64 {
        self.batch.heads[self.index].line
    }

    /// Its response, if it has one.
    #[inline]
    pub fn target(self) -> Option<f64> {
        self.batch.heads[self.index].target
    }

    /// The value of each role that has a column.
    #[inline]
    pub fn roles(self) -> impl Iterator<Item = (Role, Cell<'a>)> {
        let Batch { shape, role_numbers, .. } = self.batch;
        shape.roles.iter().map(move |&(role, at)| {
            let cell = match role.is_number() {
                true => Some(role_numbers[self.index * shape.role_numbers + at])
                    .filter(|it| !it.is_nan())
                    .map(Cell::Number),
                false => Some(self.text(at)).filter(|text| !text.is_empty()).map(Cell::Text),
            };
            (role, cell.unwrap_or(Cell::Missing))
        })
    }

    /// The text of each kept column.
    #[inline]
    pub fn kept(self) -> impl Iterator<Item = &'a str> {
        self.batch.shape.kept.clone().map(move |at| self.text(at))
    }

    /// The value of each feature column.
    #[inline]
    pub fn cells(self) -> impl ExactSizeIterator<Item = Cell<'a>> {
        let texts = &self.batch.shape.features;
        let numbers = &self.batch.numbers[self.index * texts.len()..][..texts.len()];
        numbers.iter().zip(texts).map(move |(&number, text)| match text {
            _ if number.is_nan() => Cell::Missing,
            None => Cell::Number(number),
            Some(at) => Cell::Text(self.text(*at)),
        })
    }

    /// How the missing value of a feature column was written.
    pub fn marker(self, feature: usize) -> &'a str {
        let (markers, at) =
            (&self.batch.markers, self.index * self.batch.shape.features.len() + feature);
        markers.binary_search_by_key(&at, |marker| marker.0).map_or("", |found| &markers[found].1)
    }

    fn text(self, at: usize) -> &'a str {
        let Batch { text, text_ends, shape, .. } = self.batch;
        let at = self.index * shape.texts + at;
        &text[at.checked_sub(1).map_or(0, |before| text_ends[before])..text_ends[at]]
    }
}
