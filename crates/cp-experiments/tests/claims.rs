//! The paper's statements about its experiments.

use cp_core::{Level, Predictor};
use cp_experiments::figures::Run;
use cp_experiments::models::{EPSILONS, Model, levels, paper_fit};
use cp_experiments::{DEFAULT_SEED, data, table};
use cp_iidgauss::IidGaussPredictor;
use cp_monitor::Coverage;

fn run(model: Model) -> Run {
    Run::new(model, DEFAULT_SEED).unwrap()
}

/// As in Section 7: the largest gap between the steps at which two plots reach each accuracy.
fn greatest_lag(a: impl Fn(f64) -> Option<usize>, b: impl Fn(f64) -> Option<usize>) -> usize {
    (10..=150)
        .map(f64::from)
        .map(|accuracy| a(accuracy).unwrap().abs_diff(b(accuracy).unwrap()))
        .max()
        .unwrap()
}

#[test]
fn the_data_set_is_that_of_section_4() {
    let mut model = cp_gauss::GaussPredictor::new(100).unwrap();
    data::paper(DEFAULT_SEED).for_each(|(x, y)| model.learn(&x, y).unwrap());
    let fitted = model.coefficients();
    assert_eq!(model.rows(), 600);
    for (index, want) in [(0, 100.0), (1, 10.0), (2, -10.0), (10, -10.0), (11, 1.0), (100, -1.0)] {
        assert!((fitted[index] - want).abs() < 0.2, "{index}: {}", fitted[index]);
    }
    assert!((model.sigma().unwrap() - 1.0).abs() < 0.13);
}

#[test]
fn table_1_holds_but_for_the_two_point_sphere() {
    for entry in table::entries(DEFAULT_SEED).unwrap() {
        match (entry.model, entry.level) {
            (Model::IidGauss, 2) => assert_eq!((entry.formula, entry.earliest), (103, 102)),
            (Model::Iid | Model::Gauss, _) => {
                assert_eq!([entry.measured, entry.earliest], [entry.formula; 2])
            }
            _ => assert_eq!(entry.earliest, entry.formula, "{entry:?}"),
        }
    }
}

#[test]
fn the_median_becomes_finite_at_205_in_figure_4_and_at_399_in_figure_2() {
    let gauss = run(Model::Gauss);
    assert_eq!([0, 1, 2].map(|level| gauss.first_below(level, f64::INFINITY)), [Some(205); 3]);
    assert_eq!(run(Model::Iid).first_below(2, f64::INFINITY), Some(399));
}

#[test]
fn the_slopes_of_figure_3_agree_with_the_levels() {
    let (errors, outside) = (run(Model::Iid).errors, Level::new(0.002).unwrap());
    // No error is possible before step 1/ε.
    let band = |level: Level, step: u64| {
        Coverage::from_counts(level, step + 1 - (1.0 / level.epsilon()) as u64, 0).band(outside)
    };
    for (level, errors) in levels().unwrap().into_iter().zip(&errors) {
        for step in [200, 400, 600] {
            assert!(band(level, step).contains(&errors[step as usize - 1]), "{level:?} at {step}");
        }
    }
    assert!(
        !band(levels().unwrap()[1], 600).contains(&errors[0][599]),
        "the control was not rejected"
    );
}

#[test]
fn mva_improves_a_second_time_from_about_step_205() {
    for medians in run(Model::Mva).medians {
        let at = |step: usize| medians[step - 1];
        assert!(at(100) < 0.5 * at(20), "the first improvement");
        assert!(at(200) > 0.7 * at(100), "the plateau");
        assert!(at(260) < 0.5 * at(200), "the second improvement");
    }
}

/// The paper compares plots by eye. Close is taken as a twentieth of their axis of 600 steps. The
/// lag is 5 to 28 steps from one draw of the data to another, and over 100 for the controls.
#[test]
fn figure_6_is_the_better_of_figures_2_and_4_and_the_hybrid_is_close_to_it() {
    for seed in DEFAULT_SEED..DEFAULT_SEED + 4 {
        let [iid, gauss, both, hybrid] = [Model::Iid, Model::Gauss, Model::IidGauss, Model::Hybrid]
            .map(|model| Run::new(model, seed).unwrap());
        for level in 0..3 {
            let figure_6 = |accuracy| both.first_below(level, accuracy);
            let better = |accuracy| {
                [&iid, &gauss].iter().filter_map(|run| run.first_below(level, accuracy)).min()
            };
            let of_hybrid = |accuracy| hybrid.first_below(level, accuracy);
            let lags = [greatest_lag(figure_6, better), greatest_lag(figure_6, of_hybrid)];
            assert!(lags.iter().all(|&lag| lag <= 30), "seed {seed}, level {level}: {lags:?}");

            // Away from the fall after step 205, the heights themselves agree.
            let [iid, gauss, both, hybrid] =
                [&iid, &gauss, &both, &hybrid].map(|run| &run.medians[level]);
            assert!(both[..101] == iid[..101] && both[..101] == hybrid[..101]);
            for other in [gauss, hybrid] {
                assert!((both[599] / other[599] - 1.0).abs() < 0.05, "seed {seed}, level {level}");
            }
        }
        // The control: neither figure alone is close.
        assert!(greatest_lag(|a| both.first_below(0, a), |a| gauss.first_below(0, a)) > 100);
        assert!(greatest_lag(|a| both.first_below(2, a), |a| iid.first_below(2, a)) > 100);
    }
}

#[test]
fn figures_2_4_and_6_follow_from_figure_5_and_table_1() {
    let mva = run(Model::Mva);
    for model in [Model::Iid, Model::Gauss, Model::IidGauss] {
        let own = run(model);
        for (level, epsilon) in EPSILONS.into_iter().enumerate() {
            let iid = (1.0 / epsilon).ceil() as usize;
            let threshold = match model {
                Model::Iid => iid,
                Model::Gauss => 103,
                _ => iid.min(103),
            };
            // Away from the plateau of Figure 5, where a small change of height is many steps.
            for accuracy in [15.0, 25.0, 150.0] {
                let want = mva.first_below(level, accuracy).unwrap().max(2 * threshold);
                let got = own.first_below(level, accuracy).unwrap();
                assert!(got.abs_diff(want) <= 20, "{model:?} {level} {accuracy}: {got} for {want}");
            }
        }
    }
}

#[test]
fn monte_carlo_approaches_the_closed_form() {
    let (mut model, mut squares) = (IidGaussPredictor::new(100, paper_fit()).unwrap(), [0.0; 3]);
    for (step, (x, y)) in (1..=130).zip(data::paper(DEFAULT_SEED)) {
        if step > 95 && step % 2 == 0 {
            let exact = model.predict(&x).unwrap().p_value(y).unwrap().deterministic();
            for (sum, samples) in squares.iter_mut().zip([30, 480, 7680]) {
                let sampled =
                    model.monte_carlo_p_value(&x, y, samples, step).unwrap().deterministic();
                *sum += (sampled - exact).powi(2) / 18.0;
            }
        }
        model.learn(&x, y).unwrap();
    }
    // Sixteen times the samples should quarter the error.
    let errors = squares.map(f64::sqrt);
    assert!(
        errors[1] < errors[0] / 2.0 && errors[2] < errors[1] / 2.0 && errors[2] < 0.008,
        "{errors:?}"
    );
}
