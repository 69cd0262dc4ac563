//! The README's example: predict each row of a synthetic stream, then learn it.

use cp_iid::{IidParams, IidPredictor, Level, Predictor};

fn main() -> Result<(), cp_iid::Error> {
    let mut model = IidPredictor::new(1, IidParams::default())?;
    for i in (1..=30).map(f64::from) {
        let (x, y) = ([i.sin()], 2.0 * i.sin() + 0.1 * (i * i).cos()); // synthetic
        let interval = model.predict(&x)?.interval(Level::new(0.1)?); // before y is known
        if i > 27.0 {
            println!("{y:.2} against {interval:.2}");
        }
        model.learn(&x, y)?;
    }
    Ok(())
}
