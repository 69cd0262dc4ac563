//! Tests that p-values are uniform and independent.

use cp_core::{Predictor, Result, Side, Smoothing};
use rayon::prelude::*;
use statrs::function::gamma::gamma_ur;

use crate::data::Row;

/// A test rejects when its own p-value is below this.
pub const REJECT: f64 = 1e-4;

/// The smoothed p-values of a stream in the on-line protocol.
pub fn p_values(
    mut model: impl Predictor,
    side: Side,
    seed: u64,
    rows: impl Iterator<Item = Row>,
) -> Result<Vec<f64>> {
    let mut smoothing = Smoothing::new(seed);
    let step = |(x, y): Row| {
        let p = model.predict(&x)?.with_side(side).p_value(y)?.smoothed(smoothing.draw());
        model.learn(&x, y).map(|()| p)
    };
    rows.map(step).collect()
}

/// The results for `count` seeds from `first`, in order, computed on all cores.
pub fn over_seeds<T: Send>(
    first: u64,
    count: u64,
    run: impl Fn(u64) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    (0..count).into_par_iter().map(|offset| run(first.wrapping_add(offset))).collect()
}

/// Pearson's test that independent draws fall into cells with the given probabilities.
pub fn chi_square(cells: impl Iterator<Item = usize>, probabilities: &[f64]) -> f64 {
    let mut counts = vec![0.0; probabilities.len()];
    cells.for_each(|cell| counts[cell] += 1.0);
    let total: f64 = counts.iter().sum();
    let term = |(count, probability): (&f64, &f64)| {
        (count - total * probability).powi(2) / (total * probability)
    };
    let statistic: f64 = counts.iter().zip(probabilities).map(term).sum();
    gamma_ur((counts.len() - 1) as f64 / 2.0, (statistic / 2.0).max(1e-300))
}

/// The test that independent values are uniform. Its cells are finer where levels usually are.
pub fn uniformity(values: impl Iterator<Item = f64>) -> f64 {
    const EDGES: [f64; 11] = [0.0, 0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95, 1.0];
    let widths: Vec<f64> = EDGES.windows(2).map(|pair| pair[1] - pair[0]).collect();
    chi_square(values.map(|p| EDGES[1..10].partition_point(|&edge| edge < p)), &widths)
}

/// The least p-value of the uniformity tests of each step by itself, times their number.
pub fn uniformity_at_each_step(streams: &[Vec<f64>]) -> f64 {
    let steps = streams[0].len();
    let each = (0..steps).map(|step| uniformity(streams.iter().map(|stream| stream[step])));
    each.fold(1.0, f64::min) * steps as f64
}

/// The test that the values within each stream are jointly uniform: in disjoint triples of
/// neighbours, and in pairs half a stream apart.
pub fn independence(streams: &[Vec<f64>]) -> f64 {
    let third = |p: f64| ((3.0 * p) as usize).min(2);
    let triples = streams.iter().flat_map(|stream| stream.chunks_exact(3));
    let near = chi_square(
        triples.map(|ps| ps.iter().fold(0, |cell, &p| 3 * cell + third(p))),
        &[1.0 / 27.0; 27],
    );
    let pairs =
        streams.iter().flat_map(|stream| stream.iter().zip(&stream[stream.len().div_ceil(2)..]));
    let far = chi_square(pairs.map(|(&a, &b)| 3 * third(a) + third(b)), &[1.0 / 9.0; 9]);
    2.0 * near.min(far)
}
