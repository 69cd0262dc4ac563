//! Finding the delimiter, the header and the first data row in a sample of the text.

mod body;

use std::collections::HashSet;

use body::Body;

use crate::cell::{Look, plain_number};
use crate::error::{Error, Result};
use crate::names::loose;
use crate::record::Record;
use crate::{Delimiter, Options};

/// The layout is judged on this many records.
const JUDGED: usize = 300;

/// No more rows of units or headings than this follow the header.
const MOST_HEADINGS: usize = 5;

/// In order of preference. Commas and spaces come late, because they also occur inside values.
const CANDIDATES: [Delimiter; 6] = [
    Delimiter::TAB,
    Delimiter::SEMICOLON,
    Delimiter::Character(b'|'),
    Delimiter::COMMA,
    Delimiter::Spaces,
    Delimiter::NONE,
];

/// A place in the text: the byte offset and the number of the line that starts there.
pub(crate) type Mark = (usize, u64);

/// The records of `text` from `start` that are not blank, each with its offset. They stop at the
/// first malformed one, whose error is also returned.
pub(crate) fn records(
    text: &str,
    is_all: bool,
    delimiter: Delimiter,
    start: Mark,
    most: usize,
) -> (Vec<(usize, Record)>, Option<Error>) {
    let ((mut offset, mut line), mut found, mut record) = (start, Vec::new(), Record::default());
    while found.len() < most {
        match record.read(&text[offset..], is_all, delimiter) {
            Ok(Some(taken)) => {
                record.line = line;
                if !record.is_blank() {
                    found.push((offset, record.clone()));
                }
                (offset, line) = (offset + taken.bytes, line + taken.lines);
            }
            Ok(None) => break,
            Err(problem) => return (found, Some(Error::Line { line, problem })),
        }
    }
    (found, None)
}

#[derive(Debug)]
pub(crate) struct Layout {
    pub(crate) delimiter: Delimiter,
    pub(crate) header: Option<Vec<String>>,
    /// Where the data rows start, and whether there are any.
    pub(crate) start: Mark,
    pub(crate) has_data: bool,
    /// The number of rows of units or headings between the header and the data.
    pub(crate) headings: usize,
    /// The number of cells in a row.
    pub(crate) width: usize,
    pub(crate) notes: Vec<String>,
    /// Whether a line taken for the header has values in it, and nothing else says that it is one.
    doubtful_header: Option<u64>,
    /// Whether the data rows have a number or a date.
    pub(crate) has_values: bool,
    /// How many of the expected names the header has.
    pub(crate) recognised: usize,
    is_regular: bool,
}

impl Layout {
    /// `expected` are names that the header should have. `None` if the text has no record yet.
    pub(crate) fn find(
        text: &str,
        is_all: bool,
        options: &Options,
        expected: &[String],
    ) -> Result<Option<Self>> {
        let first_line = options.skip_lines.unwrap_or(0).saturating_add(1);
        let declared = text.split_once('\n').and_then(|(first, _)| {
            let mark =
                first.trim_matches('"').strip_prefix("sep=").or(first.strip_prefix("SEP="))?;
            Some((mark.get(..1)?.parse::<Delimiter>().ok()?, (first.len() + 1, first_line + 1)))
        });
        let start = declared.map_or((0, first_line), |found| found.1);
        let given = options.delimiter.or(declared.map(|found| found.0));
        let (mut best, mut failure) = (None::<Self>, None);
        let candidates = given.as_ref().map_or(&CANDIDATES[..], std::slice::from_ref);
        let splits: Vec<_> = candidates
            .iter()
            .map(|&delimiter| records(text, is_all, delimiter, start, JUDGED))
            .collect();
        // A number that could be a position, under any delimiter, says nothing about the header.
        let widest = splits.iter().flat_map(|split| &split.0).map(|(_, row)| row.len()).max();
        let is_position =
            |name: &str| name.trim().parse::<usize>().is_ok_and(|at| Some(at) <= widest);
        let expected =
            expected.iter().filter(|name| !is_position(name)).map(|name| key(name)).collect();
        for (&delimiter, (rows, error)) in candidates.iter().zip(splits) {
            if rows.len() < 2 && (given.is_some() || delimiter == Delimiter::COMMA) {
                failure = error;
            }
            let merit = |layout: &Self| {
                let splits = layout.width > 1 || layout.delimiter == Delimiter::NONE;
                (splits, layout.recognised, layout.has_values, layout.is_regular)
            };
            let layout = Self::under(delimiter, (text, start), &rows, options, &expected);
            if layout.as_ref().map(merit) > best.as_ref().map(merit) {
                best = layout;
            }
        }
        if let Some(error) =
            failure.filter(|_| best.as_ref().is_none_or(|layout| !layout.has_values))
        {
            return Err(error);
        }
        Ok(best)
    }

    /// The layout of a text whose first line is known to be its header.
    pub(crate) fn headed(text: &str) -> Result<Self> {
        let mut header = Record::default();
        let taken = header.read(text, true, Delimiter::COMMA).map_err(Error::File)?;
        Ok(Self {
            delimiter: Delimiter::COMMA,
            header: Some(header.iter().map(str::to_owned).collect()),
            start: (taken.map_or(0, |taken| taken.bytes), 2),
            has_data: true,
            headings: 0,
            width: header.len(),
            notes: Vec::new(),
            doubtful_header: None,
            has_values: true,
            recognised: 0,
            is_regular: true,
        })
    }

    /// Refuses a header that might be a row of data. `had_none` is true of a saved model's first
    /// file if that had no header.
    pub(crate) fn check_header(&self, had_none: bool) -> Result<()> {
        if had_none && self.header.is_none() {
            return Ok(());
        }
        let problem =
            "it could be a header or a row of data; say which with --header or --no-header";
        self.doubtful_header
            .map_or(Ok(()), |line| Err(Error::Line { line, problem: problem.into() }))
    }

