//! The command, run as users run it.

mod answers;
mod categories;
mod clusters;
mod conditions;
mod durability;
mod files;
mod fixtures;
mod forecast;
mod forecast_jobs;
mod forecast_sums;
mod forecast_times;
mod knowledge;
mod late;
mod options;
mod promises;
mod report;
mod state;
mod tracking;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use cp_testkit::{Data, Kind};

const MODELS: [&str; 5] = ["iid", "gauss", "mva", "iid-gauss", "hybrid"];

/// A scratch folder to run the command in.
struct Folder(tempfile::TempDir);

#[derive(Debug)]
struct Ran {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(name: &str, text: &str) -> Self {
        let folder = Self::new();
        folder.write(name, text);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cpreg"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    fn run(&self, line: &str) -> Ran {
        Ran::from(self.command(line).output().unwrap())
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.status, Some(0), "{line}: {}", ran.err);
        ran
    }

    #[track_caller]
    fn fails(&self, line: &str, status: i32, words: &str) -> Ran {
        let ran = self.run(line);
        assert!(ran.status == Some(status) && ran.err.contains(words), "{line}: {ran:?}");
        ran
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ran {
    fn texts(&self, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_reader(self.out.as_bytes());
        let at = reader.headers().unwrap().iter().position(|heading| heading == name).unwrap();
        reader.records().map(|record| record.unwrap()[at].to_owned()).collect()
    }

    fn column(&self, name: &str) -> Vec<Option<f64>> {
        self.texts(name)
            .iter()
            .map(|cell| (!cell.is_empty()).then(|| cell.parse().unwrap()))
            .collect()
    }

    /// Every cell of the data lines but the row numbers.
    fn cells(&self) -> Vec<String> {
        self.out
            .lines()
            .skip(1)
            .flat_map(|line| line.split(',').skip(1))
            .map(String::from)
            .collect()
    }
}

#[track_caller]
fn assert_same_cells(got: &[String], want: &[String], tolerance: f64) {
    assert_eq!(got.len(), want.len());
    for (got, want) in got.iter().zip(want).filter(|(got, want)| got != want) {
        cp_testkit::assert_close(got.parse().unwrap(), want.parse().unwrap(), tolerance);
    }
}

/// The lines of a synthetic file with the columns a, b and y.
fn numeric(kind: Kind, rows: usize) -> Vec<String> {
    let data = Data::new(kind, 1, rows, 2);
    ["a,b,y\n".to_owned()]
        .into_iter()
        .chain(data.rows().map(|(x, y)| format!("{},{},{y}\n", x[0], x[1])))
        .collect()
}

/// The same with b as categories, of which one comes late, and with a few rows unlabelled.
fn mixed(rows: usize) -> Vec<String> {
    let line = |(step, (x, y)): (usize, (&[f64], f64))| {
        let category = if step > 40 && x[1] > 1.0 {
            "late"
        } else if x[1] > 0.0 {
            "high"
        } else {
            "low"
        };
        format!(
            "{},{category},{}\n",
            x[0],
            if step % 17 == 9 { String::new() } else { y.to_string() }
        )
    };
    ["a,b,y\n".to_owned()]
        .into_iter()
        .chain(Data::new(Kind::Gaussian, 1, rows, 2).rows().enumerate().map(line))
        .collect()
}
