//! Finding the delimiter, the header and the first data row in a sample of the text.

mod body;
mod head;

use std::collections::HashSet;

use body::Body;
use cp_schema::written::Delimiter;
use head::{Head, key};

use crate::Options;
use crate::error::{Error, Result};
use crate::record::Record;

/// The layout is judged on this many records.
const JUDGED: usize = 300;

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

    /// The layout of a text whose first line is known to be its header. The next has the number given.
    pub(crate) fn headed(text: &str, first_line: u64) -> Result<Self> {
        let mut header = Record::default();
        let taken = header.read(text, true, Delimiter::COMMA).map_err(Error::File)?;
        Ok(Self {
            delimiter: Delimiter::COMMA,
            header: Some(header.iter().map(str::to_owned).collect()),
            start: (taken.map_or(0, |taken| taken.bytes), first_line),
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

    /// The layout that the records have if this is their delimiter.
    fn under(
        delimiter: Delimiter,
        (text, first): (&str, Mark),
        rows: &[(usize, Record)],
        options: &Options,
        expected: &HashSet<String>,
    ) -> Option<Self> {
        let head = Head::new(rows, delimiter, expected, options.skip_lines.is_some())?;
        let (header, doubtful) = head.find_header(options.header);
        let top = header.unwrap_or_else(|| head.first_row());
        let mut notes: Vec<String> =
            delimiter.describe().map(|text| format!("detected {text}")).into_iter().collect();
        if top > 0 {
            notes.push(format!(
                "the table starts on line {}; what is above it was skipped (--skip-lines overrides this)",
                rows[top].1.line
            ));
        }
        if header.is_none() {
            notes.push(
                "detected no header; columns go by their positions (--header overrides this)"
                    .into(),
            );
        }
        let headings = header.map_or(0, |at| head.count_headings(at, &mut notes));
        let (names, next) = (
            header.map(|at| head.column_names(at, headings)),
            header.map_or(top, |at| at + 1 + headings),
        );
        let Body { width, is_regular, .. } = head.body;
        Some(Self {
            delimiter,
            width: names.as_ref().map_or(width, Vec::len),
            header: names,
            start: next.checked_sub(1).map_or(first, |above| end_of(text, &rows[above], delimiter)),
            has_data: next < rows.len(),
            headings,
            notes,
            doubtful_header: doubtful.map(|at| rows[at].1.line),
            has_values: is_regular
                && (next..rows.len()).any(|at| rows[at].1.len() == width && head.has_value(at)),
            recognised: header.map_or(0, |at| head.recognised(at)),
            is_regular,
        })
    }
}

/// The place just after a record.
fn end_of(text: &str, (offset, row): &(usize, Record), delimiter: Delimiter) -> Mark {
    let taken = Record::default().read(&text[*offset..], true, delimiter).ok().flatten();
    taken.map_or((*offset, row.line), |taken| (offset + taken.bytes, row.line + taken.lines))
}
