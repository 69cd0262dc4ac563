//! What a model's first file showed holds for later files, unless they show otherwise.

use cp_schema::Schema;
use cp_schema::{Role, Roles};
use cp_table::{Cell, Error, Options, Table};
use encoding_rs::WINDOWS_1250;

use crate::{MISSING, Reading, drain, noise, open, table, target};

fn schema(first: impl AsRef<[u8]>, options: Options) -> Schema {
    open(first.as_ref(), options, None, usize::MAX).unwrap().schema().clone()
}

fn reopen(saved: &Schema, later: impl AsRef<[u8]>) -> Result<Table, Error> {
    let options = Options { target_optional: true, allows_missing: true, ..Options::default() };
    open(later.as_ref(), options, Some(saved), usize::MAX)
}

fn later(first: &str, later: &str) -> Result<Reading, Error> {
    drain(reopen(&schema(first, target("y")), later)?)
}

#[test]
fn the_code_page_holds() {
    let towns = ["Wrocław", "Łódź", "Gdańsk", "Poznań", "Białystok", "Częstochowa"];
    let first = table("town,y", 60, |row| format!("{},{}", towns[row % 6], noise(row)));
    let saved = schema(WINDOWS_1250.encode(&first).0, target("y"));
    let text = "town,y\nWrocław,1\n";
    let is_known =
        |mut table: Table| table.read().0.rows().any(|row| row.cells().eq([Cell::Text("Wrocław")]));
    let bytes = WINDOWS_1250.encode(text).0;
    assert!(is_known(reopen(&saved, &bytes).unwrap()) && is_known(reopen(&saved, text).unwrap()));
    assert!(!is_known(open(&bytes, target("y"), None, usize::MAX).unwrap()));
}

#[test]
fn marks_and_orders_hold_for_each_column() {
    let first_row = |first: &str, text: &str| later(first, text).unwrap().rows[0].1.clone();
    let european = "x;y\n1,5;2\n";
    assert_eq!(first_row(european, "x;y\n1.234;\n"), [1234.0]);
    assert_eq!(first_row(european, "x\n1,234\n"), [1.234]);
    assert_eq!(first_row(european, "x,y\n1.234,\n"), [1.234]);
    assert_eq!(first_row(european, "x;y\n1.234;2.5\n"), [1.234]);
    assert_eq!(first_row("a;b;y\n1,5;2.5;2\n", "a;b\n1,234;1,234\n"), [1.234, 1234.0]);
    assert_eq!(first_row("a;b;y\n1,5;2.5;2\n", "a;b\n1,5;1,234\n"), [1.5, 1234.0]);
    let american = "x,y\n01/13/1970,2\n";
    assert_eq!(first_row(american, "x\n02/01/1970\n"), [31.0]);
    assert_eq!(first_row(american, "x\n02/01/1970\n13/01/1970\n"), [1.0]);
}

#[test]
fn units_hold_where_they_change_the_size() {
    assert_eq!(later("x,y\n5 kg,1\n", "x\n7\n").unwrap().feature(0), [7.0]);
    assert_eq!(later("x,y\n5,1\n", "x\n7 kg\n").unwrap().feature(0), [7.0]);
    for (first, next) in
        [("5 Lakh", "85000"), ("85000", "5 Lakh"), ("5%", "0.05"), ("5 kg", "7 lb")]
    {
        assert!(later(&format!("x,y\n{first},1\n"), &format!("x\n{next}\n")).is_err(), "{first}");
    }
}

#[test]
fn kinds_hold_whatever_a_later_file_looks_like() {
    let days = table("x", 9, |row| format!("2024010{}", row + 1));
    assert_eq!(later("x,y\n5,1\n", &days).unwrap().feature(0)[0], 20_240_101.0);
    assert_eq!(later("x,y\n2024-03-01,1\n", "x\n20240101\n").unwrap().feature(0), [19_723.0]);
    assert_eq!(later("x,y\n5,1\n", "x\n50-\n55-\n").unwrap().feature(0), [-50.0, -55.0]);
    assert_eq!(later("x,y\na,1\n", "x\n2024Q1\n2024Q2\n").unwrap().feature(0), [0.0, 1.0]);
}

#[test]
fn an_empty_row_keeps_its_place_where_only_that_links_it_to_its_answer() {
    let (one, two) = ("x,y\n1.5,2\n", "x,z,y\n1.5,2,3\n");
    for text in ["x\n1.0\n\"\"\n2.0\n", "x\n1.0\n\n2.0\n\n"] {
        let reading = later(one, text).unwrap();
        assert_eq!((reading.feature(0), reading.lines), (vec![1.0, MISSING, 2.0], vec![2, 3, 4]));
    }
    assert_eq!(later(one, "x\n\"\"\n1\n\"\"\n").unwrap().feature(0), [MISSING, 1.0, MISSING]);
    assert_eq!(later(two, "x,z\n1,1\n,\n\n2,2\n,\n").unwrap().feature(0), [1.0, MISSING, 2.0]);
    assert_eq!(later(one, "x\r\r\n1\r\r\n2\r\r\n").unwrap().feature(0), [1.0, 2.0]);
}

#[test]
fn a_file_that_reveals_targets_needs_no_features() {
    let with_id =
        |options| Options { roles: Roles::from_iter([(Role::Id, "id".into())]), ..options };
    let saved = schema("id,x,z,y\nA,1,b,\n", with_id(target("y")));
    let read = |text: &str| {
        drain(open(text.as_bytes(), with_id(Options::default()), Some(&saved), usize::MAX)?)
    };
    assert_eq!(read("id,y\nA,5\n").unwrap().rows, [(Some(5.0), vec![MISSING; 2])]);
    assert!(read("id,x,y\nA,1,5\n").is_err() && read("id,w,y\nA,1,5\n").is_err());
}
