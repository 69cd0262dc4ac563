//! A daily job: corrections, retries, plans that change, and the running score.

use cp_forecast::{Error, Feature, Panel};

use super::*;

fn weekly(count: usize) -> Vec<Observation> {
    let row = |(at, noise): (usize, f64)| {
        Observation::at(day(at as f64), 50.0 + 3.0 * (at % 7) as f64 + noise)
    };
    noise(1, count).into_iter().enumerate().map(row).collect()
}

/// Without quantiles the trackers would hide the model.
fn with_quantiles(horizon: usize, features: Vec<Feature>) -> Params {
    let mut params = params(horizon);
    (params.quantiles, params.features) = (vec![0.1, 0.9], features);
    params
}

fn untracked(forecaster: &Forecaster) -> Vec<f64> {
    let forecasts = forecaster.forecast(&[]).unwrap();
    forecasts.iter().flat_map(|it| [it.point, it.quantiles()[0], it.quantiles()[1]]).collect()
}

fn assert_same_model(a: &Forecaster, b: &Forecaster) {
    // A quantile is rounded as the tracked ends are.
    assert!(
        untracked(a).iter().zip(untracked(b)).all(|(a, b)| (a - b).abs() < 1e-4),
        "{:?} {:?}",
        untracked(a),
        untracked(b)
    );
}

#[test]
fn a_corrected_model_is_that_of_the_corrected_history() {
    for (features, place) in
        [0, 1].into_iter().flat_map(|it| [3, 60, 118, 119].map(|place| (it, place)))
    {
        let params = with_quantiles(3, vec![Feature::known("x"); features]);
        let mut rows = weekly(123);
        rows.iter_mut()
            .zip(noise(2, 123))
            .for_each(|(row, x)| row.features = vec![Some(x); features]);
        rows[120..].iter_mut().for_each(|row| row.y = None);
        let mut right = Forecaster::new(params.clone()).unwrap();
        right.learn(&rows).unwrap();
        for wrong in [Some(-900.5), None].into_iter().filter(|it| it.is_some() || place < 119) {
            let (mut job, mut sent) = (Forecaster::new(params.clone()).unwrap(), rows.clone());
            sent[place].y = wrong;
            job.learn(&Vec::from_iter(
                sent.into_iter().filter(|row| row.y.is_some() || row.time != rows[place].time),
            ))
            .unwrap();
            assert_ne!(untracked(&job), untracked(&right));
            assert!(matches!(job.learn(&rows[place..=place]), Err(Error::Past { .. })));
            job.revise(&rows[place..=place]).unwrap();
            assert_same_model(&job, &right);
            assert_eq!(job.facts().targets, 120);
        }
    }
}

#[test]
fn a_job_that_is_run_again_changes_nothing() {
    let (mut job, mut rows) = (Forecaster::new(params(3)).unwrap(), weekly(60));
    job.learn(&rows[..50]).unwrap();
    job.revise(&rows[48..]).unwrap();
    let saved = serde_json::to_string(&job).unwrap();
    job.revise(&rows[48..]).unwrap();
    // An old file ends with plans, which erase no target.
    rows[55..].iter_mut().for_each(|row| row.y = None);
    job.revise(&rows).unwrap();
    assert_eq!(serde_json::to_string(&job).unwrap(), saved);
}

#[test]
fn a_day_that_was_taken_for_a_holiday_can_be_filled() {
    let rows = Vec::from_iter(
        weekly(140).into_iter().enumerate().filter(|(at, _)| at % 7 < 5).map(|it| it.1),
    );
    let without = |absent: &[usize]| {
        let mut job = Forecaster::new(with_quantiles(2, Vec::new())).unwrap();
        let sent = (0..rows.len()).filter(|at| !absent.contains(at)).map(|at| rows[at].clone());
        job.learn(&Vec::from_iter(sent)).map(|()| job).unwrap()
    };
    let mut job = without(&[22, 41, 97]);
    job.revise(&rows[97..98]).unwrap();
    assert_same_model(&job, &without(&[22, 41]));
    let error = job.revise(&[Observation::at(day(30.5), 1.0)]).unwrap_err().to_string();
    assert!(error.contains("row 1 has 2024-01-31T12:00:00 after 2024-01-31"), "{error}");
}

