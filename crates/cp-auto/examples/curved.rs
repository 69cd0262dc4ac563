//! Learns a synthetic curve whose noise grows, and shows what was chosen and how the width follows.

use cp_auto::{AutoParams, AutoPredictor, Level, Predictor};

fn main() -> Result<(), cp_auto::Error> {
    let mut model = AutoPredictor::new(2, AutoParams::default())?;
    for i in (1..=400).map(f64::from) {
        let x = [3.0 * (0.618 * i).fract(), (i * i * i).sin()]; // the second does not matter
        model.learn(&x, (2.0 * x[0]).sin() + 0.1 * x[0] * (i * i).cos())?;
    }
    if let Some(design) = model.design() {
        println!("linear: {}, importance: {:.2?}", design.is_linear, design.importance);
    }
    for x in [0.5, 1.5, 2.5] {
        let interval = model.predict(&[x, 0.0])?.interval(Level::new(0.1)?);
        println!("at {x}: {interval:.2}");
    }
    Ok(())
}
