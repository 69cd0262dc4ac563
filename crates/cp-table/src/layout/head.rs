//! The first rows of a file: titles, the header, and the rows of units below it.

use std::collections::HashSet;

use cp_schema::text::loose;
use cp_schema::written::{Delimiter, Look, plain_number};

use super::body::Body;
use crate::record::Record;

/// No more rows of units or headings than this follow the header.
const MOST_HEADINGS: usize = 5;

/// The first records under one delimiter. Its methods take and give places among them.
pub(super) struct Head<'a> {
    rows: &'a [(usize, Record)],
    pub(super) body: Body,
    delimiter: Delimiter,
    /// The [`key`]s of the names that the header should have.
    expected: &'a HashSet<String>,
    /// Whether the user has said where the table starts, so that there is no title to look for.
    is_pinned: bool,
    first_data: Option<usize>,
}

impl<'a> Head<'a> {
    pub(super) fn new(
        rows: &'a [(usize, Record)],
        delimiter: Delimiter,
        expected: &'a HashSet<String>,
        is_pinned: bool,
    ) -> Option<Self> {
        let body = Body::of(rows)?;
        let first_data = rows.iter().position(|(_, row)| body.is_data(row));
        Some(Self { rows, body, delimiter, expected, is_pinned, first_data })
    }

    fn row(&self, at: usize) -> &Record {
        &self.rows[at].1
    }

    fn names(&self, at: usize) -> Vec<String> {
        header_names(self.row(at), self.delimiter, self.body.width)
    }

    pub(super) fn has_value(&self, at: usize) -> bool {
        self.row(at).iter().any(|cell| Look::of(cell).is_value())
    }

    /// How many of the expected names a row has. Among the data, a number is just a number.
    pub(super) fn recognised(&self, at: usize) -> usize {
        let is_above = self.first_data.is_none_or(|first| at <= first);
        let names =
            self.names(at).into_iter().filter(|name| is_above || !Look::of(name).is_value());
        names.map(|name| key(&name)).collect::<HashSet<_>>().intersection(self.expected).count()
    }

    /// The rows before `end` that are no titles.
    fn candidates(&self, end: usize) -> impl DoubleEndedIterator<Item = usize> {
        let pinned = self.rows.iter().position(|(_, row)| self.is_pinned && !row.is_remark());
        let end = end.min(pinned.map_or(self.rows.len(), |at| at + 1));
        (0..end).filter(|&at| self.is_pinned || self.body.is_wide(self.row(at)))
    }

    /// The row before `end` that is most like a header, and of equals the first.
    fn best(&self, end: usize) -> Option<usize> {
        self.candidates(end).rev().max_by_key(|&at| {
            let (row, recognised) = (self.row(at), self.recognised(at));
            let is_named =
                recognised > 0 && (!self.body.is_data(row) || Some(at) == self.first_data);
            let fits = self.names(at).len() == self.body.width;
            (
                is_named,
                recognised,
                !self.has_value(at),
                !row.is_remark(),
                fits,
                row.filled().count(),
            )
        })
    }

    /// The header, and a row that could as well be a header as data. `given` is the user's word on
    /// whether there is a header.
    pub(super) fn find_header(&self, given: Option<bool>) -> (Option<usize>, Option<usize>) {
        let named =
            self.best(self.first_data.unwrap_or(0) + 20).filter(|&at| self.recognised(at) > 0);
        let unnamed = self.best(self.first_data.unwrap_or(1));
        match given {
            Some(false) => (None, None),
            Some(true) => (named.or(unnamed).or(self.candidates(self.rows.len()).next()), None),
            None if named.is_some() => (named, None),
            None => match unnamed.filter(|&at| !self.row(at).is_remark() || self.lists_names(at)) {
                Some(at) => (Some(at), self.has_value(at).then_some(at)),
                None => (None, self.first_data.filter(|&at| self.is_numbered(at))),
            },
        }
    }

