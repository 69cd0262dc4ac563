//! `cargo xtask`: the figures, benchmarks and checks of this workspace.

mod bench;
mod figures;
mod files;
mod plot;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use xtask_start::{Result, ci, finish, run_task, test};

#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Run all tests: those of Rust, and those of Python in an environment that this makes
    Test {
        /// Leave out the Rust tests
        #[arg(long)]
        python: bool,
        /// Options for pytest
        #[arg(last = true)]
        pytest: Vec<String>,
    },
    /// Regenerate the paper's Table 1 and Figures 2-6, and the studies, as snapshots, plots and docs
    Figures {
        /// Change nothing, and fail if any file differs
        #[arg(long)]
        check: bool,
        /// Use another seed. Without --out, the results go to target/figures/SEED
        #[arg(long)]
        seed: Option<u64>,
        /// Write into this folder, and leave the committed files alone
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Check the guarantees on synthetic data of many kinds, and write docs/guarantees.md
    Audit {
        /// Only the situations whose names have these words, without writing
        words: Vec<String>,
    },
    /// Train the forecaster's networks on synthetic series, and rewrite their weights
    Train {
        /// The shipped weights are those of the default
        #[arg(default_value_t = 0)]
        seed: u32,
    },
    /// Measure speed and memory against the targets and the Python peers
    Bench(bench::Args),
    /// Measure the Python package against the Rust library and river
    BenchPython {
        /// Rewrite its figures in docs/tables/speed.md
        #[arg(long)]
        save: bool,
    },
    /// Run the checks that CI runs
    Ci,
    /// Measure one workload's peak memory, in a process of its own
    #[command(hide = true)]
    Peak { model: usize, rows: usize },
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Test { python, pytest } => test(python, &pytest),
        Task::Figures { check, seed, out } => figures::run(check, seed, out),
        Task::Bench(args) => bench::run(&args),
        Task::BenchPython { save } => bench::bench_python(save),
        Task::Audit { words } => run_task("audit", &words),
        Task::Train { seed } => run_task("train", &[seed.to_string()]),
        Task::Ci => ci(),
        Task::Peak { model, rows } => bench::print_peak(model, rows),
    };
    finish(result)
}
