//! The paper's method: sampling from the conditional distribution given the summary.

use cp_core::PValue;
use cp_core::faer::{Col, Mat};
use cp_core::internal::iidgauss::{Factor, Tail, counted, p_value};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::residuals::Residuals;
use crate::summary::Design;

/// The ChaCha stream of the samples. Data and τ from the same seed use others.
const STREAM: u64 = 2;

/// Each sample draws a new residual vector on the sphere, and the row that comes last.
pub(crate) fn sampled_p_value(
    design: &Design,
    x: &[f64],
    y: f64,
    samples: u64,
    seed: u64,
) -> PValue {
    let Some(residuals) = Residuals::new(design, x, 1.0) else {
        return p_value(0.0, 1.0, 1.0);
    };
    let (frame, theirs) = (residuals.ridge.frame, residuals.least_squares.frame);
    let d = if residuals.ridge.in_span { frame.residual(y) } else { 0.0 };
    let own_rho = if residuals.least_squares.in_span { theirs.residual(y) } else { 0.0 };
    let at = |d: f64| move |(r, w): (f64, f64)| r - w * d;
    let rho: Vec<f64> = residuals.rho.iter().map(at(own_rho)).chain([own_rho]).collect();
    let ridge = residuals.lines.iter().map(at(d)).chain([d]);
    let fixed: Vec<f64> = ridge.zip(&rho).map(|(e, rho)| e - rho).collect();
    let radius = if residuals.dimension == 0 { 0.0 } else { Factor::length(&rho) };
    let margin = frame.noise + theirs.noise + 1e-9 * (d.abs() + radius);

    let basis = orthonormal_basis(design, x, y);
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(STREAM);
    let (mut greater, mut equal) = (0, 1);
    for _ in 0..samples {
        let normal = Col::<f64>::from_fn(rho.len(), |_| generator.sample(StandardNormal));
        let direction = &normal - &basis * (basis.transpose() * &normal);
        let last = generator.random_range(0..rho.len());
        let moved = if radius > 0.0 { radius * direction[last] / direction.norm_l2() } else { 0.0 };
        let excess = (fixed[last] + moved).abs() - d.abs();
        greater += u64::from(excess > margin);
        equal += u64::from(excess.abs() <= margin);
    }
    counted(greater, equal, samples.saturating_add(1), Tail::Absolute)
}

/// A basis of the column space of the design with the new row.
fn orthonormal_basis(design: &Design, x: &[f64], y: f64) -> Mat<f64> {
    let mut factor = design.least_squares.clone();
    factor.append(x, y, 1.0);
    let (bag, mut z) = (&design.bag, vec![[0.0]; factor.rank()]);
    let mut basis = Mat::zeros(bag.places().len() + 1, factor.rank());
    let rows = bag.places().map(|place| bag.weighted(place)).chain([(x, y, 1.0)]);
    for (row, (features, _, weight)) in rows.enumerate() {
        factor.whiten([features], &mut z);
        z.iter()
            .enumerate()
            .for_each(|(column, [value])| basis[(row, column)] = value * weight.sqrt());
    }
    basis
}
