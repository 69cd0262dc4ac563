//! gzip, xls and ods give the rows of the same table as CSV, and are refused if cut or too large.

use std::io::{Cursor, Read, Write};

use flate2::{Compression, write::GzEncoder};
use zip::{ZipArchive, ZipWriter, write::SimpleFileOptions};

use crate::{assert_refused, noise, open_file, read, read_by, table, target, variants};

/// In the workbooks, the first two towns are one merged cell, and the last row is hidden.
const CSV: &str =
    "town,day,y\nKöln,2024-01-31,-7.125\nKöln,2024-02-01,1200.75\nBonn,2024-02-02,3\n";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(parts: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        writer.start_file(name, SimpleFileOptions::default()).unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// An archive with a change to each of its parts.
pub fn rezip(bytes: &[u8], change: impl Fn(&str) -> String) -> Vec<u8> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    zip((0..archive.len()).map(|at| {
        let (mut part, mut text) = (archive.by_index(at).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        (part.name().unwrap().to_string(), change(&text))
    }))
}

pub fn ods() -> Vec<u8> {
    let text = |text: &str, more: &str| {
        format!(
            r#"<table:table-cell office:value-type="string"{more}><text:p>{text}</text:p></table:table-cell>"#
        )
    };
    let row = |more: &str, town: &str, day: &str, y: f64| {
        format!(
            r#"<table:table-row{more}>{town}<table:table-cell office:value-type="date" office:date-value="2024-{day}"/><table:table-cell office:value-type="float" office:value="{y}"/></table:table-row>"#
        )
    };
    let rows = [
        format!("<table:table-row>{}</table:table-row>", ["town", "day", "y"].map(|name| text(name, "")).concat()),
        row("", &text("Köln", r#" table:number-rows-spanned="2""#), "01-31", -7.125),
        row("", "<table:covered-table-cell/>", "02-01T00:00:00", 1200.75),
        row(r#" table:visibility="filter""#, &text("Bonn", ""), "02-02", 3.0),
        r#"<table:table-row table:number-rows-repeated="1048572"><table:table-cell table:number-columns-repeated="1024"/></table:table-row>"#.into(),
    ];
    let content = format!(
        r#"<office:document-content><office:body><office:spreadsheet><table:table table:name="Sales">{}</table:table></office:spreadsheet></office:body></office:document-content>"#,
        rows.concat()
    );
    let parts = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &content),
    ];
    zip(parts.map(|(name, text)| (name.into(), text.into())))
}

/// `far` adds a number in the last cell of the sheet. The workbook lists that sheet `copies` times.
fn xls_with(far: bool, copies: usize) -> Vec<u8> {
    let words =
        |words: &[u16]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let record =
        |kind: u16, content: &[u8]| [&words(&[kind, content.len() as u16]), content].concat();
    let begin = |kind: u16| record(0x809, &words(&[0x600, kind, 0, 0, 0, 0, 0, 0]));
    let text = |row: u16, column: u16, text: &str| {
        let units: Vec<u16> = text.encode_utf16().collect();
        record(
            0x204,
            &[words(&[row, column, 0, units.len() as u16]), vec![1], words(&units)].concat(),
        )
    };
    let number = |row: u16, column: u16, style: u16, value: f64| {
        record(0x203, &[words(&[row, column, style]), value.to_le_bytes().into()].concat())
    };
    let style = |format: u16| record(0xe0, &words(&[0, format, 0, 0, 0, 0, 0, 0, 0, 0]));
    let globals = |offset: u16| {
        let sheet = |at: usize| {
            record(0x85, &[&words(&[offset, 0, 0])[..], &[1, 0, b'A' + at as u8]].concat())
        };
        [begin(5), style(0), style(14), (0..copies).flat_map(sheet).collect(), record(0x0a, &[])]
            .concat()
    };
    let mut stream = globals(globals(0).len() as u16);
    stream.extend([begin(0x10), record(0x208, &words(&[3, 0, 3, 255, 0, 0, 0x120, 0]))].concat());
    stream.extend([text(0, 0, "town"), text(0, 1, "day"), text(0, 2, "y")].concat());
    for (row, town, y) in [(1, "Köln", -7.125), (2, "", 1200.75), (3, "Bonn", 3.0)] {
        stream.extend(if town.is_empty() { Vec::new() } else { text(row, 0, town) });
        stream
            .extend([number(row, 1, 1, 45_321.0 + f64::from(row)), number(row, 2, 0, y)].concat());
    }
    stream.extend(if far { number(65_535, 255, 0, 1.0) } else { Vec::new() });
    stream.extend([record(0xe5, &words(&[1, 1, 2, 0, 0])), record(0x0a, &[])].concat());
    let mut file =
        cfb::CompoundFile::create_with_version(cfb::Version::V3, Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&stream).unwrap();
    file.flush().unwrap();
    file.into_inner().into_inner()
}

pub fn xls() -> Vec<u8> {
    xls_with(false, 1)
}

#[test]
fn each_format_reads_as_csv_does() {
    let want = read(CSV, target("y")).unwrap();
    let (head, tail) = CSV.as_bytes().split_at(20);
    let cases = [
        (gzip(CSV.as_bytes()), "gzip"),
        ([gzip(head), gzip(tail)].concat(), "gzip"),
        (ods(), "there are 1, the first on line 4"),
        (gzip(&ods()), "an ods workbook"),
        (xls(), "there are 1, the first on line 4"),
    ];
    for (bytes, note) in cases {
        for chunk in [usize::MAX, 3] {
            let got = read_by(&bytes, target("y"), chunk).unwrap();
            assert_eq!((&got.rows, &got.lines), (&want.rows, &want.lines), "{note}");
            assert!(got.notes.contains(note), "{}", got.notes);
        }
    }
}

#[test]
fn ods_has_durations_and_formulas_without_values() {
    let day = r#"office:value-type="date" office:date-value="2024-01-31""#;
    let formula = rezip(&ods(), |xml| xml.replace(day, r#"table:formula="of:=1""#));
    assert_refused(formula, target("y"), &["row 1", "\"day\"", "no stored value"]);
    let hours = |xml: &str| {
        let xml = xml.replace("date-value=\"2024-", "time-value=\"").replace("T00:00:00", "");
        xml.replace("01-31", "PT06H00M00S")
            .replace("02-01", "PT36H00M00S")
            .replace("02-02", "PT48H")
    };
    assert_eq!(read(rezip(&ods(), hours), target("y")).unwrap().feature(1), [0.25, 1.5, 2.0]);
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for bytes in [gzip(CSV.as_bytes()), ods(), xls(), variants::workbook()] {
        // The end of an xls file is padding.
        let end = bytes.iter().rposition(|&byte| byte != 0).unwrap();
        for length in (8..end).step_by(end / 40) {
            let message = read(&bytes[..length], target("1")).unwrap_err().to_string();
            assert!(
                message.contains("truncated") || message.contains("not a readable"),
                "{message}"
            );
        }
    }
}

#[test]
fn a_damaged_gzip_file_is_refused_before_its_first_row() {
    let mut bytes = gzip(table("x,y", 200_000, |row| format!("{row},{}", noise(row))).as_bytes());
    assert!(open_file(&bytes, target("y")).0.is_ok());
    assert!(
        open_file(&bytes[..bytes.len() - 9], target("y"))
            .0
            .unwrap_err()
            .to_string()
            .contains("truncated")
    );
    let checksum = bytes.len() - 6;
    bytes[checksum] ^= 1;
    assert!(open_file(&bytes, target("y")).0.unwrap_err().to_string().contains("damaged"));
}

#[test]
fn each_format_has_a_limit() {
    let bomb = [gzip(b"x,y\n"), gzip(&b"1,2\n".repeat(1 << 18)).repeat(70)].concat();
    assert!(open_file(&bomb, target("y")).0.unwrap_err().to_string().contains("200 times"));
    let empty = r#"<table:table-cell table:number-columns-repeated="1024""#;
    let full = rezip(&ods(), |xml| xml.replace(empty, &format!(r#"{empty} office:value="1""#)));
    assert_refused(full, target("y"), &["limit of 20000000 cells"]);
    assert_refused(xls_with(true, 2), target("y"), &["limit of 20000000 cells"]);
    // Each part of this archive claims to unpack to 2 GiB.
    let mut claims = variants::workbook();
    for at in 0..claims.len() - 28 {
        if claims[at..].starts_with(b"PK\x01\x02") {
            claims[at + 27] = 0x80;
        }
    }
    assert_refused(claims, target("y"), &["4 GiB unpacked"]);
    let (_, file) = open_file(&ods(), target("y"));
    file.as_file().set_len(2 << 30).unwrap();
    let options = cp_table::Options { file: Some(file.path().into()), ..target("y") };
    assert_refused(ods(), options, &["1 GiB for a workbook"]);
    assert_refused(zip([("data.csv".into(), CSV.into())]), target("y"), &["unpack it"]);
}