    fn under(
        delimiter: Delimiter,
        (text, first): (&str, Mark),
        rows: &[(usize, Record)],
        options: &Options,
        expected: &HashSet<String>,
    ) -> Option<Self> {
        let (body, has_header) = (Body::of(rows)?, options.header);
        let names = |at: usize| header_names(&rows[at].1, delimiter, body.width);
        // Where the user has said that the table starts, there is no title to look for.
        let is_pinned = options.skip_lines.is_some();
        let reach = rows
            .iter()
            .position(|(_, row)| is_pinned && !row.is_remark())
            .map_or(rows.len(), |at| at + 1);
        let first_data = rows.iter().position(|(_, row)| body.is_data(row));
        // Among the data, a number that happens to be an expected name is just a number.
        let recognised = |at: usize| {
            let may_be_name = |name: &&String| {
                first_data.is_none_or(|first| at <= first) || !Look::of(name).is_value()
            };
            let keys: HashSet<String> =
                names(at).iter().filter(may_be_name).map(|name| key(name)).collect();
            keys.intersection(expected).count()
        };
        let has_value = |at: usize| rows[at].1.iter().any(|cell| Look::of(cell).is_value());
        let wide = |before: usize| {
            (0..before.min(reach)).filter(|&at| is_pinned || body.is_wide(&rows[at].1))
        };

        // Of equally good rows the first wins, so the search runs backwards.
        let merit = |&at: &usize| {
            let (row, recognised) = (&rows[at].1, recognised(at));
            let is_named = recognised > 0 && (!body.is_data(row) || Some(at) == first_data);
            let fits = names(at).len() == body.width;
            (is_named, recognised, !has_value(at), !row.is_remark(), fits, row.filled().count())
        };
        let named = wide(first_data.unwrap_or(0) + 20)
            .rev()
            .max_by_key(merit)
            .filter(|&at| recognised(at) > 0);
        let unnamed = wide(first_data.unwrap_or(1)).rev().max_by_key(merit);
        let header = match has_header {
            Some(false) => None,
            Some(true) => named.or(unnamed).or(wide(rows.len()).next()),
            None => named
                .or(unnamed.filter(|&at| !rows[at].1.is_remark() || names(at).len() == body.width)),
        };
        let is_guess = has_header.is_none() && named.is_none();
        let is_numbered = |at: usize| {
            let lists_years = |at: usize| rows.get(at).is_some_and(|(_, row)| lists_years(row));
            counts_columns(&rows[at].1) || lists_years(at) && !lists_years(at + 1)
        };
        let doubtful = header
            .filter(|&at| has_value(at))
            .or(first_data.filter(|&at| header.is_none() && is_numbered(at)));

        let mut notes: Vec<String> =
            delimiter.describe().map(|text| format!("detected {text}")).into_iter().collect();
        let is_first = |&at: &usize| {
            Some(at) == first_data
                || (is_pinned || body.is_wide(&rows[at].1)) && !rows[at].1.is_remark()
        };
        let top = header.or((0..rows.len()).find(is_first)).unwrap_or(0);
        if top > 0 {
            notes.push(format!(
                "the table starts on line {}; what is above it was skipped (--skip-lines overrides this)",
                rows[top].1.line
            ));
        }
        let mut next = top + usize::from(header.is_some());
        if header.is_none() {
            notes.push(
                "detected no header; columns go by their positions (--header overrides this)"
                    .into(),
            );
        }
        let mut names = header.map(names);
        while let Some((names, (_, row))) = names.as_mut().zip(rows.get(next))
            && next <= top + MOST_HEADINGS
            && body.is_heading(row)
        {
            let line = row.line;
            notes.push(format!(
                "line {line} has no numbers and was skipped as a row of units or headings"
            ));
            // Under several headers, pandas puts the name of its index in a row of its own.
            let is_named = |name: &str| expected.contains(&key(name));
            if row.filled().count() == 1 && is_named(row.get(0)) && !is_named(&names[0]) {
                names[0] = row.get(0).to_owned();
            }
            next += 1;
        }
        // R's write.table gives its row names no heading. After commas, that could be a split number.
        if let Some(names) = names
            .as_mut()
            .filter(|names| names.len() + 1 == body.width && delimiter != Delimiter::COMMA)
        {
            let labels = rows[next..].iter().map(|(_, row)| row.get(0));
            if (1..)
                .zip(labels)
                .all(|(k, label): (u32, _)| label == k.to_string() || Look::of(label) == Look::Text)
            {
                names.insert(0, String::new());
            }
        }
        Some(Self {
            delimiter,
            width: names.as_ref().map_or(body.width, Vec::len),
            header: names,
            start: next.checked_sub(1).map_or(first, |above| end_of(text, &rows[above], delimiter)),
            has_data: next < rows.len(),
            headings: next - top - usize::from(header.is_some()),
            notes,
            doubtful_header: doubtful.filter(|_| is_guess).map(|at| rows[at].1.line),
            has_values: (next..rows.len())
                .any(|at| rows[at].1.len() == body.width && has_value(at))
                && body.is_regular,
            recognised: header.map_or(0, recognised),
            is_regular: body.is_regular,
        })
    }
}

/// The place just after a record.
fn end_of(text: &str, (offset, row): &(usize, Record), delimiter: Delimiter) -> Mark {
    let taken = Record::default().read(&text[*offset..], true, delimiter).ok().flatten();
    taken.map_or((*offset, row.line), |taken| (offset + taken.bytes, row.line + taken.lines))
}

/// What a name is recognised by. Points and hyphens matter only in numbers.
fn key(name: &str) -> String {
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
