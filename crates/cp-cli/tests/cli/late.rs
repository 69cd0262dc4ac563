//! `--delay` and `--id`.

use cp_testkit::{Data, Kind};

use crate::{Folder, assert_same_cells, mixed};

/// A synthetic random walk. Each line asks for its value twelve steps on, which a later line brings.
fn forecasts(steps: usize) -> Vec<String> {
    let noise = Data::new(Kind::Gaussian, 3, steps, 0).y;
    let sum = |sum: &mut f64, y: &f64| Some(*sum + y - 3.0).inspect(|&next| *sum = next);
    let mut lines = vec!["id,now,ahead\n".to_owned()];
    for (step, value) in noise.iter().scan(0.0, sum).enumerate() {
        lines.extend(step.checked_sub(12).map(|asked| format!("r{asked},,{value}\n")));
        lines.push(format!("r{step},{value},\n"));
    }
    lines
}

#[test]
fn the_summary_and_the_report_count_the_intervals_that_were_issued() {
    let folder = Folder::with("in.csv", &forecasts(1500).concat());
    let misses = |options: &str| {
        let line = "run in.csv --target ahead --id id --epsilon 0.1 --window 50 --report r.html";
        let ran = folder.ok(&format!("{line} {options}"));
        let [y, lower, upper] = ["y", "lower_0.1", "upper_0.1"].map(|name| ran.column(name));
        let (ids, mut misses) = (ran.texts("id"), 0);
        for late in (0..y.len()).filter(|&row| y[row].is_some()) {
            let issued = ids.iter().position(|id| *id == ids[late]).unwrap();
            assert_eq!((lower[late], upper[late]), (lower[issued], upper[issued]));
            misses += u32::from(y[late] < lower[issued] || y[late] > upper[issued]);
        }
        assert!(ran.err.contains(&format!("{misses} misses against 148.8")), "{}", ran.err);
        assert!(folder.read("r.html").contains(&format!("<td>{misses}</td>")));
        misses
    };
    assert!(misses("") > 300 && misses("--adapt 0.01").abs_diff(149) < 35);
}

#[test]
fn late_labels_survive_any_cut() {
    for (lines, options) in [
        (forecasts(60), "--target ahead --id 1 --adapt 0.05 --quantiles 0.3"),
        (forecasts(60), "--target ahead --id id --delay 3 --model iid-gauss --window 20"),
        (mixed(108), "--target y --delay 9 --adapt 0.05 --model gauss"),
    ] {
        let folder = Folder::with("all.csv", &lines.concat());
        let (options, mut resumed) =
            (format!("{options} --epsilon 0.2 --monitor --smoothed"), vec![]);
        for cut in [1, 21, 22, 24, 50, 109].windows(2) {
            folder.write("part.csv", &[&lines[..1], &lines[cut[0]..cut[1]]].concat().concat());
            resumed.extend(folder.ok(&format!("run part.csv --state s.json {options}")).cells());
        }
        assert_same_cells(&resumed, &folder.ok(&format!("run all.csv {options}")).cells(), 1e-9);
        assert!(folder.ok("inspect --state s.json").out.contains("waiting:   "));
    }
}

#[test]
fn a_wrong_id_is_an_error_with_its_row_and_loses_nothing() {
    let folder = Folder::with("first.csv", "id,x,y\na,1,\nb,2,\na,3,\n");
    let words = "row 3 (line 4), column \"id\": a row already waits under the id \"a\"";
    folder.fails("run first.csv --target y --id id --state s.json", 1, words);
    folder.write("second.csv", "id,x,y\nb,,4\nb,,5\n");
    folder.fails("run second.csv --state s.json", 1, "no row waits under the id \"b\"");
    assert!(folder.ok("inspect --state s.json").out.contains("waiting:   1 row\n"));
    folder.write("third.csv", "id,x,y\nc,1,2\n");
    folder.ok("run third.csv --state s.json --expire 2");
    assert!(folder.ok("inspect --state s.json").out.contains("waiting:   0 rows; 1 expired"));
}

#[test]
fn a_label_that_no_row_waits_for_is_warned_of() {
    let rows = "id,x,z,shop,y\na,1,5,p,2\nb,2,,q,4\nc,3,1,p,\nd,4,2,q,8\ne,5,7,p,9\nc,,,p,6\n";
    let ran =
        Folder::with("in.csv", rows).ok("run in.csv --target y --id id --group shop --expire 2");
    assert!(
        ran.err.contains(r#"row 6 looks like a late label, but no row waits under the id "c""#)
    );
    assert_eq!(ran.err.matches("looks like a late label").count(), 1, "{}", ran.err);
}

#[test]
fn fit_adapts_the_levels_only_to_intervals_that_were_issued() {
    let folder = Folder::with("issue.csv", "id,x,y\na,1,\n");
    folder.write("new.csv", "id,x,y\nb,2,5\nc,3,\nc,,7\n");
    folder.write("label.csv", "id,y\na,3\n");
    folder.ok("run issue.csv --target y --id id --epsilon 0.2 --adapt 0.1 --state s.json");
    for (file, level) in [("new.csv", "0.2\n"), ("label.csv", "0.22\n")] {
        folder.ok(&format!("fit {file} --state s.json"));
        let out = folder.ok("inspect --state s.json").out;
        assert!(out.ends_with(&format!("now adapted to {level}")), "{out}");
    }
}
