//! Marks, suffixes and codes, as weather services, statistics offices and markets write them.

use cp_table::Options;

use crate::formats::gzip;
use crate::{MISSING, assert_refused, drain, noise, open, read, table, target};

fn lenient() -> Options {
    Options { allows_missing: true, ..target("y") }
}

/// Forty rows whose feature is written by `cell`.
fn column(cell: impl Fn(usize) -> String) -> String {
    table("x;y", 40, |row| format!("{};{}", cell(row), noise(row + 50)))
}

fn plain() -> Vec<f64> {
    (0..40).map(noise).collect()
}

fn warnings(text: &str, options: Options) -> String {
    open(text.as_bytes(), options, None, usize::MAX).unwrap().warnings().concat()
}

#[test]
fn a_run_of_one_mark_is_missing_among_numbers() {
    for mark in ["---", "***", "*", "////", "##", "+++", "___", "……"] {
        for gaps in [1, 30] {
            let text = column(|row| if row < gaps { mark.into() } else { noise(row).to_string() });
            let want: Vec<f64> =
                (0..40).map(|row| if row < gaps { MISSING } else { noise(row) }).collect();
            assert_eq!(read(text, lenient()).unwrap().feature(0), want, "{mark}");
        }
    }
}

#[test]
fn grades_of_marks_stay_categories() {
    for grades in [["$", "$$", "$$$"], ["0", "+", "++"], ["3*", "4*", "5*"]] {
        let reading = read(column(|row| grades[row % 3].into()), lenient()).unwrap();
        assert_eq!(reading.feature(0)[..4], [0.0, 1.0, 2.0, 0.0], "{grades:?}");
    }
}

#[test]
fn footnote_marks_are_dropped() {
    for every in [1, 2, 39] {
        let text = column(|row| {
            format!(
                "{}{}",
                noise(row),
                if row % every == 0 { ["#", " *", "[12]"][row % 3] } else { "" }
            )
        });
        let reading = read(text, target("y")).unwrap();
        assert!(reading.feature(0) == plain() && reading.notes.contains("footnote marks"));
    }
}

#[test]
fn magnitudes_multiply_also_in_a_later_file() {
    let number = |row: usize| [1.5, 12.5, 120.5][row % 3] + row as f64;
    let text = column(|row| format!("{}{}", number(row), ["K", "M", " B", ""][row % 4]));
    let want: Vec<f64> = (0..40).map(|row| number(row) * [1e3, 1e6, 1e9, 1.0][row % 4]).collect();
    let first = open(text.as_bytes(), target("y"), None, usize::MAX).unwrap();
    let later = open(b"x;y\n2.5M;1\n", Options::default(), Some(first.schema()), usize::MAX);
    assert_eq!(drain(later.unwrap()).unwrap().feature(0), [2.5e6]);
    assert_eq!(drain(first).unwrap().feature(0), want);
    let typo = column(|row| if row == 9 { "12.5M".into() } else { noise(row).to_string() });
    assert_refused(typo, target("y"), &["row 10", "12.5M"]);
    for flag in ["T", " M", "K"] {
        let flagged =
            column(|row| format!("{}{}", noise(row), if row % 13 == 5 { flag } else { "" }));
        assert_refused(flagged, target("y"), &["row 6", "--drop-suffix"]);
    }
}

