//! The split predictor against its definition, and its guarantee for new clusters.

use cp_split::{Context, Interval, Merge, Predictor, Side, SplitParams, SplitPredictor, Tau};
use cp_testkit::{Data, Kind, assert_close, level, verify};

fn new() -> SplitPredictor {
    SplitPredictor::new(SplitParams::default()).unwrap()
}

fn normals(seed: u64, count: usize) -> impl Iterator<Item = f64> {
    Data::new(Kind::Gaussian, seed, count, 0).y.into_iter().map(|y| y - 3.0)
}

fn reloaded(model: &SplitPredictor, as_text: bool) -> SplitPredictor {
    match as_text {
        true => serde_json::from_str(&serde_json::to_string(model).unwrap()).unwrap(),
        false => postcard::from_bytes(&postcard::to_allocvec(model).unwrap()).unwrap(),
    }
}

#[test]
fn answers_equal_a_plain_ranking_of_the_window() {
    for (kind, size) in [(Kind::HeavyTails, 1000), (Kind::Ties, 30), (Kind::Sorted, 1)] {
        let mut model = SplitPredictor::new(SplitParams::default().with_window(size)).unwrap();
        let mut errors = Vec::new();
        for (step, (x, y)) in Data::new(kind, 1, 70, 1).rows().enumerate() {
            verify(&model, (x, y), |y, side, tau| {
                let score = |error: f64| match side {
                    Side::Both => error.abs(),
                    Side::Upper => error,
                    Side::Lower => -error,
                };
                let counts = |&old: &f64| match score(old) - score(y - x[0]) {
                    gap if gap.abs() < 1e-14 => tau,
                    gap => f64::from(gap > 0.0),
                };
                let held = &errors[step.saturating_sub(size)..];
                (tau + held.iter().map(counts).sum::<f64>()) / (held.len() + 1) as f64
            });
            model.learn(x, y).unwrap();
            errors.push(y - x[0]);
            model = reloaded(&model, step % 2 == 0);
        }
    }
}

#[test]
fn weights_groups_and_quantiles_follow_the_errors() {
    let mut model = new();
    let context = |weight, group| Context::default().with_group(group).with_weight(weight).unwrap();
    for error in (1..=9).map(f64::from) {
        model.learn_with(&[5.0], 5.0 + error, context(4.0, 1)).unwrap();
    }
    let interval = |context| model.predict_with(&[0.0], context).unwrap().interval(level(0.2));
    assert_close(interval(context(1.0, 1)).upper(), 16.0, 1e-12);
    assert_eq!(interval(context(1.0, 0)), Interval::WHOLE_LINE);
    let distribution = model.distribution_with(&[1.0], context(4.0, 1)).unwrap();
    assert_close(distribution.quantile(0.5, Tau::ZERO).unwrap(), 6.0, 1e-12);
}

#[test]
fn clusters_count_once_however_their_rows_arrive() {
    let rows: Vec<(u64, f64)> =
        normals(2, 400).map(|y| ((y * 1e4) as i64 as u64 % 37 % 23, y)).collect();
    let (mut asked, mut parts) = (new(), [new(), new()]);
    for (step, &(id, y)) in rows.iter().enumerate() {
        let held = &rows[..step];
        let size = |id: u64| held.iter().filter(|row| row.0 == id).count() as f64;
        let beyond: f64 =
            held.iter().filter(|row| row.1.abs() >= y.abs()).map(|row| 1.0 / size(row.0)).sum();
        let found = asked.predict(&[0.0]).unwrap().p_value(y).unwrap().deterministic();
        assert_close(found, (1.0 + beyond) / (asked.clusters() + 1) as f64, 1e-11);
        for model in [&mut asked, &mut parts[step % 2]] {
            model.learn_with(&[0.0], y, Context::default().with_cluster(id)).unwrap();
        }
    }
    let mut merged = reloaded(&parts[1], true);
    merged.merge(&parts[0]).unwrap();
    let interval = |model: &SplitPredictor| model.predict(&[0.0]).unwrap().interval(level(0.1));
    assert_eq!((interval(&merged), merged.clusters()), (interval(&asked), 23));
    // Within another group, the same cluster counts once more.
    for y in [1.0, 2.0] {
        merged
            .learn_with(&[0.0], y, Context::default().with_cluster(rows[0].0).with_group(1))
            .unwrap();
    }
    let within = merged.predict_with(&[0.0], Context::default().with_group(1)).unwrap();
    assert_eq!(
        (within.p_value(1.5).unwrap().deterministic(), interval(&merged)),
        (0.75, interval(&asked))
    );
}

/// Clusters with a large effect are small, so a ranking of rows hardly sees them.
#[test]
fn a_new_cluster_is_covered_and_is_not_if_rows_are_ranked() {
    let [honest, control] = [true, false].map(|names_clusters| {
        let misses = |&seed: &u64| {
            let (mut model, mut draws) = (new(), normals(seed, 700));
            for id in 0..29 {
                let effect = draws.next().unwrap();
                let context = Context::default();
                let context = if names_clusters { context.with_cluster(id) } else { context };
                for noise in draws.by_ref().take(if effect.abs() > 1.0 { 2 } else { 20 }) {
                    model.learn_with(&[0.0], effect + 0.3 * noise, context).unwrap();
                }
            }
            let y = draws.next().unwrap() + 0.3 * draws.next().unwrap();
            !model.predict(&[0.0]).unwrap().interval(level(0.1)).contains(y)
        };
        (0..2000).filter(misses).count()
    });
    // A rate of 10% gives 200 misses, with a standard deviation of 13.
    assert!((110..235).contains(&honest) && control > 300, "{honest} and {control}");
}

#[test]
fn bad_input_changes_nothing() {
    let mut model = SplitPredictor::new(SplitParams::default().with_window(5)).unwrap();
    assert!(model.learn(&[f64::NAN], 1.0).is_err() && model.learn(&[1.0, 2.0], 1.0).is_err());
    assert!(model.learn_with(&[1.0], 1.0, Context::default().with_cluster(1)).is_err());
    assert!(model.predict(&[f64::INFINITY]).is_err() && model.merge(&new()).is_err());
    assert_eq!(model.rows(), 0);
}
