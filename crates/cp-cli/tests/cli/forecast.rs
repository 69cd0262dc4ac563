//! `cpreg forecast`. The forecasts themselves are tested in `cp-forecast`.

use cp_series::Time;

use super::*;

/// A line of synthetic daily sales, for the columns of `HEADER`.
pub(super) fn sales(shop: &str, day: u32) -> String {
    let price = 2 + day * day % 11 % 3;
    let units = f64::from(90 + 6 * (day % 7) - 10 * price) + f64::from(day * day).sin();
    format!("{},{shop},{price},{units:.2}\n", Time::from_days(f64::from(19_723 + day)))
}

pub(super) const HEADER: &str = "day,shop,price,units\n";
pub(super) const SHOPS: &str = "--target units --time day --series shop --horizon 3 --epsilon 0.1";

pub(super) fn table(days: std::ops::Range<u32>) -> String {
    HEADER.to_owned() + &days.flat_map(|day| [sales("a", day), sales("b", day)]).collect::<String>()
}

/// The same rows without their targets.
pub(super) fn future(days: std::ops::Range<u32>) -> String {
    table(days)
        .lines()
        .skip(1)
        .map(|line| format!("{},\n", line.rsplit_once(',').unwrap().0))
        .collect()
}

#[test]
fn known_features_are_read_from_the_rows_at_the_end() {
    let folder = Folder::with("d.csv", &(table(0..300) + &future(300..303)));
    let ran = folder.ok(&format!("forecast d.csv {SHOPS} --known price"));
    assert!(ran.out.starts_with(
        "series,time,step,row,y,prediction,lower_0.1,upper_0.1\na,2024-10-27,1,601,,"
    ));
    assert_eq!(ran.texts("row"), ["601", "603", "605", "602", "604", "606"]);
    let truth = |day| sales("a", day).trim().rsplit(',').next().unwrap().parse::<f64>().unwrap();
    assert!(
        (300..303)
            .zip(ran.column("prediction"))
            .all(|(day, point)| (point.unwrap() - truth(day)).abs() < 2.5)
    );
    assert!(
        ran.err.contains("step: 1 day; seasons: 7,")
            && ran.err.contains("known in advance: \"price\"")
    );

    folder.write("d.csv", &(table(0..300) + &future(300..302)));
    let words = "series \"a\": the known feature \"price\" has no value for step 3, at 2024-10-29";
    folder.fails(&format!("forecast d.csv {SHOPS} --known price --state s.json"), 1, words);
    assert!(!folder.path("s.json").exists());
    assert!(
        folder
            .ok(&format!("forecast d.csv {SHOPS} --known price --backtest"))
            .err
            .contains("note: forecasts end")
    );
}

#[test]
fn a_daily_job_gives_what_the_whole_file_does() {
    let folder = Folder::with("all.csv", &(table(0..103) + &future(103..106)));
    folder.write("d.csv", &(table(0..100) + &future(100..103)));
    folder.ok(&format!("forecast d.csv {SHOPS} --known price --state s.json"));
    let mut last = None;
    for day in 100..103 {
        folder.write("d.csv", &(table(day..day + 1) + &future(day + 3..day + 4)));
        last = Some(folder.ok("forecast d.csv --state s.json"));
    }
    let (last, whole) =
        (last.unwrap(), folder.ok(&format!("forecast all.csv {SHOPS} --known price")));
    for name in ["series", "time", "prediction", "lower_0.1", "upper_0.1"] {
        assert_eq!(last.texts(name), whole.texts(name));
    }
    let saved = folder.read("s.json");
    folder.fails("forecast d.csv --state s.json", 1, "has been learned up to 2024-04-12");
    folder.fails("forecast d.csv --state s.json --horizon 4", 2, "which has --horizon 3");
    folder.fails("run d.csv --state s.json", 1, "use cpreg forecast");
    assert!(
        folder
            .ok("inspect --state s.json")
            .out
            .contains("206 targets of 2 series, up to 2024-04-12")
    );
    assert_eq!(folder.read("s.json"), saved);
    folder.write("s.json", &saved.replace("\"horizon\":3", "\"horizon\":4"));
    folder.fails("forecast d.csv --state s.json", 1, "checksum");
}

#[test]
fn the_summary_counts_the_misses_of_the_lines() {
    let ran =
        Folder::with("d.csv", &table(0..200)).ok(&format!("forecast d.csv {SHOPS} --backtest"));
    let [step, y, lower, upper] =
        ["step", "y", "lower_0.1", "upper_0.1"].map(|name| ran.column(name));
    assert_eq!(step.len(), 2 * 197 * 3);
    let scored = || (0..y.len()).filter(|&at| step[at] == Some(2.0) && y[at].is_some());
    let misses = scored().filter(|&at| y[at] < lower[at] || y[at] > upper[at]).count();
    let line = ran.err.lines().find(|line| line.trim().starts_with("2 ")).unwrap();
    let rate = format!("{:.1}%", 100.0 * misses as f64 / scored().count() as f64);
    assert_eq!(line.split_whitespace().take(3).collect::<Vec<_>>(), ["2", "390", &rate]);
    assert!(ran.err.contains("seasonal naive") && ran.err.contains("A single forecast has none"));
}

