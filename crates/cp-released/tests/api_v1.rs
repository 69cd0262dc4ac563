//! Every documented item of the six library crates at commit 5ad9779. Never edit this file.

use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;

use cp_core::faer::{Mat, MatRef};
use cp_core::{
    Bag, Distribution, Error, Forecast, Hybrid, Interval, Level, MAX_FEATURES, Merge,
    NonconformityMeasure, Outcome, PValue, Pending, Place, Prediction, Predictor, Protocol, Record,
    Region, Result, RidgeParams, Side, Smoothing, Step, StudentT, Summary, Tau, Window,
};
use cp_gauss::GaussPredictor;
use cp_iid::{CustomPredictor, IidParams, IidPredictor, Score, WilksPredictor};
use cp_iidgauss::IidGaussPredictor;
use cp_monitor::{AdaptiveLevel, Coverage, Martingale, ShiryaevRoberts};
use cp_mva::MvaPredictor;
use serde::Serialize;
use serde::de::DeserializeOwned;

const ROWS: [(f64, f64); 4] = [(1.0, 2.9), (2.0, 5.1), (3.0, 7.2), (4.0, 8.8)];

fn taught<P: Predictor>(mut model: P) -> Result<P> {
    ROWS.iter().try_for_each(|&(x, y)| model.learn(&[x], y))?;
    Ok(model)
}

fn gauss() -> Result<GaussPredictor> {
    taught(GaussPredictor::new(1)?)
}

fn iid() -> Result<IidPredictor> {
    IidPredictor::new(1, IidParams::default())
}

#[track_caller]
fn assert_near(got: f64, want: f64) {
    assert!((got - want).abs() < 1e-7, "got {got}, want {want}");
}

/// Compiles only if a crate exports cp-core's own item under each name.
macro_rules! same_types {
    ($from:ident: $($name:ty = $own:ident),*) => { $(let _: fn($from::$own) -> $name = |same| same;)* };
}

