//! `cargo bench -p cp-gauss`

use cp_gauss::GaussPredictor;

fn main() {
    cp_testkit::bench::run("gauss", &[(600, 100), (100_000, 10)], |features| {
        GaussPredictor::new(features).unwrap()
    });
}
