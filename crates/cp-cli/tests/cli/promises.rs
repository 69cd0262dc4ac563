//! What a user is told where the guarantee is not what it seems.

use cp_testkit::{Data, Kind};

use crate::{Folder, numeric};

/// A synthetic table. `line` makes a row from its number and three standard normals.
fn table(head: &str, rows: usize, line: impl Fn(usize, &[f64]) -> String) -> String {
    let data = Data::new(Kind::Gaussian, 5, rows, 3);
    let lines = data.x.iter().enumerate().map(|(at, x)| line(at, x) + "\n");
    format!("{head}\n{}", String::from_iter(lines))
}

#[track_caller]
fn assert_says(text: &str, words: &[&str]) {
    assert!(words.iter().all(|it| text.contains(it)), "{words:?} in {text}");
}

#[test]
fn small_groups_are_named_and_their_intervals_counted() {
    let line = |at: usize, x: &[f64]| {
        format!(
            "{},{:.2},{:.2}",
            if at.is_multiple_of(10) { "few" } else { "many" },
            x[0],
            x[0] + x[1]
        )
    };
    let folder = Folder::with("a.csv", &table("g,x,y", 300, line));
    let fit = folder.ok("fit a.csv --target y --model auto --group g --state s").err;
    assert_says(&fit, &["warning: the intervals of 1 group are unbounded", "\"few\"", "48 rows"]);
    assert_says(&folder.ok("predict a.csv --state s").err, &["30 unbounded and left out"]);
    let wider =
        folder.ok("fit a.csv --target y --model auto --group g --epsilon 0.3 --state t").err;
    assert!(!wider.contains("warning"), "{wider}");
}

#[test]
fn breakdowns_count_every_row_of_a_new_cluster() {
    let visits = |first: usize| {
        let line = move |at: usize, x: &[f64]| {
            let visit = ["first", "second"][at % 2];
            format!("p{},{visit},{:.2},{:.2}", first + at / 2, x[0], x[0] + x[1])
        };
        table("patient,visit,x,y", 300, line)
    };
    let folder = Folder::with("a.csv", &visits(0));
    folder.write("b.csv", &visits(1000));
    folder.ok("fit a.csv --target y --cluster patient --state s");
    let err = folder.ok("predict b.csv --state s").err;
    let line = err.lines().find(|it| it.starts_with("missed by \"visit\"")).unwrap();
    assert_eq!(line.matches("of 150").count(), 2, "{line}");
}

#[test]
fn large_clusters_are_warned_of_only_if_they_score_worse() {
    for (noise, is_warned) in [(4.0, true), (1.0, false)] {
        let line = |at: usize, x: &[f64]| {
            let (is_large, block) = (at % 38 >= 18, at / 38);
            let id = if is_large { format!("{block}") } else { format!("{block}-{}", at % 38 / 2) };
            format!("c{id},{:.2},{:.2}", x[0], x[0] + x[1] * if is_large { noise } else { 1.0 })
        };
        let folder = Folder::with("a.csv", &table("c,x,y", 760, line));
        let err = folder.ok("fit a.csv --target y --cluster c --epsilon 0.1 --state s").err;
        assert_eq!(err.contains("large clusters have larger errors"), is_warned, "{err}");
    }
}

#[test]
fn repeated_rows_are_counted_in_any_order_and_replace_mends_them() {
    let lines = numeric(Kind::Gaussian, 1050);
    let folder = Folder::with("monday.csv", &lines[..=1000].concat());
    let backwards = String::from_iter(lines[1..].iter().rev().cloned());
    folder.write("tuesday.csv", &(lines[0].clone() + &backwards));
    folder.ok("fit monday.csv --target y --state s");
    let err = folder.ok("fit tuesday.csv --state s").err;
    let count = err.split("warning: about ").nth(1).and_then(|it| it.split(' ').next()).unwrap();
    assert!((950..=1050).contains(&count.parse().unwrap()) && err.contains("--replace"), "{err}");

    assert!(!folder.ok("fit tuesday.csv --target y --state s --replace").err.contains("warning"));
    folder.ok("fit tuesday.csv --target y --state fresh --replace");
    assert_eq!(folder.read("s"), folder.read("fresh"));
}

