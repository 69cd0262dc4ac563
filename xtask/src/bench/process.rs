//! Measurements that need a process of their own: peak memory, and the command.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use cp_core::RidgeParams;
use cp_experiments::data::section_4;
use cp_experiments::models::Model;

use super::timing::timed;
use super::workload::{Rows, steps};
use xtask_start::run;

use crate::{Result, files};

/// The peak resident bytes of a process, where Linux reports them.
fn peak_of(process: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().nth(1)?.parse::<f64>().ok()?)
}

/// Runs a stream that is generated as it goes, and prints this process's peak memory.
pub fn print_peak(model: usize, rows: usize) -> Result<()> {
    let mut predictor =
        Model::FOUR.get(model).ok_or("no such model")?.build(10, RidgeParams::default())?;
    steps(&mut predictor, section_4(0, 10).take(rows), true)?;
    println!("{}", peak_of("self").unwrap_or(f64::NAN));
    Ok(())
}

fn output_of(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed with {}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

pub fn peak(model: Model, rows: usize) -> Result<f64> {
    let args = ["peak".to_owned(), (model as usize).to_string(), rows.to_string()];
    Ok(output_of(Command::new(std::env::current_exe()?).args(args))?.trim().parse()?)
}

/// The processor seconds of all children that have ended, where Linux reports them.
fn children_seconds() -> Option<f64> {
    const TICKS: f64 = 100.0;
    let status = fs::read_to_string("/proc/self/stat").ok()?;
    let fields = status.rsplit_once(')')?.1.split_whitespace().skip(13).take(2);
    fields.map(|field| Some(field.parse::<f64>().ok()? / TICKS)).sum()
}

/// The command and a folder for its files.
#[derive(Clone)]
pub struct Cpreg {
    program: PathBuf,
    folder: PathBuf,
    threads: usize,
    is_pinned: bool,
}

impl Cpreg {
    /// Builds it beside this program.
    pub fn build(folder: &Path) -> Result<Self> {
        run(Command::new("cargo")
            .args(["build", "--quiet", "--release", "--package", "cp-cli"])
            .current_dir(files::root()))?;
        let name = format!("cpreg{}", std::env::consts::EXE_SUFFIX);
        Ok(Self {
            program: std::env::current_exe()?.with_file_name(name),
            folder: folder.to_owned(),
            threads: rayon::current_num_threads(),
            is_pinned: false,
        })
    }

    /// The command on so many threads.
    pub fn on_threads(&self, threads: usize) -> Self {
        Self { threads, ..self.clone() }
    }

    /// The command held to one core, which its reader and writer must then share. `None` without `taskset`.
    pub fn on_one_core(&self) -> Option<Self> {
        let is_there = Command::new("taskset").args(["-c", "0", "true"]).status().ok()?.success();
        is_there.then(|| Self { is_pinned: true, ..self.on_threads(1) })
    }

    /// Writes the first `count` rows with four decimals, and a column `kind` if `label` gives one.
    pub fn write(
        &self,
        name: &str,
        rows: &Rows,
        count: usize,
        label: Option<&dyn Fn(usize) -> usize>,
    ) -> Result<()> {
        self.write_as(name, (rows, count), label, |value| (value * 1e4).round() / 1e4)
    }

    pub fn write_all_digits(&self, name: &str, rows: &Rows, count: usize) -> Result<()> {
        self.write_as(name, (rows, count), None, |value| value)
    }

    fn write_as(
        &self,
        name: &str,
        (rows, count): (&Rows, usize),
        label: Option<&dyn Fn(usize) -> usize>,
        round: fn(f64) -> f64,
    ) -> Result<()> {
        let mut file = BufWriter::new(File::create(self.folder.join(name))?);
        let names: String = (1..=rows.features).map(|k| format!("x{k},")).collect();
        writeln!(file, "{names}{}y", if label.is_some() { "kind," } else { "" })?;
        for (at, (x, y)) in rows.iter().take(count).enumerate() {
            x.iter().try_for_each(|&value| write!(file, "{},", round(value)))?;
            label.iter().try_for_each(|label| write!(file, "kind{},", label(at)))?;
            writeln!(file, "{}", round(y))?;
        }
        Ok(file.into_inner()?.sync_all()?)
    }

    /// A line of words, with no output or state left from an earlier one like it.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.program);
        if self.is_pinned {
            command = Command::new("taskset");
            command.args(["-c", "0"]).arg(&self.program);
        }
        command.current_dir(&self.folder).args(line.split_whitespace()).args(["--target", "y"]);
        if !line.starts_with("fit") {
            command.args(["--output", "output.csv"]);
        }
        drop(fs::remove_file(self.folder.join("output.csv")));
        if !line.starts_with("predict") {
            drop(fs::remove_file(self.folder.join("state.json")));
        }
        command.env("RAYON_NUM_THREADS", self.threads.to_string()).stderr(Stdio::null());
        command
    }

    /// The seconds on the clock.
    pub fn elapsed(&self, line: &str) -> Result<f64> {
        let mut command = self.command(line);
        timed(|| run(&mut command))
    }

    /// The seconds of processor time on all threads, or else those on the clock.
    pub fn processor(&self, line: &str) -> Result<f64> {
        let (before, elapsed) = (children_seconds(), self.elapsed(line)?);
        Ok(children_seconds().zip(before).map_or(elapsed, |(after, before)| after - before))
    }

    pub fn peak(&self, line: &str) -> Result<f64> {
        let (mut child, mut peak) = (self.command(line).spawn()?, f64::NAN);
        while child.try_wait()?.is_none() {
            peak = peak_of(&child.id().to_string()).unwrap_or(peak);
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(peak)
    }
}