    /// Whether a comment has a name for each column. A sentence may have as many words by chance.
    fn lists_names(&self, at: usize) -> bool {
        const PROSE: &str =
            "the of and are is was were this these for with by der die das und le les des et";
        let names = self.names(at);
        let is_prose = |name: &String| {
            name.ends_with('.') && name.len() > 6
                || PROSE.split(' ').any(|word| name.eq_ignore_ascii_case(word))
        };
        names.len() == self.body.width && !names.iter().any(is_prose)
    }

    /// Whether a row of numbers could be the names of the columns.
    fn is_numbered(&self, at: usize) -> bool {
        let lists_years = |at: usize| self.rows.get(at).is_some_and(|(_, row)| lists_years(row));
        counts_columns(self.row(at)) || lists_years(at) && !lists_years(at + 1)
    }

    /// Where a table without a header starts.
    pub(super) fn first_row(&self) -> usize {
        let is_first = |&at: &usize| {
            let row = self.row(at);
            Some(at) == self.first_data
                || (self.is_pinned || self.body.is_wide(row)) && !row.is_remark()
        };
        (0..self.rows.len()).find(is_first).unwrap_or(0)
    }

    /// The number of rows of units or headings below the header.
    pub(super) fn count_headings(&self, header: usize, notes: &mut Vec<String>) -> usize {
        let below = self.rows[header + 1..].iter().take(MOST_HEADINGS);
        let headings =
            below.take_while(|(_, row)| self.body.is_heading(row)).map(|(_, row)| row.line);
        let note = |line| {
            notes.push(format!(
                "line {line} has no numbers and was skipped as a row of units or headings"
            ))
        };
        headings.map(note).count()
    }

    /// The names of the columns, from a header with this many rows of headings below it.
    pub(super) fn column_names(&self, header: usize, headings: usize) -> Vec<String> {
        let (mut names, (headings, data)) =
            (self.names(header), self.rows[header + 1..].split_at(headings));
        // Under several headers, pandas puts the name of its index in a row of its own.
        let is_named = |name: &str| self.expected.contains(&key(name));
        for (_, row) in headings {
            if row.filled().count() == 1 && is_named(row.get(0)) && !is_named(&names[0]) {
                names[0] = row.get(0).to_owned();
            }
        }
        // R's write.table gives its row names no heading. After commas, that could be a split number.
        let is_row_name = |(k, (_, row)): (u32, &(usize, Record))| {
            row.get(0) == k.to_string() || Look::of(row.get(0)) == Look::Text
        };
        if names.len() + 1 == self.body.width
            && self.delimiter != Delimiter::COMMA
            && (1..).zip(data).all(is_row_name)
        {
            names.insert(0, String::new());
        }
        names
    }
}

/// What a name is recognised by. Points and hyphens matter only in numbers.
pub(super) fn key(name: &str) -> String {
    if plain_number(name.trim()).is_some() { name.trim().to_owned() } else { loose(name) }
}

/// Whether a row is 0, 1, 2 and so on, as pandas heads columns that have no names.
fn counts_columns(row: &Record) -> bool {
    row.len() > 2
        && row.filled().count() + 1 >= row.len()
        && row.filled().zip(0..).all(|(cell, k)| cell == k.to_string())
}

/// Whether the numbers in a row are several years, all different and in order.
fn lists_years(row: &Record) -> bool {
    let years: Vec<f64> = row.iter().filter_map(plain_number).collect();
    years.len() > 1
        && years.iter().all(|year| year.fract() == 0.0 && (1900.0..=2100.0).contains(year))
        && (years.is_sorted_by(|a, b| a < b) || years.is_sorted_by(|a, b| a > b))
}

/// The cells of a header, without the `#` that numpy and gnuplot put before it, or a `Data:`.
fn header_names(row: &Record, delimiter: Delimiter, width: usize) -> Vec<String> {
    let mut names: Vec<String> = row.iter().map(str::to_owned).collect();
    let is_caption = names[0] == "#" || names[0].ends_with(':') && names.len() == width + 1;
    if delimiter == Delimiter::Spaces && is_caption && names.len() > 1 {
        names.remove(0);
    } else if let Some(rest) = names[0].strip_prefix("# ").filter(|rest| !rest.starts_with("of ")) {
        names[0] = rest.trim().to_owned();
    }
    names
}