#[test]
fn natural_duplicates_draw_no_warning() {
    for fineness in [1.0, 3.0, 10.0, 30.0] {
        let line = |_, x: &[f64]| format!("{:.0},{:.0}", fineness * x[0], fineness * (x[0] + x[1]));
        let text = table("x,y", 2000, line);
        let lines: Vec<&str> = text.split_inclusive('\n').collect();
        let folder = Folder::with("a.csv", &lines[..=1000].concat());
        folder.write("b.csv", &(lines[0].to_owned() + &lines[1001..].concat()));
        folder.ok("fit a.csv --target y --state s");
        let err = folder.ok("fit b.csv --state s").err;
        assert!(!err.contains("learned before"), "{fineness}: {err}");
    }
}

#[test]
fn a_replacement_that_fails_keeps_what_was_there() {
    let text = numeric(Kind::Gaussian, 3000).concat();
    let folder = Folder::with("a.csv", &text);
    folder.write("bad.csv", &(text.clone() + "1,2,three\n"));
    folder.ok("fit a.csv --target y --model gauss --state s");
    let before = folder.read("s");
    folder.fails("fit bad.csv --target y --state s --replace", 1, "was not replaced");
    assert_eq!(folder.read("s"), before);
    folder.write("notes", "not a state");
    assert_eq!(folder.run("fit a.csv --target y --state notes --replace").status, Some(1));
    assert_eq!(folder.read("notes"), "not a state");
}

#[test]
fn rare_categories_lead_to_auto_and_never_to_a_logarithm() {
    let line = |at: usize, x: &[f64]| {
        let town = if at % 20 == 7 { at } else { at % 3 };
        format!("town {town},{:.2},{:.2}", x[0], (5.0 + 0.5 * x[0] + 0.5 * x[1]).exp())
    };
    let folder = Folder::with("a.csv", &table("town,x,y", 600, line));
    folder.write("b.csv", "town,x\nelsewhere,0.5\n");
    for call in
        ["fit a.csv --target y --state s", "run a.csv --target y", "predict b.csv --state s"]
    {
        let err = folder.ok(call).err;
        let hints: Vec<_> = err.lines().filter(|it| it.starts_with("hint:")).collect();
        assert_says(hints[0], &["--model auto", "far wider than the range of the targets"]);
        assert!(hints.len() <= 3 && !err.contains("--transform"), "{err}");
    }
}

#[test]
fn a_level_that_looks_like_a_confidence_is_warned_of() {
    let folder = Folder::with("a.csv", &numeric(Kind::Gaussian, 30).concat());
    assert_says(&folder.ok("run a.csv --target y --epsilon 0.9").err, &["--confidence 0.9"]);
    assert!(!folder.ok("run a.csv --target y --confidence 0.1").err.contains("--confidence"));
}

#[test]
fn the_column_that_is_outside_its_range_is_named() {
    let folder = Folder::with("a.csv", &numeric(Kind::Gaussian, 100).concat());
    folder.write("b.csv", "a,b\n0,0\n0,500\n");
    folder.ok("fit a.csv --target y --model auto --state s");
    assert_says(&folder.ok("predict b.csv --state s").err, &["in 1 row, first \"b\" in row 2"]);
}

#[test]
fn too_many_misses_name_clusters_among_the_causes() {
    let rows = |noise: f64| table("x,y", 300, |_, x| format!("{:.2},{:.2}", x[0], noise * x[1]));
    let folder = Folder::with("a.csv", &rows(1.0));
    folder.write("b.csv", &rows(3.0));
    folder.ok("fit a.csv --target y --state s");
    assert_says(&folder.ok("predict b.csv --state s").err, &["more misses than", "--cluster"]);
}

/// The bound of drift.md, after a jump that every interval misses until the labels come.
#[test]
fn the_bound_of_adapt_counts_the_labels_that_wait() {
    let line = |at: usize, x: &[f64]| {
        format!("{:.2},{:.2}", x[0], x[1] + if at < 800 { 0.0 } else { 50.0 })
    };
    let folder = Folder::with("a.csv", &table("x,y", 1000, line));
    let ran = folder.ok("run a.csv --target y --epsilon 0.1 --adapt 0.05 --delay 200");
    let [y, upper] = ["y", "upper_0.1"].map(|name| ran.column(name));
    let rate = y.iter().zip(&upper).filter(|(y, upper)| y > upper).count() as f64 / 1000.0;
    let bound = |waiting: f64| 0.1 + (0.9 + 0.05 + 0.05 * waiting) / (0.05 * 1000.0);
    assert!(bound(0.0) < rate && rate < bound(200.0), "{rate}");
}
