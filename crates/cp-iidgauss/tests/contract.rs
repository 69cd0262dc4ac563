//! The promises that all models share.

use cp_iidgauss::{IidGaussPredictor, RidgeParams};

cp_testkit::contract_tests!(
    |features| IidGaussPredictor::new(features, RidgeParams::default()).unwrap()
);
