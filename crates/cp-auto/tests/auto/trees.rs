//! What the blend with trees adds, and what a lean model keeps.

use cp_auto::{AutoPredictor, Context, Merge, Predictor, Tau};
use cp_testkit::{Data, contract, level};

use crate::{coverage_and_width, interval, new, synthetic, teach};

fn lean(features: usize) -> AutoPredictor {
    let mut model = new(features);
    model.set_lean(true);
    model
}

fn fitted(data: &Data) -> AutoPredictor {
    let mut model = teach(lean(data.features()), data);
    model.tune();
    model
}

/// Skewed upwards where the first feature is positive, and else downwards.
fn turning(x: &[f64], noise: f64) -> f64 {
    x[0].signum() * noise.exp()
}

fn counts(x: &[f64], noise: f64) -> f64 {
    (x[0] + noise).floor().max(0.0)
}

#[test]
fn intervals_follow_noise_that_changes_its_shape() {
    let model = fitted(&synthetic(1, (3000, 2), turning));
    let design = model.design().unwrap();
    assert!(design.share_of_trees > 0.5 && design.importance[0] > 0.9, "{design:?}");
    // The true ends are 0.19 and 5.18, with either sign.
    let (up, down) = (interval(&model, &[1.0, 0.0]), interval(&model, &[-1.0, 0.0]));
    for (near, far) in [(up.lower(), up.upper()), (-down.upper(), -down.lower())] {
        assert!((0.0..0.4).contains(&near) && (3.5..7.5).contains(&far), "{up} and {down}");
    }
    let (coverage, width) = coverage_and_width(&model, &synthetic(2, (4000, 2), turning));
    assert!((coverage - 0.9).abs() < 0.04 && width < 1.15 * 4.99, "{coverage}, {width}");
}

#[test]
fn a_line_is_extrapolated_and_a_wild_response_does_no_harm() {
    let sloping = |x: &[f64], noise: f64| 3.0 * x[1] + x[0].signum() * (noise.abs() - 0.8);
    let mut data = synthetic(12, (3000, 2), sloping);
    let (clean, mut far) = (fitted(&data), synthetic(13, (1000, 2), sloping));
    for (x, y) in far.x.iter_mut().zip(&mut far.y) {
        (x[1], *y) = (x[1] + 9.0, *y + 27.0);
    }
    let (found, at_nine) = (coverage_and_width(&clean, &far), interval(&clean, &[1.0, 9.0]));
    assert!(found.0 > 0.8, "{found:?}, {at_nine} under {:?}", clean.design());
    // Three rows in a row cannot all be ranked.
    data.y[5..8].fill(1e15);
    let (wild, new) = (fitted(&data), synthetic(14, (1000, 2), sloping));
    assert!([&clean, &wild].iter().all(|it| it.design().unwrap().share_of_trees > 0.5));
    assert!(coverage_and_width(&wild, &new).1 < 1.15 * coverage_and_width(&clean, &new).1);
    assert!(data.x[5..8].iter().all(|x| interval(&wild, x).width() < 40.0));
}

#[test]
fn intervals_of_counts_hold_the_usual_count_and_distributions_rise() {
    let model = fitted(&synthetic(3, (2000, 2), counts));
    assert!(model.design().unwrap().share_of_trees > 0.0);
    for x in [-2.0, -0.5, 0.0].map(|first| [first, 0.3]) {
        for epsilon in [0.5, 0.1, 0.01] {
            let found = model.predict(&x).unwrap().interval(level(epsilon));
            assert!(found.contains(0.0) && found.width() < 6.0, "{found} at {x:?}");
        }
        let distribution = model.distribution(&x).unwrap();
        assert!(distribution.quantile(0.05, Tau::ONE).unwrap() <= 0.0);
        for tau in [Tau::ZERO, Tau::new(0.4).unwrap(), Tau::ONE] {
            let cdf = |step: i32| distribution.cdf(f64::from(step) / 16.0, tau).unwrap();
            let quantile = |step: i32| distribution.quantile(f64::from(step) / 100.0, tau).unwrap();
            assert!((-32..128).map(cdf).is_sorted() && (1..100).map(quantile).is_sorted());
        }
    }
}

/// The first feature is a number, and the rest are the indicators of the shops.
fn shops(seed: u64, rows: usize, count: usize) -> Data {
    let effects = synthetic(9, (count, 0), |_, noise| 3.0 * noise).y;
    let mut data = synthetic(seed, (rows, 2), |x, noise| x[0] + 0.3 * noise);
    for (x, y) in data.x.iter_mut().zip(&mut data.y) {
        let shop = (x.pop().unwrap().abs() * 1e6) as usize % count;
        x.extend((0..count).map(|other| f64::from(other == shop)));
        *y += effects[shop];
    }
    data
}

/// The first size is fitted with indicators, and the second with effects.
#[test]
fn many_categories_are_learned_and_a_new_one_is_covered() {
    for (rows, count) in [(260, 120), (1400, 600)] {
        let (data, new) = (shops(4, rows, count), shops(5, 2000, count));
        let is_known: Vec<bool> =
            (0..=count).map(|at| data.x.iter().any(|x| x[at] != 0.0)).collect();
        let is_new = |x: &[f64]| x.iter().zip(&is_known).any(|(x, known)| *x != 0.0 && !known);
        let part = |of_new: bool| {
            let rows = new.rows().filter(|(x, _)| is_new(x) == of_new);
            let (x, y) = rows.map(|(x, y)| (x.to_vec(), y)).unzip();
            Data { x, y }
        };
        let model = fitted(&data);
        let [known, unknown] = [false, true].map(|it| coverage_and_width(&model, &part(it)));
        // The ideal width is 1 for a shop of many rows, and 10 for a new one.
        assert!(known.0 > 0.8 && known.1 < 3.0, "{known:?} of {count}");
        assert!(unknown.0 > 0.75 && unknown.1 < 16.0, "{unknown:?} of {count}");
    }
}

