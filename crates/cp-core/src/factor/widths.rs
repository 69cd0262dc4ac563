//! The kernels at every width of vector that some processor would give them.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};

use super::{Factor, Shape};
use crate::numeric::LANES;

#[test]
fn every_width_solves_the_normal_equations() {
    let entry = |row: usize, column: usize| ((1 + row * row + 7 * column * (row + 3)) as f64).sin();
    for (lanes, features) in
        [0, 1, 2, 4, 8].into_iter().flat_map(|lanes| (0..27).map(move |k| (lanes, k)))
    {
        LANES.set(lanes);
        let x = |row: usize| Vec::from_iter((1..=features).map(|column| entry(row, column)));
        let mut factor = Factor::ridge(features, (0.5, true), &Shape::default());
        (0..40).for_each(|row| factor.append(&x(row), entry(row, 0), 1.0));

        let all =
            Mat::from_fn(41, features + 1, |row, at| if at == 0 { 1.0 } else { entry(row, at) });
        let (old, y) = (all.subrows(0, 40), Col::from_fn(40, |row| entry(row, 0)));
        let sums = old.transpose() * old
            + Mat::<f64>::identity(features + 1, features + 1) * faer::Scale(0.5);
        let (sums, new) = (sums.partial_piv_lu(), all.row(40).transpose());
        let (residuals, slopes) =
            (&y - old * sums.solve(old.transpose() * &y), old * sums.solve(new));

        let projection = factor.project(&x(40), 1.0).unwrap();
        let lengths = factor.times(projection.weights(), 0.0, |[_, gain]| Factor::length(gain));
        let mut errors = vec![lengths * lengths - new.transpose() * sums.solve(new)];
        for row in 0..40 {
            let (residual, slope) = projection.line(&x(row), y[row]);
            errors.extend([residual - residuals[row], slope - slopes[row]]);
        }
        assert!(
            errors.iter().all(|error| error.abs() < 1e-11),
            "{lanes} lanes, {features} features"
        );
    }
}
