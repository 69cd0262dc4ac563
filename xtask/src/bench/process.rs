//! Measurements that need a process of their own: peak memory, the command and the peers.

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
use crate::{Result, files, run};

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

/// Builds `cpreg` beside this program.
pub fn build_command() -> Result<PathBuf> {
    run(Command::new("cargo")
        .args(["build", "--quiet", "--release", "--package", "cp-cli"])
        .current_dir(files::root()))?;
    Ok(std::env::current_exe()?.with_file_name(format!("cpreg{}", std::env::consts::EXE_SUFFIX)))
}

/// `cpreg run` with the Gauss model, from a file of full-precision numbers to a file.
pub struct Job {
    cpreg: PathBuf,
    input: PathBuf,
    output: PathBuf,
}

impl Job {
    /// Writes the first `count` rows as the input.
    pub fn new(cpreg: &Path, rows: &Rows, count: usize, scratch: &Path) -> Result<Self> {
        let (input, output) = (scratch.join("input.csv"), scratch.join("output.csv"));
        let mut file = BufWriter::new(File::create(&input)?);
        writeln!(file, "{}y", (1..=rows.features).map(|k| format!("x{k},")).collect::<String>())?;
        for (x, y) in rows.iter().take(count) {
            x.iter().try_for_each(|value| write!(file, "{value},"))?;
            writeln!(file, "{y}")?;
        }
        file.into_inner()?.sync_all()?;
        Ok(Self { cpreg: cpreg.to_owned(), input, output })
    }

    /// The command, with no output left from an earlier run.
    fn command(&self) -> Command {
        drop(fs::remove_file(&self.output));
        let mut command = Command::new(&self.cpreg);
        command.arg("run").arg(&self.input).arg("--output").arg(&self.output).stderr(Stdio::null());
        command.args(["--target", "y", "--model", "gauss", "--epsilon", "0.05,0.01,0.005"]);
        command
    }

    pub fn time(&self) -> Result<f64> {
        let mut command = self.command();
        timed(|| run(&mut command))
    }

    pub fn peak(&self) -> Result<f64> {
        let (mut child, mut peak) = (self.command().spawn()?, f64::NAN);
        while child.try_wait()?.is_none() {
            peak = peak_of(&child.id().to_string()).unwrap_or(peak);
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(peak)
    }
}

/// A scratch Python environment with the peers in it.
pub struct Peers {
    scratch: PathBuf,
}

impl Peers {
    pub fn install(scratch: &Path) -> Result<Self> {
        run(Command::new("python3").args(["-m", "venv"]).arg(scratch.join("peers")))?;
        let peers = Self { scratch: scratch.to_owned() };
        run(peers.python().args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "online-cp==0.4.0",
            "statsmodels",
        ]))?;
        Ok(peers)
    }

    /// The seconds that a peer takes on the first `count` rows, its version, and its last intervals.
    pub fn measure(
        &self,
        peer: &str,
        rows: &Rows,
        count: usize,
    ) -> Result<(f64, String, Vec<f64>)> {
        let (path, width) = (self.scratch.join("rows.f64"), rows.features + 1);
        fs::write(
            &path,
            rows.values[..count * width]
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect::<Vec<u8>>(),
        )?;
        let mut python = self.python();
        python.arg(files::root().join("xtask/peers.py")).arg(peer).arg(path).arg(width.to_string());
        Ok(serde_json::from_str(&output_of(&mut python)?)?)
    }

    /// On one thread, and with the kernels that OpenBLAS picks for itself.
    fn python(&self) -> Command {
        let folder = if cfg!(windows) { "peers/Scripts" } else { "peers/bin" };
        let mut python = Command::new(self.scratch.join(folder).join("python"));
        python.envs(
            ["OMP", "OPENBLAS", "MKL", "NUMBA"]
                .map(|library| (format!("{library}_NUM_THREADS"), "1")),
        );
        python.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        python
    }
}