#[test]
fn a_blend_resumes_to_the_bit_and_damage_is_refused_or_harmless() {
    let (data, later) = (synthetic(6, (700, 2), turning), synthetic(7, (40, 2), turning));
    let steady = fitted(&data);
    let mut saved = serde_json::to_value(&steady).unwrap();
    let from_text: AutoPredictor = serde_json::from_value(saved.clone()).unwrap();
    let packed = postcard::from_bytes(&postcard::to_allocvec(&steady).unwrap()).unwrap();
    let models = [steady, from_text, packed].map(|model| teach(model, &later));
    assert!(models[0].design().unwrap().share_of_trees > 0.0);
    for x in &data.x[..20] {
        assert_eq!(models.each_ref().map(|it| interval(it, x)), [interval(&models[0], x); 3]);
    }

    // Only the small parts are damaged, since each trial loads the whole.
    let mut refused = 0;
    for part in ["shapes", "typical_error", "categories", "importance", "atoms"] {
        let whole = saved["extras"]["blend"][0][part].clone();
        for damaged in contract::damaged(&whole).step_by(3) {
            saved["extras"]["blend"][0][part] = damaged;
            match <AutoPredictor as serde::Deserialize>::deserialize(&saved) {
                Ok(model) => assert!(!interval(&model, &[0.3, 0.1]).width().is_nan()),
                Err(_) => refused += 1,
            }
        }
        saved["extras"]["blend"][0][part] = whole;
    }
    assert!(refused > 20);
}

#[test]
fn a_postponed_tuning_is_not_saved_and_gives_the_same_answers() {
    let mut model = fitted(&synthetic(8, (1100, 1), turning));
    model.postpone_tuning();
    let saved = serde_json::to_value(&model).unwrap();
    assert!(saved["design"].is_null() && model.is_long_tuning_due());
    let loaded: AutoPredictor = serde_json::from_value(saved).unwrap();
    assert_eq!(interval(&loaded, &[0.5]), interval(&model, &[0.5]));
}

#[test]
fn no_martingale_is_told_to_bet_while_rows_leave_the_ranks() {
    let bets = |model: &mut AutoPredictor, rows: usize| {
        let mut count = 0;
        for (x, y) in synthetic(15, (rows, 1), turning).rows() {
            count += u32::from(model.ranks_next());
            model.learn(x, y).unwrap();
        }
        count
    };
    let mut model = lean(1);
    assert_eq!([bets(&mut model, 630), bets(&mut model, 100)], [232, 0]);
    model.set_lean(false);
    assert_eq!(bets(&mut model, 100), 40);
}

#[test]
fn the_rows_needed_allow_for_the_falling_share() {
    let needed = |model: AutoPredictor| [0.005, 0.002, 1e-5].map(|it| model.rows_needed(level(it)));
    let (uncapped, of_lean) = (needed(new(1)), needed(lean(1)));
    assert!(uncapped[0] == of_lean[0] && uncapped[1] < 1300 && of_lean[2] == u64::MAX);
    let data = synthetic(9, (of_lean[1] as usize, 1), |x, noise| x[0] + noise);
    let fewer = Data { x: data.x[20..].to_vec(), y: data.y[20..].to_vec() };
    let is_bounded =
        |data| fitted(data).predict(&[0.0]).unwrap().interval(level(0.002)).is_bounded();
    assert_eq!([&data, &fewer].map(is_bounded), [true, false]);
}

/// The rows are sorted by a feature on which the noise depends, and the parts differ in size. So
/// only a sample that treats all rows alike covers new ones at the level.
#[test]
fn a_lean_model_keeps_a_fair_sample_of_a_sorted_stream_and_of_merged_ones() {
    let truth = |x: &[f64], noise: f64| x[0].exp() * noise;
    let mut rows: Vec<(f64, f64)> =
        synthetic(10, (600_000, 1), truth).rows().map(|(x, y)| (x[0], y)).collect();
    rows.sort_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let part = |rows: &[(f64, f64)]| {
        let mut model = lean(1);
        for (at, &(x, y)) in rows.iter().enumerate() {
            let group = Context::default().with_group(u32::from(at % 2000 == 7));
            model.learn_with(&[x], y, group).unwrap();
            assert!(model.rows() < 130_000);
        }
        model
    };
    let mut merged = part(&rows[..30_000]);
    merged.merge(&part(&rows[30_000..450_000])).and(merged.merge(&part(&rows[450_000..]))).unwrap();
    assert!(merged.rows() < 81_000 && merged.rows() + merged.rows_forgotten() == 600_000);
    let merged: AutoPredictor =
        postcard::from_bytes(&postcard::to_allocvec(&merged).unwrap()).unwrap();
    let (coverage, _) = coverage_and_width(&merged, &synthetic(11, (5000, 1), truth));
    assert!((coverage - 0.9).abs() < 0.02, "{coverage}");
    // The rare group has 300 rows, of which a plain sample would rank two or three.
    let rare = merged.predict_with(&[0.0], Context::default().with_group(1)).unwrap();
    assert!(rare.interval(level(0.02)).is_bounded());
}
