//! `--track`, and the hints for rows that are a time series.

use cp_core::Smoothing;

use super::*;

/// Synthetic rows of two groups. In group b the noise keeps growing.
fn drifting(rows: usize) -> Vec<String> {
    let mut draws = Smoothing::new(1);
    let line = |row: usize| {
        let (x, noise) = (draws.draw().get(), draws.draw().get() - 0.5);
        let (group, spread) =
            if row.is_multiple_of(2) { ("a", 1.0) } else { ("b", 1.0 + row as f64 / 20.0) };
        format!("{x},{group},{}\n", 200.0 + 3.0 * x + spread * noise)
    };
    ["x,g,y\n".to_owned()].into_iter().chain((0..rows).map(line)).collect()
}

/// The miss rate among every `stride`th row from `first`.
fn missed(ran: &Ran, first: usize, stride: usize) -> f64 {
    let [y, lower, upper] = ["y", "lower_0.1", "upper_0.1"].map(|name| ran.column(name));
    let rows = (first..y.len()).step_by(stride);
    rows.clone().filter(|&at| y[at] < lower[at] || y[at] > upper[at]).count() as f64
        / rows.count() as f64
}

#[test]
fn every_model_holds_its_rate_with_bounded_intervals() {
    let folder = Folder::with("d.csv", &drifting(1500).concat());
    let run = |options: &str| {
        folder.ok(&format!("run d.csv --target y --ignore g --epsilon 0.1 {options}"))
    };
    assert!(missed(&run(""), 0, 1) > 0.2);
    let models = MODELS.iter().chain(&["auto"]).map(|model| format!("--model {model}"));
    for options in models.chain(["--delay 20", "--transform log", "--window 200"].map(String::from))
    {
        let ran = run(&format!("--track 0.1 {options}"));
        assert!((missed(&ran, 0, 1) - 0.1).abs() < 0.015, "{options}: {}", missed(&ran, 0, 1));
        assert!(
            ran.column("upper_0.1")[60..].iter().all(|end| end.unwrap().is_finite()),
            "{options}"
        );
    }
    let upper = run("--track 0.1 --side upper --range 0,inf");
    assert!((missed(&upper, 0, 1) - 0.1).abs() < 0.015);
    assert!(upper.column("lower_0.1").iter().all(|&end| end == Some(0.0)));
}

#[test]
fn so_do_the_models_of_a_prediction_and_of_clusters() {
    let line = |(row, line): (usize, &String)| match row {
        0 => format!("guess,batch,{line}"),
        _ => format!("201.5,b{},{line}", row / 3),
    };
    let text: String = drifting(1500).iter().enumerate().map(line).collect();
    let folder = Folder::with("d.csv", &text);
    for options in [
        "--model split --prediction guess",
        "--model split --prediction guess --cluster batch",
        "--model auto --prediction guess --features x",
        "--cluster batch --features x",
    ] {
        let run =
            |more: &str| folder.ok(&format!("run d.csv --target y --epsilon 0.1 {options} {more}"));
        assert!(missed(&run(""), 0, 1) > 0.15, "{options}");
        let ran = run("--track 0.1");
        assert!((missed(&ran, 0, 1) - 0.1).abs() < 0.015, "{options}: {}", missed(&ran, 0, 1));
        let late_ends = &ran.column("upper_0.1")[300..];
        assert!(late_ends.iter().all(|end| end.unwrap().is_finite()), "{options}");
    }
}

#[test]
fn each_group_has_its_own_factor() {
    let folder = Folder::with("d.csv", &drifting(3000).concat());
    let run = |options: &str| {
        folder.ok(&format!("run d.csv --target y --epsilon 0.1 --track 0.1 {options}"))
    };
    let grouped = run("--group g");
    assert!([0, 1].iter().all(|&first| (missed(&grouped, first, 2) - 0.1).abs() < 0.012));
    assert!(missed(&run(""), 1, 2) > 0.17);
}

#[test]
fn a_state_resumes_with_rows_held_back() {
    let lines = drifting(400);
    let folder = Folder::with("all.csv", &lines.concat());
    folder.write("a.csv", &lines[..201].concat());
    folder.write("b.csv", &[&lines[..1], &lines[201..]].concat().concat());
    let options = "--target y --group g --delay 7 --epsilon 0.1,0.3 --track 0.5";
    let first = folder.ok(&format!("run a.csv --state s.json {options}"));
    assert!(folder.read("s.json").contains(r#""version":4"#));
    folder.fails("run b.csv --state s.json --adapt 0.1", 2, "--adapt");
    folder.fails("run b.csv --state s.json --epsilon 0.2", 2, "--epsilon");
    let second = folder.ok("run b.csv --state s.json");
    let whole = folder.ok(&format!("run all.csv {options}"));
    assert_same_cells(&[first.cells(), second.cells()].concat(), &whole.cells(), 1e-10);
}

#[test]
fn a_late_label_moves_the_factor_by_what_was_issued() {
    let early: String = (0..30).map(|row| format!("{row},{}\n", row % 5)).collect();
    let folder = Folder::with("d.csv", &format!("id,y\n{early}"));
    folder.ok("fit d.csv --target y --id id --epsilon 0.2 --track 0.5 --state s.json");
    folder.write("late.csv", "id,y\na,\nb,\nb,900\na,2\n");
    folder.ok("run late.csv --state s.json");
    // A miss and a hit: exp(0.5 × 0.8 − 0.5 × 0.2).
    assert!(folder.ok("inspect --state s.json").out.contains("widths now times 1.35"));
}

#[test]
fn runs_of_a_cluster_are_not_taken_for_a_time_series() {
    let (mut draws, mut text) = (Smoothing::new(3), "id,age,height,y\n".to_owned());
    for id in 0..100 {
        let [age, height, effect] = [(); 3].map(|()| draws.draw().get());
        for _ in 0..8 {
            text += &format!("p{id},{age},{height},{}\n", 9.0 * effect + draws.draw().get());
        }
    }
    let folder = Folder::with("d.csv", &text);
    let said = |options: &str| folder.ok(&format!("run d.csv --target y {options}")).err;
    let plain = said("--ignore id");
    assert!(plain.contains("--cluster") && !plain.contains("forecast"), "{plain}");
    assert!(!said("--cluster id").contains("forecast"));
}

#[test]
fn correlated_residuals_hint_at_forecast_and_independent_ones_do_not() {
    let (mut draws, mut level) = (Smoothing::new(2), 0.0);
    let mut rows: Vec<(f64, String)> = Vec::new();
    for _ in 0..600 {
        level += draws.draw().get() - 0.5;
        rows.push((draws.draw().get(), format!("{},{level}\n", draws.draw().get())));
    }
    let text = |rows: &[(f64, String)]| {
        "x,y\n".to_owned() + &rows.iter().map(|row| row.1.as_str()).collect::<String>()
    };
    let folder = Folder::with("walk.csv", &text(&rows));
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    folder.write("shuffled.csv", &text(&rows));
    for (at, verb) in ["run", "fit"].iter().enumerate() {
        let said = |name: &str| {
            folder.ok(&format!("{verb} {name}.csv --target y --state {name}{at}.json")).err
        };
        let hint = said("walk");
        assert!(
            hint.matches("cpreg forecast").count() == 1
                && hint.contains("--track")
                && !hint.contains("auto"),
            "{hint}"
        );
        assert!(!said("shuffled").contains("forecast"));
    }
}
