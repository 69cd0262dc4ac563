//! `cpreg`: on-line conformal regression for the rows of a file.

fn main() -> std::process::ExitCode {
    cp_cli::run(std::env::args_os()).into()
}
