//! The saved form.

use cp_forecast::Feature;
use serde_json::{Value, json};

use super::*;

#[test]
fn a_long_series_stops_growing_and_resumes_exactly() {
    let rows: Vec<_> = (0..)
        .zip(noise(1, 41_000))
        .map(|(at, y)| Observation::at(Time::Number(f64::from(at)), y))
        .collect();
    let mut forecaster = Forecaster::new(params(2)).unwrap();
    let mut sizes = Vec::new();
    for part in rows.chunks(10_250) {
        let saved = postcard::to_allocvec(&forecaster).unwrap();
        sizes.push(saved.len());
        let mut loaded: Forecaster = postcard::from_bytes(&saved).unwrap();
        assert_eq!(loaded.backtest(&part[..50]), forecaster.backtest(&part[..50]));
        forecaster.learn(&part[50..]).unwrap();
    }
    assert!(sizes[1..].iter().all(|&size| size.abs_diff(sizes[1]) < sizes[1] / 25), "{sizes:?}");
}

#[test]
fn a_year_of_waiting_intervals_takes_16_bytes_each() {
    let mut forecaster = Forecaster::new(params(365)).unwrap();
    forecaster.learn(&plain(&noise(1, 400))).unwrap();
    assert!(serde_json::to_vec(&forecaster).unwrap().len() < 16 * 365 * 366 / 2 + 120_000);
}

/// The JSON pointer of each value, but of only the first two and the last of a list.
fn pointers(value: &Value, at: &str, found: &mut Vec<String>) {
    found.push(at.to_owned());
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, it)| pointers(it, &format!("{at}/{key}"), found))
        }
        Value::Array(items) => (0..items.len())
            .filter(|&index| index < 2 || index + 1 == items.len())
            .for_each(|index| pointers(&items[index], &format!("{at}/{index}"), found)),
        _ => {}
    }
}

#[test]
fn damage_anywhere_is_refused_or_harmless() {
    let mut params = params(3);
    params.features = vec![Feature::known("x")];
    let row = |at: i32| Observation {
        features: vec![Some(f64::from(at % 3))],
        ..Observation::at(day(f64::from(at / 5 * 7 + at % 5)), 5.0 + f64::from(at).sin())
    };
    let rows: Vec<_> = (0..50).map(row).collect();
    let mut forecaster = Forecaster::new(params).unwrap();
    forecaster.learn(&rows[..40]).unwrap();
    let (saved, mut places, mut refused) =
        (serde_json::to_value(&forecaster).unwrap(), Vec::new(), 0);
    pointers(&saved, "", &mut places);
    let values = [
        json!(0),
        json!(-1),
        json!(7),
        json!(i64::MAX),
        json!(i64::MIN),
        json!(1e308),
        json!([]),
        json!(null),
        json!(true),
    ];
    for (place, value) in places.iter().flat_map(|place| values.iter().map(move |it| (place, it))) {
        let mut damaged = saved.clone();
        *damaged.pointer_mut(place).unwrap() = value.clone();
        let Ok(mut loaded) = serde_json::from_value::<Forecaster>(damaged) else {
            refused += 1;
            continue;
        };
        for (_, point, _) in loaded.backtest(&rows[40..]).iter().flat_map(numbers) {
            assert!(point.is_finite(), "{place} {value}");
        }
    }
    assert!(refused > places.len() * values.len() / 2);
}
