//! Saved states that are damaged.

use cp_engine::{Engine, Error, Model, Row, Settings, StateProblem};
use serde_json::Value;

use crate::{engine, labelled, mixed, reloaded};

/// An engine that has learned, and has rows waiting and held back.
fn used(change: impl FnOnce(&mut Settings)) -> Engine {
    let mut engine = engine(change);
    for (step, row) in mixed(1, 9).iter().enumerate() {
        let row = if step % 4 == 3 {
            Row::new(&row.0).with_id(["a", "b"][step / 4])
        } else {
            labelled(row)
        };
        engine.step(&row).unwrap();
    }
    engine
}

#[test]
fn every_truncation_and_every_changed_byte_is_refused_for_its_reason() {
    let bytes = used(|s| s.model = Some(Model::Mva)).to_bytes();
    let whole = bytes.trim_ascii_end();
    let problem = |bytes: &[u8]| match Engine::from_bytes(bytes) {
        Err(Error::State(problem)) => problem,
        other => panic!("{:?}", other.map(drop)),
    };
    let start = whole.windows(8).position(|window| window == b"\"state\":").unwrap() + 8;
    assert_eq!((problem(b""), problem(b"{}")), (StateProblem::Empty, StateProblem::Foreign));
    for at in 0..whole.len() {
        let mut changed = whole.to_vec();
        changed[at] ^= 1;
        let (cut, changed) = (problem(&whole[..at]), problem(&changed));
        if at >= start {
            assert!(matches!(cut, StateProblem::Truncated(_) | StateProblem::Damaged(_)), "{at}");
            let is_caught = matches!(
                changed,
                StateProblem::Checksum | StateProblem::Damaged(_) | StateProblem::Truncated(_)
            );
            assert!(is_caught, "{at}: {changed:?}");
        }
    }
}

/// What loads must be a state that could have been reached: it saves and loads to itself, gives
/// answers that agree with their p-values, and counts its rows.
#[test]
fn damage_under_a_matching_checksum_is_refused_or_leaves_a_working_engine() {
    let late = |s: &mut Settings| (s.id, s.delay, s.monitor) = (Some("id".into()), Some(2), true);
    for engine in [
        used(|s| s.model = Some(Model::Mva)),
        used(|s| (s.model, s.switch_at) = (Some(Model::Hybrid), Some(30))),
        used(|s| (s.window, s.adapt) = (Some(4), Some(0.1))),
        used(late),
    ] {
        let original: Value = serde_json::from_slice(&engine.to_bytes()).unwrap();
        let (mut refused, mut loaded, rows) = (0, 0, mixed(2, 3));
        let copies = cp_testkit::contract::damaged(&original["state"]);
        for copy in copies.into_iter().filter(|copy| !copy.is_null()) {
            let text = copy.to_string();
            let checksum = crc32fast::hash(text.as_bytes());
            let file = format!(
                r#"{{"format":"cpreg-state","version":2,"state":{text},"crc32":{checksum}}}"#
            );
            let mut engine = match Engine::from_bytes(file.as_bytes()) {
                Err(error) => {
                    assert!(matches!(error, Error::State(StateProblem::Invalid(_))), "{error}");
                    refused += 1;
                    continue;
                }
                Ok(engine) => engine,
            };
            assert!(reloaded(&engine).to_bytes() == engine.to_bytes(), "{text}");
            let (seen, settings) = (engine.rows_seen(), engine.settings());
            for row in &rows {
                let answer = engine.step(&labelled(row)).unwrap();
                let (p, missed) = (answer.p_value.unwrap(), answer.missed(0).unwrap());
                let agrees = !missed || p <= settings.epsilon[0] + 1e-9 || settings.adapt.is_some();
                assert!((0.0..=1.0).contains(&p) && agrees, "{text}");
            }
            assert_eq!(reloaded(&engine).rows_seen(), seen + 3);
            loaded += 1;
        }
        assert!(refused > 500 && loaded > 50, "{refused} {loaded}");
    }
}

#[test]
fn a_field_from_a_later_release_is_refused_and_not_ignored() {
    fn objects(value: &Value, path: String, all: &mut Vec<String>) {
        match value {
            Value::Array(items) => {
                (0..).zip(items).for_each(|(k, v)| objects(v, format!("{path}/{k}"), all))
            }
            Value::Object(map) => {
                map.iter().for_each(|(k, v)| objects(v, format!("{path}/{k}"), all));
                all.push(path);
            }
            _ => {}
        }
    }
    let engine = used(|s| (s.id, s.delay, s.adapt) = (Some("id".into()), Some(2), Some(0.1)));
    let (original, mut paths) =
        (serde_json::from_slice::<Value>(&engine.to_bytes()).unwrap(), Vec::new());
    objects(&original["state"], String::new(), &mut paths);
    // The delimiter is the reader's, and the engine only carries it.
    for path in paths.iter().filter(|path| !path.ends_with("delimiter")) {
        let mut state = original["state"].clone();
        state.pointer_mut(path).unwrap()["later"] = 1.into();
        let checksum = crc32fast::hash(state.to_string().as_bytes());
        let file =
            format!(r#"{{"format":"cpreg-state","version":2,"state":{state},"crc32":{checksum}}}"#);
        assert!(Engine::from_bytes(file.as_bytes()).is_err(), "{path}");
    }
}
