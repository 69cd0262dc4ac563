//! Valid p-values from a nonconformity measure of your own, on a synthetic curve that no line fits.

use cp_iid::{Bag, CustomPredictor, NonconformityMeasure, Result};

/// How far a response is from that of the nearest other row.
struct NearestNeighbour;

impl NonconformityMeasure<Bag> for NearestNeighbour {
    fn score(&self, others: &Bag, x: &[f64], y: f64) -> Result<f64> {
        let distance =
            |other: &[f64]| other.iter().zip(x).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        // Equally near rows are told apart by the error, so that the bag's order does not matter.
        let candidates =
            others.iter().map(|(other_x, other_y)| (distance(other_x), (y - other_y).abs()));
        let nearest = candidates.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        Ok(nearest.map_or(0.0, |(_, error)| error))
    }
}

fn main() -> Result<()> {
    let mut model = CustomPredictor::new(1, NearestNeighbour)?;
    for x in (1..100).map(|i| 3.0 * f64::from(i * i).sin()) {
        model.learn(&[x], x * x)?;
    }
    for y in [3.0, 3.9, 4.0, 4.1, 5.0] {
        println!("x = 2, y = {y}: p = {:.2}", model.p_value(&[2.0], y)?.deterministic());
    }
    Ok(())
}
