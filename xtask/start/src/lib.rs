//! The tasks that only run other programs. With no dependencies, they start at once in a new checkout.

mod python;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

pub use python::Environment;

/// The outcome of a task.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The workspace. Cargo names a folder in it at run time, so a shared build folder cannot mislead.
pub fn root() -> PathBuf {
    let manifest =
        std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    let is_root = |folder: &&Path| folder.join("xtask/start").is_dir();
    Path::new(&manifest).ancestors().find(is_root).map(Path::to_owned).unwrap_or_default()
}

/// The build folder.
pub fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// A command that runs in the workspace.
pub fn in_root(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(root());
    // What cargo tells a running program would make it repeat the build scripts that watch it.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
    command
}

/// Runs a command to its end, and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("{command:?} failed with {status}").into()),
        Err(error) => Err(format!("cannot run {command:?}: {error}").into()),
    }
}

/// Runs the Rust tests and then those of Python, or only the latter.
pub fn test(only_python: bool, for_pytest: &[impl AsRef<OsStr>]) -> Result<()> {
    if !only_python {
        run(in_root("cargo").args(["test", "--workspace"]))?;
    }
    let mut python = Environment::for_tests()?.python();
    run(python.args(["-m", "pytest", python::PACKAGE]).args(for_pytest))
}

/// Runs the checks that CI runs.
pub fn ci() -> Result<()> {
    run(in_root("bash").arg(".ci/run"))
}

/// `cargo xtask audit` or `cargo xtask train`. Each is a program of its own, which is built when it is needed.
pub fn run_task(task: &str, words: &[impl AsRef<OsStr>]) -> Result<()> {
    let package = format!("xtask-{task}");
    run(in_root("cargo")
        .args(["run", "--quiet", "--release", "--package", &package, "--"])
        .args(words))
}

/// A page with `content` between its markers for `name`.
pub fn splice(page: &str, name: &str, content: &str) -> Result<String> {
    let (open, close) = (format!("<!-- generated: {name} -->\n"), "<!-- end -->");
    let missing = || format!("the docs have no part marked {}", open.trim());
    let (before, rest) = page.split_once(&open).ok_or_else(missing)?;
    let (_, after) = rest.split_once(close).ok_or_else(missing)?;
    Ok(format!("{before}{open}{content}{close}{after}"))
}

/// Puts `content` between the markers for `name` in a page of the workspace.
pub fn rewrite(page: &str, name: &str, content: &str) -> Result<()> {
    let path = root().join(page);
    Ok(std::fs::write(&path, splice(&std::fs::read_to_string(&path)?, name, content)?)?)
}

/// Prints a task's error, if it has one.
pub fn finish(result: Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
