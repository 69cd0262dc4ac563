//! Rows that come in clusters.

use cp_auto::{AutoParams, ClusterPredictor, Context, Merge, Predictor};
use cp_iid::{IidParams, IidPredictor};
use cp_testkit::{Data, assert_close, level};

use crate::stress::score;
use crate::{coverage_and_width, interval, new, synthetic, teach};

fn tuned(features: usize) -> ClusterPredictor {
    ClusterPredictor::auto(features, 0).unwrap()
}

fn line(features: usize) -> ClusterPredictor {
    ClusterPredictor::iid(IidPredictor::new(features, IidParams::default()).unwrap(), 0).unwrap()
}

mod contract {
    cp_testkit::contract_tests!(super::tuned; bad_input_changes_nothing, too_few_rows_give_the_whole_line,
        saving_resumes_the_stream, extreme_values_give_no_nan, late_features_equal_early_ones,
        the_response_has_no_preferred_scale);
}

mod contract_of_a_line {
    cp_testkit::contract_tests!(super::line; bad_input_changes_nothing, saving_resumes_the_stream,
        damaged_saves_are_refused_or_harmless, extreme_values_give_no_nan, late_features_equal_early_ones);
}

/// People with two traits and an effect of their own, whose number of visits may depend on that. The
/// noise about the truth has a variance of 1.25.
fn people(seed: u64, count: usize, visits: fn(f64) -> usize) -> (Data, Vec<u64>) {
    let (mut all, mut ids) = (Data { x: Vec::new(), y: Vec::new() }, Vec::new());
    for (id, (traits, effect)) in (0..).zip(synthetic(seed, (count, 2), |_, noise| noise).rows()) {
        for (x, noise) in
            synthetic(!(seed << 20 | id), (visits(effect), 1), |_, noise| noise).rows()
        {
            all.x.push(vec![traits[0], traits[1], x[0]]);
            all.y.push(2.0 * traits[0] + (1.5 * x[0]).sin() + effect + 0.5 * noise);
            ids.push(id);
        }
    }
    (all, ids)
}

fn teach_clusters(mut model: ClusterPredictor, (data, ids): &(Data, Vec<u64>)) -> ClusterPredictor {
    for ((x, y), &id) in data.rows().zip(ids) {
        model.learn_with(x, y, Context::default().with_cluster(id)).unwrap();
    }
    model.tune();
    model
}

#[test]
fn new_clusters_are_covered_and_are_not_if_rows_are_ranked() {
    let mut means = [0.0; 4];
    for seed in 0..40 {
        let old = people(seed, 48, |effect| if effect.abs() > 1.0 { 1 } else { 6 });
        let fresh = people(1000 + seed, 200, |_| 1).0;
        let plain = IidPredictor::new(3, IidParams::default()).unwrap();
        let found = [
            coverage_and_width(&teach_clusters(tuned(3), &old), &fresh),
            coverage_and_width(&teach_clusters(line(3), &old), &fresh),
            coverage_and_width(&teach(new(3), &old.0), &fresh),
            coverage_and_width(&teach(plain, &old.0), &fresh),
        ];
        means.iter_mut().zip(found).for_each(|(mean, (coverage, _))| *mean += coverage / 40.0);
    }
    // Each mean has a standard error of about 0.01.
    assert!(means[0].min(means[1]) > 0.88 && means[2].max(means[3]) < 0.86, "{means:?}");
}

#[test]
fn with_120_clusters_the_score_is_near_the_ideal() {
    // The interval score of the true quantiles is 4.125 standard deviations.
    let ratio = |seed: u64| {
        let model = teach_clusters(tuned(3), &people(seed, 120, |_| 8));
        score(&model, &people(1000 + seed, 1500, |_| 1).0) / (4.125 * 1.25f64.sqrt())
    };
    let ratios: Vec<f64> = (0..4).map(ratio).collect();
    assert!(ratios.iter().sum::<f64>() / 4.0 < 1.2, "{ratios:?}");
}

