//! What `run` prints.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use cp_core::{Predictor, Side, Smoothing, Tau};
use cp_iid::{IidParams, IidPredictor, Score};
use cp_testkit::{Data, Kind, level};
use serde_json::{Value, json};

use crate::{Folder, MODELS, Ran, assert_same_cells, mixed, numeric};

#[test]
fn the_numbers_are_the_librarys_to_the_last_bit() {
    let folder = Folder::with("in.csv", &numeric(Kind::HeavyTails, 60).concat());
    let ran = folder.ok("run in.csv --target y --confidence 0.9 --score deleted --side lower --smoothed --seed 5 --quantiles 0.8");
    assert!(ran.out.starts_with("row,y,prediction,p_value,lower_0.1,upper_0.1,q_0.8\n1,"));
    let mut model = IidPredictor::new(2, IidParams::default().with_score(Score::Deleted)).unwrap();
    let (mut smoothing, columns) = (
        Smoothing::new(5),
        ["y", "prediction", "p_value", "lower_0.1", "upper_0.1", "q_0.8"]
            .map(|name| ran.column(name)),
    );
    for (row, (x, y)) in Data::new(Kind::HeavyTails, 1, 60, 2).rows().enumerate() {
        let tau: Tau = smoothing.draw();
        let prediction = model.predict(x).unwrap().with_side(Side::Lower).with_tau(tau);
        let (interval, p) =
            (prediction.interval(level(0.1)), prediction.p_value(y).unwrap().smoothed(tau));
        let quantile = model.distribution(x).unwrap().quantile(0.8, tau).unwrap();
        let want = [
            Some(y),
            prediction.point(),
            Some(p),
            Some(interval.lower()),
            Some(interval.upper()),
            Some(quantile),
        ];
        assert_eq!(columns.each_ref().map(|column| column[row]), want);
        model.learn(x, y).unwrap();
    }
}

