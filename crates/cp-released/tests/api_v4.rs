//! A program written against the release that brought format version 4: segments, the assurance, a
//! postponed tuning, and corrected, totalled and pooled forecasts. Never edit this file.

use std::error::Error;

use cp_engine::{
    Columns, Engine, FixedPredictor, Kind, Model, Row, RunSummary, ScoreFunction, Segment,
    Settings, Value,
};
use cp_forecast::{Forecaster, MAX_HORIZON, Observation, Panel, Params, Score, Time};
use cp_split::{Interval, Level, Predictor, SplitParams, SplitPredictor};

type Outcome = Result<(), Box<dyn Error>>;

#[test]
fn split_takes_segments_and_an_assurance() -> Outcome {
    let plain = SplitPredictor::new(SplitParams::default())?;
    let mut model = plain.with_segments(1, 19)?.with_assurance(0.9)?;
    for row in 0..200 {
        let (is_noisy, error) = if row < 30 { (1.0, 5.0) } else { (0.0, 1.0) };
        model.learn(&[0.0, is_noisy], error)?;
    }
    let interval = model.predict(&[0.0, 1.0])?.interval(Level::new(0.1)?);
    assert!(Interval::closed(4.9, 5.1).contains(interval.upper()));
    Ok(())
}

#[test]
fn the_engine_takes_them_too_and_adopts_a_tuning() -> Outcome {
    let mut settings = Settings::default();
    (settings.model, settings.epsilon) = (Some(Model::Auto), vec![0.2]);
    (settings.segments, settings.assurance) = (vec!["town".into()], Some(0.8));
    (settings.postpone_tuning, settings.score) = (true, None::<ScoreFunction>);
    let mut engine = Engine::new(Columns::new("y", [("town", Kind::Category)]), settings)?;
    let towns = [[Value::Text("north")], [Value::Text("south")]];
    for at in 0..150 {
        engine.learn(&Row::new(&towns[at % 2]).with_target((at as f64).sin()))?;
    }
    assert!(engine.is_tuning_due());
    let mut clone = engine.clone();
    clone.tune();
    clone.prepare();
    assert!(engine.adopt_tuning(clone) && !engine.is_tuning_due());

    let facts = engine.inspect();
    let Segment { column, values, rows, takes_part, .. } = &facts.segments[0];
    assert!(column == "town" && values.contains("north") && *takes_part);
    assert!(*rows < facts.calibration_rows[0]);
    let mut predictor: FixedPredictor<'_> = engine.fixed_predictor(&Settings::default())?;
    let mut summary: RunSummary = predictor.summary();
    summary.push(&predictor.predict(&[Row::new(&towns[0]).with_target(0.0)]).remove(0)?);
    assert_eq!(summary.levels()[0].unbounded(), 0);
    Ok(())
}

fn day(day: u32) -> Observation {
    Observation::at(Time::from_days(day.into()), 10.0 + f64::from(day * day).sin())
}

#[test]
fn forecasts_are_corrected_totalled_and_pooled() -> Outcome {
    let (params, days) =
        (Params::with_horizon(3.min(MAX_HORIZON)), Vec::from_iter((0..60).map(day)));
    let mut totals = Forecaster::cumulative(params.clone())?;
    totals.learn(&days)?;
    let issued = totals.issue(&[])?;
    assert!(issued.iter().last().is_some_and(|it| (it.point - 30.0).abs() < 5.0));
    totals.revise(&[day(59), day(60)])?;
    let scores: Vec<Score> = totals.scores();
    assert!(scores[0].miss_rate().is_some());

    let batch = ["a", "b"].map(|name| (name.to_owned(), days.clone()));
    let mut panel = Panel::cumulative(params)?.with_pool();
    panel.learn(&batch, &|_| ())?;
    panel.revise(&batch, &|_| ())?;
    panel.forget(&["a".into()]);
    assert_eq!(panel.issue(&[])?.len(), 1);
    assert!(panel.scores().iter().all(|it| it.miss_rate().is_none()));
    Ok(())
}
