//! Fitting parts of a synthetic data set in parallel, and merging the results.
//!
//! Each part travels as serde text, as it would between the workers of Spark or DataFusion. The same
//! works for all four models, and for Gauss and MVA the text does not grow with the rows.

use std::error::Error;

use cp_iid::{IidParams, IidPredictor, Level, Merge, Predictor};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

fn fit(rows: std::ops::Range<u32>) -> Result<IidPredictor> {
    let mut model = IidPredictor::new(1, IidParams::default())?;
    for i in rows.map(f64::from) {
        model.learn(&[i.sin()], 2.0 * i.sin() + 0.1 * (i * i).cos())?;
    }
    Ok(model)
}

fn main() -> Result<()> {
    let work = |part: u32| -> Result<String> {
        Ok(serde_json::to_string(&fit(part * 5000..(part + 1) * 5000)?)?)
    };
    let workers: Vec<_> = (0..4).map(|part| std::thread::spawn(move || work(part))).collect();
    let mut merged = fit(0..0)?;
    for worker in workers {
        merged.merge(&serde_json::from_str(&worker.join().map_err(|_| "a worker panicked")??)?)?;
    }
    for (name, model) in [("merged", merged), ("whole ", fit(0..20_000)?)] {
        println!(
            "{name}: {} rows, {:.9}",
            model.rows(),
            model.predict(&[0.5])?.interval(Level::new(0.05)?)
        );
    }
    Ok(())
}
