//! `cargo bench -p cp-iid`

use cp_iid::{IidParams, IidPredictor};

fn main() {
    cp_testkit::bench::run("iid", &[(600, 100), (20_000, 10)], |features| {
        IidPredictor::new(features, IidParams::default()).unwrap()
    });
}