#[test]
fn times_are_read_and_written_as_users_have_them() {
    let next = |times: &[&str]| {
        let rows: String = times.iter().zip(1..).map(|(time, y)| format!("{time};{y}\n")).collect();
        Folder::with("d.csv", &format!("t;y\n{rows}"))
            .ok("forecast d.csv --target y --time t")
            .texts("time")
            .concat()
    };
    assert_eq!(next(&["30.04.2024", "31.03.2024", "29.02.2024", "31.01.2024"]), "2024-05-31");
    assert_eq!(next(&["2023Q2", "2023Q3", "2023Q4", "2024Q1"]), "2024-04-01");
    assert_eq!(next(&["202310", "202311", "202312", "202401"]), "2024-02-01");
    assert_eq!(next(&["2019", "2020", "2022", "2023"]), "2024");
    let autumn = ["01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00"]
        .map(|it| format!("2024-10-27 {it}"));
    assert_eq!(next(&autumn.each_ref().map(String::as_str)), "2024-10-27T04:00:00+01:00");
}

#[test]
fn bad_input_names_the_rows_and_the_remedy() {
    let folder = Folder::with("d.csv", &table(0..30));
    let fails = |options: &str, status, words: &str| {
        folder.fails(&format!("forecast d.csv --target units {options}"), status, words)
    };
    fails(
        "--time day",
        1,
        "rows 1 and 2 have the same time, 2024-01-01. If they belong to different series, name the column of series",
    );
    fails("--time day", 1, "(see --series)");
    fails("--time shop", 1, "row 1, column \"shop\": \"a\" is no time");
    fails("--time days", 2, "--time");
    fails("--known units", 2, "--known names \"units\"");
    fails("--horizon 501", 2, "from 1 to 500");
    fails("--season 7,20001", 2, "from 2 to 20000");
    fails("--window 5", 2, "--window does not apply to forecast: it follows drift");
    assert!(
        folder.ok("forecast d.csv --target units").err.contains("--time day puts them in order")
    );
    folder.write("d.csv", "t,units\n1,5\n2.3,6\n2.9,7\n7.7,8\n");
    fails("--time t", 1, "leave out the time column to take each row as one step (see --time)");
    folder.write("d.csv", "t,units\n1,5\n,6\n");
    fails("--time t", 1, "row 2, column \"t\": the time is missing");
    folder.write("d.csv", "t,units\n1,5\n");
    fails("--time t", 1, "two rows, to show the step between its times, but the series has 1");
}

#[test]
fn names_stay_text_and_a_short_series_does_not_stop_the_others() {
    let rows: String =
        (0..40).map(|day| sales("=<script>", day)).chain(["2024-02-09,new,2,\n".into()]).collect();
    let folder = Folder::with("d.csv", &format!("{HEADER}{rows}"));
    let ran = folder.ok(&format!("forecast d.csv {SHOPS} --report r.html"));
    assert_eq!(ran.texts("series"), ["'=<script>"; 3]);
    assert!(ran.err.contains("warning: series \"new\": a forecast needs a row with a target"));
    let page = folder.read("r.html");
    assert!(
        page.contains("units of =&lt;script&gt;")
            && !page.contains("<script")
            && page.contains("Coverage by step")
    );
    let json = folder.ok(&format!("forecast d.csv {SHOPS} --side upper --format jsonl")).out;
    let first: serde_json::Value = serde_json::from_str(json.lines().next().unwrap()).unwrap();
    let cells = ["series", "time", "row", "lower_0.1"].map(|name| first[name].to_string());
    assert_eq!(cells, ["\"=<script>\"", "\"2024-02-10\"", "null", "\"-inf\""]);
}

/// The files were made by the release of format version 3, and are never edited.
#[test]
fn a_released_state_of_a_forecast_resumes() {
    let read =
        |name: &str| std::fs::read_to_string(format!("tests/released/v3/series/{name}")).unwrap();
    let folder = Folder::with("state.json", &read("state.json"));
    folder.write("new.csv", &read("new.csv"));
    let (got, want) = (folder.ok("forecast new.csv --state state.json").out, read("forecast.csv"));
    // A later forecaster may be sharper. Its rows, times and columns stay, and its numbers stay near.
    assert_eq!(got.lines().count(), want.lines().count());
    assert_eq!(got.lines().next(), want.lines().next());
    for (got, want) in got.lines().zip(want.lines()).skip(1) {
        let [got, want] = [got, want].map(|line| Vec::from_iter(line.split(',')));
        let number = |cell: &str| cell.parse::<f64>().unwrap();
        assert_eq!(got[..5], want[..5]);
        assert!((number(want[6])..number(want[7])).contains(&number(got[5])));
    }
}
