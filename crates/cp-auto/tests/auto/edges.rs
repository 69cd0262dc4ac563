//! What the tuning rows happen to lack must not make the intervals absurd.

use cp_auto::{AutoParams, AutoPredictor, Interval, Predictor};
use cp_testkit::{Data, assert_close, level};

use crate::{interval, new, synthetic, taught, teach};

/// Rows with one feature that is uniform on a range.
fn uniform(rows: usize, (low, high): (f64, f64), response: impl Fn(f64, f64) -> f64) -> Data {
    let mut data = synthetic(1, (rows, 0), |_, noise| noise);
    for (index, (x, y)) in data.x.iter_mut().zip(&mut data.y).enumerate() {
        x.push(low + (high - low) * (index as f64 * 0.618_034).fract());
        *y = response(x[0], *y);
    }
    data
}

/// The model of some rows once one of them is changed, for each place in a block of the random split.
fn with_each_place(data: &Data, change: impl Fn(&mut [f64], &mut f64)) -> Vec<AutoPredictor> {
    let model = |row: usize| {
        let mut data = data.clone();
        change(&mut data.x[row], &mut data.y[row]);
        taught(&data)
    };
    (5..10).map(model).collect()
}

fn at_5_percent(model: &AutoPredictor, x: &[f64]) -> Interval {
    model.predict(x).unwrap().interval(level(0.05))
}

#[test]
fn being_near_zero_builds_no_wall() {
    let rising = uniform(60, (1.0, 80.0), |x, noise| x + 0.1 * noise);
    for model in with_each_place(&rising, |x, y| (x[0], *y) = (-2.0, -2.0)) {
        let found = at_5_percent(&model, &[40.0]);
        assert!(found.contains(40.0) && found.width() < 0.7, "{found}");
    }
    let falling = taught(&uniform(200, (0.0, 45.0), |x, noise| 50.0 - x + noise));
    let found = at_5_percent(&falling, &[70.0]);
    assert!(found.contains(-20.0) && found.width() < 8.0, "{found}");
}

#[test]
fn an_outlier_is_harmless_on_either_side_of_the_split() {
    let data = uniform(300, (0.0, 10.0), |x, noise| 20.0 + 4.0 * x + noise);
    for wild in [77_777.0, 1e100, -1e4, 75.0] {
        for model in with_each_place(&data, |_, y| *y = wild) {
            let found = at_5_percent(&model, &[5.0]);
            assert!(found.contains(40.0) && found.width() < 4.8, "{found} with {wild}");
        }
    }
}

#[test]
fn far_rows_are_covered_and_recognised() {
    let model = taught(&uniform(300, (20.0, 150.0), |x, noise| 5.0 * x * (0.08 * noise).exp()));
    for x in [150.0, 230.0, 600.0, 1100.0] {
        let found = at_5_percent(&model, &[x]);
        assert!(found.contains(5.0 * x) && found.upper() < 25.0 * x, "{found} at {x}");
        assert_eq!(model.is_outside(&[x]).unwrap(), x > 150.0);
    }
}

/// The first feature is lognormal, with so much spread, and the second is Gaussian.
fn long_tailed(seed: u64, rows: usize, spread: f64, response: fn(&[f64], f64) -> f64) -> Data {
    let mut data = synthetic(seed, (rows, 2), |_, noise| noise);
    for (x, y) in data.x.iter_mut().zip(&mut data.y) {
        x[0] = (spread * x[0]).exp();
        *y = response(x, *y);
    }
    data
}

#[test]
fn a_long_tail_of_a_feature_is_not_taken_for_wild_values() {
    let data = long_tailed(1, 1500, 4.0, |x, noise| x[1] + x[0] / (1.0 + x[0]) + noise);
    let (model, greatest) = (taught(&data), data.x.iter().map(|x| x[0]).fold(0.0, f64::max));
    for share in [0.01, 0.1, 1.0] {
        let found = interval(&model, &[share * greatest, 0.0]);
        assert!(found.contains(1.0) && found.width() < 8.0, "{found} at {share}");
    }
}

#[test]
fn a_power_law_is_followed_through_a_long_tail_and_beyond() {
    let law = |x: &[f64], noise: f64| 40.0 * x[0].powf(0.7) * (0.1 * (x[1] + noise)).exp();
    let data = long_tailed(2, 300, 1.2, law);
    let (model, greatest) = (taught(&data), data.x.iter().map(|x| x[0]).fold(0.0, f64::max));
    let text = serde_json::to_string(&model).unwrap();
    let loaded: cp_auto::AutoPredictor = serde_json::from_str(&text).unwrap();
    for (share, most) in [(0.3, 1.4), (1.0, 1.5), (10.0, 20.0)] {
        let x = [share * greatest, 0.0];
        let (found, truth) = (interval(&model, &x), law(&x, 0.0));
        assert!(found.contains(truth) && found.upper() < most * truth, "{found} for {truth}");
        assert_eq!(interval(&loaded, &x), found);
    }
    assert!([-50.0, -9999.0].iter().all(|&x| interval(&model, &[x, 0.0]).upper() > 0.0));
}

