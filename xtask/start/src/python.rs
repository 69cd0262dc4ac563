//! The Python environment of the tests and benchmarks.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::{Result, in_root, run, target};

pub(crate) const PACKAGE: &str = "crates/cp-python";

/// A virtual environment in the build folder.
#[derive(Debug)]
pub struct Environment {
    python: PathBuf,
}

impl Environment {
    /// With the package built from the same parts as the Rust tests.
    pub fn for_tests() -> Result<Self> {
        Self::with_package(&["--profile", "dev", "--features", "extension,like-the-tests"])
    }

    /// With the package as users build it.
    pub fn for_release() -> Result<Self> {
        Self::with_package(&["--release"])
    }

    /// Makes it or brings it up to date, with the package as maturin builds it with these options.
    fn with_package(options: &[&str]) -> Result<Self> {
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
        maturin.arg("build").args(options).arg("--manifest-path");
        maturin.arg(format!("{PACKAGE}/Cargo.toml")).arg("--interpreter").arg(&environment.python);
        run(maturin.arg("--out").arg(&wheels))?;
        let wheel = fs::read_dir(&wheels)?.next().ok_or("maturin made no wheel")??.path();
        run(environment.install().args(["--no-deps", "--force-reinstall"]).arg(wheel))?;
        Ok(environment)
    }

    /// Its interpreter.
    pub fn python(&self) -> Command {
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
