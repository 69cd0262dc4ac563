//! The categories of a forecast's features, which are matched as those of a table are.

use crate::Folder;

/// Synthetic days on which a promotion doubles the units, and then the plan of one day.
fn days(range: std::ops::Range<u32>, [no, yes]: [&str; 2]) -> String {
    let line = |day: u32| {
        let is_promoted = day * day % 7 == 2 || day.is_multiple_of(11);
        let units = if is_promoted { 200.0 } else { 100.0 } + f64::from(day * day).sin();
        format!("{day},{},{units:.2}\n", if is_promoted { yes } else { no })
    };
    format!(
        "day,promo,units\n{}{},{yes},\n",
        range.clone().map(line).collect::<String>(),
        range.end
    )
}

const FIRST: &str =
    "forecast old.csv --target units --time day --known promo --categorical promo --season 1";

#[test]
fn a_category_is_the_same_in_any_of_its_spellings() {
    let pairs = [
        (["false", "true"], ["FALSE", "TRUE"]),
        (["False", "True"], ["0", "1"]),
        (["0", "2"], ["0.0", "2.0"]),
        (["no", "caf\u{e9}"], ["no", "cafe\u{301}"]),
    ];
    for (old, new) in pairs {
        let folder = Folder::with("old.csv", &days(0..200, old));
        folder.ok(&format!("{FIRST} --state s"));
        folder.write("t", &folder.read("s"));
        folder.write("same.csv", &days(200..203, old));
        folder.write("other.csv", &days(200..203, new));
        let (same, other) =
            (folder.ok("forecast same.csv --state s"), folder.ok("forecast other.csv --state t"));
        assert!(same.out == other.out && !other.err.contains("new category"), "{new:?}: {other:?}");
        assert!((other.column("prediction")[0].unwrap() - 200.0).abs() < 10.0, "{other:?}");
    }
}

#[test]
fn a_category_that_is_new_in_the_plan_is_named_with_its_near_match() {
    let folder =
        Folder::with("old.csv", &days(0..200, ["none", "Promo"]).replace("200,Promo", "200,promo"));
    assert!(folder.ok(FIRST).err.contains(r#""promo" is a new category, apart from "Promo""#));
}

/// That version saved the hashes of the texts `False` and `True`, and not the texts.
#[test]
fn a_state_of_version_1_matches_every_spelling() {
    let state = std::fs::read_to_string("tests/released/v3/series/categories.json").unwrap();
    assert!(state.contains(r#""version":1,"state""#));
    for spelling in [["False", "True"], ["FALSE", "TRUE"], ["0", "1"]] {
        let folder = Folder::with("s", &state);
        for range in [200..203, 203..206] {
            folder.write("new.csv", &days(range, spelling));
            let ran = folder.ok("forecast new.csv --state s");
            assert!((ran.column("prediction")[0].unwrap() - 200.0).abs() < 10.0, "{ran:?}");
            assert!(folder.read("s").contains(r#""categories":[["True","False"]]"#));
        }
    }
}
