//! Bad input names its cause and its place, and changes nothing.

use cp_forecast::{Error, Feature, MAX_SERIES, Panel, Transform};

use super::*;

fn days(days: impl IntoIterator<Item = f64>) -> Vec<Observation> {
    days.into_iter().map(|at| Observation::at(day(at), at.sin())).collect()
}

#[test]
fn bad_rows_are_named_and_leave_no_trace() {
    let mut forecaster = Forecaster::new(params(2)).unwrap();
    forecaster.learn(&days((0..40).map(f64::from))).unwrap();
    let before = serde_json::to_string(&forecaster).unwrap();
    let cases = [
        (days([41.0, 40.0, 41.0]), "rows 1 and 3 have the same time, 2024-02-11. If they"),
        (
            days([40.0, 39.0]),
            "row 2 has the time 2024-02-09, but the series has been learned up to 2024-02-09",
        ),
        (
            days([40.0, 41.5]),
            "row 2 has 2024-02-11T12:00:00 after 2024-02-10, but the step so far is 1 day. Round",
        ),
        (days([40.0, 200_000.0]), "more than 100000 steps after 2024-02-10"),
        (days([1e9]), "row 1: the time must be"),
        (vec![Observation::at(day(40.0), f64::NAN)], "row 1: the target is NaN"),
        (plain(&[1.0]), "row 1: it has no time, but the rows before it have a date"),
    ];
    for (rows, message) in cases {
        let error = forecaster.learn(&rows).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
        assert_eq!(serde_json::to_string(&forecaster).unwrap(), before);
    }
}

#[test]
fn times_without_a_step_are_refused_however_many() {
    for (count, whole) in [(6, false), (200, false), (200, true)] {
        let mut time = 0.0;
        let times = noise(1, count).into_iter().map(|draw| {
            time += if whole { (9.0 * draw.abs()).ceil() } else { draw.abs() };
            time
        });
        let mut forecaster = Forecaster::new(params(1)).unwrap();
        let outcome = forecaster.learn(&days(times)).and_then(|()| forecaster.forecast(&[]));
        assert!(matches!(outcome, Err(Error::Irregular { .. })), "{count} {whole}");
    }
}

#[test]
fn a_known_feature_needs_its_future_and_a_series_its_step() {
    let mut params = params(2);
    params.features = vec![Feature::known("price")];
    let row = |at: i32, y| Observation {
        time: Some(day(at.into())),
        y,
        features: vec![Some(1.0)],
        row: None,
    };
    let mut forecaster = Forecaster::new(params).unwrap();
    assert_eq!(forecaster.forecast(&[]), Err(Error::TooShort { rows: 0 }));
    forecaster.learn(&[row(2, Some(1.0))]).unwrap();
    assert_eq!(forecaster.forecast(&[]), Err(Error::TooShort { rows: 1 }));
    forecaster.learn(&[row(3, Some(2.0)), row(4, None)]).unwrap();
    let error = forecaster.forecast(&[]).unwrap_err().to_string();
    assert!(
        error
            .starts_with("the known feature \"price\" has no value for step 2, at 2024-01-06. Add")
    );
    assert_eq!(forecaster.forecast(&[row(5, None), row(4, None)]).unwrap().len(), 2);
}

#[test]
fn limits_are_refused() {
    let changes: [fn(&mut Params); 8] = [
        |it| it.horizon = 0,
        |it| it.horizon = usize::MAX,
        |it| it.seasons = Some(vec![1e9]),
        |it| it.seasons = Some(vec![f64::NAN]),
        |it| it.seasons = Some(vec![2.0, 3.0, 4.0, 5.0, 6.0]),
        |it| it.features = vec![Feature::past("x"); 33],
        |it| it.quantiles = vec![1.0],
        |it| it.range = [Some(1.0), Some(0.0)],
    ];
    for change in changes {
        let mut params = params(1);
        change(&mut params);
        assert!(matches!(Forecaster::new(params), Err(Error::OutOfRange { .. })));
    }
    let many: Vec<_> = (0..=MAX_SERIES).map(|at| (at.to_string(), Vec::new())).collect();
    let error = Panel::new(params(1)).unwrap().learn(&many, &drop).unwrap_err();
    assert_eq!(error.to_string(), "the number of series is 100001, but must be from 0 to 100000");
}

#[test]
fn a_fault_in_one_series_is_named_and_no_series_learns() {
    let mut params = params(1);
    params.transform = Some(Transform::Log);
    let mut panel = Panel::new(params).unwrap();
    let batch = [("a".to_owned(), plain(&[1.0, 2.0])), ("b".to_owned(), plain(&[1.0, 0.0]))];
    let error = panel.learn(&batch, &drop).unwrap_err().to_string();
    assert_eq!(
        error,
        "series \"b\": row 2: the target is 0, where the transform log is not defined"
    );
    assert_eq!(panel.facts().len(), 0);
    assert!(panel.forecast(&batch).is_err());
}
