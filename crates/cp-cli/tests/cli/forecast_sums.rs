//! Several keys, their sums, totals over steps, and pooling.

use std::collections::BTreeMap;
use std::ops::Range;

use super::*;

const HEAD: &str = "region,item,t,y\n";
const KEYS: &str = "--target y --time t --series region,item --horizon 2";

fn value(part: u32, time: u32) -> f64 {
    f64::from(10 * part + 5 + time * time * (part + 3) % 7)
}

/// The rows of three parts, of which the last begins at time 10.
fn rows(times: Range<u32>, keeps: impl Fn(u32, u32) -> bool) -> String {
    let parts = |time| {
        (0..).zip(["north,a", "north,b/c", "south,a"]).map(move |(part, keys)| (part, keys, time))
    };
    let kept = times
        .flat_map(parts)
        .filter(|&(part, _, time)| (part < 2 || time >= 10) && keeps(part, time));
    HEAD.to_owned()
        + &String::from_iter(
            kept.map(|(part, keys, time)| format!("{keys},{time},{}\n", value(part, time))),
        )
}

/// The targets of step 1 of one series in a backtest, by their times.
fn targets(ran: &Ran, series: &str) -> Vec<(u32, Option<f64>)> {
    let (names, steps, times, ys) =
        (ran.texts("series"), ran.texts("step"), ran.column("time"), ran.column("y"));
    (0..ys.len())
        .filter(|&at| names[at] == series && steps[at] == "1")
        .map(|at| (times[at].unwrap() as u32, ys[at]))
        .collect()
}

