//! JSON Lines.

use cp_table::{Options, Status};

use crate::formats::gzip;
use crate::{MISSING, assert_refused, noise, open, read, read_by, table, target};

fn lines(rows: usize) -> String {
    let line = |row: usize| match (row % 3, noise(row), noise(row + 1)) {
        (0, x, y) => {
            format!(r#"{{"x": {x}, "town": "K\u00f6ln, \"NaN\"", "y": {y}, "tags": [1]}}"#)
        }
        (1, _, y) => format!(r#"{{"y": {y}, "town": "Ulm", "x": NaN, "tags": null}}"#),
        (_, _, y) => format!(r#"{{"town": "K\u00f6ln, \"NaN\"", "y": {y}, "tags": {{"a": NaN}}}}"#),
    };
    (0..rows).map(|row| line(row) + "\r\n").collect()
}

#[test]
fn it_reads_as_csv_does() {
    for (rows, chunk) in [(30, 1), (30, usize::MAX), (40_000, usize::MAX)] {
        let csv = table("x,town,y", rows, |row| {
            let x = if row % 3 == 0 { noise(row).to_string() } else { String::new() };
            format!("{x},{},{}", ["a", "b", "a"][row % 3], noise(row + 1))
        });
        let want = read(csv, target("y")).unwrap().rows;
        for bytes in [lines(rows).into_bytes(), gzip(lines(rows).as_bytes())] {
            let reading = read_by(&bytes, target("y"), chunk).unwrap();
            assert!(reading.rows == want && reading.notes.contains(r#"lists or the like: "tags""#));
            assert!(reading.lines.into_iter().eq(1..=rows as u64));
        }
    }
}

#[test]
fn empty_lines_are_no_rows_and_nulls_are() {
    let reading =
        read("// exported\n{\"y\": 1}\n\n{\"y\": null}\n{}\n{\"y\": 2}", target("y")).unwrap();
    assert_eq!(
        reading.rows.iter().map(|row| row.0).collect::<Vec<_>>(),
        [Some(1.0), None, None, Some(2.0)]
    );
    assert_eq!(reading.lines, [2, 4, 5, 6]);
}

#[test]
fn a_bad_line_is_named_after_the_rows_before_it() {
    for (bad, words) in [
        (r#"{"y": 1"#, "not one JSON object"),
        (r#"{"y": 1, "y": 2}"#, "twice"),
        ("[1]", "not one JSON"),
    ] {
        let text = lines(12) + bad + "\n" + &lines(3);
        let (batch, status) = open(text.as_bytes(), target("y"), None, usize::MAX).unwrap().read();
        let message = status.map(|_: Status| ()).unwrap_err().to_string();
        assert!(
            batch.rows().len() == 12 && message.starts_with("line 13") && message.contains(words),
            "{message}"
        );
    }
    for (cell, words) in
        [(r#""<0.5""#, "is a limit"), ("-Infinity", "not finite"), ("[1]", "a list")]
    {
        assert_refused(
            lines(60) + &format!(r#"{{"x": {cell}, "y": 1}}"#),
            target("y"),
            &["line 61", words],
        );
    }
    assert_refused("[{\"y\": 1}, {\"y\": 2}]", target("y"), &["line 1", "lines=True"]);
    assert_refused("{\n \"y\": [1, 2]\n}\n", target("y"), &["line 1", "lines=True"]);
    assert_refused(format!("{{\"y\": \"{}", "a".repeat(5 << 20)), target("y"), &["limit of 4 MiB"]);
}

#[test]
fn a_key_that_comes_late_is_told_of() {
    let reading = read(
        lines(40_000) + r#"{"y": 1, "late": 2}"#,
        Options { allows_missing: true, ..target("y") },
    )
    .unwrap();
    assert!(
        reading.notes.contains(r#"line 40001: the key "late" is not used"#),
        "{}",
        reading.notes
    );
    assert_eq!(reading.rows[40_000], (Some(1.0), vec![MISSING; 2]));
}

#[test]
fn lists_and_objects_are_errors_only_in_a_key_that_is_used() {
    let line = |row: usize, extra: &str| {
        format!("{{\"x\": {}, \"extra\": {extra}, \"y\": 1}}\n", noise(row))
    };
    let with = |rows: usize, usual: &str| -> String {
        (0..rows)
            .map(|row| line(row, if row == rows - 2 { r#"{"a": [1]}"# } else { usual }))
            .collect()
    };
    let names = |name: &str| vec![name.to_owned()];
    // In the longer file, the object comes after the sample.
    for rows in [30, 60_000] {
        let want: Vec<_> = (0..rows).map(|row| (Some(1.0), vec![noise(row)])).collect();
        assert!(read(with(rows, "null"), target("y")).unwrap().rows == want);
        for text in [with(rows, r#""plain""#), with(rows, "2.5")] {
            assert!(
                read(&text, Options { features: names("x"), ..target("y") }).unwrap().rows == want
            );
            assert!(
                read(&text, Options { ignore: names("extra"), ..target("y") }).unwrap().rows
                    == want
            );
            let words = [&format!("line {}", rows - 1), "\"extra\"", "a list or an object"];
            assert_refused(&text, Options { features: names("extra"), ..target("y") }, &words);
            assert_refused(&text, Options { keep: names("extra"), ..target("y") }, &words);
        }
    }
    let reading = read(with(30, r#""plain""#), target("y")).unwrap();
    assert!(reading.rows[0].1.len() == 1 && reading.notes.contains(r#"the like: "extra""#));
    assert_eq!(read(line(0, r#""a list or an object""#), target("y")).unwrap().rows[0].1.len(), 2);
}
