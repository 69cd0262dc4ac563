//! A program written against the release that brought format version 3: clusters, users' own models,
//! time series, and `auto` with trees. Never edit this file.

use std::error::Error;
use std::ops::ControlFlow;

use cp_auto::{AutoParams, AutoPredictor, ClusterPredictor};
use cp_core::{Context, Interval, Level, Merge, Predictor, Side};
use cp_engine::{Columns, Engine, Kind, Model, Row, Settings, Value};
use cp_forecast::{Feature, Forecaster, Observation, Panel, Params, Score, Time};
use cp_iid::{IidParams, IidPredictor};
use cp_monitor::Tracker;
use cp_split::{SplitParams, SplitPredictor};
use serde::Serialize;
use serde::de::DeserializeOwned;

type Outcome = Result<(), Box<dyn Error>>;

/// Synthetic rows whose one feature is a good guess. With clusters, five rows make one.
fn taught<P: Predictor>(mut model: P, has_clusters: bool) -> cp_core::Result<P> {
    for step in 0..300_u32 {
        let (guess, plain) = (f64::from(step).sin(), Context::default());
        let context = if has_clusters { plain.with_cluster((step / 5).into()) } else { plain };
        model.learn_with(&[guess], guess + f64::from(step * step).cos() / 10.0, context)?;
    }
    Ok(model)
}

fn check<P: Predictor + Merge + Clone + Serialize + DeserializeOwned>(mut model: P) -> Outcome {
    model.merge(&model.clone())?;
    let model: P = serde_json::from_str(&serde_json::to_string(&model)?)?;
    let interval = model.predict(&[0.5])?.interval(Level::new(0.1)?);
    assert!(interval.contains(0.5) && interval.width() < 0.4, "{interval}");
    Ok(())
}

#[test]
fn split_and_auto_start_from_a_prediction() -> Outcome {
    let params = SplitParams::default().with_equal_tails(true);
    check(taught(SplitPredictor::new(params)?, false)?)?;
    assert_eq!(taught(SplitPredictor::new(params.with_window(50))?, false)?.rows(), 50);

    let mut auto = AutoPredictor::new(1, AutoParams::default())?.with_prediction(0)?;
    auto.set_lean(true);
    let mut auto = taught(auto, false)?;
    auto.tune();
    assert!(auto.is_outside(&[9.0])? && auto.rows_needed(Level::new(0.01)?) > 99);
    assert!((0.0..=1.0).contains(&auto.design().ok_or("no design")?.share_of_trees));
    assert_eq!((0..5).filter(|&index| AutoParams::default().tunes(index)).count(), 3);
    check(auto)
}

#[test]
fn clusters_count_once() -> Outcome {
    let split = taught(SplitPredictor::new(SplitParams::default())?, true)?;
    assert!(split.clusters() == 60 && split.knows_cluster(59));
    assert_eq!(Context::default().with_cluster(4).cluster(), Some(4));
    let line = ClusterPredictor::iid(IidPredictor::new(1, IidParams::default())?, 0)?;
    for model in [line, ClusterPredictor::auto(1, 0)?.with_prediction(0)?] {
        let mut model = taught(model, true)?;
        model.tune();
        assert!(model.clusters() >= model.clusters_needed(Level::new(0.1)?));
        assert!(!model.knows_cluster(60) && !model.is_outside(&[0.0])?);
        assert!(model.design().is_none_or(|design| design.importance.len() == 1));
        check(model)?;
    }
    Ok(())
}

#[test]
fn a_tracker_widens_after_a_miss() -> Outcome {
    let mut tracker = Tracker::new(Level::new(0.1)?, 0.05)?.with_floor(0.5)?;
    let model = taught(SplitPredictor::new(SplitParams::default())?, false)?;
    let issued: Interval =
        tracker.scale(model.predict(&[0.0])?.interval(tracker.nominal()), Some(0.0));
    tracker.update(issued, Some(0.0), 9.0);
    assert!(serde_json::from_str::<Tracker>(&serde_json::to_string(&tracker)?)?.factor() > 1.0);
    Ok(())
}

#[test]
fn a_series_is_forecast() -> Outcome {
    let mut params = Params::with_horizon(2);
    (params.seasons, params.levels) = (Some(vec![7.0]), vec![Level::new(0.1)?]);
    (params.side, params.quantiles, params.rate) = (Side::Both, vec![0.5], 0.05);
    (params.range, params.transform) = ([Some(0.0), None], None);
    params.features = vec![Feature::known("sale"), Feature::past("rain")];
    let row = |day: u32| {
        let y = f64::from(10 + day % 7) + f64::from(day * day).sin() / 10.0;
        let mut row = Observation::at(Time::from_days(day.into()), y);
        (row.features, row.y) = (vec![Some(0.0), None], row.y.filter(|_| day < 140));
        row
    };
    let rows: Vec<Observation> = (0..142).map(row).collect();
    let mut forecaster = Forecaster::new(params.clone())?;
    forecaster.learn(&rows[..70])?;
    let scores = Score::of(&[forecaster.backtest(&rows[70..140])?], forecaster.params());
    assert!(
        scores.iter().all(|score| score.miss_rate().is_some() && score.misses < score.forecasts)
    );
    let forecaster: Forecaster = serde_json::from_str(&serde_json::to_string(&forecaster)?)?;
    let forecasts = forecaster.forecast(&rows[140..])?;
    let last = forecasts.iter().last().ok_or("no forecast")?;
    assert_eq!((forecasts.len(), last.step, last.point.round()), (2, 2, 11.0));
    assert_eq!((last.intervals().len(), last.quantiles().len()), (1, 1));
    assert_eq!(Panel::new(params)?.facts().len(), 0);
    Ok(())
}

#[test]
fn the_engine_takes_the_new_roles_and_runs_many_rows() -> Outcome {
    let mut settings = Settings::default();
    (settings.model, settings.track) = (Some(Model::Split), Some(0.05));
    settings.prediction = Some("guess".into());
    let no_features = || Columns::new("y", Vec::<(&str, Kind)>::new());
    let mut engine = Engine::new(no_features(), settings.clone())?;
    let (row, mut answered) =
        (Row::new(&[] as &[Value<'_>]).with_prediction(1.0).with_target(2.0), 0);
    let count = |_, _: &_| {
        answered += 1;
        ControlFlow::<()>::Continue(())
    };
    assert!(engine.run(&[row; 3], count).is_ok() && answered == 3 && engine.rows_at_once() >= 1);

    (settings.track, settings.cluster) = (None, Some("patient".into()));
    let mut engine = Engine::new(no_features(), settings)?;
    assert!(engine.check(&[row.with_cluster("a")]).is_ok());
    engine.learn(&row.with_cluster("a"))?;
    engine.postpone_tuning();
    engine.tune();
    assert!(!engine.is_long_tuning_due() && engine.inspect().clusters == Some(1));
    Ok(())
}
