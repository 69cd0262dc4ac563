//! Series that learn from each other.

use cp_forecast::Panel;

use super::*;

type Batch = Vec<(String, Vec<Observation>)>;

/// Series that share what no one of them shows soon: each step undoes most of the last one.
fn alike(count: u64, length: usize) -> Batch {
    let series = |seed| {
        let values = noise(seed, length)
            .into_iter()
            .scan(0.0, |last, noise| Some(noise - 0.9 * *last).inspect(|it| *last = *it));
        (format!("s{seed}"), plain(&Vec::from_iter(values.map(|it| 100.0 + it))))
    };
    let timed = |(name, mut rows): (String, Vec<Observation>)| {
        rows.iter_mut().zip(0..).for_each(|(row, at)| row.time = Some(Time::Number(at.into())));
        (name, rows)
    };
    (0..count).map(series).map(timed).collect()
}

fn panel(is_pooled: bool) -> Panel {
    let panel = Panel::new(params(2)).unwrap();
    if is_pooled { panel.with_pool() } else { panel }
}

/// The score of the forecasts of each series' last rows, from those before them.
fn held_out_score(batch: &Batch, steps: usize, is_pooled: bool) -> f64 {
    let (panel, mut scored) = (Panel::new(params(steps)).unwrap(), Vec::new());
    let mut panel = if is_pooled { panel.with_pool() } else { panel };
    panel
        .learn(
            &Vec::from_iter(
                batch
                    .iter()
                    .map(|(name, rows)| (name.clone(), rows[..rows.len() - steps].to_vec())),
            ),
            &drop,
        )
        .unwrap();
    for (forecasts, (_, rows)) in panel.forecast(&[]).unwrap().into_iter().zip(batch) {
        let targets = rows[rows.len() - steps..].iter().flat_map(|row| row.y);
        scored.extend(forecasts.unwrap().iter().flat_map(|it| it.intervals()).zip(targets));
    }
    score(&scored)
}

#[test]
fn series_that_are_alike_gain_and_others_lose_nothing() {
    let batch = alike(300, 16);
    assert!(held_out_score(&batch, 1, true) < 0.85 * held_out_score(&batch, 1, false));
    let unlike = |seed: u64| {
        let values = match seed % 3 {
            0 => poisson(seed, 2.0, 50),
            1 => noise(seed, 50),
            _ => noise(seed, 50)
                .iter()
                .zip(0..)
                .map(|(noise, at)| f64::from(at + 3 * (at % 12)) + noise)
                .collect(),
        };
        (seed.to_string(), months(&values))
    };
    for count in [5, 90] {
        let batch = Vec::from_iter((0..count).map(unlike));
        assert!(
            held_out_score(&batch, 12, true) < 1.02 * held_out_score(&batch, 12, false),
            "{count}"
        );
    }
}

#[test]
fn a_backtest_sees_ahead_in_no_series_and_is_the_same_on_any_number_of_threads() {
    let run = |batch: &Batch, is_pooled: bool, threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        Vec::from_iter(
            pool.install(|| panel(is_pooled).backtest(batch, &drop)).unwrap().iter().map(numbers),
        )
    };
    let batch = alike(80, 24);
    let all = run(&batch, true, 1);
    assert_eq!(all, run(&batch, true, 3));
    for (seed, cut) in [(1, 7), (2, 12), (3, 13), (4, 21)] {
        let mut changed = batch.clone();
        for ((_, rows), draw) in changed.iter_mut().zip(noise(seed, 80)) {
            rows[cut..].iter_mut().for_each(|row| row.y = Some(50.0 * draw));
            rows.truncate(if draw > 1.0 { cut } else { 24 });
        }
        changed.insert(0, ("later".into(), batch[0].1[cut..].to_vec()));
        // The first origin is row 4, and each has two lines.
        let early = |all: &[Vec<_>]| {
            Vec::from_iter(all.iter().map(|lines| lines[..2 * (cut - 3)].to_vec()))
        };
        assert_eq!(early(&all), early(&run(&changed, true, 2)[1..]));
        assert!(cut < 21 || early(&all) != early(&run(&batch, false, 2)));
    }
}

#[test]
fn a_saved_pool_answers_as_before_and_one_from_another_network_is_learned_again() {
    let (mut pooled, batch) = (panel(true), alike(100, 16));
    pooled.learn(&batch, &drop).unwrap();
    let (mut saved, expected) = (serde_json::to_value(&pooled).unwrap(), pooled.forecast(&[]));
    assert_eq!(serde_json::from_value::<Panel>(saved.clone()).unwrap().forecast(&[]), expected);
    saved["state"]["pool"]["start"] = 1.into();
    let mut other: Panel = serde_json::from_value(saved).unwrap();
    assert_ne!(other.forecast(&[]), expected);
    other.learn(&[], &drop).unwrap();
    assert_eq!(other.forecast(&[]), expected);
}

#[test]
fn a_new_product_is_forecast_from_how_the_others_began() {
    let launch = |seed: u64| {
        Vec::from_iter(
            noise(seed, 3)
                .iter()
                .zip(1..)
                .map(|(noise, at)| f64::from(10 * at) * (0.4 * noise).exp()),
        )
    };
    let mut scored = Vec::new();
    for run in 0..300 {
        let mut batch =
            Vec::from_iter((0..40).map(|at| (at.to_string(), months(&launch(100 * run + at)))));
        batch.push((
            "new".into(),
            vec![Observation { time: Time::date(2000, 4, 1), ..Default::default() }],
        ));
        let [pooled, alone] = [true, false].map(|is_pooled| {
            let mut panel = panel(is_pooled);
            panel.learn(&batch[if is_pooled { 0 } else { 39 }..], &drop).unwrap();
            panel.forecast(&[]).unwrap().pop().unwrap()
        });
        let pooled = pooled.unwrap();
        assert!(alone.is_err() && pooled.iter().last().unwrap().time == Time::date(2000, 5, 1));
        scored.push((last_interval(&pooled), launch(100 * run + 99)[1]));
    }
    assert!((0.04..0.14).contains(&miss_rate(&scored)), "{}", miss_rate(&scored));
}
