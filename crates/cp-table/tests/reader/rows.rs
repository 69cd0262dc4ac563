//! Which rows are data.

use cp_schema::{Role, Roles};
use cp_table::{LeftOut, Options};

use crate::{MISSING, assert_refused, noise, open, read, table, target};

fn lenient() -> Options {
    Options { allows_missing: true, ..target("y") }
}

/// Thirty rows that have names, or that have grades.
fn named() -> String {
    table("name,x,y", 30, |row| format!("P{row},{},{}", row % 7, noise(row)))
}

fn graded() -> String {
    table("grade,x,y", 30, |row| {
        format!("{},{},{}", ["Good", "Poor"][row / 15], row % 7, noise(row))
    })
}

/// How many rows are read, and how many are left out.
#[track_caller]
fn counts(text: &str, options: Options) -> (usize, u64) {
    let reading = read(text, options).unwrap();
    (reading.rows.len(), reading.left_out.totals + reading.left_out.remarks)
}

#[test]
fn a_word_or_a_sum_by_chance_loses_no_row() {
    let losses =
        "damage,y\nMinor,1\nTotal Loss,1\nMinor,1\nMajor,2\nTotal Loss,3\nMinor,1\nTotal Loss,1\n";
    assert_eq!(counts(losses, lenient()), (7, 0));
    assert_eq!(counts("damage,y\nMinor,1\nMajor,2\nTotal Loss,3\n", lenient()), (3, 0));
    for count in [1, 2, 10, 40] {
        let grades = graded() + &"Average,3,80.5\n".repeat(count);
        assert_eq!(counts(&grades, lenient()), (30 + count, 0));
        assert_eq!(
            counts(&grades, Options { ignore: vec!["grade".into()], ..lenient() }),
            (30 + count, 0)
        );
    }
    for name in ["Max", "SD", "N", "Total Gas"] {
        assert_eq!(counts(&format!("{}{name},3,55.5\n", named()), lenient()), (31, 0), "{name}");
    }
    for sales in [5, 12] {
        let sale = |row: usize| {
            if row == 59 { sales } else { usize::from(row < 3 * sales && row.is_multiple_of(3)) }
        };
        let reading =
            read(table("price,y", 60, |row| format!("{},{}", noise(row), sale(row))), lenient());
        assert!(reading.is_ok_and(|it| it.rows.len() == 60 && it.notes.contains("line 61 is read as data")));
    }
}

#[test]
fn totals_with_strong_evidence_are_counted_and_can_be_kept() {
    let sum: f64 = (0..30).map(noise).sum();
    let cases = [
        (named() + ",,\nMean,5,50\nSD,2,23\nMin,1,10\nMax,9,90\n", 4),
        (named() + "count,30,30\nmean,5,50\nstd,2,23\nmin,1,10\n25%,2,20\nmax,9,90\n", 6),
        (named() + "Total,1,2\n", 1),
        (format!("{},,{sum:.1}\n", named()), 1),
        (format!("{}All,85,{sum:.1}\n", named()), 1),
        (format!("{}Total,,{sum:.1}\n", graded()), 1),
        (format!("{}Total for May,3,{sum:.1}\n", graded()), 1),
        (format!("{}Average,2.83,{:.1}\n", graded(), sum / 30.0), 1),
        (graded() + "\nAverage,3,80.5\n", 1),
    ];
    for (text, totals) in cases {
        assert_eq!(counts(&text, lenient()), (30, totals as u64), "{text}");
        assert_eq!(counts(&text, Options { keep_totals: true, ..lenient() }), (30 + totals, 0));
        assert_eq!(counts(&text, Options { from_row: 20, ..lenient() }), (11, totals as u64));
    }
}

