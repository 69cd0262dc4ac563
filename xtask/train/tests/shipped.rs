//! The shipped weights are those of a training that went well, under the inputs of today.

use cp_forecast::internal::{Course, Network};
use xtask_train::questions;

/// Seeds that no training uses.
const FRESH: u64 = 1 << 31;

/// The control is a short training. After a change of the inputs, the shipped weights lose to it.
#[test]
fn they_beat_a_short_training_on_fresh_series() {
    let steps = Network::shipped();
    for (shipped, totals_from, count, most) in
        [(steps, None, 1500, 0.36), (Network::shipped_for_totals(), Some(steps), 400, 0.4)]
    {
        let [lessons, fresh] =
            [FRESH, FRESH + count].map(|first| questions(first..first + count, totals_from));
        let mut control = Network::random(1);
        let untrained = control.loss(&fresh);
        control.train(&lessons, Course { updates: 600, batch: 32, rate: 0.003, seed: 1 }, &|| true);
        let losses = [shipped.loss(&fresh), most, control.loss(&fresh), untrained];
        assert!(
            losses[0] < most && losses[0] < 0.97 * losses[2] && losses[2] < untrained,
            "{losses:?}"
        );
    }
}

#[test]
fn they_are_whole_and_small() {
    let bytes = std::fs::read("../../crates/cp-forecast/src/network/weights.f32").unwrap();
    assert!(bytes.len() == 2 * 4 * Network::SIZE && bytes.len() <= 300_000);
}
