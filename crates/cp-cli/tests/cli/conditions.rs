//! `--segments` and `--assurance`.

use cp_testkit::{Data, Kind};

use crate::Folder;

/// A synthetic table whose guesses are poor in one of five regions, and for one kind of sale in four.
fn sales(seed: u64, rows: usize) -> String {
    let noise = Data::new(Kind::Gaussian, seed, rows, 0).y.into_iter().enumerate();
    let lines = noise.map(|(at, y)| {
        let (region, kind) = (at % 5, if at % 4 == 0 { "auction" } else { "usual" });
        let spread = if region == 0 || at % 4 == 0 { 5.0 } else { 1.0 };
        format!("{region},{kind},{},10,{:.2}\n", at * 37 % 101, 10.0 + spread * (y - 3.0))
    });
    format!("Region,kind,area,guess,y\n{}", lines.collect::<String>())
}

#[test]
fn the_hint_names_one_list_that_mends_the_misses() {
    let folder = Folder::with("old.csv", &sales(1, 2000));
    folder.write("new.csv", &sales(2, 4000));
    let fit = "fit old.csv --target y --model split --prediction guess --state s.json --replace --epsilon 0.1";
    folder.ok(&format!("{fit} --features Region,kind --categorical Region"));
    let told = folder.ok("predict new.csv --state s.json").err;
    assert!(told.contains("; --segments Region,kind holds the level in each"), "{told}");
    assert_eq!(told.matches("--segments").count() + told.matches("--group").count(), 1);

    // Names are matched as those of other columns are, and may be repeated later.
    folder.ok(&format!("{fit} --segments region,2"));
    let told = folder.ok("predict new.csv --state s.json --segments REGION,kind").err;
    assert!(!told.contains("warning"), "{told}");
    folder.fails("predict new.csv --state s.json --segments kind", 2, "contradicts the state");
    let facts = folder.ok("inspect --state s.json").out;
    assert!(
        facts.contains(
            "\"kind\" \"auction\" has 500; at epsilon 0.1 it probably covers 87.7% or more"
        ),
        "{facts}"
    );
}

#[test]
fn auto_cuts_numbers_and_small_segments_are_named() {
    let folder = Folder::with("old.csv", &sales(1, 300).replacen("usual", "gift", 2));
    let told = folder
        .ok("fit old.csv --target y --model auto --segments area,kind --state s.json --epsilon 0.1")
        .err;
    assert!(told.contains("note: 1 segment has too few calibration rows, and so no guarantee of its own: \"kind\" \"gift\""), "{told}");
    let facts = folder.ok("inspect --state s.json").out;
    assert!(
        facts.contains("\"area\" up to ") && facts.contains("; no guarantee of its own"),
        "{facts}"
    );
    let ran = folder.ok("predict old.csv --state s.json --report page.html");
    assert!(ran.column("upper_0.1").iter().all(|end| end.unwrap().is_finite()));
    assert!(folder.read("page.html").contains("this fit has 120 calibration rows"));
    folder.fails(
        "run old.csv --target y --model auto --segments area --ignore area",
        2,
        "among the features",
    );
    let told =
        folder.ok("run old.csv --target y --model split --prediction guess --segments area").err;
    assert!(told.contains("warning: 101 segments have too few"), "{told}");
}

#[test]
fn inspect_gives_the_likely_coverage_and_too_few_rows_are_explained() {
    let folder = Folder::with("old.csv", &sales(1, 200));
    let fit = "fit old.csv --target y --model split --prediction guess --state s.json --replace";
    let range = |flags: &str| {
        let told = folder.ok(&format!("{fit} {flags}")).err;
        told + &folder.ok("inspect --state s.json").out
    };
    // These are the 5% and 95% points of Beta(181, 20), and of Beta(186, 15).
    assert!(
        range("--epsilon 0.1")
            .contains("200 calibration rows; at epsilon 0.1 it probably covers 86.4% to 93.3%")
    );
    assert!(range("--epsilon 0.1 --assurance 0.9").contains("covers 89.3% to 95.3%"));
    assert!(range("--epsilon 0.01 --assurance 0.9").contains("that level needs at least 230 rows"));
    let told = folder.ok("predict old.csv --state s.json").err;
    assert!(told.contains("with --assurance 0.9 needs at least 230 learned rows"), "{told}");
}
