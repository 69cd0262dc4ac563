//! States that released versions of `cpreg` saved, and what those versions answered from them.
//! Each folder is one format version. Its files are never edited or made again.
//!
//! A line of `cases.txt` is a name, then the command that made `NAME.json`. `NAME.predict` and
//! `NAME.run` are the outputs of those commands on the folder's `new` file of the same ending.

use std::fs;
use std::path::Path;
use std::process::Command;

fn answers(verb: &str, data: &Path, state: &Path) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cpreg"));
    let output = command.arg(verb).arg(data).arg("--state").arg(state).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn check(folder: &Path) {
    let scratch = tempfile::tempdir().unwrap();
    let cases = fs::read_to_string(folder.join("cases.txt")).unwrap();
    assert!(cases.lines().count() > 10);
    for case in cases.lines() {
        let words: Vec<&str> = case.split(' ').collect();
        let (name, data) = (words[0], folder.join(words[2].replace("train", "new")));
        let state = scratch.path().join(name);
        fs::copy(folder.join(format!("{name}.json")), &state).unwrap();
        for verb in ["predict", "run"] {
            let got = answers(verb, &data, &state);
            let want = fs::read_to_string(folder.join(format!("{name}.{verb}"))).unwrap();
            let [got, want] = [&got, &want].map(|text| text.split([',', '\n']).collect::<Vec<_>>());
            assert_eq!(got.len(), want.len(), "{name} {verb}");
            for (got, want) in got.iter().zip(want).filter(|(got, want)| *got != want) {
                cp_testkit::assert_close(got.parse().unwrap(), want.parse().unwrap(), 1e-9);
            }
        }
        // The state that this version has just saved opens too.
        answers("predict", &data, &state);
    }
}

#[test]
fn every_released_state_predicts_and_resumes() {
    let entries = fs::read_dir("tests/released").unwrap().map(|entry| entry.unwrap().path());
    let folders: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty());
    folders.iter().for_each(|folder| check(folder));
}

/// A pin of a forecast holds its rows, times and columns. Its numbers may get sharper.
#[test]
fn forecasts_of_version_2_resume() {
    let (folder, scratch) = (Path::new("tests/released/v4/series"), tempfile::tempdir().unwrap());
    for name in ["job", "sums"] {
        let state = scratch.path().join(name);
        fs::copy(folder.join(format!("{name}.json")), &state).unwrap();
        let got = answers("forecast", &folder.join(format!("{name}-new.csv")), &state);
        let want = fs::read_to_string(folder.join(format!("{name}.forecast"))).unwrap();
        assert_eq!(got.lines().next(), want.lines().next());
        let places = |text: &str| {
            Vec::from_iter(text.lines().map(|it| Vec::from_iter(it.split(',').take(5)).join(",")))
        };
        assert_eq!(places(&got), places(&want), "{name}");
    }
}
