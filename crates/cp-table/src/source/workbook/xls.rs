//! Excel's workbooks up to 2003.

use std::io::{Cursor, Read};
use std::ops::Range;

use calamine::{Reader, XlsError, XlsOptions};

use super::Book;
use super::sheet::{Display, Sheet, too_large, unreadable};
use crate::error::{Error, Result};
use crate::limits;

/// The types of the records that list a sheet, describe a row, and end a sheet.
const SHEET: u16 = 0x85;
const ROW: u16 = 0x208;
const END: u16 = 0x0a;

pub(super) struct Xls<'a> {
    book: calamine::Xls<Cursor<&'a [u8]>>,
    /// The records of the workbook, end to end.
    stream: Vec<u8>,
}

impl<'a> Xls<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self> {
        let protected = || Error::File("the workbook has a password; save it without one".into());
        let damaged = |_| unreadable("it is truncated or damaged");
        let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
        if file.exists("EncryptedPackage") {
            return Err(protected());
        }
        let mut stream = Vec::new();
        if let Ok(records) = file.open_stream("Workbook") {
            records.take(bytes.len() as u64).read_to_end(&mut stream).map_err(damaged)?;
        }
        let mut options = XlsOptions::default();
        options.max_cells = limits::SPANNED_CELLS as usize;
        match calamine::Xls::new_with_options(Cursor::new(bytes), options) {
            Ok(book) => Ok(Self { book, stream }),
            Err(XlsError::Password) => Err(protected()),
            Err(XlsError::CellLimitExceeded { max, .. }) => Err(too_large(format!("{max} cells"))),
            Err(error) => Err(unreadable(error)),
        }
    }

    /// The type and content of each record, from an offset to the end of its sheet.
    fn records(&self, offset: usize) -> impl Iterator<Item = (u16, &[u8])> {
        let mut rest = self.stream.get(offset..).unwrap_or_default();
        std::iter::from_fn(move || {
            let (&[a, b, c, d], tail) = rest.split_first_chunk()?;
            let (kind, length) = (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
            let (content, tail) = tail.split_at_checked(length.into())?;
            rest = tail;
            (kind != END).then_some((kind, content))
        })
    }

    fn hidden_rows(&self, at: usize) -> Option<Vec<Range<u32>>> {
        let (_, sheet) = self.records(0).filter(|record| record.0 == SHEET).nth(at)?;
        let hidden = |(kind, content): (u16, &[u8])| {
            let row = u32::from(u16::from_le_bytes(*content.first_chunk()?));
            (kind == ROW && content.get(12)? & 0x20 != 0).then_some(row..row + 1)
        };
        let offset = u32::from_le_bytes(*sheet.first_chunk()?);
        Some(self.records(offset as usize).filter_map(hidden).collect())
    }
}

impl Book for Xls<'_> {
    fn sheets(&self) -> &[calamine::Sheet] {
        self.book.sheets_metadata()
    }

    fn read(&mut self, at: usize) -> Result<Sheet> {
        let name = self.sheets()[at].name.clone();
        let display = Display {
            merged: self.book.merge_cells_by_sheet_name(&name).map_err(unreadable)?,
            hidden: self.hidden_rows(at).unwrap_or_default(),
        };
        Sheet::of(&self.book.worksheet_range(&name).map_err(unreadable)?, display)
    }
}
