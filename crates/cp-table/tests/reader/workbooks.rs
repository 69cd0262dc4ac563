//! What a workbook has that text has not.

use cp_schema::written::DecimalMark;
use cp_table::Options;
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use crate::formats::rezip;
use crate::{assert_refused, drain, noise, open, read, target};

type Sheet<'a> = Result<&'a mut Worksheet, XlsxError>;

/// Twelve rows of x and y, with a change.
fn book(change: impl Fn(&mut Worksheet) -> Sheet<'_>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    change(fill(workbook.add_worksheet()).unwrap()).unwrap();
    workbook.save_to_buffer().unwrap()
}

fn fill(sheet: &mut Worksheet) -> Sheet<'_> {
    sheet.write_row(0, 0, ["x", "y"])?.write_row_matrix(
        1,
        0,
        (0..12).map(|row| [noise(row + 20), noise(row)]),
    )
}

#[test]
fn a_stored_number_is_never_parsed_again() {
    let bytes = book(|sheet| sheet.write(1, 1, 12.125)?.write(2, 1, "99,5")?.write(3, 1, "1.250"));
    for decimal in [None, Some(DecimalMark::Comma)] {
        let reading = read(&bytes, Options { decimal, ..target("y") }).unwrap();
        assert_eq!(reading.targets()[..4], [12.125, 99.5, 1250.0, noise(3)]);
    }
    assert_refused(book(|sheet| sheet.write(2, 1, "1,250")), target("y"), &["row 2", "ambiguous"]);
}

#[test]
fn a_formula_without_a_value_is_an_error_where_it_is_used() {
    let zeros =
        book(|sheet| (1..13).try_fold(sheet, |sheet, row| sheet.write_formula(row, 0, "=1+1")));
    assert!(read(&zeros, target("y")).unwrap().notes.contains("all 12 formulas"));
    let bytes = rezip(&zeros, |xml| xml.replace("</f><v>0</v>", "</f><v/>"));
    assert_refused(&bytes, target("y"), &["row 1", "\"x\"", "formula with no stored value"]);
    assert_eq!(
        read(&bytes, Options { ignore: vec!["x".into()], ..target("y") }).unwrap().rows.len(),
        12
    );
}

#[test]
fn hidden_rows_are_read_with_a_note() {
    let reading = read(
        book(|sheet| sheet.set_row_hidden(4)?.set_row_hidden(6)?.set_row_hidden(40)),
        target("y"),
    )
    .unwrap();
    assert!(reading.rows.len() == 12 && reading.notes.contains("there are 2, the first on line 5"));
    assert!(!read(book(|sheet| Ok(sheet)), target("y")).unwrap().notes.contains("hidden"));
}

#[test]
fn a_merged_cell_is_in_each_of_its_rows() {
    let bytes = book(|sheet| {
        sheet.merge_range(1, 0, 4, 0, "north", &Format::new())?.merge_range(
            5,
            0,
            12,
            0,
            "south",
            &Format::new(),
        )
    });
    assert_eq!(
        read(bytes, target("y")).unwrap().feature(0),
        [[0.0; 4], [1.0; 4], [1.0; 4]].concat()
    );
}

#[test]
fn times_past_a_day_are_numbers() {
    let days = |row: u32| 0.25 * f64::from(row);
    let clock = Format::new().set_num_format("h:mm");
    let bytes = book(|sheet| {
        (1..13).try_fold(sheet, |sheet, row| sheet.write_with_format(row, 0, days(row), &clock))
    });
    assert_eq!(read(bytes, target("y")).unwrap().feature(0), (1..13).map(days).collect::<Vec<_>>());
}

#[test]
fn stray_cells_are_no_part_of_the_table() {
    let clean = read(book(|sheet| Ok(sheet)), target("y")).unwrap().rows;
    for (row, column) in [(1_048_575, 16_383), (3, 5), (20, 2)] {
        let reading = read(book(|sheet| sheet.write(row, column, "check")), target("y")).unwrap();
        assert!(reading.rows == clean && reading.notes.contains("\"check\""), "{}", reading.notes);
    }
}

#[test]
fn the_sheet_is_the_one_with_the_table_or_the_one_of_the_first_file() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write_row_matrix(0, 0, [["Read me", ""], ["y", "the price"]]).unwrap();
    fill(workbook.add_worksheet()).unwrap();
    fill(workbook.add_worksheet()).unwrap().write(1, 1, 7).unwrap();
    let bytes = workbook.save_to_buffer().unwrap();
    for name in ["y", "2"] {
        assert_eq!(read(&bytes, target(name)).unwrap().rows[0].0, Some(noise(0)));
    }
    let first =
        open(&bytes, Options { sheet: Some("3".into()), ..target("y") }, None, usize::MAX).unwrap();
    let later = open(&bytes, Options::default(), Some(first.schema()), usize::MAX).unwrap();
    assert_eq!(drain(later).unwrap().rows[0].0, Some(7.0));
}

#[test]
fn a_workbook_that_has_lost_its_styles_is_refused() {
    let mut bytes = book(|sheet| Ok(sheet));
    let at = bytes.windows(10).rposition(|name| name == b"styles.xml").unwrap();
    bytes[at] = b'z';
    assert_refused(bytes, target("y"), &["styles are missing"]);
}

#[test]
fn the_last_day_that_a_workbook_has_is_a_date() {
    let bytes = book(|sheet| {
        let (date, days) = (Format::new().set_num_format("yyyy-mm-dd"), [45_000, 2_958_465]);
        (1..=12).try_fold(sheet, |sheet, row| {
            sheet.write_with_format(row, 0, days[row as usize / 12], &date)
        })
    });
    assert_eq!(read(bytes, target("y")).unwrap().feature(0)[10..], [19_431.0, 2_932_896.0]);
}
