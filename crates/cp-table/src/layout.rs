//! Finding the delimiter, the header and the first data row in a sample of the text.

use std::collections::{BTreeMap, HashSet};

use crate::cell::{Look, plain_number};
use crate::error::{Error, Result};
use crate::names::loose;
use crate::record::Record;
use crate::{Delimiter, Options};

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
    /// Where the data rows start, if there are any.
    pub(crate) data: Option<Mark>,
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
        expected: &[&str],
    ) -> Result<Option<Self>> {
        let declared = text.split_once('\n').and_then(|(first, _)| {
            let mark =
                first.trim_matches('"').strip_prefix("sep=").or(first.strip_prefix("SEP="))?;
            Some((mark.get(..1)?.parse::<Delimiter>().ok()?, (first.len() + 1, 2)))
        });
        let start = declared.map_or((0, 1), |found| found.1);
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
            let layout = Self::under(delimiter, &rows, options.header, &expected);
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

    /// Refuses a header that might be a row of data.
    pub(crate) fn check_header(&self) -> Result<()> {
        let problem =
            "it could be a header or a row of data; say which with --header or --no-header";
        self.doubtful_header
            .map_or(Ok(()), |line| Err(Error::Line { line, problem: problem.into() }))
    }

    fn under(
        delimiter: Delimiter,
        rows: &[(usize, Record)],
        has_header: Option<bool>,
        expected: &HashSet<String>,
    ) -> Option<Self> {
        let body = Body::of(rows)?;
        let names = |at: usize| header_names(&rows[at].1, delimiter);
        let first_data = rows.iter().position(|(_, row)| body.is_data(row));
        // Among the data, a number that happens to be an expected name is just a number.
        let recognised = |at: usize| {
            let may_be_name = |name: &&String| {
                first_data.is_none_or(|first| at <= first) || !Look::of(name).is_value()
            };
            names(at)
                .iter()
                .filter(|name| expected.contains(&key(name)))
                .filter(may_be_name)
                .count()
        };
        let has_value = |at: usize| rows[at].1.iter().any(|cell| Look::of(cell).is_value());
        let wide =
            |before: usize| (0..before.min(rows.len())).filter(|&at| body.is_wide(&rows[at].1));

        // Of equally good rows the first wins, so the search runs backwards.
        let merit = |&at: &usize| {
            (recognised(at), !has_value(at), !rows[at].1.is_remark(), rows[at].1.filled().count())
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
            Some(at) == first_data || body.is_wide(&rows[at].1) && !rows[at].1.is_remark()
        };
        let top = header.or((0..rows.len()).find(is_first)).unwrap_or(0);
        if top > 0 {
            notes.push(format!(
                "the table starts on line {}; what is above it was skipped",
                rows[top].1.line
            ));
        }
        let mut next = top + usize::from(header.is_some());
        if header.is_none() {
            notes.push(
                "detected no header; columns go by their positions (--header overrides this)"
                    .into(),
            );
        } else if rows.get(next).is_some_and(|(_, row)| body.is_units(row)) {
            notes.push(format!(
                "line {} has no numbers and was skipped as a row of units",
                rows[next].1.line
            ));
            next += 1;
        }
        let mut names = header.map(names);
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
            data: rows.get(next).map(|(offset, row)| (*offset, row.line)),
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

/// The cells of a header, without the `#` that numpy and gnuplot put before it.
fn header_names(row: &Record, delimiter: Delimiter) -> Vec<String> {
    let mut names: Vec<String> = row.iter().map(str::to_owned).collect();
    if delimiter == Delimiter::Spaces && names[0] == "#" {
        names.remove(0);
    } else if let Some(rest) = names[0].strip_prefix("# ").filter(|rest| !rest.starts_with("of ")) {
        names[0] = rest.trim().to_owned();
    }
    names
}

/// What the data rows are like, judged from the later half of the records.
struct Body {
    /// Their usual number of cells, and of cells that are not empty.
    width: usize,
    filled: usize,
    is_regular: bool,
    /// Whether each column mostly has numbers or dates.
    has_values: Vec<bool>,
}

impl Body {
    fn of(rows: &[(usize, Record)]) -> Option<Self> {
        let mut later: Vec<&Record> =
            rows.iter().map(|(_, row)| row).filter(|row| !row.is_remark()).collect();
        if later.is_empty() {
            later.extend(rows.iter().map(|(_, row)| row));
        }
        later.drain(..later.len() / 2);
        let mut counts = BTreeMap::new();
        later.iter().for_each(|row| *counts.entry(row.len()).or_insert(0) += 1);
        let (width, count) = counts.into_iter().max_by_key(|&(_, count)| count)?;
        let is_regular = 2 * count >= later.len();
        later.retain(|row| row.len() == width);
        let mut fills: Vec<usize> = later.iter().map(|row| row.filled().count()).collect();
        fills.sort_unstable();
        let mostly_values = |column: usize| {
            let looks = later.iter().rev().take(30).map(|row| Look::of(row.get(column)));
            looks
                .map(|look| i32::from(look.is_value()) - i32::from(look == Look::Text))
                .sum::<i32>()
                > 0
        };
        Some(Self {
            width,
            filled: fills[fills.len() / 2],
            is_regular,
            has_values: (0..width).map(mostly_values).collect(),
        })
    }

    /// Whether a row is too full to be a title.
    fn is_wide(&self, row: &Record) -> bool {
        2 * row.filled().count() > self.filled
    }

    /// How many of a row's cells in the columns of values are values, and how many are text.
    fn tally(&self, row: &Record) -> (usize, usize) {
        let looks =
            row.iter().zip(&self.has_values).filter(|pair| *pair.1).map(|pair| Look::of(pair.0));
        looks.fold((0, 0), |sum, look| {
            (sum.0 + usize::from(look.is_value()), sum.1 + usize::from(look == Look::Text))
        })
    }

    fn is_data(&self, row: &Record) -> bool {
        let (values, texts) = self.tally(row);
        let is_sparse_data =
            row.len() == self.width && row.iter().all(|cell| Look::of(cell) != Look::Text);
        values > texts
            && (self.is_wide(row) || is_sparse_data)
            && !(row.is_remark() && row.len() != self.width)
    }

    /// A dash stands for no unit.
    fn is_units(&self, row: &Record) -> bool {
        let (values, texts) = self.tally(row);
        let dashes =
            row.iter().zip(&self.has_values).filter(|pair| *pair.1 && matches!(pair.0, "-" | "--"));
        values == 0 && texts + dashes.count() >= 2
    }
}