macro_rules! check_model_crate {
    ($from:ident) => {{
        same_types!($from: Error = Error, Forecast = Forecast, Interval = Interval, Level = Level,
            Outcome = Outcome, PValue = PValue, Pending = Pending, Place = Place, Record = Record,
            Region = Region, Side = Side, Smoothing = Smoothing, Step = Step, Tau = Tau);
        type Boxed = Box<dyn $from::Predictor>;
        let _: fn($from::Prediction<'static>) -> Prediction<'static> = |same| same;
        let _: fn($from::Distribution<'static>) -> Distribution<'static> = |same| same;
        let _: fn($from::Hybrid<Boxed, Boxed>) -> Hybrid<Boxed, Boxed> = |same| same;
        let _: fn($from::Window<Boxed>) -> Window<Boxed> = |same| same;
        let _: fn($from::Protocol<Boxed>) -> Protocol<Boxed> = |same| same;
        let _: fn($from::Result<u8>) -> Result<u8, Error> = |same| same;
        let _: fn($from::faer::Mat<f64>) -> Mat<f64> = |same| same;
        let _ = <GaussPredictor as $from::Merge>::merge;
        assert_eq!($from::MAX_FEATURES, 5000);
    }};
}

#[test]
fn each_crate_exports_what_its_signatures_mention() {
    check_model_crate!(cp_iid);
    check_model_crate!(cp_gauss);
    check_model_crate!(cp_mva);
    check_model_crate!(cp_iidgauss);
    same_types!(cp_iid: Bag = Bag, RidgeParams = RidgeParams);
    same_types!(cp_mva: RidgeParams = RidgeParams);
    same_types!(cp_iidgauss: RidgeParams = RidgeParams);
    same_types!(cp_monitor: Error = Error, Interval = Interval, Level = Level, Region = Region);
    let _: fn(cp_monitor::Prediction<'static>) -> Prediction<'static> = |same| same;
    let _: fn(cp_monitor::Result<u8>) -> Result<u8> = |same| same;
    let _ = <Bag as cp_iid::Summary>::rows;
    let _ = <Size as cp_iid::NonconformityMeasure<Bag>>::score;
    assert_eq!(MAX_FEATURES, 5000);
}

/// Compiles only if each type has the traits.
macro_rules! have {
    ([$($bounds:tt)*] $($name:ty),*) => {{
        fn check<T: $($bounds)* + Debug + Send + Sync + Unpin>() {}
        $(check::<$name>();)*
    }};
}

const _: fn() = || {
    have!([Copy + PartialEq] Interval, Outcome, PValue, StudentT, Coverage);
    have!([Copy + Eq + Display] Place);
    have!([Copy + PartialOrd] Tau);
    have!([Copy + Eq + Default + Serialize + DeserializeOwned] Side, Score);
    have!([Copy + PartialEq + Default + Serialize + DeserializeOwned] RidgeParams, IidParams);
    have!([Copy + PartialEq + Serialize + DeserializeOwned + TryFrom<f64> + Into<f64>] Level);
    have!([Clone + PartialEq + std::error::Error] Error);
    have!([Clone + PartialEq] Forecast, Step);
    have!([Clone + PartialEq + Default + Display + From<Interval>] Region);
    have!([Display] Interval);
    have!([Clone] Record, Smoothing, Protocol<GaussPredictor>);
    have!([Sized] Pending, Prediction<'static>, Distribution<'static>);
    have!([Clone + PartialEq + Serialize + DeserializeOwned + Summary + Merge] Bag);
    have!([Clone + PartialEq + Serialize + DeserializeOwned] AdaptiveLevel);
    have!([Clone + PartialEq + Default + Serialize + DeserializeOwned] Martingale, ShiryaevRoberts);
    have!([Clone + Default + Serialize + DeserializeOwned] WilksPredictor);
    have!([Clone + Serialize + DeserializeOwned] CustomPredictor<Size>);
    have!([Predictor + Clone + Serialize + DeserializeOwned] Window<IidPredictor>);
    have!([Predictor + Merge + Clone + Serialize + DeserializeOwned + std::panic::UnwindSafe
        + std::panic::RefUnwindSafe] IidPredictor, GaussPredictor, MvaPredictor, IidGaussPredictor,
        Hybrid<IidPredictor, GaussPredictor>);
};

#[test]
fn levels_ties_and_students_t() -> Result<()> {
    let level: Level = Level::from_confidence(0.9)?;
    assert_eq!((level, level.epsilon(), f64::from(level)), (Level::new(0.1)?, 0.1, 0.1));
    assert_eq!(Level::try_from(2.0), Err(Error::Level { value: 2.0 }));
    assert_eq!((Tau::ONE.get(), Tau::ZERO.get(), Tau::new(0.5)?.get()), (1.0, 0.0, 0.5));
    let mut smoothing = Smoothing::new(7);
    let draws: [Tau; 2] = [smoothing.draw(), smoothing.draw()];
    assert_eq!(Smoothing::resume(7, 1).draw(), draws[1]);
    let student = StudentT::new(1)?;
    assert_near(student.upper_tail(1.0), 0.25);
    assert_near(student.upper_quantile(Level::new(0.25)?), 1.0);
    Ok(())
}

#[test]
fn a_prediction_answers_every_question() -> Result<()> {
    let (mut model, level) = (gauss()?, Level::new(0.05)?);
    assert_eq!(model.degrees_of_freedom(), 2u64);
    assert_near(model.sigma().unwrap(), 0.049f64.sqrt());
    let prediction: Prediction<'_> = model.predict(&[5.0])?;
    let (interval, region): (Interval, Region) =
        (prediction.interval(level), prediction.region(level));
    assert_near(prediction.point().unwrap(), 10.95);
    assert_eq!(format!("{interval:.2} {region:.2}"), "(9.44, 12.46) (9.44, 12.46)");
    assert_eq!((region.pieces(), region.hull()), (&[interval][..], interval));
    assert!(region.contains(11.0) && !region.is_empty() && interval.contains(11.0));
    assert!(interval.is_bounded() && !interval.is_lower_closed() && !interval.is_upper_closed());
    assert_eq!(interval.width(), interval.upper() - interval.lower());
    assert!(Interval::EMPTY.is_empty() && !Interval::WHOLE_LINE.is_bounded());
    let p: PValue = prediction.p_value(interval.upper())?;
    [p.deterministic(), p.smoothed(Tau::ZERO), p.greater() + p.equal()]
        .into_iter()
        .for_each(|p| assert_near(p, 0.05));
    let upper = prediction.with_side(Side::Upper).with_tau(Tau::ONE);
    assert_eq!(upper.interval(level).lower(), f64::NEG_INFINITY);
    let distribution: Distribution<'_> = model.distribution(&[5.0])?;
    assert_near(distribution.cdf(10.95, Tau::ONE)?, 0.5);
    assert_near(distribution.quantile(0.975, Tau::ZERO)?, interval.upper());
    // Neither answer is dropped yet, and neither keeps the model borrowed.
    model.learn(&[5.0], 11.0)?;
    for side in [Side::Both, Side::Lower, Side::Upper] {
        let name = match side {
            Side::Both => "\"both\"",
            Side::Lower => "\"lower\"",
            Side::Upper => "\"upper\"",
        };
        assert_eq!(serde_json::to_string(&side).unwrap(), name);
    }
    Ok(())
}

#[test]
fn every_model_is_a_predictor_and_merges() -> Result<()> {
    fn check<P: Predictor + Merge + Clone + 'static>(empty: P) -> Result<()> {
        let (x, y) = (Mat::from_fn(4, 1, |row, _| ROWS[row].0), ROWS.map(|row| row.1));
        let mut model = empty.clone();
        model.learn_batch(x.as_ref(), &y)?;
        model.merge(&taught(empty)?)?;
        let mut model: Box<dyn Predictor> = Box::new(model);
        assert_eq!((model.features(), model.rows()), (1usize, 8u64));
        assert!((model.coefficients()[1] - 1.98).abs() < 0.01);
        assert!(model.nonconformity(&[2.0], 50.0)? > model.nonconformity(&[2.0], 5.0)?);
        let forecasts: Vec<Forecast> = model.predict_batch(x.as_ref(), &[Level::new(0.2)?])?;
        let Forecast { point, intervals, .. } = &forecasts[0];
        assert!(intervals[0].is_bounded() && intervals[0].contains(point.unwrap()));
        model.insert_feature(0)?;
        assert_eq!(model.coefficients().len(), 3);
        Ok(())
    }
    let fit = RidgeParams::default()
        .with_ridge(0.001)
        .with_penalized_intercept(true)
        .with_leading(0, Some(3));
    assert_eq!(fit.ridge(), 0.001);
    for score in [Score::Absolute, Score::Studentized, Score::Deleted] {
        let params = IidParams::default().with_fit(fit).with_score(score).with_pruning(false);
        check(IidPredictor::new(1, params)?)?;
    }
    let signed = taught(IidPredictor::new(1, IidParams::default().with_score(Score::Signed))?)?;
    assert!(signed.nonconformity(&[2.0], 0.0)? < 0.0);
    check(GaussPredictor::new(1)?)?;
    check(MvaPredictor::new(1, fit)?)?;
    check(IidGaussPredictor::new(1, fit)?)?;
    check(Hybrid::new(iid()?, GaussPredictor::new(1)?, 4)?)?;
    let both = taught(IidGaussPredictor::new(1, fit)?)?;
    let sampled = both.monte_carlo_p_value(&[2.5], 6.2, 4000, 1)?.deterministic();
    assert!((sampled - both.predict(&[2.5])?.p_value(6.2)?.deterministic()).abs() < 0.03);
    assert_eq!(both.distribution(&[1.0]).err(), Some(Error::NoDistribution));
    Ok(())
}

/// A predictor from outside, with only the methods that have no default.
#[derive(Clone)]
struct Outside(GaussPredictor);

impl Predictor for Outside {
    fn features(&self) -> usize {
        self.0.features()
    }
    fn rows(&self) -> u64 {
        self.0.rows()
    }
    fn predict(&self, x: &[f64]) -> Result<Prediction<'_>> {
        self.0.predict(x)
    }
    fn learn(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.0.learn(x, y)
    }
    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.0.insert_feature(index)
    }
    fn coefficients(&self) -> Vec<f64> {
        self.0.coefficients()
    }
    fn nonconformity(&self, x: &[f64], y: f64) -> Result<f64> {
        self.0.nonconformity(x, y)
    }
}

