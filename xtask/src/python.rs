//! The Python package: its environment, its tests and its benchmark.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::{Result, files, run};

const PACKAGE: &str = "crates/cp-python";

fn in_root(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(files::root());
    command
}

fn target() -> PathBuf {
    files::root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// A virtual environment in the build folder.
struct Environment {
    python: PathBuf,
}

impl Environment {
    /// Makes it or brings it up to date, with the package as it is built in this cargo profile.
    fn with_package(profile: &str) -> Result<Self> {
        let folder = target().join("python");
        let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        if !python.exists() {
            let usual = if cfg!(windows) { "python" } else { "python3" };
            let system = std::env::var_os("PYTHON").unwrap_or(usual.into());
            run(in_root(system).args(["-m", "venv"]).arg(&folder)).map_err(|error| {
                format!("{error}. This needs Python 3.11 or later, which PYTHON can name")
            })?;
        }
        let (environment, wheels) = (Self { python }, folder.join("wheels"));
        run(environment.install().arg("--requirement").arg(format!("{PACKAGE}/requirements.txt")))?;
        drop(fs::remove_dir_all(&wheels));
        let mut maturin = in_root(environment.python.with_file_name("maturin"));
        maturin.args(["build", "--profile", profile, "--manifest-path"]);
        maturin.arg(format!("{PACKAGE}/Cargo.toml")).arg("--interpreter").arg(&environment.python);
        run(maturin.arg("--out").arg(&wheels))?;
        let wheel = fs::read_dir(&wheels)?.next().ok_or("maturin made no wheel")??.path();
        run(environment.install().args(["--no-deps", "--force-reinstall"]).arg(wheel))?;
        Ok(environment)
    }

    fn python(&self) -> Command {
        let mut python = in_root(&self.python);
        python.envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
        python
    }

    fn install(&self) -> Command {
        let mut pip = self.python();
        pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]);
        pip
    }
}

/// Runs the Rust tests and then those of Python, or only the latter.
pub fn test(only_python: bool, for_pytest: &[String]) -> Result<()> {
    if !only_python {
        run(in_root("cargo").args(["test", "--workspace"]))?;
    }
    let mut python = Environment::with_package("dev")?.python();
    run(python.args(["-m", "pytest", PACKAGE]).args(for_pytest))
}

/// Times the package against the Rust library and river, and perhaps saves that in the docs.
pub fn bench(save: bool) -> Result<()> {
    let mut python = Environment::with_package("release")?.python();
    let mut cargo = in_root("cargo");
    cargo.args(["build", "--release", "--package", "cp-python", "--features", "extension"]);
    run(cargo.args(["--example", "library_speed"]).env("PYO3_PYTHON", python.get_program()))?;
    let table = target().join("python/speed.md");
    python.arg("xtask/python_speed.py").arg(target().join("release/examples/library_speed"));
    run(python.arg(&table))?;
    if save {
        let path = files::root().join("docs/performance.md");
        files::write(
            &path,
            &files::splice(&files::read(&path)?, "python", &files::read(&table)?)?,
        )?;
    }
    Ok(())
}