#[test]
fn several_keys_are_joined_and_get_columns_of_their_own() {
    let folder = Folder::with("d.csv", &rows(0..20, |_, _| true));
    let ran = folder.ok(&format!("forecast d.csv {KEYS} --hierarchy"));
    let firsts = |name: &str| Vec::from_iter(ran.texts(name).into_iter().step_by(2));
    assert_eq!(firsts("series"), ["north/a", r"north/b\/c", "south/a", "/", "north/", "south/"]);
    assert_eq!(firsts("item"), ["a", "b/c", "a", "", "", ""]);
    assert!(ran.out.lines().next().unwrap().ends_with("upper_0.05,region,item"));
    let json = folder.ok(&format!("forecast d.csv {KEYS} --hierarchy --format jsonl")).out;
    assert!(json.trim_end().ends_with(r#""region":"south","item":null}"#), "{json}");
    folder.fails("forecast d.csv --target y --time t --series region,itme", 2, "--series \"itme\"");
    folder.fails("forecast d.csv --target y --time t --hierarchy", 2, "--hierarchy needs --series");
    folder.fails(
        &format!("forecast d.csv {KEYS} --hierarchy --range 0,100"),
        2,
        "outside the range of its parts",
    );
}

#[test]
fn a_sum_has_its_parts_gaps_until_a_part_has_ended() {
    let keeps = |part, time| part != 1 || time != 8 && time < 20;
    let ran = Folder::with("d.csv", &rows(0..40, keeps))
        .ok(&format!("forecast d.csv {KEYS} --hierarchy --backtest"));
    let sum = |time| {
        (0..3)
            .filter(|&part| keeps(part, time) && (part < 2 || time >= 10))
            .map(|part| value(part, time))
            .sum()
    };
    let expected = (4..=40).map(|time| {
        (time, (time != 8 && !(20..26).contains(&time) && time < 40).then(|| sum(time)))
    });
    assert_eq!(targets(&ran, "/"), Vec::from_iter(expected));
}

#[test]
fn a_job_with_late_parts_ends_with_the_sums_of_one_call() {
    let folder = Folder::with("d.csv", &rows(0..8, |_, _| true));
    folder.ok(&format!("forecast d.csv {KEYS} --hierarchy --state s"));
    folder.write("d.csv", &rows(8..30, |part, time| part != 1 || time < 28));
    assert!(
        folder
            .ok("forecast d.csv --state s")
            .err
            .contains(r#"a part such as "north/b\\/c" lacks the latest targets of its sums"#)
    );
    folder.write("d.csv", &rows(28..30, |part, _| part == 1));
    folder.write("all.csv", &rows(0..30, |_, _| true));
    let [job, whole] = ["d.csv --state s", &format!("all.csv {KEYS} --hierarchy")].map(|words| {
        let ran = folder.ok(&format!("forecast {words}"));
        let mut lines = Vec::from_iter(
            ran.texts("series")
                .into_iter()
                .zip(ran.texts("prediction"))
                .map(|it| format!("{it:?}")),
        );
        lines.sort();
        lines
    });
    assert_eq!(job, whole);

    folder.write("d.csv", &rows(30..31, |part, _| part != 1));
    let ran = folder.ok(r"forecast d.csv --state s --forget north/b\/c --backtest");
    assert!(!ran.err.contains("warning") && ran.err.contains("5 series"), "{}", ran.err);
}

/// The point of step 1 of each series, by name.
fn points(ran: &Ran) -> BTreeMap<String, String> {
    let all = ran.texts("series").into_iter().zip(ran.texts("prediction"));
    all.step_by(2).collect()
}

#[test]
fn whatever_happens_to_the_parts_the_sums_are_those_of_what_is_left() {
    let (all, typo) = (|_, _| true, "north,a,3000,7\n");
    // The first call, the second with its flags, and the one call that has the same parts.
    for (first, second, flags, whole) in [
        (rows(0..30, all), HEAD.to_owned(), "--forget south/a", rows(0..30, |part, _| part < 2)),
        (rows(0..30, all), HEAD.to_owned(), "--forget north/", rows(0..30, all)),
        (
            rows(0..30, all) + typo,
            rows(0..30, |part, _| part == 0),
            "--forget north/a",
            rows(0..30, all),
        ),
        (rows(0..30, |part, _| part == 2), rows(0..30, |part, _| part < 2), "", rows(0..30, all)),
    ] {
        let folder = Folder::with("d.csv", &first);
        folder.ok(&format!("forecast d.csv {KEYS} --hierarchy --state s"));
        folder.write("d.csv", &second);
        let job = folder.ok(&format!("forecast d.csv --state s {flags}"));
        folder.write("d.csv", &whole);
        assert_eq!(points(&job), points(&folder.ok(&format!("forecast d.csv {KEYS} --hierarchy"))));
        assert!(!job.err.contains("warning") && !job.err.contains("corrected"), "{}", job.err);
    }
}

#[test]
fn the_sums_of_a_part_at_fault_get_no_forecast() {
    let folder = Folder::with("d.csv", &(rows(0..30, |_, _| true) + "north,a,5,7\n"));
    let ran = folder.ok(&format!("forecast d.csv {KEYS} --hierarchy"));
    assert!(points(&ran).keys().eq([r"north/b\/c", "south/", "south/a"]));
    assert!(ran.err.contains(r#"its sums are left as they were: "/", "north/""#), "{}", ran.err);
}

#[test]
fn a_sum_that_has_not_yet_followed_a_large_new_part_is_named() {
    let folder = Folder::with("d.csv", &(rows(0..30, |_, _| true) + "north,new,29,5000\n"));
    let said = folder.ok(&format!("forecast d.csv {KEYS} --hierarchy")).err;
    assert!(said.contains(r#"far below their parts: "/", "north/"."#), "{said}");
}

#[test]
fn a_new_part_is_forecast_from_the_parts_and_not_from_their_sums() {
    let line = |part: u32, time: u32| format!("n,{part},{time},{}\n", 100 + part % 9 + time % 3);
    let rows =
        String::from_iter((0..40).flat_map(|part| (0..10).map(move |time| line(part, time))));
    let folder = Folder::with("d.csv", &format!("{HEAD}{rows}e,new,10,\n"));
    let ran = folder.ok(&format!("forecast d.csv {KEYS} --pool --hierarchy"));
    let at = ran.texts("series").iter().position(|name| name == "e/new").unwrap();
    assert!((105.0..115.0).contains(&ran.column("upper_0.05")[at].unwrap()));
    assert!(!points(&ran).contains_key("e/"));
}

#[test]
fn series_on_different_clocks_have_no_sum() {
    for (step, start, words) in [
        (2, 0, "have steps of 7 days and of 14 days"),
        (1, 1, "both have steps of 7 days, but at different times"),
    ] {
        let line =
            |name, day: i32| format!("n,{name},{},1\n", cp_series::Time::from_days(day.into()));
        let rows = String::from_iter(
            (0..9).flat_map(|at| [line("a", 7 * at), line("b", 7 * step * at + start)]),
        );
        Folder::with("d.csv", &format!("{HEAD}{rows}")).fails(
            &format!("forecast d.csv {KEYS} --hierarchy"),
            1,
            words,
        );
    }
}

#[test]
fn totals_have_the_same_columns_and_are_fixed_by_a_state() {
    let folder = Folder::with("d.csv", &rows(0..30, |_, _| true));
    let ran = folder.ok(&format!("forecast d.csv {KEYS} --cumulative --backtest --state s"));
    assert_eq!(ran.column("y")[..2], [Some(value(0, 4)), Some(value(0, 4) + value(0, 5))]);
    assert!(folder.ok("inspect --state s").out.contains("--cumulative"));
}

#[test]
fn many_short_series_get_the_hint_to_pool_and_a_page_of_bounded_size() {
    let line = |part: u32, time| format!("n,{part},{time},{}\n", value(part, time));
    let rows =
        String::from_iter((0..200).flat_map(|part| (0..10).map(move |time| line(part, time))));
    let folder = Folder::with("d.csv", &format!("{HEAD}{rows}n,new,10,\n"));
    assert!(
        folder
            .ok(&format!("forecast d.csv {KEYS} --report r.html"))
            .err
            .contains("hint: 201 of the 201 series are short; --pool")
    );
    let page = folder.read("r.html");
    assert_eq!((page.matches("<svg").count(), page.matches("<td>n/").count()), (8, 50));
    assert!(page.contains("y of n/199") && page.contains("among the worst covered"));
    let ran = folder.ok(&format!("forecast d.csv {KEYS} --pool"));
    assert!(
        ran.texts("series").ends_with(&["n/new".into(), "n/new".into()])
            && !ran.err.contains("hint"),
        "{}",
        ran.err
    );
}
