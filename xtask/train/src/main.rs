//! `cargo xtask train [SEED]`: trains the forecaster's two networks, and rewrites their weights.

use std::process::ExitCode;
use std::time::Instant;

use cp_forecast::internal::{Course, Network};
use xtask_start::{Result, finish, root};
use xtask_train::questions;

/// For the network of steps, and for that of totals: the synthetic series, and the batches.
const SIZES: [(u64, usize); 2] = [(250_000, 300_000), (50_000, 60_000)];

fn trained(seed: u64, totals_from: Option<&Network>) -> Network {
    let ((count, updates), began) = (SIZES[usize::from(totals_from.is_some())], Instant::now());
    let first = seed << 32;
    let (lessons, fresh) = (
        questions(first..first + count, totals_from),
        questions(first + count..first + count + count / 50, totals_from),
    );
    println!("{} questions from {count} series, after {:.0?}", lessons.len(), began.elapsed());
    let mut network = Network::random(seed);
    network.train(&lessons, Course { updates, batch: 64, rate: 0.002, seed }, &|| true);
    let [seen, unseen] = [&lessons, &fresh].map(|it| network.loss(it));
    println!(
        "a loss of {seen:.4} on those and {unseen:.4} on fresh ones, after {:.0?}",
        began.elapsed()
    );
    network
}

fn train() -> Result<()> {
    let seed: u32 = std::env::args()
        .nth(1)
        .map_or(Ok(0), |it| it.parse())
        .map_err(|_| "the seed must be a whole number")?;
    let steps = trained(seed.into(), None);
    let totals = trained(seed.into(), Some(&steps));
    let path = root().join("crates/cp-forecast/src/network/weights.f32");
    Ok(std::fs::write(path, [steps.to_bytes(), totals.to_bytes()].concat())?)
}

fn main() -> ExitCode {
    finish(train())
}
