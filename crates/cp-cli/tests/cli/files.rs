//! What the command says and remembers of the files that it reads.

use crate::Folder;

fn sales(day: impl Fn(usize) -> usize) -> String {
    let line = |row: usize| format!("shop {row},2024-01-{:02},{}\n", day(row), 10 + row * row % 17);
    "name,day,y\n".to_owned() + &(0..25).map(line).collect::<String>()
}

#[test]
fn the_summary_counts_the_rows_that_were_left_out() {
    let folder = Folder::with(
        "a.csv",
        &(sales(|row| row + 1) + "Total,2024-02-01,440\nSource: synthetic\n"),
    );
    let counted = "left out: 1 row of totals, 1 footnote or comment (--keep-totals";
    assert!(folder.ok("fit a.csv --target y --state s.json").err.contains(counted));
    let (dropped, kept) =
        (folder.ok("run a.csv --target y"), folder.ok("run a.csv --target y --keep-totals"));
    assert!(dropped.err.contains(counted) && !kept.err.contains("of totals"));
    assert_eq!((dropped.column("y").len(), kept.column("y").pop()), (25, Some(Some(440.0))));
}

#[test]
fn skipped_lines_change_no_answer() {
    let folder = Folder::with("a.csv", &sales(|row| row + 1));
    folder.write("b.csv", &format!("name,day,y\nold,2020-01-01,5\n{}", folder.read("a.csv")));
    assert_eq!(
        folder.ok("run b.csv --target y --skip-lines 2").out,
        folder.ok("run a.csv --target y").out
    );
}

#[test]
fn dates_that_descend_get_a_warning_where_order_matters() {
    let folder = Folder::with("a.csv", &sales(|row| 28 - row));
    let warns = |line: &str| folder.ok(line).err.contains("warning: the dates in \"day\" descend");
    for flag in ["--window 9", "--adapt 0.01", "--monitor", "--delay 2"] {
        assert!(warns(&format!("run a.csv --target y {flag}")), "{flag}");
    }
    assert!(
        !warns("run a.csv --target y") && warns("fit a.csv --target y --window 9 --state s.json")
    );
    assert!(!warns("predict a.csv --state s.json"));
}

#[test]
fn a_state_remembers_the_code_page() {
    let folder = Folder::with("new.csv", "town,y\nWrocław,\n");
    let rows = b"Wroc\xb3aw,1\nPozna\xf1,90\nWroc\xb3aw,2\nPozna\xf1,91\n".repeat(8);
    std::fs::write(folder.path("a.csv"), [&b"town,y\n"[..], &rows].concat()).unwrap();
    std::fs::write(folder.path("b.csv"), b"town,y\nWroc\xb3aw,\n").unwrap();
    folder.ok("fit a.csv --target y --encoding windows-1250 --state s.json");
    assert!(folder.read("s.json").contains("\"version\":4"));
    let [legacy, unicode] =
        ["b", "new"].map(|name| folder.ok(&format!("predict {name}.csv --state s.json")));
    assert!(legacy.out == unicode.out && legacy.column("prediction")[0].is_some_and(|y| y < 3.0));
}

#[test]
fn an_empty_row_shifts_no_answer() {
    let folder = Folder::with("a.csv", "x,y\n1,2\n2,4\n3,6\n4,8\n");
    folder.write("b.csv", "x\n1.0\n\"\"\n2.0\n");
    folder.ok("fit a.csv --target y --state s.json --skip-missing");
    let predictions = folder.ok("predict b.csv --state s.json --skip-missing").column("prediction");
    assert!(matches!(predictions[..], [Some(_), None, Some(last)] if (last - 4.0).abs() < 0.1));
}
