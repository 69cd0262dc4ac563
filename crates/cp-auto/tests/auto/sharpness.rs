//! Each part of the design is chosen where it should be, and narrows the intervals.

use cp_auto::{Context, Predictor, Tau};
use cp_iid::{IidParams, IidPredictor};
use cp_testkit::{Data, level};

use crate::{coverage_and_width, curved, interval, new, synthetic, taught, teach};

fn iid(data: &Data) -> IidPredictor {
    teach(IidPredictor::new(data.features(), IidParams::default()).unwrap(), data)
}

#[test]
fn linear_data_cost_little_width() {
    let linear = |x: &[f64], noise: f64| x[0] - 2.0 * x[1] + 0.5 * x[4] + noise;
    let ratio = |seed: u64| {
        let (data, new) = (synthetic(seed, (1000, 5), linear), synthetic(!seed, (100, 5), linear));
        coverage_and_width(&taught(&data), &new).1 / coverage_and_width(&iid(&data), &new).1
    };
    let mean = (0..6).map(ratio).sum::<f64>() / 6.0;
    assert!(mean < 1.04, "{mean}");
}

#[test]
fn a_skewed_interaction_is_found_and_described() {
    let (data, new) = (synthetic(1, (500, 4), curved), synthetic(2, (500, 4), curved));
    let model = taught(&data);
    let design = model.design().unwrap();
    assert!(design.asinh.is_some() && !design.is_linear && design.centres > 0, "{design:?}");
    assert_eq!(design.tuning_rows, 300);
    assert!(design.importance[0].min(design.importance[1]) > 0.1, "{design:?}");
    assert!(design.importance[2] + design.importance[3] < 0.01, "{design:?}");
    let (coverage, width) = coverage_and_width(&model, &new);
    assert!(coverage > 0.84 && width < 0.6 * coverage_and_width(&iid(&data), &new).1);
}

#[test]
fn the_width_follows_the_noise() {
    let model = taught(&synthetic(3, (500, 2), |x, noise| x[1] + (0.5 * x[0]).exp() * noise));
    let ratio = interval(&model, &[1.0, 0.0]).width() / interval(&model, &[-1.0, 0.0]).width();
    assert!((2.0..3.7).contains(&ratio) && model.design().unwrap().spread_ratio > 2.0, "{ratio}");
}

#[test]
fn intervals_hardly_pass_a_floor() {
    let model = taught(&synthetic(4, (200, 1), |x, noise| (1.0 + 0.2 * x[0] + noise).max(0.0)));
    let found = interval(&model, &[-1.0]);
    assert!(found.contains(0.0) && found.lower() > -0.02, "{found}");
}

#[test]
fn a_narrow_spike_gets_a_rule() {
    let spike = |x: &[f64], noise: f64| x[1] + 8.0 * f64::from((0.3..0.35).contains(&x[0])) + noise;
    let model = taught(&synthetic(5, (1600, 2), spike));
    assert!(interval(&model, &[0.325, 0.0]).contains(8.0));
    assert!(interval(&model, &[0.4, 0.0]).upper() < 3.0);
}

#[test]
fn weights_and_groups_set_the_width() {
    let (data, mut model) = (synthetic(6, (400, 1), |_, noise| noise), new(1));
    let context =
        |weight: f64, group: u32| Context::default().with_group(group).with_weight(weight).unwrap();
    for (index, (x, noise)) in data.rows().enumerate() {
        let (weight, group) = ([1e-20, 1e-18][index % 2], u32::from(index % 3 == 0));
        let deviation = [1.0, 3.0][group as usize] * 1e-10 / f64::sqrt(weight);
        model.learn_with(x, x[0] + deviation * noise, context(weight, group)).unwrap();
    }
    let width = |weight, group| {
        model.predict_with(&[0.0], context(weight, group)).unwrap().interval(level(0.1)).width()
    };
    assert!((8.0..12.0).contains(&(width(1e-20, 0) / width(1e-18, 0))));
    assert!((2.0..4.5).contains(&(width(1e-20, 1) / width(1e-20, 0))));
    assert_eq!(width(1e-20, 2), f64::INFINITY);
}

#[test]
fn a_late_category_is_learned_before_the_next_tuning() {
    let mut model = taught(&synthetic(7, (200, 1), |x, noise| x[0] + 0.3 * noise));
    let before = model.design();
    model.insert_feature(0).unwrap();
    for (x, y) in synthetic(8, (20, 1), |x, noise| 5.0 + x[0] + 0.3 * noise).rows() {
        model.learn(&[1.0, x[0]], y).unwrap();
    }
    assert_eq!(model.design().unwrap().tuning_rows, before.unwrap().tuning_rows);
    assert!(
        interval(&model, &[1.0, 0.0]).contains(5.0) && interval(&model, &[0.0, 0.0]).upper() < 1.5
    );
}

#[test]
fn a_missing_number_is_not_taken_for_zero() {
    let data = synthetic(9, (200, 1), |x, noise| x[0] + 0.1 * noise);
    let ends = |offset: f64| {
        let mut model = new(1);
        model.insert_missing_indicator(0).unwrap();
        for (index, (x, y)) in data.rows().enumerate() {
            model
                .learn(&if index % 6 == 5 { [0.0, 1.0] } else { [x[0] + offset, 0.0] }, y)
                .unwrap();
        }
        [interval(&model, &[offset, 0.0]), interval(&model, &[0.0, 1.0])]
    };
    let ([known, missing], moved) = (ends(0.0), ends(1000.0));
    assert!(missing.width() > 2.0 * known.width(), "{known} and {missing}");
    cp_testkit::assert_close(moved[0].upper(), known.upper(), 1e-4);
    cp_testkit::assert_close(moved[1].upper(), missing.upper(), 1e-4);
}

#[test]
fn quantiles_are_near_the_true_ones() {
    let model = taught(&synthetic(10, (800, 1), |x, noise| (x[0] + 0.5 * noise).exp()));
    let distribution = model.distribution(&[0.0]).unwrap();
    for (probability, normal) in [(0.1, -1.2816), (0.5, 0.0), (0.9, 1.2816_f64)] {
        let quantile = distribution.quantile(probability, Tau::ONE).unwrap();
        assert!((quantile.ln() - 0.5 * normal).abs() < 0.15, "{quantile} at {probability}");
        assert!((distribution.cdf(quantile, Tau::ONE).unwrap() - probability).abs() < 0.01);
    }
}