#[test]
fn a_footnote_is_told_from_a_row_whose_features_are_missing() {
    for note in
        ["Source: synthetic,,", "* provisional,,", ",,\nConfidential,,", "see below", ",see below,"]
    {
        assert_eq!(counts(&format!("{}{note}\n", graded()), lenient()), (30, 1), "{note}");
    }
    for name in ["Very Good,,", "#17,,", ",#N/A,"] {
        assert_eq!(counts(&format!("{}{name}\n", graded()), lenient()), (31, 0), "{name}");
    }
}

#[test]
fn a_row_of_an_id_and_a_target_is_data() {
    let sum: f64 = (0..30).map(noise).sum();
    let text = table("x,id,y", 30, |row| format!("{},{row},{}", row % 7, noise(row)))
        + &format!(",3,{sum}\n");
    let roles = Roles::from_iter([(Role::Id, "id".into())]);
    assert_eq!(
        read(text, Options { roles, ..target("y") }).unwrap().rows[30],
        (Some(sum), vec![MISSING])
    );
}

#[test]
fn a_row_of_data_is_not_the_header_for_having_its_names() {
    let answers = table("a,b,age,y", 30, |row| {
        format!(
            "{},{},{},{}",
            ["n", "y"][row % 2],
            ["n", "y", "y"][row % 3],
            20 + row % 9,
            noise(row)
        )
    });
    assert_eq!(
        read(answers, target("y")).unwrap().targets(),
        (0..30).map(noise).collect::<Vec<_>>()
    );
}

#[test]
fn several_rows_of_headings_are_passed_over() {
    let text = table("Price,y,High\nTicker,ABC,ABC\nDate,,", 9, |row| {
        format!("2024-01-0{},{row},3", row + 1)
    });
    let reading = read(&text, target("y")).unwrap();
    assert_eq!(reading.rows[0], (Some(0.0), vec![19_723.0, 3.0]));
    assert_eq!(
        (reading.rows.len(), reading.left_out),
        (9, LeftOut { headings: 2, ..LeftOut::default() })
    );
    assert_eq!(
        read(&text, Options { ignore: vec!["Date".into()], ..target("y") }).unwrap().rows[0].1,
        [3.0]
    );
    // These are first rows of data.
    assert_refused(
        "a,b,y\n<1,<2,\n1.5,2.5,3\n2.5,1.5,4\n3.5,4.5,5\n",
        target("y"),
        &["row 1", "limit"],
    );
    assert_eq!(counts("a,b,y\n-,-,\n1,2,3\n2,1,4\n", lenient()), (3, 0));
}

#[test]
fn a_flag_says_where_the_table_starts() {
    let text = "Model: \"y = B0 + B1 x\n\n1 2\n3 4\nData: y x\n20.5 6\n76 4\n58 2\n";
    let skipping = |count: u64, name: &str| Options { skip_lines: Some(count), ..target(name) };
    for options in [skipping(4, "y"), skipping(5, "1")] {
        let reading = crate::read_by(text.as_bytes(), options, 3).unwrap();
        assert_eq!((reading.targets(), reading.lines), (vec![20.5, 76.0, 58.0], vec![6, 7, 8]));
    }
    assert_refused(text, skipping(2, "1"), &["line 5"]);
    assert_refused(text, skipping(8, "1"), &["empty after --skip-lines 8"]);
}

#[test]
fn dates_that_descend_get_a_warning_where_order_matters() {
    let warns = |order_matters: bool, day: fn(usize) -> usize| {
        let text = table("day,y", 20, |row| format!("2024-01-{:02},1", day(row)));
        let table =
            open(text.as_bytes(), Options { order_matters, ..target("y") }, None, usize::MAX)
                .unwrap();
        table.warnings().iter().any(|warning| warning.contains("\"day\" descend"))
    };
    assert!(warns(true, |row| 25 - row) && warns(true, |row| 25 - row / 4));
    assert!(!warns(false, |row| 25 - row) && !warns(true, |row| 1 + row));
    assert!(!warns(true, |row| 1 + row * 13 % 28));
}
