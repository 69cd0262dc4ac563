//! The promises that all models share.

use cp_gauss::GaussPredictor;

cp_testkit::contract_tests!(|features| GaussPredictor::new(features).unwrap());
