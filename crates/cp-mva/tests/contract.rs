//! The promises that all models share.

use cp_mva::{MvaPredictor, RidgeParams};

cp_testkit::contract_tests!(|features| MvaPredictor::new(features, RidgeParams::default()).unwrap());
