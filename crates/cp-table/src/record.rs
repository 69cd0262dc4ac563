//! Text to records.
//!
//! The csv crate is not used, because this must also split on runs of spaces, allow padding around
//! quotes, and report a quote that is never closed. A test holds the two against each other.

use cp_schema::written::{Delimiter, UNCOMPUTED, is_marker};
use memchr::{memchr_iter, memchr2};

use crate::limits;

/// The cells of one row, unquoted and trimmed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    text: String,
    cells: Vec<(usize, usize)>,
    /// The places of the cells that were in quotes, in order.
    quoted: Vec<usize>,
    /// The line on which it starts.
    pub(crate) line: u64,
}

/// How much of the text a record took.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Taken {
    pub(crate) bytes: usize,
    pub(crate) lines: u64,
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{feff}' | '\u{200b}')
}

impl Record {
    /// A row of empty cells.
    pub(crate) fn empty(width: usize, line: u64) -> Self {
        Self { cells: vec![(0, 0); width], line, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    /// A cell, which is empty past the end.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |&(start, end)| &self.text[start..end])
    }

    pub(crate) fn is_quoted(&self, index: usize) -> bool {
        self.quoted.binary_search(&index).is_ok()
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The cells that are not empty.
    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.iter().filter(|cell| !cell.is_empty())
    }

    /// Whether it is empty, or a line ruled across the table as SQL clients and Markdown draw them.
    pub(crate) fn is_blank(&self) -> bool {
        let is_stroke = |cell: &str| cell.bytes().all(|byte| b"-=_+|:;, \t".contains(&byte));
        self.cells.iter().all(|(start, end)| start == end)
            || self.iter().all(is_stroke)
                && self
                    .iter()
                    .any(|cell| ["---", "===", "___"].iter().any(|rule| cell.contains(rule)))
    }

    /// Whether it starts as a comment or a Markdown code fence does.
    pub(crate) fn is_remark(&self) -> bool {
        let first = self.get(0);
        first.starts_with('#') && !is_marker(first) && first != UNCOMPUTED
            || first.starts_with("```")
    }

    /// Reads the first record of `text`. `None` if there is none, or more text is needed.
    pub(crate) fn read(
        &mut self,
        text: &str,
        is_all: bool,
        delimiter: Delimiter,
    ) -> Result<Option<Taken>, String> {
        self.text.clear();
        self.cells.clear();
        self.quoted.clear();
        let stop = memchr2(b'\n', b'"', text.as_bytes());
        let taken = match (stop, delimiter) {
            _ if text.is_empty() => None,
            (Some(end), Delimiter::Character(byte)) if text.as_bytes()[end] == b'\n' => {
                self.text.push_str(&text[..end]);
                let mut start = 0;
                for at in memchr_iter(byte, &text.as_bytes()[..end])
                    .chain([end])
                    .take(limits::COLUMNS + 1)
                {
                    self.push_cell(start, at);
                    start = at + 1;
                }
                Some(Taken { bytes: end + 1, lines: 1 })
            }
            _ => self.read_quoted(text, is_all, delimiter)?,
        };
        if self.cells.len() > limits::COLUMNS {
            return Err(format!("it has more than the limit of {} columns", limits::COLUMNS));
        } else if taken.map_or(text.len(), |taken| taken.bytes) > limits::RECORD {
            let limit = limits::RECORD >> 20;
            return Err(format!(
                "the row is longer than the limit of {limit} MiB; is a quote not closed?"
            ));
        }
        Ok(taken)
    }

    #[inline(always)]
    fn push_cell(&mut self, start: usize, end: usize) {
        let bytes = self.text.as_bytes();
        if start == end || bytes[start].is_ascii_graphic() && bytes[end - 1].is_ascii_graphic() {
            self.cells.push((start, end));
        } else {
            self.push_trimmed(start, end);
        }
    }

    #[inline(never)]
    fn push_trimmed(&mut self, start: usize, end: usize) {
        let rest = self.text[start..end].trim_start_matches(is_padding);
        let start = end - rest.len();
        self.cells.push((start, start + rest.trim_end_matches(is_padding).len()));
    }

    fn read_quoted(
        &mut self,
        text: &str,
        is_all: bool,
        delimiter: Delimiter,
    ) -> Result<Option<Taken>, String> {
        let separates = |byte: u8| match delimiter {
            Delimiter::Character(wanted) => byte == wanted,
            Delimiter::Spaces => byte == b' ' || byte == b'\t',
        };
        let pads =
            |byte: &&u8| matches!(byte, b' ' | b'\t') && delimiter != Delimiter::Character(**byte);
        let (bytes, mut at, mut lines) = (text.as_bytes(), 0, 1);
        while self.cells.len() <= limits::COLUMNS {
            at += bytes[at..].iter().take_while(pads).count();
            let (start, is_quoted) = (self.text.len(), bytes.get(at) == Some(&b'"'));
            while bytes.get(at) == Some(&b'"') {
                let Some(length) = memchr::memchr(b'"', &bytes[at + 1..]) else {
                    return if is_all {
                        Err("a quote is opened and never closed".into())
                    } else {
                        Ok(None)
                    };
                };
                let inside = &text[at + 1..][..length];
                lines += memchr_iter(b'\n', inside.as_bytes()).count() as u64;
                self.text.push_str(inside);
                at += length + 2;
                if bytes.get(at) == Some(&b'"') {
                    self.text.push('"');
                }
            }
            let length =
                bytes[at..].iter().take_while(|&&byte| byte != b'\n' && !separates(byte)).count();
            let rest = &text[at..][..length];
            // A quote that closes mid-cell on a later line has swallowed the rows in between.
            if is_quoted && self.text[start..].contains('\n') && !rest.trim().is_empty() {
                return Err("a quote is opened and not closed at the end of its cell".into());
            }
            self.text.push_str(rest);
            at += length;
            self.quoted.extend(is_quoted.then_some(self.cells.len()));
            if is_quoted || length > 0 || delimiter != Delimiter::Spaces {
                self.push_cell(start, self.text.len());
            }
            match bytes.get(at) {
                None => return Ok(is_all.then_some(Taken { bytes: at, lines })),
                Some(b'\n') => return Ok(Some(Taken { bytes: at + 1, lines })),
                Some(_) => at += 1,
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(cp_testkit::config(500))]

        #[test]
        fn it_reads_what_the_csv_crate_writes(rows in prop::collection::vec(prop::collection::vec("[a,;\"\n é]{0,5}", 2..5), 1..5)) {
            let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
            rows.iter().for_each(|row| writer.write_record(row).unwrap());
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let (mut rest, mut record) = (text.as_str(), Record::default());
            for row in &rows {
                let taken = record.read(rest, false, Delimiter::COMMA).unwrap().unwrap();
                prop_assert!(record.iter().eq(row.iter().map(|cell| cell.trim())));
                // No shorter text may pass for the whole record.
                for cut in (0..taken.bytes).filter(|&cut| rest.is_char_boundary(cut)) {
                    prop_assert!(record.read(&rest[..cut], false, Delimiter::COMMA).unwrap().is_none());
                }
                rest = &rest[taken.bytes..];
            }
            prop_assert_eq!(rest, "");
        }
    }
}