#[test]
fn a_correction_before_the_rows_that_are_kept_is_refused_whole() {
    let (mut job, mut rows) = (Forecaster::new(params(1)).unwrap(), weekly(9000));
    job.learn(&rows).unwrap();
    let saved = postcard::to_allocvec(&job).unwrap();
    rows[8999].y = Some(0.0);
    let error = job.revise(&[rows[8999].clone(), rows[5].clone()]).unwrap_err().to_string();
    assert!(
        error.starts_with("row 2 has the time 2024-01-06, but the rows that are kept start at"),
        "{error}"
    );
    assert_eq!(postcard::to_allocvec(&job).unwrap(), saved);
}

/// The miss rate of a job whose plans are out by a third of their spread, and the job.
fn job_with_plans(issues: bool) -> (f64, Forecaster) {
    let mut params = params(1);
    params.features = vec![Feature::known("x")];
    let [plans, changes, errors] = [1, 2, 3].map(|seed| noise(seed, 900));
    let real = |at: usize| plans[at] + changes[at] / 3.0;
    let row = |at: usize, y, x| Observation {
        time: Some(day(at as f64)),
        y,
        features: vec![Some(x)],
        row: None,
    };
    let actual = |at: usize| row(at, Some(10.0 * real(at) + errors[at]), real(at));
    let (mut job, mut misses) = (Forecaster::new(params).unwrap(), 0);
    job.learn(&Vec::from_iter((0..100).map(actual))).unwrap();
    for (at, &plan) in plans.iter().enumerate().take(900).skip(100) {
        let plan = [row(at, None, plan)];
        // Only the last forecast from an origin counts.
        issues.then(|| job.issue(&[row(at, None, 100.0)]).unwrap());
        let given = if issues { job.issue(&plan) } else { job.forecast(&plan) };
        misses += u32::from(!last_interval(&given.unwrap()).contains(actual(at).y.unwrap()));
        job.learn(&[actual(at)]).unwrap();
    }
    (f64::from(misses) / 800.0, job)
}

#[test]
fn the_trackers_and_the_running_score_have_the_intervals_that_were_issued() {
    let ((rate, mut job), (control, untold)) = (job_with_plans(true), job_with_plans(false));
    assert!(rate < 0.115 && control > 0.4, "{rate} {control}");
    job.issue(&[Observation {
        time: Some(day(900.0)),
        features: vec![Some(0.0)],
        ..Default::default()
    }])
    .unwrap();
    assert_eq!((job.scores()[0].forecasts, job.scores()[0].miss_rate()), (800, Some(rate)));
    assert_eq!(untold.scores()[0].forecasts, 0);
}

#[test]
fn the_running_score_is_that_of_a_backtest_of_the_same_forecasts() {
    let mut params = params(3);
    params.seasons = Some(vec![7.0]);
    let (rows, mut job) = (weekly(400), Forecaster::new(params.clone()).unwrap());
    job.learn(&rows[..300]).unwrap();
    rows[300..].chunks(1).for_each(|row| job.learn(row).unwrap());
    // The naive forecast has its full window of errors from row 300 on in both.
    let sums = |count: usize| {
        let score =
            &cp_forecast::Score::of(&[backtest(params.clone(), &rows[..count])], &params)[2];
        let compared = (score.forecasts - 11) as f64;
        [
            score.misses as f64,
            score.scores.unwrap()[0] * compared,
            score.scores.unwrap()[1] * compared,
        ]
    };
    let ([all, before], running) = ([400, 302].map(sums), &job.scores()[2]);
    assert_eq!((running.forecasts, running.misses as f64), (98, all[0] - before[0]));
    for (who, score) in running.scores.unwrap().into_iter().enumerate() {
        assert!((98.0 * score / (all[who + 1] - before[who + 1]) - 1.0).abs() < 1e-6, "{who}");
    }
}

#[test]
fn a_series_that_is_forgotten_starts_again() {
    let (mut panel, rows) = (Panel::new(params(1)).unwrap(), weekly(30));
    let batch = ["a", "b"].map(|name| (name.to_owned(), rows.clone()));
    panel.learn(&batch, &drop).unwrap();
    panel.forget(&["a".into()]);
    panel.learn(&batch[..1], &drop).unwrap();
    assert_eq!(
        Vec::from_iter(panel.facts().map(|(name, facts)| (name, facts.targets))),
        [("b", 30), ("a", 30)]
    );
}
