//! The promises that all models share.

use cp_iid::{IidParams, IidPredictor};

cp_testkit::contract_tests!(|features| IidPredictor::new(features, IidParams::default()).unwrap());

mod studentized {
    use cp_iid::{IidParams, IidPredictor, Score};

    cp_testkit::contract_tests!(|features| {
        IidPredictor::new(features, IidParams::default().with_score(Score::Studentized)).unwrap()
    });
}
