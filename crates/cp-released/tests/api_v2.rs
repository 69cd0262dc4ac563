//! Every documented item that came with format version 2: the additions to the model crates,
//! `cp-auto` and `cp-engine`. Never edit this file.

use std::fmt::Debug;

use cp_auto::{AutoParams, AutoPredictor, DesignSummary};
use cp_core::{Context, Level, Merge, Predictor, RidgeParams, Transform, Transformed};
use cp_engine::{
    Answer, Breakdown, CellProblem, Columns, Coverage, Detector, Diagnosis, Engine, Error, Event,
    Finding, Forecaster, Inspection, Interval, Issued, Kind, Missing, Model, Region, Result, Row,
    Score, Settings, Side, StateProblem, Status, Summary, Tally, Term, Ticket, Value,
};
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor};
use cp_iidgauss::IidGaussPredictor;
use cp_mva::MvaPredictor;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Synthetic rows: a feature from 1 to 13.5, and a response near twice that.
fn rows() -> impl Iterator<Item = (f64, f64)> {
    (0..).map(|step: u32| {
        let [x, noise] = [37, 71].map(|k| f64::from((step * step * k + step) % 101) / 8.0);
        (1.0 + x, 2.0 * (1.0 + x) + (noise - 6.0) / 8.0)
    })
}

fn taught<P: Predictor>(mut model: P) -> cp_core::Result<P> {
    rows().take(100).try_for_each(|(x, y)| model.learn(&[x], y))?;
    Ok(model)
}

fn engine(settings: Settings) -> Result<Engine> {
    let columns = Columns::new("y", [("x", Kind::Number), ("town", Kind::Category)]);
    let mut engine = Engine::new(columns, settings)?;
    for (x, y) in rows().take(100) {
        let status =
            engine.learn(&Row::new(&[Value::Number(x), Value::Text("north")]).with_target(y))?;
        assert_eq!(status, Status::Labelled);
    }
    Ok(engine)
}

