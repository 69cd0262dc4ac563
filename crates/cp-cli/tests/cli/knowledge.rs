//! What a user can tell the command, and what it tells back.

use cp_testkit::{Data, Kind, assert_close};

use crate::{Folder, assert_same_cells, mixed, numeric};

/// Synthetic sales, which are far noisier in the few large shops.
fn shops(rows: usize) -> String {
    let line = |(step, (x, _)): (usize, (&[f64], f64))| {
        let (shop, spread) = if step % 10 == 3 { ("<large>", 12.0) } else { ("small", 1.0) };
        format!("{},{shop},{},{}\n", x[0], 1.0 / (spread * spread), 100.0 + x[0] + spread * x[1])
    };
    "a,shop,w,y\n".to_owned()
        + &Data::new(Kind::Gaussian, 1, rows, 2).rows().enumerate().map(line).collect::<String>()
}

#[test]
fn a_category_that_is_missed_is_named_and_the_advice_works() {
    let (folder, line) =
        (Folder::with("d.csv", &shops(1500)), "run d.csv --target y --ignore w --epsilon 0.1");
    let err = folder.ok(&format!("{line} --report r.html")).err;
    assert!(
        err.contains("warning: where \"shop\" is \"<large>\"") && err.contains("--group shop"),
        "{err}"
    );
    assert!(err.contains("mean interval score") && err.contains("missed by size"), "{err}");
    let page = folder.read("r.html");
    assert!(
        page.contains("but not everywhere")
            && page.contains("Misses by shop")
            && !page.contains("<large>")
    );
    for advice in [format!("{line} --group shop"), line.replace("--ignore", "--weights")] {
        let err = folder.ok(&advice).err;
        assert!(!err.contains("warning"), "{err}");
    }
}

#[test]
fn options_are_saved_fixed_and_needed_by_predict() {
    let folder = Folder::with("d.csv", &shops(200));
    let options =
        "--target y --weights w --group 2 --transform log --range -inf,900 --no-intercept";
    let whole = folder.ok(&format!("run d.csv {options}"));
    folder.write("first.csv", &shops(150));
    folder.ok(&format!("fit first.csv {options} --state s.json"));
    assert!(
        folder
            .ok("inspect --state s.json")
            .out
            .contains("--range -inf,900 --weights w --group shop")
    );
    folder.fails(
        "run d.csv --state s.json --transform sqrt",
        2,
        "contradicts the state, which has --transform log",
    );
    folder.write("new.csv", "a,shop\n1,small\n");
    folder.fails("predict new.csv --state s.json", 1, "\"w\"");
    let rest = folder.ok("run d.csv --state s.json --group 2 --from-row 151").cells();
    assert_same_cells(&rest, &whole.cells()[150 * 5..], 1e-9);
    folder.fails(
        "run d.csv --target y --model mva --weights w",
        2,
        "--weights does not apply to --model mva, which",
    );
    folder.fails("run d.csv --target y --model auto --ridge 1", 2, "which chooses its own");
    folder.fails("run d.csv --target y --range 5,1", 2, "a lower end and then a greater");
}

#[test]
fn a_bad_weight_or_target_stops_at_its_row_and_keeps_those_before() {
    for (cells, options, words) in [
        ("0,5", "--weights w", "column \"w\": the weight is 0"),
        ("1,0", "--transform log", "--transform log1p takes it"),
        ("1,-3", "--range 0,inf", "-3 is outside --range 0,inf"),
    ] {
        let folder = Folder::with("d.csv", &format!("{}1,small,{cells}\n", shops(20)));
        let ran = folder.fails(&format!("run d.csv --target y --state s.json {options}"), 1, words);
        assert!(
            ran.err.contains("row 21 (line 22)") && ran.err.contains("holds 20 rows"),
            "{ran:?}"
        );
    }
}

#[test]
fn coefficients_are_those_before_the_row() {
    let (folder, lines) = (Folder::new(), mixed(80));
    folder.write("d.csv", &lines.concat());
    folder.write("first.csv", &lines[..80].concat());
    let ran = folder.ok("run d.csv --target y --coefficients");
    folder.ok("fit first.csv --target y --state s.json");
    let described = folder.ok("inspect --state s.json").out;
    for (column, name) in
        [("intercept", "(intercept)"), ("coef_a", "  a"), ("coef_b=late", "b = late")]
    {
        let line = described.lines().find(|line| line.ends_with(name)).unwrap();
        assert_close(
            ran.column(column)[79].unwrap(),
            line.split_whitespace().next().unwrap().parse().unwrap(),
            1e-9,
        );
    }
    assert_eq!(ran.column("coef_b=late")[5], None);
}

#[test]
fn missing_features_are_used_unless_the_model_or_the_user_says_otherwise() {
    let mut lines = numeric(Kind::Gaussian, 90);
    (5..90)
        .step_by(6)
        .for_each(|at| lines[at] = format!(",{}", lines[at].split_once(',').unwrap().1));
    let folder = Folder::with("d.csv", &lines.concat());
    let ran = folder.ok("run d.csv --target y");
    assert!(
        ran.err.contains("values are missing in \"a\"")
            && ran.column("upper_0.05")[88].unwrap().is_finite(),
        "{ran:?}"
    );
    folder.fails("run d.csv --target y --model gauss", 1, "--missing use");
    assert_eq!(folder.ok("run d.csv --target y --missing skip").column("upper_0.05")[88], None);
    folder.write("none.csv", "a,b,y\n,1,2\n3,,4\n,5,6\n");
    folder.fails("run none.csv --target y --skip-missing", 1, "\"a\" in 2, \"b\" in 1");
}

#[test]
fn auto_says_what_it_chose() {
    let folder = Folder::with("d.csv", &shops(300));
    folder.ok("run d.csv --target y --ignore w --model auto --state s.json --report r.html");
    assert!(folder.ok("inspect --state s.json").out.contains("columns that matter: "));
    assert!(folder.read("r.html").contains("What the model chose"));
}