#[test]
fn a_small_file_gives_what_can_be_worked_out_by_hand() {
    let folder = Folder::with("in.csv", "y,x\n1,0\n3,0\n,0\n5,?\n2,0\n");
    let ran = folder.ok("run in.csv --target y --model gauss --epsilon 0.5 --skip-missing");
    let (low, high) = ((2.0 - 3f64.sqrt()).to_string(), (2.0 + 3f64.sqrt()).to_string());
    let want = format!("1,,1,-inf,inf,3,1,1,-inf,inf,,2,,{low},{high},5,,,,,2,2,1,{low},{high}");
    assert_same_cells(&ran.cells(), &want.split(',').map(String::from).collect::<Vec<_>>(), 1e-14);
    insta::assert_snapshot!(ran.err, @r#"
    note: skipped row 4 (line 5), column "x": the value is missing ("?")
    5 rows, 1 without a target, 1 skipped for a missing feature
    epsilon 0.5: 0 misses against 1.5 expected, median width inf, mean interval score 3.464, 2 unbounded and left out of that score, no finite interval before row 3
    "#);
}

#[test]
fn json_lines_carry_the_exact_regions() {
    let folder = Folder::with("in.csv", &numeric(Kind::HeavyTails, 30).concat());
    let options = "run in.csv --target y --model mva --epsilon 0.4,0.1 --keep b";
    folder.ok(&format!("{options} --format jsonl --output out.jsonl"));
    let lines: Vec<Value> =
        folder.read("out.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let whole =
        json!([{"lower": "-inf", "upper": "inf", "lower_closed": false, "upper_closed": false}]);
    assert_eq!((&lines[0]["regions"]["0.1"], &lines[0]["prediction"]), (&whole, &Value::Null));
    assert_eq!(lines[29]["upper_0.4"].as_f64(), folder.ok(options).column("upper_0.4")[29]);
    assert_eq!(lines[29]["regions"]["0.4"][0]["upper"], lines[29]["upper_0.4"]);
    assert!(lines[29]["b"].is_string());
}

#[test]
fn an_answer_appears_before_the_next_row_arrives() {
    let folder = Folder::new();
    let mut command = folder.command("run - --target y");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    input.write_all(b"x,y\r\n1,2\r\n").unwrap();
    assert!(output.next().unwrap().unwrap().starts_with("row,"));
    for row in 1..5 {
        assert!(output.next().unwrap().unwrap().starts_with(&format!("{row},")));
        write!(input, "{row}.5,3\r\n").unwrap();
    }
    // A closed pipe is no error.
    drop(output);
    writeln!(input, "9,9").ok();
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_typo_in_a_streams_first_row_does_not_make_a_category() {
    let folder = Folder::new();
    let mut command = folder.command("run - --target y");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.as_mut().unwrap().write_all(b"x,y\n1o,2\n").unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).lines().nth(1).unwrap().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"2,3\n3,4\n").unwrap();
    let ran = Ran::from(child.wait_with_output().unwrap());
    assert!(ran.status == Some(1) && ran.err.contains("row 1 has \"1o\""), "{ran:?}");
}

#[test]
fn categories_equal_indicators_known_from_the_start_in_any_order() {
    let lines = mixed(70);
    let spell_out = |line: &String| {
        line.replace(",b,", ",b1,b2,b3,")
            .replace("low", "1,0,0")
            .replace("high", "0,1,0")
            .replace("late", "0,0,1")
    };
    let folder = Folder::with("text.csv", &lines.concat());
    folder.write("indicators.csv", &lines.iter().map(spell_out).collect::<String>());
    let mut reversed = lines.clone();
    reversed[1..70].reverse();
    folder.write("reversed.csv", &reversed.concat());
    for model in [
        "iid --ridge 3",
        "iid --score studentized",
        "gauss",
        "mva --ridge 3",
        "iid-gauss --ridge 3",
        "gauss --window 20",
    ] {
        let run = |file: &str| {
            folder.ok(&format!("run {file}.csv --target y --epsilon 0.2 --model {model}")).cells()
        };
        let text = run("text");
        assert_same_cells(&text, &run("indicators"), 1e-9);
        if !model.contains("window") {
            assert_same_cells(&text[69 * 5..], &run("reversed")[69 * 5..], 1e-9);
        }
    }
    // A leading text column brings all its categories.
    let leading = |line: &str| folder.ok(&format!("{line} --target y --epsilon 0.2")).cells();
    assert_same_cells(
        &leading("run text.csv --features b,a --leading 1"),
        &leading("run indicators.csv --ignore a"),
        1e-9,
    );
}

#[test]
fn kept_text_stays_text() {
    let folder =
        Folder::with("in.csv", "=name,row,y\n=1+1,@a,1\n-5,\"b,\"\"c\"\"\",2\n-2+3,+cmd|x,3\n");
    let ran = folder.ok("run in.csv --target y --keep 1,row");
    assert_eq!(ran.texts("'=name"), ["'=1+1", "-5", "'-2+3"]);
    assert_eq!(ran.texts("kept_row"), ["'@a", "b,\"c\"", "'+cmd|x"]);
}

#[test]
fn a_target_that_the_features_determine_gets_a_warning() {
    let rows: String = (0..30)
        .map(|k| format!("{},{},{},{}\n", k * k % 17, k % 5, k * 7 % 11, k * k % 17 + k * 7 % 11))
        .collect();
    let folder = Folder::with("in.csv", &format!("a,other,b,sum\n{rows}"));
    for model in MODELS {
        let ran = folder.ok(&format!("run in.csv --target sum --model {model}"));
        assert!(
            ran.err.contains("determine \"sum\" exactly, through \"a\", \"b\";"),
            "{}",
            ran.err
        );
    }
    assert!(!folder.ok("run in.csv --target sum --ignore b").err.contains("exactly"));
}

#[test]
fn a_change_raises_the_alarm_and_the_remedies_help() {
    let folder = Folder::with("steady.csv", &numeric(Kind::Gaussian, 1000).concat());
    folder.write("changing.csv", &numeric(Kind::ChangePoint, 1000).concat());
    let steady = folder.ok("run steady.csv --target y --monitor");
    assert!(!steady.err.contains("drift") && !steady.err.contains("warning"), "{}", steady.err);

    let run =
        |options: &str| folder.ok(&format!("run changing.csv --target y --epsilon 0.1 {options}"));
    let plain = run("--monitor");
    let row =
        plain.column("log10_martingale").iter().position(|value| value.unwrap() >= 2.0).unwrap()
            + 1;
    assert!(
        (502..520).contains(&row) && plain.err.contains(&format!("drift at row {row}")),
        "{}",
        plain.err
    );
    assert!(plain.err.contains("--window N or --track RATE"));
    assert_eq!(plain.column("p_value"), run("").column("p_value"));
    let misses = |ran: &Ran| {
        let [y, lower, upper] = ["y", "lower_0.1", "upper_0.1"].map(|name| ran.column(name));
        (0..1000).filter(|&row| y[row] < lower[row] || y[row] > upper[row]).count()
    };
    assert!(misses(&plain) > 160 && misses(&run("--window 50")) < 130);
    assert!(misses(&run("--adapt 0.05")).abs_diff(100) <= 19);
}
