//! Other ways to save the same table give the same numbers.

use cp_schema::written::DateOrder;
use cp_schema::written::DecimalMark;
use cp_table::Options;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::{read, read_by, target};

pub const CLEAN: &str = "size,town,day,price\n1234.5,Köln,2024-01-31,-7\n0.25,São Paulo,2024-02-01,1200.75\n12,Köln,2024-02-02,\n";

fn expected() -> Vec<(Option<f64>, Vec<f64>)> {
    vec![
        (Some(-7.0), vec![1234.5, 0.0, 19753.0]),
        (Some(1200.75), vec![0.25, 1.0, 19754.0]),
        (None, vec![12.0, 0.0, 19755.0]),
    ]
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// Each variant, with a word of the note that must announce it.
pub fn texts() -> Vec<(Vec<u8>, &'static str)> {
    let european = "size;town;day;price\n1.234,5;Köln;31.01.2024;−7 €\n0,25;São Paulo;01.02.2024;1\u{a0}200,75 €\n12;Köln;02.02.2024;\n";
    let american = "size,town,day,price\n\"1,234.5%\",Köln,1/31/2024,($7)\n.25%,São Paulo,2/1/2024,\"$1,200.75\"\n12%,Köln,2/2/2024,NA\n";
    let spaced = "  size  town  day\tprice\n1234.5  Köln 2024-01-31  -7\n  0.25 \"São Paulo\" 2024-02-01 1200.75 \n12. Köln 2024-02-02 ?\n";
    let plain = [
        (CLEAN.to_owned(), ""),
        (CLEAN.replace('\n', "\r\n"), ""),
        (CLEAN.replace('\n', "\r"), ""),
        (CLEAN.trim_end().to_owned(), ""),
        (CLEAN.replace('\n', "\n\n,,,\n"), ""),
        (CLEAN.replace(',', " , ").replace("price", "PRICE"), ""),
        (CLEAN.replacen("Köln", "Ko\u{308}ln", 1), ""),
        (CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\", \""))).collect(), ""),
        (CLEAN.lines().map(|line| format!(",{line},,\n")).collect(), ""),
        (format!("# {CLEAN}"), ""),
        (format!("\u{feff}{CLEAN}"), "byte-order mark"),
        (CLEAN.replace(',', "\t"), "tabs"),
        (format!("sep=|\n{}", CLEAN.replace(',', "|")), "'|'"),
        (format!("Prices, by town\n\nExported,2024-03-01,,\n{CLEAN}"), "line 4"),
        (CLEAN.replacen('\n', "\nm2,,,EUR\n", 1), "units"),
        (CLEAN.replacen('\n', "\n-,,-,$\n", 1), "units"),
        (format!("{CLEAN}Total,,,1193.75\n"), "totals"),
        (format!("{CLEAN}Gesamtergebnis,,,1194\nAverage,,,597\n\nSource: synthetic\n"), "footnote"),
        (
            CLEAN.replace(',', " | ").replacen('\n', "\n----+----+---+---\n", 1) + "(3 rows)\n",
            "'|'",
        ),
        (
            CLEAN
                .lines()
                .map(|line| format!("+---+\n| {} |\n", line.replace(',', " | ")))
                .collect(),
            "'|'",
        ),
        (format!("```\n{CLEAN}```\n"), "comments"),
        (european.to_owned(), "decimal commas"),
        (american.to_owned(), "month first"),
        (spaced.to_owned(), "spaces"),
    ];
    let encoded = [
        (utf16(&format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")), u16::to_le_bytes), "UTF-16LE"),
        (utf16(CLEAN, u16::to_be_bytes), "UTF-16BE"),
        (CLEAN.chars().map(|c| c as u8).collect(), "not UTF-8"),
    ];
    plain.map(|(text, note)| (text.into_bytes(), note)).into_iter().chain(encoded).collect()
}

#[test]
fn every_text_variant_reads_the_same_however_it_is_cut() {
    for (bytes, note) in texts() {
        let shown = String::from_utf8_lossy(&bytes);
        for chunk in [usize::MAX, 1, 7] {
            let reading = read_by(&bytes, target("price"), chunk)
                .unwrap_or_else(|error| panic!("{shown}: {error}"));
            assert_eq!(reading.rows, expected(), "{shown}");
            assert!(reading.notes.contains(note), "{shown}: {}", reading.notes);
        }
    }
    assert!(!read("x,y\n1.5,2\n", target("y")).unwrap().notes.contains("detected"));
}

#[test]
fn a_file_without_a_header_goes_by_positions() {
    let reading = read(CLEAN.split_once('\n').unwrap().1, target("4")).unwrap();
    assert_eq!(reading.rows, expected());
    assert!(reading.notes.contains("no header"));
    assert_eq!(read(CLEAN, target("4")).unwrap().rows, expected());
}

pub fn workbook() -> Vec<u8> {
    let (mut workbook, date) = (Workbook::new(), Format::new().set_num_format("d/m/yyyy"));
    workbook.add_worksheet().set_name("Empty").unwrap();
    let sheet = workbook.add_worksheet().set_name("Sales").unwrap();
    sheet
        .write(0, 1, "Prices, \"final\"")
        .unwrap()
        .write_row(2, 1, ["size", "town", "day", "price"])
        .unwrap();
    sheet
        .write_column(3, 1, [1234.5, 0.25, 12.0])
        .unwrap()
        .write_column(3, 2, ["Köln", "São Paulo", "Köln"])
        .unwrap();
    for (row, (month, day)) in (3..).zip([(1, 31), (2, 1), (2, 2)]) {
        sheet
            .write_with_format(row, 3, ExcelDateTime::from_ymd(2024, month, day).unwrap(), &date)
            .unwrap();
    }
    sheet.write_column(3, 4, [-7.0, 1200.75]).unwrap();
    workbook
        .add_worksheet()
        .set_name("Other")
        .unwrap()
        .write(0, 0, "price")
        .unwrap()
        .write(1, 0, 1.234)
        .unwrap();
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_workbook_reads_the_same() {
    let reading = read_by(&workbook(), target("price"), 1000).unwrap();
    assert_eq!(reading.rows, expected());
    assert!(reading.notes.contains("\"Sales\""));
    let other =
        read(workbook(), Options { sheet: Some("other".into()), ..target("price") }).unwrap();
    assert_eq!(other.rows, [(Some(1.234), vec![])]);
}

#[test]
fn flags_and_other_cells_settle_ambiguities() {
    let first = |text: &str, options: Options| read(text, options).unwrap().rows[0].1[0];
    let (comma, point) = (Some(DecimalMark::Comma), Some(DecimalMark::Point));
    assert_eq!(first("x;y\n1,234;5\n", Options { decimal: comma, ..target("y") }), 1.234);
    assert_eq!(first("x;y\n1,234;5\n", Options { decimal: point, ..target("y") }), 1234.0);
    assert_eq!(first("x;y\n1,234;5\n2,5;6\n", target("y")), 1.234);
    assert_eq!(first("x;y\n1.234;5,5\n", target("y")), 1234.0);
    assert_eq!(first("x,y\n1.234,5\n", target("y")), 1.234);
    assert_eq!(
        first("x,y\n02/01/1970,5\n", Options { date_order: Some(DateOrder::Mdy), ..target("y") }),
        31.0
    );
    assert_eq!(first("x,y\n02/01/1970,5\n13/01/1970,6\n", target("y")), 1.0);
    assert_eq!(read("y\n1,5\n2,25\n", target("y")).unwrap().rows[1], (Some(2.25), vec![]));
}

#[test]
fn identifiers_and_row_numbers_are_left_out_visibly() {
    let rows: String = (0..30).map(|k| format!("{k},A{k},{},{}\n", k % 4, k % 7)).collect();
    let text = format!(",id,x,y\n{rows}");
    let reading = read(&text, target("y")).unwrap();
    assert_eq!(reading.rows[5], (Some(5.0), vec![1.0]));
    assert!(reading.notes.contains("identifiers") && reading.notes.contains("numbers the rows"));
    let forced = read(&text, Options { categorical: vec!["id".into()], ..target("y") }).unwrap();
    assert_eq!(forced.rows[5].1, [5.0, 1.0]);
}

fn targets(text: &str, name: &str) -> Vec<f64> {
    read(text, target(name)).unwrap().rows.iter().filter_map(|row| row.0).collect()
}

#[test]
fn a_position_is_never_taken_for_a_heading() {
    let rows = "Bonn;966,2;2;1;2948,5\nKöln;700,4;6;2;2923,9\nBonn;556,7;4;3;2164,33\n";
    for header in ["", "a;b;c;d;e\n"] {
        assert_eq!(targets(&format!("{header}{rows}"), "5"), [2948.5, 2923.9, 2164.33]);
    }
    assert_eq!(targets("4 Feb 2023,1,2,3,7\n5 Feb 2023,2,3,1,8\n", "5"), [7.0, 8.0]);
    assert!(read("1.5,2\n3,9\n4,5\n", target("9")).is_err());
    assert_eq!(targets("2021,2022\n5,4\n", "2022"), [4.0]);
}

#[test]
fn totals_are_told_from_data_by_their_labels_and_sums() {
    let rows = "1.5,1.5\n2,2.5\n3,2\n4,3\n5,2\n6,1\n";
    let all = [1.5, 2.5, 2.0, 3.0, 2.0, 1.0];
    assert_eq!(targets(&format!("x,y\n{rows}21.5,12.1\n"), "y"), all);
    assert_eq!(targets(&format!("x,y\n{rows}21.5,13\n"), "y").len(), 7);
    assert_eq!(targets(&format!("x,y\n{rows}21.5,12\n7,1\n"), "y")[6..], [12.0, 1.0]);
    let pivot = "x,y\nA,1\nA,2\nA Total,3\nB,4\nB Total,4\nGrand Total,7\n";
    assert_eq!(targets(pivot, "y"), [1.0, 2.0, 4.0]);
    let firms = "x,y\nBP,1\nTotal,1\nBP,4\nTotal Gas,9\nTotal,7\n";
    assert_eq!(targets(firms, "y"), [1.0, 1.0, 4.0, 9.0, 7.0]);
    for text in ["x,y\nBonn,1\nNew York,\n", "x,y\n2 kg,1\n3 kg,\n"] {
        assert_eq!(read(text, target("y")).unwrap().rows.len(), 2);
    }
}

#[test]
fn what_pandas_adds_is_not_taken_for_data() {
    for heading in ["", "Unnamed: 0"] {
        let reading = read(format!("{heading},x,y\n14,1,2\n6,3,4\n"), target("y")).unwrap();
        assert!(reading.rows[1].1 == [3.0] && reading.notes.contains("numbers the rows"));
    }
}

#[test]
fn a_name_can_have_a_comma() {
    let features = ["size", " m2", "age"].map(String::from).into();
    let reading = read("age,\"size, m2\",z,y\n1,2,3,4\n", Options { features, ..target("y") });
    assert_eq!(reading.unwrap().rows[0].1, [2.0, 1.0]);
}
