//! No forecast looks ahead, and none depends on how the rows were divided among calls.

use cp_forecast::{Feature, Panel};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[derive(Clone, Debug)]
struct Case {
    params: Params,
    rows: Vec<Observation>,
    cut: usize,
}

/// Series without times or with one of four clocks, with gaps, seasons, wild values and features.
fn cases() -> impl Strategy<Value = Case> {
    let shape = (0..5usize, 1..6usize, 20..170usize, 0..4usize, 2..9usize);
    (shape, any::<u64>(), 0.0..1.0f64).prop_map(
        |((clock, horizon, count, features, period), seed, cut)| {
            let mut params = params(horizon);
            let category = Feature { is_category: true, ..Feature::known("c") };
            params.features =
                [Feature::past("a"), Feature::known("b"), category][..features].to_vec();
            let draws = noise(seed, 4 * count);
            let row = |(at, draws): (usize, &[f64])| {
                let time = match clock {
                    0 => None,
                    1 => Some(Time::Number(at as f64 / 4.0)),
                    2 => Some(day((at / 5 * 7 + at % 5) as f64)),
                    3 => Time::date(2000 + at as i16 / 12, 1 + (at % 12) as i8, 28),
                    _ => Some(day((at / 8) as f64 + (9 + at % 8) as f64 / 24.0)),
                };
                let y = 8.0
                    + 3.0 * (at % period) as f64
                    + draws[0]
                    + if draws[1] > 2.3 { -90.0 } else { 0.0 };
                let features = [draws[2], draws[0] + draws[2], draws[3].round()][..features]
                    .iter()
                    .map(|&x| Some(x))
                    .collect();
                let is_absent = clock > 0 && draws[3] < -1.7;
                (!is_absent).then_some(Observation {
                    time,
                    y: (draws[1] > -1.5).then_some(y),
                    features,
                    row: None,
                })
            };
            let rows: Vec<_> = draws.chunks(4).enumerate().filter_map(row).collect();
            Case { params, cut: (cut * rows.len() as f64) as usize, rows }
        },
    )
}

/// The saved form. Only the running score depends on which origins were the last of a call.
fn without_the_running_score(forecaster: &Forecaster) -> serde_json::Value {
    let mut saved = serde_json::to_value(forecaster).unwrap();
    let ledger = &mut saved["state"]["series"][0][1]["learner"]["ledger"];
    ledger["record"].take();
    ledger["issues"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|issue| drop([issue["given"].take(), issue["plans"].take()]));
    saved
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn nothing_after_an_origin_changes_a_forecast_from_it(Case { params, rows, cut } in cases()) {
        let Some(origin) = rows[..cut].iter().rposition(|row| row.y.is_some()) else { return Ok(()) };
        let has_known = params.features.len() > 1;
        // Other targets with another season and sign, other past features, and other times.
        let changed = rows.iter().enumerate().filter(|(at, _)| has_known || *at <= origin || at % 7 != 3);
        let changed: Vec<_> = changed.map(|(at, row)| {
            let mut row = row.clone();
            if at > origin {
                row.y = Some(-1e4 * (at % 11) as f64);
                row.features.iter_mut().take(1).for_each(|x| *x = Some(at as f64));
            }
            row
        }).collect();
        let before = backtest(params.clone(), &rows[..=origin]);
        let origins = before.iter().filter(|it| it.step == 1).count();
        let early = |rows: &[Observation]| {
            let all = numbers(&backtest(params.clone(), rows));
            all.into_iter().take(origins * params.horizon).collect::<Vec<_>>()
        };
        prop_assume!(origin + 3 * params.horizon < rows.len());
        prop_assert_eq!(early(&rows), early(&changed));
        if !has_known {
            prop_assert_eq!(early(&rows), numbers(&before));
        }
        prop_assert_ne!(numbers(&backtest(params.clone(), &rows)), numbers(&backtest(params.clone(), &changed)));
    }

    #[test]
    fn a_stream_can_be_cut_saved_and_resumed_anywhere(Case { params, rows, cut } in cases()) {
        let mut whole = Forecaster::new(params.clone()).unwrap();
        let expected = numbers(&whole.backtest(&rows).unwrap());
        // Without times, rows that only brought known features are sent again.
        let resumed_at = match rows[0].time.is_none() && params.features.len() > 1 {
            true => rows[..cut].iter().rposition(|row| row.y.is_some()).map_or(0, |at| at + 1),
            false => cut,
        };
        let mut first = Forecaster::new(params).unwrap();
        first.learn(&rows[..cut]).unwrap();
        let json: Forecaster = serde_json::from_str(&serde_json::to_string(&first).unwrap()).unwrap();
        let compact: Forecaster = postcard::from_bytes(&postcard::to_allocvec(&first).unwrap()).unwrap();
        for mut resumed in [first, json, compact] {
            let later = numbers(&resumed.backtest(&rows[resumed_at..]).unwrap());
            prop_assert!(expected.ends_with(&later));
            prop_assert!(!later.is_empty() || cut + 10 > rows.len());
            prop_assert_eq!(without_the_running_score(&resumed), without_the_running_score(&whole));
        }
    }

    #[test]
    fn a_backtest_shows_what_a_daily_job_would_have_said(Case { params, rows, cut } in cases()) {
        prop_assume!(rows[cut].y.is_some() && rows[..=cut].iter().flat_map(|row| row.y).count() >= 4 && cut + 3 * params.horizon < rows.len());
        let mut job = Forecaster::new(params.clone()).unwrap();
        let size = if rows[0].time.is_some() { 1 } else { cut + 1 };
        rows[..=cut].chunks(size).for_each(|rows| job.learn(rows).unwrap());
        // A gap leaves a known feature without a value.
        let Ok(said) = job.forecast(&rows[cut + 1..]) else { return Ok(()) };
        let all = numbers(&backtest(params.clone(), &rows));
        prop_assert!(all.chunks(params.horizon).any(|origin| origin == numbers(&said)));
    }

    #[test]
    fn a_series_of_a_panel_is_forecast_as_if_alone(Case { params, rows, cut } in cases()) {
        let batch = [("a", &rows[..cut]), ("b", &rows[..cut]), ("a", &rows[cut..])];
        let batch = batch.map(|(name, rows)| (name.to_owned(), rows.to_vec()));
        let both = Panel::new(params.clone()).unwrap().backtest(&batch, &drop).unwrap();
        prop_assert_eq!(&both[0], &backtest(params.clone(), &rows));
        prop_assert_eq!(&both[1], &backtest(params, &rows[..cut]));
    }
}
