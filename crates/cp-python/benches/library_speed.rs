//! Prints the seconds that Rust takes for the work of Python's `run`: `library_speed MODEL LAYER FILE`.
//!
//! LAYER is `engine`, for `cp-engine` with its summary, or `model`, for the model's own crate. FILE
//! holds rows of ten features and a response, as little-endian doubles.

use std::hint::black_box;
use std::time::Instant;

use cp_core::{Level, Predictor};
use cp_engine::{Columns, Engine, Kind, Row, Settings, Value};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const FEATURES: usize = 10;
const LEVELS: [f64; 3] = [0.05, 0.01, 0.005];

fn engine(model: &str, numbers: &[f64]) -> Result<()> {
    let settings: Settings =
        serde_json::from_value(serde_json::json!({ "model": model, "epsilon": LEVELS }))?;
    let columns = Columns::new("y", (0..FEATURES).map(|at| (format!("x{at}"), Kind::Number)));
    let mut engine = Engine::new(columns, settings)?;
    let mut summary = engine.summary();
    for row in numbers.chunks_exact(FEATURES + 1) {
        let values: [Value<'_>; FEATURES] = std::array::from_fn(|at| Value::Number(row[at]));
        summary.push(black_box(engine.step(&Row::new(&values).with_target(row[FEATURES]))?));
    }
    black_box(summary.diagnose(&engine));
    Ok(())
}

fn alone(mut model: impl Predictor, numbers: &[f64]) -> Result<()> {
    let levels = LEVELS.into_iter().map(Level::new).collect::<cp_core::Result<Vec<_>>>()?;
    for row in numbers.chunks_exact(FEATURES + 1) {
        let (x, y) = (&row[..FEATURES], row[FEATURES]);
        let prediction = model.predict(x)?;
        for &level in &levels {
            black_box(prediction.interval(level));
        }
        black_box(prediction.p_value(y)?);
        model.learn(x, y)?;
    }
    Ok(())
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [model, layer, path] = &words[..] else { return Err("it needs MODEL LAYER FILE".into()) };
    let bytes = std::fs::read(path)?;
    let numbers: Vec<f64> = bytes.as_chunks().0.iter().map(|&it| f64::from_le_bytes(it)).collect();
    let start = Instant::now();
    match (layer.as_str(), model.as_str()) {
        ("engine", _) => engine(model, &numbers),
        (_, "gauss") => alone(cp_gauss::GaussPredictor::new(FEATURES)?, &numbers),
        (_, "iid") => alone(cp_iid::IidPredictor::new(FEATURES, Default::default())?, &numbers),
        _ => alone(cp_auto::AutoPredictor::new(FEATURES, Default::default())?, &numbers),
    }?;
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}
