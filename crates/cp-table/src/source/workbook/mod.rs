//! The right sheet of an xlsx, xls or ods workbook, written out as text.

mod ods;
mod sheet;
mod xls;
mod xlsx;
mod xml;

use calamine::{SheetType, SheetVisible};
use cp_schema::text::{list, quote};
use cp_schema::written::Delimiter;
use sheet::{Sheet, SheetText, unreadable};

use super::Hints;
use super::stored::guarded;
use crate::Options;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::names::Names;

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

/// An open workbook of any format.
trait Book {
    fn sheets(&self) -> &[calamine::Sheet];

    fn read(&mut self, at: usize) -> Result<Sheet>;
}

pub(super) fn is_workbook(start: &[u8]) -> bool {
    start.starts_with(ZIP) || start.starts_with(COMPOUND_FILE)
}

/// The text of the chosen sheet, in which line n is row n, and its name if there are others.
pub(super) fn to_text(
    bytes: &[u8],
    options: &Options,
    hints: &Hints,
    notes: &mut Vec<String>,
) -> Result<(SheetText, Option<String>)> {
    let work = || {
        let (mut book, format) = open(bytes)?;
        let all: Vec<String> = book.sheets().iter().map(|sheet| sheet.name.clone()).collect();
        let (at, mut text) = choose(&mut *book, &Names::new(all.clone()), options, hints)?;
        let others = (all.len() > 1).then(|| format!(" of {} (--sheet picks another)", list(&all)));
        let (name, tail) = (quote(&all[at]), others.as_deref().unwrap_or_default());
        notes.push(format!("detected an {format} workbook; reading the sheet {name}{tail}"));
        notes.append(&mut text.notes);
        Ok((text, others.map(|_| all[at].clone())))
    };
    guarded(work).unwrap_or_else(|| Err(unreadable("its parts do not fit together")))
}

fn open(bytes: &[u8]) -> Result<(Box<dyn Book + '_>, &'static str)> {
    if bytes.starts_with(COMPOUND_FILE) {
        return Ok((Box::new(xls::Xls::open(bytes)?), "xls"));
    }
    let archive = xml::Archive::open(bytes)?;
    if archive.has("content.xml") {
        Ok((Box::new(ods::Ods::open(bytes, archive)?), "ods"))
    } else if archive.has("xl/workbook.bin") {
        Err(Error::File("this is an xlsb workbook; save it as xlsx or CSV".into()))
    } else if archive.has("[Content_Types].xml") {
        Ok((Box::new(xlsx::Xlsx::open(bytes, archive)?), "xlsx"))
    } else {
        Err(Error::File("this is a zip archive, not a workbook; unpack it first".into()))
    }
}

/// The sheet that was asked for, or else the first visible one that has the table.
fn choose(
    book: &mut dyn Book,
    names: &Names,
    options: &Options,
    hints: &Hints,
) -> Result<(usize, SheetText)> {
    let is_ordinary = |&at: &usize| {
        let sheet = &book.sheets()[at];
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    };
    let mut candidates: Vec<usize> = match &options.sheet {
        Some(wanted) => vec![names.resolve(wanted, "--sheet", "sheet")?],
        None => (0..names.all.len()).filter(is_ordinary).collect(),
    };
    candidates.sort_by_key(|&at| Some(&names.all[at]) != hints.sheet.as_ref());
    let given = Options { delimiter: Some(Delimiter::COMMA), ..Options::default() };
    let has_names = hints.names.iter().any(|name| name.trim().parse::<usize>().is_err());
    let mut best = None;
    for at in candidates {
        let written = book.read(at)?.write()?;
        let Some(layout) = Layout::find(&written.text, true, &given, &hints.names)? else {
            continue;
        };
        let merit =
            (layout.recognised > 0 && layout.has_values, layout.recognised, layout.has_values);
        if best.as_ref().is_none_or(|(other, _)| merit > *other) {
            best = Some((merit, (at, written)));
        }
        if layout.has_values && (layout.recognised > 0 || !has_names) {
            break;
        }
    }
    best.map(|found| found.1).ok_or_else(|| Error::File("the sheet is empty".into()))
}
