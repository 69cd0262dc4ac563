//! `cargo bench -p cp-iidgauss`

use cp_iidgauss::{IidGaussPredictor, RidgeParams};

fn main() {
    cp_testkit::bench::run("iidgauss", &[(600, 100), (1000, 10)], |features| {
        IidGaussPredictor::new(features, RidgeParams::default()).unwrap()
    });
}
