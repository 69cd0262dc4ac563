//! The times of a forecast, as users write them.

use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use super::*;

/// A synthetic series, with each time written by a format in which %q is the quarter.
fn written(times: impl Iterator<Item = DateTime>, head: &str, format: &str) -> String {
    let line = |(time, at): (DateTime, u32)| {
        let format = format.replace("%q", &((time.month() + 2) / 3).to_string());
        format!(
            "{},{:.1}\n",
            time.strftime(&format),
            f64::from(100 + at + 9 * (at % 4)) + f64::from(at * at).sin()
        )
    };
    format!("{head},y\n") + &String::from_iter(times.zip(0..).map(line))
}

fn every(step: jiff::Span, year: i16, count: usize) -> impl Iterator<Item = DateTime> + Clone {
    DateTime::from(date(year, 1, 4)).first_of_month().series(step).take(count)
}

fn forecast(text: &str, options: &str) -> Ran {
    Folder::with("d.csv", text).ok(&format!("forecast d.csv --target y --horizon 3 {options}"))
}

#[test]
fn every_spelling_gives_the_forecasts_of_iso_dates_without_a_warning() {
    let cases = [
        (1.month(), 2015, 60, &["%m.%Y", "%Y.%m", "%Y%m", "%m%Y", "%b-%y", "%Y,%-m", "%Y,%b"][..]),
        (1.month(), 1960, 240, &["%b-%y"]),
        (1.week(), 2018, 206, &["%G%V", "%G-W%V", "%G,%-V"]),
        (3.months(), 2012, 48, &["%Y%q", "%YQ%q", "%Y,%q"]),
        (1.day(), 2023, 100, &["%d%m%Y", "%y-%m-%d", "%y%m%d", "%d.%m.%Y", "%Y,%-m,%-d"]),
        (1.hour(), 2023, 100, &["%Y%m%d%H", "%Y,%-m,%-d,%-H", "%F,%H:%M", "%F,%-H"]),
    ];
    for (step, year, count, formats) in cases {
        let expected = forecast(&written(every(step, year, count), "t", "%F %T"), "--time t");
        for format in formats {
            let head = &"a,b,c,d"[..2 * format.matches(',').count() + 1];
            let ran = forecast(
                &written(every(step, year, count), head, format),
                &format!("--time {head}"),
            );
            assert_eq!(ran.out, expected.out, "{format}");
            assert!(!ran.err.contains("warning"), "{format}: {}", ran.err);
        }
    }
}

#[test]
fn a_spelling_that_is_not_proved_stops_until_its_format_is_named() {
    let folder =
        Folder::with("d.csv", &written(every(1.day(), 2023, 20).skip(10), "t", "%y-%m-%d"));
    folder.fails("forecast d.csv --target y --time t", 1, "--time-format can say how");
    assert_eq!(
        folder
            .ok("forecast d.csv --target y --time t --time-format %y-%m-%d --state s")
            .texts("time"),
        ["2023-01-21"]
    );
    folder.write("d.csv", "t,y\n23-01-21,100\n");
    assert_eq!(folder.ok("forecast d.csv --state s").texts("time"), ["2023-01-22"]);
    folder.fails("forecast d.csv --state s --time-format %d-%m-%y", 2, "contradicts the state");
    folder.fails(
        "forecast d.csv --target y --time t --time-format %Y",
        1,
        "row 1, column \"t\": \"23-01-21\" does not fit",
    );
    folder.fails("forecast d.csv --target y --time-format %Y", 2, "--time-format needs --time");
    folder.write("d.csv", "t,y\n11:34,1\n2024/06/28,2\n2024/06/27,3\n");
    folder.fails(
        "forecast d.csv --target y --time t",
        1,
        "row 1, column \"t\": \"11:34\" is a time of day",
    );
}

#[test]
fn a_misreading_that_no_rule_knows_gets_a_warning_and_an_ordinary_file_none() {
    let weeks = every(1.week(), 2024, 65).skip(39);
    assert!(
        forecast(&written(weeks, "t", "%-V"), "--time t")
            .err
            .contains("reordered the rows in blocks: at row 14")
    );
    assert!(
        forecast(&written(every(1.day(), 2021, 800), "t", "%Y%j"), "--time t")
            .err
            .contains("jump at regular places")
    );
    assert!(
        forecast(&written(every(1.week(), 2024, 40), "t", "%G%V"), "--time t")
            .err
            .contains("give --time-format %G%V")
    );
    let orders: [fn(u32) -> u32; 4] = [
        |at| at,
        |at| 96 - at,
        |at| at * 35 % 97,
        |at| if at == 96 { 50 } else { at + u32::from(at >= 50) },
    ];
    for order in orders {
        let rows = String::from_iter(
            (0..97)
                .map(order)
                .filter(|at| at * at % 23 != 3)
                .map(|at| format!("{},{}\n", 1900 + at, at % 5)),
        );
        let ran = forecast(&format!("t,y\n{rows}"), "--time t");
        assert!(!ran.err.contains("warning") && ran.err.contains("steps in gaps"), "{}", ran.err);
    }
}

#[test]
fn a_state_keeps_its_reading_and_says_when_that_turns_out_wrong() {
    let weeks = every(1.week(), 2024, 56);
    let folder = Folder::with("d.csv", &written(weeks.clone().take(52), "t", "%G%V"));
    folder.ok("forecast d.csv --target y --time t --state s");
    folder.write("d.csv", &written(weeks.skip(52), "t", "%G%V"));
    let ran = folder.ok("forecast d.csv --state s");
    assert!(
        ran.texts("time") == ["202505"] && ran.err.contains("they are written as %G%V"),
        "{ran:?}"
    );
}
