//! The engine, used as a service would use it.

mod clusters;
mod conditions;
mod diagnosis;
mod late;
mod options;
mod own_model;
mod replay;
mod rows;
mod serving;
mod state;
mod unusual;

use cp_engine::{Answer, Columns, Engine, Kind, Model, Row, Settings, Value};
use cp_testkit::{Data, assert_close};

const MODELS: [Model; 5] = [Model::Iid, Model::Gauss, Model::Mva, Model::IidGauss, Model::Hybrid];

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    settings.epsilon = vec![0.2];
    change(&mut settings);
    settings
}

/// An engine for the rows of [`mixed`].
fn engine(change: impl FnOnce(&mut Settings)) -> Engine {
    let columns = Columns::new("y", [("a", Kind::Number), ("b", Kind::Category)]);
    Engine::new(columns, settings(change)).unwrap()
}

/// Synthetic rows of a number and a category, one value of which comes late.
fn mixed(seed: u64, rows: usize) -> Vec<([Value<'static>; 2], f64)> {
    let row = |(step, (x, y)): (usize, (&[f64], f64))| {
        let late = (step > 30 && x[1] > 1.0).then_some("late");
        let category = late.unwrap_or(if x[1] > 0.0 { "high" } else { "low" });
        ([Value::Number(x[0]), Value::Text(category)], y)
    };
    Data::new(cp_testkit::Kind::Gaussian, seed, rows, 2).rows().enumerate().map(row).collect()
}

fn labelled<'a>((x, y): &'a ([Value<'a>; 2], f64)) -> Row<'a> {
    Row::new(x).with_target(*y)
}

fn forecast(engine: &Engine, row: Row<'_>) -> Answer {
    engine.forecaster(&Settings::default()).unwrap().predict(&[row]).remove(0).unwrap()
}

fn reloaded(engine: &Engine) -> Engine {
    Engine::from_bytes(&engine.to_bytes()).unwrap()
}

#[track_caller]
fn assert_same_intervals(got: &Answer, want: &Answer) {
    assert_eq!(got.intervals.len(), want.intervals.len());
    for (got, want) in got.intervals.iter().zip(&want.intervals) {
        assert_close(got.lower(), want.lower(), 1e-9);
        assert_close(got.upper(), want.upper(), 1e-9);
    }
}