#[test]
fn a_line_equals_its_definition() {
    let old = people(1, 30, |effect| 1 + (3.0 * effect.abs()) as usize);
    let model = teach_clusters(line(3), &old);
    let rows = || old.0.rows().zip(&old.1);
    let mut fit = IidPredictor::new(3, IidParams::default()).unwrap();
    let tunes = |id: u64| AutoParams::default().tunes(id);
    rows().filter(|row| tunes(*row.1)).for_each(|((x, y), _)| fit.learn(x, y).unwrap());
    let size = |(x, y): (&[f64], f64)| (y - fit.predict(x).unwrap().point().unwrap()).abs();
    for row in people(2, 20, |_| 1).0.rows() {
        let beyond = rows().filter(|old| !tunes(*old.1) && size(old.0) >= size(row));
        let share =
            |(_, id): (_, &u64)| 1.0 / old.1.iter().filter(|other| *other == id).count() as f64;
        let found = model.predict(row.0).unwrap().p_value(row.1).unwrap().deterministic();
        assert_close(found, (1.0 + beyond.map(share).sum::<f64>()) / 13.0, 1e-12);
    }
}

#[test]
fn a_gap_that_no_tuning_cluster_has_is_taken_for_a_usual_value() {
    let mut old = people(5, 60, |_| 3);
    old.0.x.iter_mut().for_each(|x| x[0] += 2000.0);
    for make in [tuned, line] {
        let mut model = teach_clusters(make(3), &old);
        let usual = interval(&model, &[2000.0, 0.0, 0.0]);
        model.insert_missing_indicator(0).unwrap();
        let loaded: ClusterPredictor =
            postcard::from_bytes(&postcard::to_allocvec(&model).unwrap()).unwrap();
        for model in [model, loaded] {
            let point = model.predict(&[0.0, 1.0, 0.0, 0.0]).unwrap().point().unwrap();
            assert!(usual.contains(point), "{point} against {usual}");
        }
    }
}

#[test]
fn the_ranked_clusters_have_no_part_in_the_fit() {
    let (old, mut changed) =
        (people(3, 40, |_| 4), (Data { x: Vec::new(), y: Vec::new() }, Vec::new()));
    for ((x, y), &id) in old.0.rows().zip(&old.1) {
        let tunes = AutoParams::default().tunes(id);
        for _ in 0..if tunes { 1 } else { 3 } {
            changed.0.x.push(x.to_vec());
            changed.0.y.push(if tunes { y } else { -50.0 * y });
            changed.1.push(id);
        }
    }
    let [a, b] = [&old, &changed].map(|rows| teach_clusters(tuned(3), rows));
    assert_eq!(a.design(), b.design());
    assert_eq!(a.nonconformity(&[0.1, 0.2, 0.3], 1.0), b.nonconformity(&[0.1, 0.2, 0.3], 1.0));
}

#[test]
fn interleaved_clusters_resume_and_merge_to_the_bit() {
    for make in [tuned, line] {
        let (mut steady, mut resumed, mut parts) = (make(3), make(3), [make(3), make(3)]);
        let needed = steady.clusters_needed(level(0.1));
        for (step, (x, y)) in people(4, 90, |_| 1).0.rows().enumerate() {
            resumed = postcard::from_bytes(&postcard::to_allocvec(&resumed).unwrap()).unwrap();
            assert_eq!(interval(&resumed, x), interval(&steady, x));
            assert_eq!(interval(&steady, x).is_bounded(), steady.clusters() >= needed);
            for model in [&mut steady, &mut resumed, &mut parts[step / 45]] {
                model
                    .learn_with(x, y, Context::default().with_cluster(step as u64 * 7 % 31))
                    .unwrap();
            }
        }
        let [mut merged, rest] = parts;
        merged.merge(&rest).unwrap();
        assert_eq!(interval(&merged, &[0.0; 3]), interval(&steady, &[0.0; 3]));
        assert!(merged.clusters() == 31 && merged.knows_cluster(30) && !merged.knows_cluster(31));
    }
}

#[test]
fn models_of_independent_rows_refuse_clusters() {
    let context = Context::default().with_cluster(1);
    assert!(new(0).learn_with(&[], 0.0, context).is_err());
    assert!(
        IidPredictor::new(0, IidParams::default()).unwrap().learn_with(&[], 0.0, context).is_err()
    );
}
