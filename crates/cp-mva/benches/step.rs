//! `cargo bench -p cp-mva`

use cp_mva::{MvaPredictor, RidgeParams};

fn main() {
    cp_testkit::bench::run("mva", &[(600, 100), (100_000, 10)], |features| {
        MvaPredictor::new(features, RidgeParams::default()).unwrap()
    });
}
