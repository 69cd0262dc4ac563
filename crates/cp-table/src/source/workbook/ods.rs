//! OpenDocument spreadsheets.

use std::io::Cursor;

use calamine::{Dimensions, OdsError, Reader};
use quick_xml::events::BytesStart;

use super::Book;
use super::sheet::{Display, Sheet, too_large, unreadable};
use super::xml::{Archive, attribute, number};
use crate::error::{Error, Result};
use crate::limits;

pub(super) struct Ods<'a> {
    book: calamine::Ods<Cursor<&'a [u8]>>,
    outlines: Vec<Outline>,
}

/// What a first pass over a sheet finds, before any memory is spent on its cells.
#[derive(Default)]
struct Outline {
    display: Display,
    /// The cells whose formulas have no stored value.
    uncomputed: Vec<(u32, u32)>,
    /// The rows that the current element stands for, and the next column.
    rows: std::ops::Range<u32>,
    column: u32,
    /// The rows and columns up to the last cell that has a value.
    extent: (u32, u32),
}

impl Outline {
    fn visit(&mut self, name: &str, tag: &BytesStart<'_>) {
        let count = |name: &str| number(tag, name).unwrap_or(1).max(1);
        if name == "table-row" {
            self.rows = self.rows.end..self.rows.end.saturating_add(count("number-rows-repeated"));
            self.column = 0;
            if attribute(tag, "visibility").is_some_and(|state| state != "visible") {
                self.display.hidden.push(self.rows.clone());
            }
        } else if name == "table-cell" || name == "covered-table-cell" {
            let start = (self.rows.start, self.column);
            self.column = self.column.saturating_add(count("number-columns-repeated"));
            let has = |name: &str| attribute(tag, name).is_some();
            let has_value = has("value-type") || has("value");
            if has_value || has("formula") {
                self.extent = (self.rows.end, self.extent.1.max(self.column));
                self.uncomputed.extend((!has_value).then_some(start));
            }
            let last = |first: u32, name: &str| first.saturating_add(count(name) - 1);
            let end =
                (last(start.0, "number-rows-spanned"), last(start.1, "number-columns-spanned"));
            self.display.merged.extend((end != start).then_some(Dimensions { start, end }));
        } else if name == "p" {
            // LibreOffice gives no type to a formula whose value is the empty text.
            self.uncomputed.pop_if(|cell| *cell == (self.rows.start, self.column.wrapping_sub(1)));
        }
    }
}

impl<'a> Ods<'a> {
    pub(super) fn open(bytes: &'a [u8], mut archive: Archive<'a>) -> Result<Self> {
        let (mut outlines, mut earlier) = (Vec::<Outline>::new(), 0_u64);
        let cells = |outline: &Outline| u64::from(outline.extent.0) * u64::from(outline.extent.1);
        let limit = || too_large(format!("{} cells", limits::SPANNED_CELLS));
        archive.scan("META-INF/manifest.xml", |name, _| match name {
            "encryption-data" => {
                Err(Error::File("the workbook has a password; save it without one".into()))
            }
            _ => Ok(()),
        })?;
        archive.scan("content.xml", |name, tag| {
            if name == "table" {
                earlier += outlines.last().map_or(0, cells);
                outlines.push(Outline::default());
            } else if let Some(outline) = outlines.last_mut() {
                outline.visit(name, tag);
                if earlier.saturating_add(cells(outline)) > limits::SPANNED_CELLS {
                    return Err(limit());
                } else if outline.extent.0 > super::sheet::ROWS {
                    return Err(too_large(format!("{} rows", super::sheet::ROWS)));
                }
            }
            Ok(())
        })?;
        match calamine::Ods::new(Cursor::new(bytes)) {
            Ok(book) => Ok(Self { book, outlines }),
            Err(OdsError::CellLimitExceeded { .. }) => Err(limit()),
            Err(error) => Err(unreadable(error)),
        }
    }
}

impl Book for Ods<'_> {
    fn sheets(&self) -> &[calamine::Sheet] {
        self.book.sheets_metadata()
    }

    fn read(&mut self, at: usize) -> Result<Sheet> {
        let name = self.sheets()[at].name.clone();
        let outline = self.outlines.get_mut(at).map(std::mem::take).unwrap_or_default();
        let range = self.book.worksheet_range(&name).map_err(unreadable)?;
        let mut sheet = Sheet::of(&range, outline.display)?;
        outline.uncomputed.into_iter().try_for_each(|cell| sheet.put(cell, Sheet::uncomputed()))?;
        Ok(sheet)
    }
}
