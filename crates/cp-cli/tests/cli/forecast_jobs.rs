//! A daily job of many series, on the days when something goes wrong.

use super::forecast::{HEADER, SHOPS, future, sales, table};
use super::*;

fn started(options: &str) -> Folder {
    let folder = Folder::with("d.csv", &(table(0..60) + &future(60..63)));
    folder.ok(&format!("forecast d.csv {SHOPS} {options} --state s"));
    folder
}

fn send(folder: &Folder, rows: &str, options: &str) -> Ran {
    folder.write("d.csv", &format!("{HEADER}{rows}"));
    folder.ok(&format!("forecast d.csv --state s {options}"))
}

#[test]
fn a_series_at_fault_is_named_and_left_as_it_was() {
    let folder = started("--known price");
    let plan = future(63..64).lines().next().unwrap().to_owned();
    let ran = send(&folder, &format!("{}{plan}\n{}", sales("a", 60), sales("b", 60)), "");
    assert_eq!(ran.texts("series"), ["a"; 3]);
    assert!(
        ran.err.contains("warning: series \"b\": the known feature")
            && ran.err.contains("Its row 3 was not learned")
    );
    assert!(ran.err.contains("121 targets"), "{}", ran.err);

    let twice = [sales("c", 1), sales("c", 1), sales("b", 60)].concat() + &future(63..64);
    let ran = send(&folder, &twice, "");
    assert!(
        ran.err.contains("series \"c\": rows 1 and 2 have the same time")
            && ran.err.contains("122 targets of 2 series")
    );

    let saved = folder.read("s");
    folder.write("d.csv", &format!("{HEADER}{}2024-03-02,b,2,many\n", sales("a", 61)));
    folder.fails("forecast d.csv --state s", 1, "many");
    folder.write("d.csv", &table(61..62));
    folder.fails("forecast d.csv --state s", 1, "has no value for step 3");
    assert_eq!(folder.read("s"), saved);
}

#[test]
fn a_mistyped_year_holds_up_only_its_series_until_that_is_sent_again() {
    let folder = started("");
    let ran = send(&folder, &(sales("a", 60).replace("2024", "2042") + &sales("b", 60)), "");
    assert!(
        ran.err.contains("series \"a\": row 1 has the time 2042-03-01, after a gap of 6574 steps"),
        "{}",
        ran.err
    );
    let ran = send(&folder, &table(61..62)[HEADER.len()..], "");
    assert!(ran.texts("series") == ["b"; 3] && ran.err.contains("--forget"), "{ran:?}");
    let ran = send(&folder, &String::from_iter((0..62).map(|day| sales("a", day))), "--forget a,z");
    assert!(
        ran.err.contains("124 targets of 2 series, up to 2024-03-02")
            && ran.err.contains("no series \"z\"")
    );
}

#[test]
fn a_correction_and_a_retry_give_the_forecasts_of_the_right_rows() {
    let (folder, right) = (started(""), table(60..62));
    send(&folder, "2024-03-01,a,2,7\n", "");
    let first = send(&folder, &right[HEADER.len()..], "--revise");
    let (saved, again) = (folder.read("s"), send(&folder, &right[HEADER.len()..], "--revise"));
    assert!(
        first.err.starts_with("4 rows, 1 corrected")
            && again.out == first.out
            && folder.read("s") == saved
    );
    folder.write("all.csv", &table(0..62));
    assert_eq!(
        first.texts("prediction"),
        folder.ok(&format!("forecast all.csv {SHOPS}")).texts("prediction")
    );
    folder.fails("forecast all.csv --target units --revise", 2, "--revise needs --time");
}

#[test]
fn the_state_keeps_a_running_score_and_warns_of_the_level_that_is_furthest_off() {
    let folder = Folder::with("d.csv", &table(0..60));
    let mut given = folder.ok("forecast d.csv --target units --time day --series shop --epsilon 0.2,0.02 --track 0.001 --state s");
    let mut misses = 0;
    for day in 60..72 {
        let y = 5f64.powi(day - 57);
        misses += given.column("upper_0.2").iter().filter(|upper| upper.unwrap() < y).count();
        let rows = ["a", "b"]
            .map(|shop| format!("{},{y}\n", sales(shop, day as u32).rsplit_once(',').unwrap().0));
        given = send(&folder, &rows.concat(), "--report r.html");
    }
    let line = format!("1 24 {:.1}%", 100.0 * misses as f64 / 24.0);
    for text in [&given.err, &folder.ok("inspect --state s").out] {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(
            text.contains("epsilon 0.2, the forecasts given since the job began:")
                && text.contains(&line),
            "{text}"
        );
    }
    assert!(
        given.err.contains("where 2% is the aim")
            && folder.read("r.html").contains("since the job began"),
        "{}",
        given.err
    );
}

#[test]
fn a_state_takes_new_quantiles_and_a_shorter_horizon() {
    let (folder, rows) = (started("--known price"), table(60..61));
    let short = send(&folder, &rows[HEADER.len()..], "--horizon 2 --quantiles 0.5");
    assert!(short.texts("step") == ["1", "2", "1", "2"] && short.out.contains("q_0.5"));
    let whole = send(&folder, &future(63..64), "");
    assert_eq!(
        (whole.texts("step").len(), &whole.texts("q_0.5")[..2]),
        (6, &short.texts("q_0.5")[..2])
    );
    folder.fails("forecast d.csv --state s --epsilon 0.2", 2, "contradicts");
}

#[test]
fn series_that_have_ended_or_are_spelled_anew_are_named() {
    let rows = String::from_iter((60..70).map(|day| sales("a", day))) + &sales("A", 69);
    let said = send(&started(""), &rows, "").err;
    assert!(
        said.contains("1 series ended so early")
            && said.contains("The last target of \"b\" is of 2024-02-29"),
        "{said}"
    );
    assert!(said.contains("warning: \"A\" is a new series, apart from \"a\""), "{said}");
}

#[test]
fn a_feature_with_too_many_categories_is_named() {
    let folder = Folder::with(
        "d.csv",
        &("c,y\n".to_owned()
            + &String::from_iter((0..900).map(|at| format!("c{},{}\n", at % 300, at % 7)))),
    );
    assert!(
        folder
            .ok("forecast d.csv --target y --categorical c")
            .err
            .contains("\"c\" has more than 256 categories")
    );
}

#[test]
fn a_closed_pipe_does_not_lose_the_state() {
    let folder = Folder::with("d.csv", &table(0..900));
    let mut command = folder.command(&format!("forecast d.csv {SHOPS} --backtest --state s"));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(command.stdout(writer).stderr(std::process::Stdio::null()).status().unwrap().success());
    assert!(folder.ok("inspect --state s").out.contains("1800 targets"));
}