#[test]
fn a_line_holds_rows_that_are_far_out_on_it() {
    let data = uniform(300, (0.0, 30.0), |x, noise| 3.0 * x + noise);
    for model in with_each_place(&data, |x, y| (x[0], *y) = (800.0, 2400.0)) {
        for x in [400.0, 800.0, 2000.0] {
            let found = at_5_percent(&model, &[x]);
            assert!(found.contains(3.0 * x) && found.width() < 0.5 * x, "{found} at {x}");
        }
        assert!(at_5_percent(&model, &[-9999.0]).contains(45.0));
    }
}

#[test]
fn zeros_with_one_exception_have_no_preferred_unit() {
    let data = synthetic(2, (60, 3), |_, _| 0.0);
    let [plain, small] = [300.0, 300e-9].map(|value| with_each_place(&data, |_, y| *y = value));
    for (plain, small) in plain.iter().zip(&small) {
        for x in &synthetic(3, (50, 3), |_, _| 0.0).x {
            let (found, scaled) = (at_5_percent(plain, x), at_5_percent(small, x));
            assert!(found.contains(0.0) && found.width() < 2000.0, "{found}");
            assert_close(scaled.upper() * 1e9, found.upper(), 1e-9);
        }
    }
}

#[test]
fn rows_of_high_leverage_and_noise_get_bounded_intervals() {
    for seed in 0..10 {
        let mut data = synthetic(seed, (360, 3), |x, noise| (1.5 * x[0] + 0.2 * noise).exp());
        data.x.iter_mut().flatten().for_each(|value| *value = (1.5 * *value).exp());
        let model = teach(new(3), &Data { x: data.x[..60].to_vec(), y: data.y[..60].to_vec() });
        assert!(data.x[60..].iter().all(|x| at_5_percent(&model, x).is_bounded()));
    }
}

#[test]
fn gaps_are_not_zeros_before_the_first_tuning() {
    let mut model = new(1);
    model.insert_missing_indicator(0).unwrap();
    for (index, (x, y)) in uniform(40, (0.0, 4.0), |x, noise| 5.0 * x + noise).rows().enumerate() {
        model.learn(&if index % 15 == 7 { [0.0, 1.0] } else { [x[0] + 3000.0, 0.0] }, y).unwrap();
    }
    assert_close(model.predict(&[3004.0, 0.0]).unwrap().point().unwrap(), 20.0, 0.05);
}

#[test]
fn tuning_after_the_last_row_sees_the_end_of_a_sorted_file() {
    let mut data = synthetic(4, (15_800, 0), |_, noise| noise);
    for (index, (x, y)) in data.x.iter_mut().zip(&mut data.y).enumerate() {
        x.push(f64::from(index >= 12_700));
        *y += 40.0 * x[0];
    }
    let mut model = taught(&data);
    model.tune();
    let loaded: AutoPredictor =
        postcard::from_bytes(&postcard::to_allocvec(&model).unwrap()).unwrap();
    let found = at_5_percent(&model, &[1.0]);
    assert!(found.contains(40.0) && found.width() < 4.2, "{found}");
    assert_eq!(at_5_percent(&loaded, &[1.0]), found);
}

#[test]
fn equal_tails_need_no_more_rows() {
    let model = taught(&synthetic(5, (900, 1), |x, noise| x[0] + noise.exp()));
    assert!(model.design().unwrap().has_equal_tails);
    let prediction = model.predict(&[0.0]).unwrap();
    let [strict, looser] = [0.003, 0.006].map(|epsilon| prediction.interval(level(epsilon)));
    assert!(
        strict.is_bounded() && strict.lower() <= looser.lower() && strict.upper() >= looser.upper()
    );
}

#[test]
fn the_rows_needed_are_those_after_the_last_unbounded_interval() {
    let data = synthetic(6, (270, 0), |_, noise| noise);
    for (seed, epsilon) in (0..).zip([0.3, 0.05, 0.045, 0.03, 0.01]) {
        let (params, level) = (AutoParams::default().with_seed(seed), level(epsilon));
        let last_unbounded = |params: AutoParams| {
            let mut model = AutoPredictor::new(0, params).unwrap();
            let mut is_unbounded = |y: f64| {
                let found = model.predict(&[]).unwrap().interval(level);
                model.learn(&[], y).is_ok() && !found.is_bounded()
            };
            (0..).zip(&data.y).filter(|(_, y)| is_unbounded(**y)).last().unwrap().0
        };
        let needed = |params| AutoPredictor::new(0, params).unwrap().rows_needed(level);
        assert_eq!(last_unbounded(params) + 1, needed(params), "at {epsilon}");
        let size = needed(params.with_window(1));
        assert!(last_unbounded(params.with_window(size as usize)) < size, "at {epsilon}");
    }
}