const NEW: [Value<'static>; 2] = [Value::Number(5.0), Value::Text("north")];

#[test]
fn types_keep_their_traits() {
    fn value<T: Clone + Debug + Send + Sync>() {}
    fn saved<T: Clone + Debug + Send + Sync + Serialize + DeserializeOwned>() {}
    fn choice<T: Copy + Debug + PartialEq>() {}
    value::<(Engine, Settings, Columns, Answer, Issued, Term, Inspection, DesignSummary)>();
    value::<(Summary, Tally, Diagnosis, Breakdown, Finding, Event, Error, Row<'_>)>();
    saved::<(AutoPredictor, AutoParams, Transformed<IidPredictor>, Transform, Ticket)>();
    saved::<(Model, Score, Missing)>();
    choice::<(Context, Transform, Model, Score, Missing, Kind, Status, Detector, Ticket)>();
    let _: fn(Error) -> Box<dyn std::error::Error + Send + Sync> = Into::into;
    let _: fn(cp_core::Error) -> Error = Into::into;
}

#[test]
fn crates_export_the_same_types() {
    macro_rules! check {
        ($($from:ident),*) => {$(
            let _: fn($from::Context) -> Context = |same| same;
            let _: fn($from::Transform) -> Transform = |same| same;
            let _: fn($from::Transformed<MvaPredictor>) -> Transformed<MvaPredictor> = |same| same;
        )*};
    }
    check!(cp_iid, cp_gauss, cp_mva, cp_iidgauss, cp_auto);
    #[expect(unused_imports)]
    use cp_auto::{
        Bag, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge,
        NonconformityMeasure, Outcome, PValue, Pending, Place, Prediction, Predictor, Protocol,
        Record, Region, Result, RidgeParams, Side, Smoothing, Step, Summary, Tau, Window, faer,
    };
    let _: fn(cp_engine::DesignSummary) -> DesignSummary = |same| same;
    let _: fn(Coverage) -> cp_monitor::Coverage = |same| same;
    assert_eq!(cp_engine::Transform::Log, Transform::Log);
}

#[test]
fn weights_and_groups() -> cp_core::Result<()> {
    let (plain, level) = (Context::default(), Level::new(0.1)?);
    let (heavy, other) = (plain.with_weight(4.0)?, plain.with_group(7));
    assert_eq!((plain.weight(), plain.group(), heavy.weight(), other.group()), (1.0, 0, 4.0, 7));
    assert!(plain.with_weight(0.0).is_err());

    let mut iid = taught(IidPredictor::new(1, IidParams::default())?)?;
    iid.check_context(other)?;
    iid.learn_with(&[5.0], 10.0, other)?;
    let width = |context| iid.predict_with(&[5.0], context).map(|it| it.interval(level).width());
    assert!(width(heavy)? < 0.6 * width(plain)? && width(other)? == f64::INFINITY);
    assert!(iid.distribution_with(&[5.0], heavy).is_ok());

    let refusal = MvaPredictor::new(1, RidgeParams::default())?.check_context(heavy);
    assert!(matches!(refusal, Err(cp_core::Error::Unsupported { what: "weights", reason: _ })));
    Ok(())
}

#[test]
fn fits_through_the_origin_and_with_gaps() -> cp_core::Result<()> {
    let models: [Box<dyn Predictor>; 4] = [
        Box::new(IidPredictor::through_origin(1, IidParams::default())?),
        Box::new(GaussPredictor::through_origin(1)?),
        Box::new(MvaPredictor::through_origin(1, RidgeParams::default())?),
        Box::new(IidGaussPredictor::through_origin(1, RidgeParams::default())?),
    ];
    for model in models {
        let mut model = taught(model)?;
        assert!(model.predict(&[0.0])?.point().is_some_and(|point| point.abs() < 1e-9));
        model.insert_missing_indicator(0)?;
        assert_eq!(model.features(), 2);
    }
    let errors: Vec<Option<f64>> = taught(GaussPredictor::new(1)?)?.standard_errors();
    assert!(errors.len() == 2 && errors.iter().all(|error| error > &Some(0.0)));
    Ok(())
}

#[test]
fn transforms_and_ranges() -> cp_core::Result<()> {
    let all = [Transform::Log, Transform::Log1p, Transform::Sqrt, Transform::Logit];
    assert_eq!(all.map(Transform::name), ["log", "log1p", "sqrt", "logit"]);
    assert_eq!(all.map(|it| it.domain().contains(0.0)), [false, true, true, false]);
    let model = Transformed::new(GaussPredictor::new(1)?, Some(Transform::Log));
    let mut model = taught(model.with_range(0.0, 30.0)?)?;
    let interval = model.predict(&[13.0])?.interval(Level::new(0.1)?);
    assert!(interval.lower() > 0.0 && interval.upper() == 30.0);
    assert!(model.learn(&[1.0], 31.0).is_err());
    model.merge(&model.clone())?;
    assert_eq!(model.inner().rows(), 200);
    Ok(())
}

#[test]
fn the_self_tuning_model() -> cp_core::Result<()> {
    let blank = AutoPredictor::new(1, AutoParams::default().with_seed(3).with_window(400))?;
    assert!(blank.design().is_none() && !blank.ranks_next());
    let mut model = taught(AutoPredictor::new(1, AutoParams::default())?)?;
    model.merge(&model.clone())?;
    assert!(model.predict(&[5.0])?.interval(Level::new(0.1)?).contains(10.0));
    let design = model.design().unwrap();
    let _: (usize, Option<(f64, f64)>, bool) = (design.centres, design.asinh, design.is_linear);
    let _: (f64, f64, bool) = (design.ridge, design.spread_ratio, design.has_equal_tails);
    assert!(design.tuning_rows > 0usize && design.importance == [1.0]);
    Ok(())
}

#[test]
fn every_setting() {
    let mut settings = Settings::default();
    (settings.model, settings.score) = (Some(Model::Hybrid), Some(Score::Deleted));
    (settings.ridge, settings.penalize_intercept) = (Some(1f64), true);
    (settings.leading, settings.leading_until) = (Some(1usize), Some(9u64));
    (settings.switch_at, settings.window, settings.delay) = (Some(9u64), Some(50u32), Some(2u64));
    (settings.no_intercept, settings.transform) = (true, Some(Transform::Sqrt));
    settings.range = Some((0f64, 9f64));
    [settings.id, settings.weights, settings.group] = ["i", "w", "g"].map(String::from).map(Some);
    (settings.epsilon, settings.quantiles) = (vec![0.1f64], vec![0.5f64]);
    (settings.side, settings.smoothed, settings.seed) = (Some(Side::Upper), true, Some(1u64));
    (settings.adapt, settings.monitor, settings.alarm) = (Some(0.01f64), true, Some(20f64));
    (settings.expire, settings.missing) = (Some(5u64), Some(Missing::Skip));
    (settings.regions, settings.coefficients) = (true, true);
    assert!(matches!(engine(settings), Err(Error::Setting { .. })));

    let models =
        [Model::Iid, Model::Gauss, Model::Mva, Model::IidGauss, Model::Hybrid, Model::Auto];
    assert_eq!(models.map(Model::name), ["iid", "gauss", "mva", "iid-gauss", "hybrid", "auto"]);
    let scores = [Score::Absolute, Score::Studentized, Score::Deleted, Score::Signed];
    assert_eq!(scores.map(Score::name), ["absolute", "studentized", "deleted", "signed"]);
    let choices = [Missing::Use, Missing::Skip, Missing::Error];
    assert_eq!(choices.map(Missing::name), ["use", "skip", "error"]);
}

#[test]
fn rows_in_and_answers_out() -> Result<()> {
    let row = Row::new(&[Value::Missing]).with_target(1.0).with_id("a");
    let Row { features, target, id, weight, group, .. } = row.with_weight(2.0).with_group("g");
    assert_eq!((features.len(), target, id), (1, Some(1.0), Some("a")));
    assert_eq!((weight, group), (Some(2.0), Some("g")));
    let columns = Columns::new("y", [(String::from("day"), Kind::Date)]);
    assert_eq!((columns.target(), columns.features().next()), ("y", Some(("day", Kind::Date))));

    let (mut engine, mut more) = (engine(Settings::default())?, Settings::default());
    (more.regions, more.coefficients, more.monitor, more.quantiles) = (true, true, true, vec![0.5]);
    engine.configure(&more)?;
    engine.begin_input("new", 7);
    let mut summary: Summary = engine.summary();
    let answer: Answer = engine.step(&Row::new(&NEW).with_target(10.0))?.clone();
    engine.end_input();
    assert_eq!((answer.row, answer.status, answer.target), (7, Status::Labelled, Some(10.0)));
    assert!(
        [answer.prediction, answer.p_value, answer.log10_martingale].iter().all(Option::is_some)
    );
    let (intervals, regions): (&[Interval], &[Region]) = (&answer.intervals, &answer.regions);
    assert!(intervals[0] == regions[0].hull() && intervals[0].contains(answer.quantiles[0]));
    let Term { column, category, coefficient, standard_error, .. } = &answer.coefficients[1];
    assert_eq!((column.as_deref(), category.as_deref(), *standard_error), (Some("x"), None, None));
    assert_eq!((coefficient.round(), answer.missed(0)), (2.0, Some(false)));
    assert_eq!(engine.events().len(), 0);
    assert_eq!((engine.rows_seen(), engine.columns().target()), (101, "y"));
    assert_eq!(engine.settings().epsilon, [0.05]);

    summary.push(&answer);
    let others = [Status::Unlabelled, Status::Waiting, Status::Revealed, Status::Skipped];
    assert_eq!((summary.rows(), others.map(|status| summary.rows_with(status))), (1, [0; 4]));
    let tally: &Tally = &summary.levels()[0];
    assert_eq!((tally.coverage().steps(), tally.first_bounded()), (1, Some(7)));
    assert!(tally.median_width() > Some(0.0) && tally.interval_score() > Some(0.0));
    assert!(!summary.is_excessive(tally.coverage()));
    let Diagnosis { by_category, by_size, findings, .. } = summary.diagnose(&engine);
    let Breakdown { column, categories, .. } = &by_category[0];
    let _: &[(String, Coverage)] = categories;
    let _: Vec<(f64, Coverage)> = by_size;
    assert_eq!((&column[..], findings), ("town", Vec::<Finding>::new()));
    Ok(())
}

#[test]
fn late_labels_saving_merging_and_forecasts() -> Result<()> {
    let mut engine = engine(Settings::default())?;
    engine.merge(&engine.clone())?;
    let Issued { ticket, answer, .. } = engine.issue(&Row::new(&NEW))?;
    let dropped: Ticket = engine.issue(&Row::new(&NEW))?.ticket;
    let mut engine = Engine::from_bytes(&engine.to_bytes())?;
    assert!(engine.cancel(dropped) && engine.rows_waiting() == 1usize);

    let mut forecaster: Forecaster<'_> = engine.forecaster(&Settings::default())?;
    let answers: Vec<Result<Answer>> = forecaster.predict(&[Row::new(&NEW)]);
    assert!(answers[0].as_ref().is_ok_and(|it| it.intervals[0].contains(10.0)));
    forecaster.end_input();
    assert_eq!((forecaster.events().len(), forecaster.summary().rows()), (0, 0));
    assert_eq!(forecaster.settings().model, Some(Model::Iid));

    assert_eq!(engine.reveal(ticket, 10.0)?.intervals, answer.intervals);
    assert_eq!(engine.reveal(ticket, 10.0), Err(Error::UnknownTicket));
    let facts: Inspection = engine.inspect();
    assert_eq!([facts.rows_learned, facts.rows_in_use, facts.rows_expired], [201u64, 201, 0]);
    let _: (Vec<Term>, Option<DesignSummary>) = (facts.terms, facts.design);
    let _: Vec<(String, f64)> = facts.importance;
    let _: Option<(f64, u64)> = facts.sigma;
    let _: (Option<f64>, Option<u64>) = (facts.log10_martingale, facts.first_alarm);
    let _: (Vec<String>, Vec<f64>) = (facts.groups, facts.adapted);
    Ok(())
}

/// Compiles only while each pattern matches with fields of these types.
macro_rules! variants {
    ($type:ty: $($pattern:pat => ($($field:ident: $kind:ty),*)),* $(,)?) => {
        $(let _ = |value: $type| if let $pattern = value { $(let _: $kind = $field;)* };)*
    };
}

#[test]
fn events_findings_and_errors() {
    variants!(Event:
        Event::Drift { row, detector, ratio, .. } => (row: u64, detector: Detector, ratio: f64),
        Event::NewCategory { row, column, category, similar, .. }
            => (row: u64, column: String, category: String, similar: Option<String>),
        Event::Gaps { columns, .. } | Event::ExactFit { columns, .. } => (columns: Vec<String>),
        Event::Shrunk { columns, ridge, .. } => (columns: Vec<String>, ridge: f64),
        Event::Expired { row, .. } => (row: u64),
        Event::ConstantTarget => (),
    );
    variants!(Detector: Detector::Martingale | Detector::ShiryaevRoberts => ());
    variants!(Finding:
        Finding::Category { column, category, coverage, .. }
            => (column: String, category: String, coverage: Coverage),
        Finding::Size { part, least_target, .. } => (part: usize, least_target: f64),
        Finding::NegativeBounds { count, least_target, .. } => (count: u64, least_target: f64),
        Finding::RareCategories(count) => (count: u64),
        Finding::TooFewRows { epsilon, needed, .. } => (epsilon: f64, needed: u64),
        Finding::Pattern { is_curved, is_uneven, .. } => (is_curved: bool, is_uneven: bool),
    );
    variants!(Error:
        Error::Setting { name, value, .. } => (name: &'static str, value: String),
        Error::Cell { column, problem, .. } => (column: String, problem: CellProblem),
        Error::TooManyWaiting(limit) => (limit: usize),
        Error::Merge(reason) => (reason: String),
        Error::Model(cause) => (cause: cp_core::Error),
    );
    variants!(CellProblem:
        CellProblem::Missing(count) | CellProblem::TooManyCategories(count)
            | CellProblem::TooManyFeatures(count) => (count: usize),
        CellProblem::NotUsable(value) => (value: f64),
        CellProblem::Weight(value) => (value: Option<f64>),
        CellProblem::OutsideDomain(value, transform) => (value: f64, transform: Transform),
        CellProblem::OutsideRange(value, range) => (value: f64, range: (f64, f64)),
        CellProblem::IdWaiting(id) | CellProblem::IdUnknown(id) => (id: String),
        CellProblem::WrongKind | CellProblem::NoId => (),
    );
    variants!(StateProblem:
        StateProblem::Truncated(text) | StateProblem::Damaged(text) | StateProblem::Invalid(text)
            => (text: String),
        StateProblem::Version(version) => (version: u64),
        StateProblem::Foreign | StateProblem::Checksum => (),
    );
    assert_eq!(Engine::from_bytes(b"").err(), Some(Error::State(StateProblem::Empty)));
}
