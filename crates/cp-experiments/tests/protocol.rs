//! The protocol's records and the hybrid, against plain bookkeeping.

use cp_core::{Hybrid, Level, Merge, Predictor, Protocol, RidgeParams, Smoothing};
use cp_experiments::assumptions::Scenario;
use cp_experiments::models::Model;
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor};

#[test]
fn the_records_are_err_and_the_median_of_l() {
    let (make, level) =
        (|| Model::Iid.build(3, RidgeParams::default()).unwrap(), Level::new(0.2).unwrap());
    let mut protocol = Protocol::new(make(), &[level]).with_smoothing(Smoothing::new(1));
    let (mut model, mut smoothing, mut widths, mut errors) =
        (make(), Smoothing::new(1), Vec::new(), 0);
    for (x, y) in Scenario::SkewedNoise.rows(1).take(80) {
        // Refused rows must leave no trace, not even in the sequence of τ.
        assert!(protocol.step(&x, f64::NAN).is_err() && protocol.step(&x[1..], y).is_err());
        let interval = model.predict(&x).unwrap().with_tau(smoothing.draw()).interval(level);
        model.learn(&x, y).unwrap();
        errors += u64::from(!interval.contains(y));
        widths.push(interval.width());
        widths.sort_by(f64::total_cmp);

        let outcome = protocol.step(&x, y).unwrap().outcomes[0];
        assert_eq!((outcome.interval, outcome.error), (interval, !interval.contains(y)));
        let (record, count) = (&protocol.records()[0], widths.len());
        assert_eq!((record.errors(), record.revealed()), (errors, count as u64));
        assert_eq!(
            record.median_width(),
            Some((widths[(count - 1) / 2] + widths[count / 2]) / 2.0)
        );
    }
    assert!(errors > 5);
}

#[test]
fn a_late_label_is_scored_against_the_interval_of_its_time() {
    let mut protocol = Protocol::new(GaussPredictor::new(0).unwrap(), &[Level::new(0.1).unwrap()]);
    let early = protocol.predict(&[]).unwrap();
    for y in [1.0, 1.1, 0.9] {
        protocol.step(&[], y).unwrap();
    }
    let (late, _never) = (protocol.predict(&[]).unwrap(), protocol.predict(&[]).unwrap());
    assert!(protocol.reveal(&late, f64::NAN).is_err());
    assert!(protocol.reveal(&late, 50.0).unwrap()[0].error);
    assert!(!protocol.reveal(&early, 1e6).unwrap()[0].error);
    let record = &protocol.records()[0];
    assert_eq!((record.revealed(), record.errors(), record.first_bounded()), (5, 1, Some(4)));
    assert_eq!(protocol.into_predictor().rows(), 5);
}

#[test]
fn the_hybrid_is_iid_and_then_gauss_also_when_merged() {
    let (mut iid, mut gauss) =
        (IidPredictor::new(3, IidParams::default()).unwrap(), GaussPredictor::new(3).unwrap());
    let empty = Hybrid::new(iid.clone(), gauss.clone(), 9).unwrap();
    let (mut hybrid, mut merged, level) = (empty.clone(), empty.clone(), Level::new(0.3).unwrap());
    for (step, (x, y)) in (1..=15).zip(Scenario::Gaussian.rows(2)) {
        let want =
            if step < 9 { iid.predict(&x) } else { gauss.predict(&x) }.unwrap().interval(level);
        assert_eq!(hybrid.predict(&x).unwrap().interval(level), want);
        let got = merged.predict(&x).unwrap().interval(level);
        assert!(
            got == want || (got.upper() - want.upper()).abs() < 1e-9,
            "{step}: {got} for {want}"
        );
        let mut part = empty.clone();
        for model in [&mut iid as &mut dyn Predictor, &mut gauss, &mut hybrid, &mut part] {
            model.learn(&x, y).unwrap();
        }
        merged.merge(&part).unwrap();
    }
    assert!(Hybrid::new(iid, GaussPredictor::new(3).unwrap(), 9).is_err());
}
