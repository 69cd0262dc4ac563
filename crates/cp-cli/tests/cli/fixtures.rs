//! State files of format version 1. They stay for good, and are never regenerated.

use cp_testkit::assert_close;

use crate::Folder;

/// For each file, the p-value and the ends of the interval of one new row. They were computed from
/// `train.csv` by an independent implementation of the definitions.
const EXPECTED: [(&str, [f64; 3]); 6] = [
    ("iid", [0.6, 282.916_066_558_46, 338.579_842_545_825]),
    ("gauss", [0.594_328_997_438, 287.526_211_622_445, 333.654_355_482_916]),
    ("mva", [0.600_434_506_478, 286.843_577_430_633, 334.235_682_558_122]),
    ("iid-gauss", [0.601_040_799_292, 286.819_298_297_474, 334.259_942_519_471]),
    // It switches at step 30, so it is still the IID predictor.
    ("hybrid", [0.6, 282.916_066_558_46, 338.579_842_545_825]),
    // Gauss on the last 12 rows, monitored, at a level adapted to 0.178.
    ("window", [0.912_329_957_432, 272.886_618_539_965, 360.438_778_633_036]),
];

#[test]
fn version_1_loads_predicts_and_resumes() {
    let folder = Folder::with("new.csv", "district,age,area,price\ncentre,20,90,320\n");
    for (name, expected) in EXPECTED {
        std::fs::copy(format!("tests/fixtures/v1/{name}.json"), folder.path("s.json")).unwrap();
        for command in ["predict", "run"] {
            let ran = folder.ok(&format!("{command} new.csv --state s.json"));
            for (column, want) in ["p_value", "lower_0.2", "upper_0.2"].into_iter().zip(expected) {
                assert_close(ran.column(column)[0].unwrap(), want, 1e-10);
            }
        }
        assert!(folder.ok("inspect --state s.json").out.contains("rows seen: 25 rows"));
    }
}