#[test]
fn the_protocol_and_a_window_take_any_predictor() -> Result<()> {
    let (window, level) = (Window::new(Outside(GaussPredictor::new(1)?), 4)?, Level::new(0.05)?);
    let mut protocol = Protocol::new(window, &[level]).with_smoothing(Smoothing::new(1));
    protocol.step(&[9.0], -1e9)?;
    for (x, y) in ROWS {
        let Step { point, p_value, outcomes, .. } = protocol.step(&[x], y)?;
        let (_, _, Outcome { interval, error, .. }): (Option<f64>, f64, _) =
            (point, p_value, outcomes[0]);
        assert_eq!(error, !interval.contains(y));
    }
    let pending: Pending = protocol.predict(&[5.0])?;
    assert_eq!(format!("{:.2}", pending.intervals()[0]), "(9.44, 12.46)");
    let before = protocol.records()[0].errors();
    let outcomes: Vec<Outcome> = protocol.reveal(&pending, 20.0)?;
    let record: &Record = &protocol.records()[0];
    assert!(outcomes[0].error);
    assert_eq!((record.level(), record.revealed(), record.errors()), (level, 6, before + 1));
    assert_eq!((record.first_bounded(), record.median_width()), (Some(4), Some(f64::INFINITY)));
    assert_eq!(protocol.predictor().rows(), 4);
    assert_eq!(protocol.into_predictor().features(), 1);
    Ok(())
}

#[derive(Clone, Debug, Serialize, serde::Deserialize)]
struct Size;

impl NonconformityMeasure<Bag> for Size {
    fn score(&self, _others: &Bag, _x: &[f64], y: f64) -> Result<f64> {
        Ok(y.abs())
    }
}

/// A summary from outside, which counts rows.
struct Count(u64);

