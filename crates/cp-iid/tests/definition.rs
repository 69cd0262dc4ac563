//! The IID predictor against its definition.

use cp_iid::{Bag, CustomPredictor, Error, IidParams, IidPredictor, NonconformityMeasure};
use cp_iid::{Predictor, Result, Score, Side, Summary, Tau, WilksPredictor};
use cp_testkit::plain::{self, Fit};
use cp_testkit::{Data, Kind, assert_close, config, level, verify};
use proptest::prelude::*;

const SCORES: [(Score, f64); 4] = [
    (Score::Absolute, 0.0),
    (Score::Signed, 0.0),
    (Score::Studentized, 0.5),
    (Score::Deleted, 1.0),
];

fn model(features: usize, fit: Fit, score: Score) -> IidPredictor {
    IidPredictor::new(features, IidParams::default().with_fit(fit.params()).with_score(score))
        .unwrap()
}

proptest! {
    #![proptest_config(config(600))]

    #[test]
    fn it_equals_a_plain_refit(kind in prop::sample::select(Kind::MODERATE), seed: u64, rows in 1..60usize, features in 0..8usize, variant in 0..24u64, score in 0..4usize) {
        let (data, fit) = (Data::new(kind, seed, rows, features), Fit::variant(variant, features));
        let (score, power) = SCORES[score];
        let mut model = model(features, fit, score);
        for (x, y) in data.rows().take(rows - 1) {
            // Predicting on the way makes the leverages update row by row.
            if seed.is_multiple_of(2) {
                model.predict(x).unwrap();
            }
            model.learn(x, y).unwrap();
        }
        verify(&model, data.rows().last().unwrap(), plain::iid(&data, fit, power, score == Score::Signed));
    }

    #[test]
    fn an_end_point_is_in_the_region_exactly_when_its_p_value_says(kind in prop::sample::select(&Kind::ALL), seed: u64, rows in 2..80usize, score in 0..4usize, tau in prop::sample::select(&[1.0, 0.6, 0.05])) {
        let data = Data::new(kind, seed, rows, 3);
        let mut model = model(3, Fit::variant(seed % 24, 3), SCORES[score].0);
        let (x, _) = data.teach_all_but_last(&mut model);
        let tau = Tau::new(tau).unwrap();
        let prediction = model.predict(x).unwrap().with_tau(tau);
        let regions = [0.5, 0.1].map(|epsilon| (epsilon, prediction.region(level(epsilon))));
        let ends = regions.iter().flat_map(|(_, region)| region.pieces()).flat_map(|p| [p.lower(), p.upper()]);
        for y in ends.filter(|end| end.is_finite()).flat_map(|end| [end.next_down(), end, end.next_up()]) {
            for (epsilon, region) in &regions {
                prop_assert_eq!(region.contains(y), prediction.p_value(y).unwrap().smoothed(tau) > *epsilon);
            }
        }
    }

    #[test]
    fn the_distribution_is_the_least_squares_prediction_machine(seed: u64, rows in 6..40usize, probability in 0.02..0.98) {
        let (data, fit) = (Data::new(Kind::HeavyTails, seed, rows, 2), Fit::variant(seed % 6, 2));
        let mut model = model(2, fit, Score::Absolute);
        let (x, y) = data.teach_all_but_last(&mut model);
        let (distribution, plain) = (model.distribution(x).unwrap(), plain::iid(&data, fit, 0.5, false));
        for tau in [0.0, 0.4, 1.0] {
            let (cdf, tau) = (|y| plain(y, Side::Lower, tau), Tau::new(tau).unwrap());
            let values: Vec<f64> = (-20..20).map(|k| y + f64::from(k).powi(3) / 50.0).collect();
            prop_assert!(values.iter().map(|&y| cdf(y)).is_sorted());
            values.iter().for_each(|&y| assert_close(distribution.cdf(y, tau).unwrap(), cdf(y), 1e-12));
            let quantile = distribution.quantile(probability, tau).unwrap().clamp(-1e7, 1e7);
            let step = 1e-6 * quantile.abs().max(1.0);
            prop_assert!(quantile == 1e7 || cdf(quantile + step) >= probability);
            prop_assert!(quantile == -1e7 || cdf(quantile - step) < probability);
        }
    }
}

#[test]
fn a_row_of_high_leverage_can_leave_holes() {
    let mut with_holes = 0;
    for seed in 0..200 {
        let (data, fit) = (Data::new(Kind::HeavyTails, seed, 12, 6), Fit::variant(0, 6));
        let mut model = model(6, fit, Score::Absolute);
        let last = data.teach_all_but_last(&mut model);
        if model.predict(last.0).unwrap().region(level(0.2)).pieces().len() > 1 {
            with_holes += 1;
            verify(&model, last, plain::iid(&data, fit, 0.0, false));
        }
    }
    assert!(with_holes >= 10, "{with_holes}");
}

