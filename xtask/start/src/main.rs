//! What `cargo xtask` starts. It does `test`, `audit`, `train` and `ci` itself, and builds `xtask` only for the rest.

use std::process::{Command, ExitCode};

use xtask_start::{ci, finish, root, run_task, test};

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let texts: Vec<_> = words.iter().map(|word| word.to_str().unwrap_or_default()).collect();
    let dashes = texts.iter().position(|&text| text == "--").unwrap_or(texts.len());
    let for_pytest = words.get(dashes + 1..).unwrap_or_default();
    match texts[..dashes] {
        ["test"] => finish(test(false, for_pytest)),
        ["test", "--python"] => finish(test(true, for_pytest)),
        ["ci"] => finish(ci()),
        [task @ ("audit" | "train"), ref rest @ ..]
            if !rest.iter().any(|it| it.starts_with('-')) =>
        {
            finish(run_task(task, rest))
        }
        _ => {
            let mut cargo = Command::new("cargo");
            cargo.args(["run", "--quiet", "--release", "--package", "xtask", "--manifest-path"]);
            match cargo.arg(root().join("Cargo.toml")).arg("--").args(&words).status() {
                Ok(status) => ExitCode::from(status.code().unwrap_or(1) as u8),
                Err(error) => finish(Err(format!("cannot run cargo: {error}").into())),
            }
        }
    }
}
