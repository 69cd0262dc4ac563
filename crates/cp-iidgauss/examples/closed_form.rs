//! The exact p-value beside the paper's Monte-Carlo estimate, on synthetic data.

use cp_iidgauss::{IidGaussPredictor, Level, Predictor, Result, RidgeParams};

fn main() -> Result<()> {
    let mut model = IidGaussPredictor::new(1, RidgeParams::default())?;
    for (x, y) in [(-1.2, -2.5), (0.3, 0.7), (1.1, 2.1), (-0.4, -0.6), (0.8, 1.5), (2.0, 4.2)] {
        model.learn(&[x], y)?;
    }
    let (x, y) = ([0.5], 1.3);
    let prediction = model.predict(&x)?;
    println!("99% interval from six rows: {:.3}", prediction.interval(Level::new(0.01)?));
    println!("p-value of {y}, closed form: {:.4}", prediction.p_value(y)?.deterministic());
    for samples in [100, 10_000, 1_000_000] {
        println!(
            "{samples:>9} samples: {:.4}",
            model.monte_carlo_p_value(&x, y, samples, 1)?.deterministic()
        );
    }
    Ok(())
}
