//! The benchmark of the Python package.

use xtask_start::{Environment, in_root, root, run, target};

use crate::{Result, files};

/// Times the package against the Rust library and river, and perhaps saves that in the docs.
pub fn bench_python(save: bool) -> Result<()> {
    let mut python = Environment::for_release()?.python();
    let mut cargo = in_root("cargo");
    cargo.args(["build", "--release", "--package", "cp-python", "--features", "extension"]);
    run(cargo.args(["--example", "library_speed"]).env("PYO3_PYTHON", python.get_program()))?;
    let table = target().join("python/speed.md");
    python.arg("xtask/python_speed.py").arg(target().join("release/examples/library_speed"));
    run(python.arg(&table))?;
    if save {
        let path = root().join("docs/performance.md");
        files::write(
            &path,
            &files::splice(&files::read(&path)?, "python", &files::read(&table)?)?,
        )?;
    }
    Ok(())
}