#[test]
fn other_suffixes_are_named_with_a_flag_that_works() {
    let dropping = || Options { drop_suffix: vec!["x".into()], ..target("y") };
    let joined = column(|row| format!("{}{}", noise(row), ["e", "p"][row % 2]));
    let warning = warnings(&joined, target("y"));
    assert!(warning.contains(r#""10e""#) && warning.contains(r#"--drop-suffix "x""#), "{warning}");
    let spaced = column(|row| format!("{} {}", noise(row), ["", "", "", "bp", "e"][row % 5]));
    assert_refused(&spaced, target("y"), &[r#"--drop-suffix "x""#]);
    let others =
        ["¹", " (2)", " ± 0.3"].map(|suffix| column(|row| format!("{}{suffix}", noise(row))));
    assert!(others.iter().all(|text| warnings(text, target("y")).contains("--drop-suffix")));
    for text in [joined, spaced].into_iter().chain(others) {
        assert_eq!(read(text, dropping()).unwrap().feature(0), plain());
    }
}

#[test]
fn a_second_look_never_stops_a_file_that_could_run() {
    let gaps = column(|row| if row < 4 { "---".into() } else { format!("{}#", noise(row)) });
    assert!(warnings(&gaps, target("y")).contains("--missing use"));
    let word = column(|row| if row == 4 { "closed".into() } else { format!("{}#", noise(row)) });
    for text in [gaps, word] {
        assert!(read(text, target("y")).unwrap().rows.iter().all(|row| row.1.is_empty()));
    }
}

#[test]
fn codes_are_missing_in_all_columns_or_in_one() {
    let cell = |row: usize| {
        ["-999", "-999.00", "n.v.", "0"]
            .get(row % 10)
            .map_or(noise(row).to_string(), |it| it.to_string())
    };
    let text = table("x,z,y", 40, |row| format!("{0},{0},{0}", cell(row)));
    assert_refused(&text, lenient(), &[r#"--na "n.v.""#]);
    let options =
        Options { missing_codes: ["-999", "n.v.", "z=0"].map(String::from).into(), ..lenient() };
    let first = open(text.as_bytes(), options, None, usize::MAX).unwrap();
    let later = open(b"y,z,x\n-999,0,0\n", Options::default(), Some(first.schema()), usize::MAX);
    assert_eq!(drain(later.unwrap()).unwrap().rows, [(None, vec![0.0, MISSING])]);
    let rows = drain(first).unwrap().rows;
    assert_eq!(rows[30..33], vec![(None, vec![MISSING; 2]); 3]);
    assert_eq!(rows[33], (Some(0.0), vec![0.0, MISSING]));
}

#[test]
fn a_code_matches_however_its_number_is_written() {
    let text = column(|row| {
        ["-9,999 mm", "-9999.0*"].get(row).map_or(format!("{}.5 mm", row + 10), |it| it.to_string())
    });
    let reading = read(text, Options { missing_codes: vec!["-9999".into()], ..lenient() }).unwrap();
    assert_eq!(reading.feature(0)[..3], [MISSING, MISSING, 12.5]);
}

#[test]
fn a_rule_above_the_footnotes_is_no_row() {
    for rule in ["__________", "*****", "~~~~~~"] {
        let reading = read(
            column(|row| noise(row).to_string()) + rule + "\n(c) An office, 2020\n",
            lenient(),
        )
        .unwrap();
        assert_eq!((reading.feature(0), reading.left_out.remarks), (plain(), 1));
    }
}

#[test]
fn a_second_table_is_named_with_a_flag_that_works() {
    for second in ["\nYearly figures\nx;y\n1;2\n", "\nx;y\n1;2\n", "\n\na;b;c\n1;2;3\n"] {
        let text = column(|row| noise(row).to_string()) + second;
        assert_refused(&text, target("y"), &["another table", "--last-line 41"]);
        assert_eq!(
            read(text, Options { last_line: Some(41), ..target("y") }).unwrap().feature(0),
            plain()
        );
    }
}

#[test]
fn a_comment_of_prose_is_no_header() {
    for (comment, has_header) in [("# means of days", false), ("# time rain sun", true)] {
        let text = table(comment, 30, |row| {
            format!("{} {} {}", noise(row), noise(row + 1), noise(row + 2))
        });
        let reading = read(text, target("3")).unwrap();
        assert_eq!((reading.rows.len(), !reading.notes.contains("no header")), (30, has_header));
    }
}

#[test]
fn zeros_may_pad_a_gzip_file() {
    let packed = gzip(column(|row| noise(row).to_string()).as_bytes());
    for zeros in [1, 100_000] {
        assert_eq!(
            read([packed.clone(), vec![0; zeros]].concat(), target("y")).unwrap().feature(0),
            plain()
        );
    }
    assert_refused(
        [&packed[..], b"\0\0 and then some rubbish"].concat(),
        target("y"),
        &["damaged"],
    );
}
