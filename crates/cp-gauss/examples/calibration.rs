//! Classical prediction intervals for a synthetic instrument, whose settings follow a plan and are
//! not random.

use cp_gauss::{GaussPredictor, Level, Predictor, Result, Tau};

fn main() -> Result<()> {
    let (mut model, level) = (GaussPredictor::new(1)?, Level::from_confidence(0.95)?);
    for (load, reading) in
        [(1.0, 2.9), (2.0, 5.1), (3.0, 7.2), (4.0, 8.8), (5.0, 11.1), (6.0, 12.9)]
    {
        println!("load {load}: {:.2}, read {reading}", model.predict(&[load])?.interval(level));
        model.learn(&[load], reading)?;
    }
    println!("intercept and slope {:.3?}, sigma {:.3?}", model.coefficients(), model.sigma());
    println!("90% quantile at load 7: {:.2}", model.distribution(&[7.0])?.quantile(0.9, Tau::ONE)?);
    Ok(())
}
