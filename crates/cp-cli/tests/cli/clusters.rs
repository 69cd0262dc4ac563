//! `--cluster` and `--prediction`, and the tuning that ends `fit`.

use crate::Folder;

#[test]
fn split_needs_only_the_prediction_and_counts_clusters_once() {
    // One patient has twenty rows with an error of 1, and eight have one row each.
    let errors = (0..28)
        .map(|row: u32| row.saturating_sub(19))
        .map(|at| format!("p{at},x,10,{}\n", 11 + at));
    let folder =
        Folder::with("old.csv", &format!("patient,note,guess,y\n{}", errors.collect::<String>()));
    folder.write("new.csv", "guess\n100\n");
    for (flags, upper) in [("", 105.0), ("--cluster patient", 108.0)] {
        let state = format!("--state s{upper}.json");
        folder
            .ok(format!("fit old.csv --target y --model split --prediction guess {state} {flags}")
                .trim());
        let out = folder.ok(&format!("predict new.csv --epsilon 0.2 {state}")).out;
        cp_testkit::assert_close(
            out.trim().rsplit(',').next().unwrap().parse().unwrap(),
            upper,
            1e-12,
        );
    }
    let ran =
        folder.ok("run old.csv --target y --model split --prediction guess --cluster patient");
    assert!(
        ran.err.contains("missed in 9 new clusters") && ran.err.contains("19 learned clusters")
    );
    folder.write("bad.csv", "guess,y\n1,2\n,3\n");
    folder.fails(
        "fit bad.csv --target y --model split --prediction guess --state bad.json",
        1,
        "row 2",
    );
}

#[test]
fn too_many_misses_of_clusters_name_only_a_remedy_that_clusters_take() {
    let rows: String = (0..80).map(|at| format!("p{at},0,{at}\n")).collect();
    let folder = Folder::with("rows.csv", &format!("patient,guess,y\n{rows}"));
    let ran =
        folder.ok("run rows.csv --target y --model split --prediction guess --cluster patient");
    assert!(ran.err.contains("over time, --track RATE helps"), "{}", ran.err);
}

#[test]
fn fit_tunes_on_all_its_rows() {
    let rows: String = (0..70).map(|at| format!("{},{}\n", at * 7 % 11, at * 5 % 13)).collect();
    let folder = Folder::with("rows.csv", &format!("x,y\n{rows}"));
    folder.ok("fit rows.csv --target y --model auto --state s.json");
    assert!(folder.ok("inspect --state s.json").out.contains("tuned on: 42 rows"));
}
