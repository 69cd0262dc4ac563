//! Excel's workbooks since 2007.

use std::io::Cursor;

use calamine::{DataRef, Reader};

use super::Book;
use super::sheet::{Sheet, unreadable};
use super::xml::{Archive, attribute, number};
use crate::error::Result;

pub(super) struct Xlsx<'a> {
    book: calamine::Xlsx<Cursor<&'a [u8]>>,
    archive: Archive<'a>,
}

impl<'a> Xlsx<'a> {
    pub(super) fn open(bytes: &'a [u8], mut archive: Archive<'a>) -> Result<Self> {
        // Calamine does without styles that it cannot find, and dates would then be numbers.
        let mut has_styles = false;
        archive.scan("[Content_Types].xml", |_, tag| {
            has_styles |= attribute(tag, "PartName").is_some_and(|name| name == "/xl/styles.xml");
            Ok(())
        })?;
        if has_styles && !archive.has("xl/styles.xml") {
            return Err(unreadable("its styles are missing"));
        }
        for part in ["xl/styles.xml", "xl/sharedStrings.xml"] {
            archive.scan(part, |_, _| Ok(()))?;
        }
        Ok(Self { book: calamine::Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?, archive })
    }

    /// The name of a sheet's part in the archive.
    fn part(&mut self, at: usize) -> Result<String> {
        let (mut ids, mut target) = (Vec::new(), String::new());
        self.archive.scan("xl/workbook.xml", |name, tag| {
            ids.extend((name == "sheet").then(|| attribute(tag, "id")));
            Ok(())
        })?;
        self.archive.scan("xl/_rels/workbook.xml.rels", |_, tag| {
            if ids.get(at) == Some(&attribute(tag, "Id")) {
                target = attribute(tag, "Target").unwrap_or_default();
            }
            Ok(())
        })?;
        Ok(target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), str::to_owned))
    }
}

impl Book for Xlsx<'_> {
    fn sheets(&self) -> &[calamine::Sheet] {
        self.book.sheets_metadata()
    }

    fn read(&mut self, at: usize) -> Result<Sheet> {
        let (name, part) = (self.sheets()[at].name.clone(), self.part(at)?);
        let (mut sheet, mut row, mut has_merged) = (Sheet::default(), 0_u32, false);
        self.archive.scan(&part, |name, tag| {
            has_merged |= name == "mergeCell";
            if name == "row" {
                row = number(tag, "r").unwrap_or(row.saturating_add(1));
                if matches!(attribute(tag, "hidden").as_deref(), Some("1" | "true")) {
                    sheet.display.hidden.push(row.saturating_sub(1)..row);
                }
            }
            Ok(())
        })?;
        if has_merged {
            sheet.display.merged = self.book.merge_cells_by_sheet_id(at).map_err(unreadable)?;
        }
        let mut cells = self.book.worksheet_cells_reader(&name).map_err(unreadable)?;
        let (mut formulas, mut zeros) = (0, 0);
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
            let is_formula = cell.formula.is_some();
            formulas += u64::from(is_formula);
            zeros += u64::from(is_formula && cell.value == DataRef::Float(0.0));
            match cell.value {
                DataRef::Empty if is_formula => sheet.put(cell.pos, Sheet::uncomputed())?,
                value => sheet.put(cell.pos, value.into())?,
            }
        }
        // Some libraries store 0 for what they cannot compute.
        if formulas > 1 && zeros == formulas {
            sheet.notes.push(format!(
                "all {formulas} formulas have the stored value 0; if they were never computed, recalculate the workbook in a spreadsheet program and save it"
            ));
        }
        Ok(sheet)
    }
}