#[test]
fn with_one_spare_row_all_studentized_residuals_tie() {
    let fit = Fit::variant(1, 0);
    let mut line = model(1, fit, Score::Studentized);
    [(277.0, 7.0), (914.0, 12.0)].into_iter().for_each(|(x, y)| line.learn(&[x], y).unwrap());
    assert_eq!(line.predict(&[923.0]).unwrap().p_value(7.0).unwrap().equal(), 1.0);
    for seed in 0..300 {
        let features = 1 + seed as usize % 5;
        let mut model = model(features, fit, Score::Studentized);
        let data = Data::new(Kind::HeavyTails, seed, features + 2, features);
        let (x, y) = data.teach_all_but_last(&mut model);
        let prediction = model.predict(x).unwrap();
        assert_eq!(prediction.p_value(y).unwrap().equal(), 1.0, "{seed}");
        assert_eq!(prediction.interval(level(0.9)), cp_iid::Interval::WHOLE_LINE, "{seed}");
    }
}

#[test]
fn the_first_bounded_step_is_one_over_epsilon() {
    for (epsilon, score, first) in
        [(0.1, Score::Absolute, 10), (0.07, Score::Absolute, 15), (0.1, Score::Signed, 20)]
    {
        let mut model = model(0, Fit::variant(0, 0), score);
        for (step, (x, y)) in (1..).zip(Data::new(Kind::Gaussian, 1, 25, 0).rows()) {
            assert_eq!(
                model.predict(x).unwrap().interval(level(epsilon)).is_bounded(),
                step >= first
            );
            model.learn(x, y).unwrap();
        }
    }
}

/// A score of the built-in model, refitted from the bag each time.
struct Refit(Fit, Score);

impl NonconformityMeasure<Bag> for Refit {
    fn score(&self, others: &Bag, x: &[f64], y: f64) -> Result<f64> {
        let mut model = model(others.features(), self.0, self.1);
        others.iter().try_for_each(|(x, y)| model.learn(x, y))?;
        model.nonconformity(x, y)
    }
}

#[test]
fn the_measures_give_the_same_p_values_through_the_trait() {
    for (seed, score) in
        (0..24).zip([Score::Absolute, Score::Studentized, Score::Deleted].into_iter().cycle())
    {
        let kind = if seed % 2 == 0 { Kind::Gaussian } else { Kind::Ties };
        let (data, fit) = (Data::new(kind, seed, 25, 2), Fit::variant(seed / 3 * 3, 2));
        let (mut fast, mut custom) =
            (model(2, fit, score), CustomPredictor::new(2, Refit(fit, score)).unwrap());
        let (x, y) = data.teach_all_but_last(&mut fast);
        data.rows().take(24).for_each(|(x, y)| custom.learn(x, y).unwrap());
        assert_eq!(custom.p_value(x, y), fast.predict(x).unwrap().p_value(y), "{seed}");
    }
}

#[test]
fn a_score_that_is_not_a_number_is_an_error() {
    struct Broken;
    impl NonconformityMeasure<Bag> for Broken {
        fn score(&self, _: &Bag, _: &[f64], _: f64) -> Result<f64> {
            Ok(f64::NAN)
        }
    }
    let error = CustomPredictor::new(0, Broken).unwrap().p_value(&[], 1.0).unwrap_err();
    assert!(matches!(error, Error::OutOfRange { name: "the nonconformity score", .. }));
}

#[test]
fn wilks_intervals_start_at_step_two_r_plus_one_and_survive_saving() {
    let mut model = WilksPredictor::new();
    for (y, after) in
        [(4.0, "(-inf, inf)"), (1.0, "(-inf, inf)"), (3.0, "(-inf, inf)"), (2.0, "[2, 3]")]
    {
        model.learn(y).unwrap();
        model = serde_json::from_str(&serde_json::to_string(&model).unwrap()).unwrap();
        assert_eq!(model.interval(2).to_string(), after);
    }
    assert_eq!(
        (model.miss_probability(2), model.miss_probability(0), model.miss_probability(usize::MAX)),
        (0.8, 0.0, 0.0)
    );
    assert!(model.learn(f64::NAN).is_err());
}

#[test]
fn version_1_of_the_small_predictors_loads() {
    let wilks: WilksPredictor =
        serde_json::from_str(r#"{"version":1,"sorted":[1.0,2.0,5.0]}"#).unwrap();
    assert_eq!(wilks.interval(1).to_string(), "[1, 5]");

    #[derive(serde::Deserialize)]
    struct Size;
    impl NonconformityMeasure<Bag> for Size {
        fn score(&self, _: &Bag, _: &[f64], y: f64) -> Result<f64> {
            Ok(y.abs())
        }
    }
    let text = r#"{"version":1,"measure":null,"rows":{"features":0,"values":[1.0,-2.0,3.0]}}"#;
    let custom: CustomPredictor<Size> = serde_json::from_str(text).unwrap();
    assert_eq!(custom.p_value(&[], 2.5).unwrap().deterministic(), 0.5);
}
