//! A sheet of an xlsx workbook, written out as comma-separated text.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use crate::error::{Error, Result, list, quote};
use crate::{Options, limits, names};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(crate) fn check_size(bytes: usize) -> Result<()> {
    if bytes > limits::WORKBOOK {
        return Err(Error::File(
            "the workbook is larger than the limit of 1 GiB; export it as CSV".into(),
        ));
    }
    Ok(())
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::File(format!("this is not a readable xlsx workbook ({error}); save it as xlsx or CSV"))
}

/// The chosen sheet, or else the first visible one that has anything in it. Line n is its row n.
pub(crate) fn to_text(bytes: &[u8], options: &Options, notes: &mut Vec<String>) -> Result<String> {
    let mut workbook: Workbook<'_> = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let all: Vec<String> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
    let is_ordinary = |&at: &usize| {
        sheets[at].typ == SheetType::WorkSheet && sheets[at].visible == SheetVisible::Visible
    };
    let candidates = match &options.sheet {
        Some(wanted) => vec![names::Names::new(all.clone()).resolve(wanted, "--sheet", "sheet")?],
        None => (0..all.len()).filter(is_ordinary).collect(),
    };
    for at in candidates {
        let text = write_sheet(&mut workbook, &all[at])?;
        if !text.is_empty() {
            let others = if all.len() > 1 {
                format!(" of {} (--sheet picks another)", list(&all))
            } else {
                String::new()
            };
            notes.push(format!(
                "detected an xlsx workbook; reading the sheet {}{others}",
                quote(&all[at])
            ));
            return Ok(text);
        }
    }
    Err(Error::File("the sheet is empty".into()))
}

fn write_sheet(workbook: &mut Workbook<'_>, name: &str) -> Result<String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    // Each line, with the number of commas it has so far.
    let (mut lines, mut size, mut width) = (Vec::<(String, usize)>::new(), 0, 0);
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let Some(value) = write_cell(cell.get_value()) else { continue };
        let (row, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
        if row >= 1 << 20 || column >= limits::COLUMNS {
            return Err(unreadable("a cell lies outside any sheet"));
        }
        lines.resize_with(lines.len().max(row + 1), Default::default);
        let (line, commas) = &mut lines[row];
        if !line.is_empty() && column <= *commas {
            return Err(unreadable(format!("the cells of row {} are out of order", row + 1)));
        }
        line.extend(std::iter::repeat_n(',', column - *commas));
        line.push_str(&value);
        (*commas, width, size) = (column, width.max(column), size + value.len());
        check_size(size + width * lines.len())?;
    }
    let mut text = String::new();
    for (line, commas) in lines {
        text.push_str(&line);
        text.extend(std::iter::repeat_n(',', if line.is_empty() { 0 } else { width - commas }));
        text.push('\n');
    }
    Ok(text)
}

fn write_cell(value: &DataRef<'_>) -> Option<String> {
    let quoted =
        |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "));
    Some(match value {
        DataRef::Empty | DataRef::SharedString("") => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => if *truth { "TRUE" } else { "FALSE" }.into(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        // A duration or a time of day is already a number of days.
        DataRef::DateTime(time) if time.is_duration() || !(1.0..2.9e6).contains(&time.as_f64()) => {
            time.as_f64().to_string()
        }
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, 0) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, milli) => {
                let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
                format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}{fraction}")
            }
        },
    })
}
