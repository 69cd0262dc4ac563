//! Forecasts of the total of steps 1 to h.

use super::*;

fn totals(rows: &[Observation]) -> Forecasts {
    Forecaster::cumulative(params(6)).unwrap().backtest(rows).unwrap()
}

#[test]
fn totals_hold_their_level_where_the_sum_of_the_ends_is_far_too_wide() {
    let walk = |seed| {
        Vec::from_iter(
            noise(seed, 60)
                .into_iter()
                .scan(100.0, |sum, step| Some(*sum + step).inspect(|it| *sum = *it)),
        )
    };
    let cases: [&dyn Fn(u64) -> Vec<f64>; 3] =
        [&|seed| noise(seed, 60), &walk, &|seed| poisson(seed, 0.3, 60)];
    for (case, values) in cases.into_iter().enumerate() {
        let scored = Vec::from_iter(
            (0..150).flat_map(|seed| at_step(&totals(&months(&values(seed))), 6, 12)),
        );
        assert!(miss_rate(&scored) < 0.115, "{case}: {}", miss_rate(&scored));
    }
    let (rows, ideal) = (plain(&noise(1, 1500)), 2.0 * 1.645 * 6f64.sqrt());
    let width = |forecasts: &Forecasts, step| {
        at_step(forecasts, step, 100).iter().map(|it| it.0.width()).sum::<f64>() / 1400.0
    };
    let each = backtest(params(6), &rows);
    assert!(
        width(&totals(&rows), 6) < 1.4 * ideal
            && (1..=6).map(|step| width(&each, step)).sum::<f64>() > 2.0 * ideal
    );
}

#[test]
fn a_line_has_its_total_unless_there_is_a_gap_in_it() {
    let mut rows = plain(&Vec::from_iter((1..=20).map(f64::from)));
    rows[9].y = None;
    let forecasts = totals(&rows);
    let from_row_6 = forecasts.iter().skip(2 * 6).take(6);
    assert_eq!(
        Vec::from_iter(from_row_6.map(|it| it.y)),
        [Some(7.0), Some(15.0), Some(24.0), None, None, None]
    );

    let mut job = Forecaster::cumulative(params(6)).unwrap();
    rows.chunks(1).for_each(|row| job.learn(row).unwrap());
    let job: Forecaster = serde_json::from_str(&serde_json::to_string(&job).unwrap()).unwrap();
    // Origins 4 to 14, less the six whose totals have the gap, and the gap itself, which ends no call's targets.
    assert_eq!(job.scores()[5].forecasts, 4);
    assert!(numbers(&forecasts).ends_with(&numbers(&job.forecast(&[]).unwrap())));
}
