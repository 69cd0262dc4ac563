//! Bounded intervals from fewer rows than features, on synthetic data.

use cp_mva::{Level, MvaPredictor, Predictor, Result, RidgeParams};

/// Eight features, then the response.
const ROWS: [[f64; 9]; 7] = [
    [-1.2, 0.4, 0.9, -0.3, 1.5, -0.8, 0.1, 0.6, -2.5],
    [0.3, -1.1, 0.2, 0.7, -0.4, 1.3, -0.9, -0.2, 0.7],
    [1.1, 0.8, -1.4, 0.1, 0.3, -0.5, 1.7, -1.0, 2.1],
    [-0.4, 0.2, 0.5, -1.6, -0.9, 0.4, -0.3, 1.2, -0.6],
    [0.8, -0.6, -0.1, 1.0, 0.7, -1.9, 0.5, 0.3, 1.5],
    [0.1, 1.4, 1.1, -0.5, -1.2, 0.2, -0.7, -0.4, 0.4],
    [-0.7, -0.3, -0.8, 0.4, 0.2, 0.9, 1.0, -1.5, -1.3],
];

fn main() -> Result<()> {
    // Fit only the first feature until there are enough rows for all eight.
    let mut model = MvaPredictor::new(8, RidgeParams::default().with_leading(1, Some(20)))?;
    for [x @ .., y] in ROWS {
        println!("{y:4} against {:.2}", model.predict(&x)?.region(Level::new(0.1)?));
        model.learn(&x, y)?;
    }
    Ok(())
}