impl Summary for Count {
    fn features(&self) -> usize {
        1
    }
    fn rows(&self) -> u64 {
        self.0
    }
    fn update(&mut self, _: &[f64], _: f64) -> Result<()> {
        self.0 += 1;
        Ok(())
    }
    fn insert_feature(&mut self, _: usize) -> Result<()> {
        Err(Error::NoDistribution)
    }
}

impl Merge for Count {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.0 += other.0;
        Ok(())
    }
}

#[test]
fn summaries_measures_and_the_small_predictors() -> Result<()> {
    let (x, mut bag, mut count) =
        (MatRef::from_row_major_slice(&[1.0, 2.0], 2, 1), Bag::new(1)?, Count(0));
    count.update_batch(x, &[3.0, 4.0])?;
    count.merge(&Count(1))?;
    bag.update_batch(x, &[3.0, 4.0])?;
    bag.update(&[5.0], 6.0)?;
    bag.merge(&bag.clone())?;
    bag.insert_feature(0)?;
    assert_eq!((count.rows(), bag.rows(), bag.features(), bag.iter().clone().len()), (3, 6, 2, 6));
    assert_eq!(bag.iter().next(), Some((&[0.0, 1.0][..], 3.0)));

    let (mut custom, mut wilks) = (CustomPredictor::new(0, Size)?, WilksPredictor::new());
    for y in [1.0, -2.0, 3.0] {
        custom.learn(&[], y)?;
        wilks.learn(y)?;
    }
    assert_eq!(custom.p_value(&[], 2.5)?.deterministic(), 0.5);
    assert_eq!((wilks.interval(1).to_string(), wilks.miss_probability(1)), ("[-2, 3]".into(), 0.5));
    Ok(())
}

#[test]
fn errors_carry_their_values() -> Result<()> {
    let (mut model, value) = (iid()?, f64::INFINITY);
    let place = Place::Feature(0);
    assert_eq!(model.learn(&[value], 0.0), Err(Error::NotFinite { place, value }));
    let too_large = Error::TooLarge { place: Place::Response, value: 1e200 };
    assert_eq!(model.learn(&[0.0], 1e200), Err(too_large.clone()));
    assert_eq!(model.learn(&[], 0.0), Err(Error::RowLength { expected: 1, found: 0 }));
    let x = Mat::zeros(1, 1);
    let (short, bad) =
        (model.learn_batch(x.as_ref(), &[]), model.learn_batch(x.as_ref(), &[1e200]));
    assert_eq!(short, Err(Error::BatchLength { rows: 1, responses: 0 }));
    assert_eq!(bad, Err(Error::InBatch { row: 0, cause: Box::new(too_large) }));
    let negative = MvaPredictor::new(1, RidgeParams::default().with_ridge(-1.0));
    assert_eq!(negative.err(), Some(Error::Ridge { value: -1.0 }));
    let out_of_range = Error::OutOfRange { name: "tau", value: 2.0, range: "between 0 and 1" };
    assert_eq!(Tau::new(2.0), Err(out_of_range));
    let (what, left, right) = ("numbers of features", "1".to_owned(), "2".to_owned());
    let wider = IidPredictor::new(2, IidParams::default())?;
    assert_eq!(model.merge(&wider), Err(Error::Mismatch { what, left, right }));
    let index = match place {
        Place::Feature(index) => index,
        Place::Response => 1,
    };
    assert_eq!(index, 0);
    Ok(())
}

#[test]
fn the_monitors() -> Result<()> {
    let level = Level::new(0.5)?;
    let mut coverage = Coverage::new(level);
    [true, true].into_iter().for_each(|missed| coverage.update(missed));
    assert_eq!(coverage, Coverage::from_counts(level, 2, 2));
    assert_eq!((coverage.level(), coverage.steps(), coverage.misses()), (level, 2, 2));
    assert_near(coverage.expected() * coverage.excess_probability(), 0.25);
    let band: RangeInclusive<u64> = coverage.band(Level::new(0.01)?);
    assert_eq!(band, 0..=2);

    let (mut martingale, mut statistic) = (Martingale::new(), ShiryaevRoberts::new());
    for _ in 0..10 {
        martingale.update(0.001)?;
        statistic.update(0.001)?;
    }
    assert!(martingale.log10() > 2.0 && statistic.log10() > 2.0);

    let (mut adaptive, model) = (AdaptiveLevel::new(level, 0.5)?, gauss()?);
    adaptive.update(true);
    assert_eq!((adaptive.nominal(), adaptive.working()), (level, 0.25));
    let prediction = model.predict(&[5.0])?;
    assert_eq!(adaptive.interval(&prediction), prediction.interval(Level::new(0.25)?));
    assert_eq!(adaptive.region(&prediction), prediction.region(Level::new(0.25)?));
    Ok(())
}
