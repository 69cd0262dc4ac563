//! Values that the release of format version 4 was the first to save, as JSON and in a format without
//! field names, with the answers that it gave from them. Never edit this file or those in `v4`.

use cp_core::{Level, Predictor};
use cp_forecast::{Forecaster, Forecasts, Observation, Panel, Time};
use cp_split::SplitPredictor;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A synthetic day of a series with a weekly season.
fn day(day: u32) -> Observation {
    let units = f64::from(10 + day % 7) + f64::from(day * day % 101) / 100.0;
    Observation::at(Time::from_days(day.into()), units)
}

/// Loads both forms, and also saves and loads each again.
fn check<T: Serialize + DeserializeOwned>(name: &str, answers: impl Fn(T) -> Vec<String>) {
    let read = |ending: &str| std::fs::read(format!("tests/v4/{name}.{ending}")).unwrap();
    let json: T = serde_json::from_slice(&read("json")).unwrap();
    let binary: T = postcard::from_bytes(&read("postcard")).unwrap();
    let json_again = serde_json::from_slice(&serde_json::to_vec(&binary).unwrap()).unwrap();
    let binary_again = postcard::from_bytes(&postcard::to_allocvec(&json).unwrap()).unwrap();
    for got in [json, binary, json_again, binary_again].map(answers) {
        assert_eq!(got, serde_json::from_slice::<Vec<String>>(&read("answers")).unwrap(), "{name}");
    }
}

/// The steps, times and columns of forecasts. A later release may give sharper numbers.
fn lines(forecasts: &Forecasts) -> Vec<String> {
    let line = |it: cp_forecast::Forecast<'_>| {
        assert!(it.intervals().all(|ends| ends.is_bounded() && ends.contains(it.point)));
        format!("{} {} {}", it.step, it.time.unwrap(), it.intervals().len())
    };
    forecasts.iter().map(line).collect()
}

#[test]
fn split_resumes_with_its_segments_and_assurance() {
    check("split", |mut model: SplitPredictor| {
        let answer = |at: u32| {
            let x = [1.0, (at % 2).into(), (at / 2).into()];
            let interval = model.predict(&x).unwrap().interval(Level::new(0.2).unwrap());
            model.learn(&x, 9.0).unwrap();
            format!("{interval:.9}")
        };
        (0..4).map(answer).collect()
    });
}

#[test]
fn a_forecaster_of_totals_resumes_with_its_running_score() {
    check("totals", |mut forecaster: Forecaster| {
        forecaster.revise(&Vec::from_iter((58..62).map(day))).unwrap();
        assert!(forecaster.scores()[1].miss_rate().is_some());
        let forecasts = forecaster.forecast(&[]).unwrap();
        assert!(forecasts.iter().last().unwrap().point > 25.0);
        lines(&forecasts)
    });
}

#[test]
fn a_pooled_panel_resumes() {
    check("pooled", |mut panel: Panel| {
        panel.learn(&[("0".into(), vec![day(30)])], &|_| ()).unwrap();
        panel.forecast(&[]).unwrap().into_iter().flat_map(|it| lines(&it.unwrap())).collect()
    });
}
