//! The detectors and the adaptive level on streams that do and do not change.

use cp_gauss::{GaussPredictor, Predictor, Side, Smoothing};
use cp_iid::{IidParams, IidPredictor};
use cp_monitor::{AdaptiveLevel, Martingale, ShiryaevRoberts};
use cp_testkit::{Data, Kind, level};

/// The greatest logarithms of both detectors, when y becomes shift + spread · y after step 200.
fn peaks(seed: u64, side: Side, shift: f64, spread: f64) -> (f64, f64) {
    let mut model = IidPredictor::new(0, IidParams::default()).unwrap();
    let (mut smoothing, mut martingale, mut late) =
        (Smoothing::new(seed), Martingale::new(), ShiryaevRoberts::new());
    let mut peaks = (0f64, 0f64);
    for (step, (x, y)) in Data::new(Kind::Gaussian, seed, 300, 0).rows().enumerate() {
        let y = if step < 200 { y - 3.0 } else { shift + spread * (y - 3.0) };
        let p = model
            .predict(x)
            .unwrap()
            .with_side(side)
            .p_value(y)
            .unwrap()
            .smoothed(smoothing.draw());
        martingale.update(p).unwrap();
        late.update(p).unwrap();
        model.learn(x, y).unwrap();
        peaks = (peaks.0.max(martingale.log10()), peaks.1.max(late.log10()));
    }
    peaks
}

#[test]
fn false_alarms_stay_within_their_bounds() {
    let all: Vec<_> = (0..500).map(|seed| peaks(seed, Side::Both, 0.0, 1.0)).collect();
    // Both bounds are 10%, and 71 is the 99.9% point of that binomial.
    assert!(all.iter().filter(|peak| peak.0 >= 1.0).count() <= 71);
    assert!(all.iter().filter(|peak| peak.1 >= 3000f64.log10()).count() <= 71);
}

#[test]
fn changes_of_level_and_of_spread_raise_both_alarms() {
    for side in [Side::Both, Side::Upper] {
        for (shift, spread) in [(2.5, 1.0), (-2.5, 1.0), (0.0, 3.5), (0.0, 0.2)] {
            let alarms = (0..20).map(|seed| peaks(seed, side, shift, spread));
            let count = alarms.filter(|peak| peak.0 >= 2.0 && peak.1 >= 30_000f64.log10()).count();
            assert!(count >= 19, "{side:?}, shift {shift}, spread {spread}: {count}");
        }
    }
}

#[test]
fn detectors_refuse_bad_input_never_overflow_and_survive_saving() {
    let (mut martingale, mut late) = (Martingale::new(), ShiryaevRoberts::new());
    assert_eq!(martingale.log10(), 0.0);
    assert!(martingale.update(f64::NAN).is_err() && late.update(1.5).is_err());
    for _ in 0..5000 {
        martingale.update(0.0).unwrap();
        late.update(0.0).unwrap();
    }
    assert!([martingale.log10(), late.log10()].iter().all(|log| (4e4..5e4).contains(log)));
    let text = serde_json::to_string(&(&martingale, &late)).unwrap();
    assert_eq!(
        serde_json::from_str::<(Martingale, ShiryaevRoberts)>(&text).unwrap(),
        (martingale, late)
    );
}

#[test]
fn the_adaptive_level_holds_the_miss_rate_where_the_fixed_one_does_not() {
    let (mut model, mut adaptive) =
        (GaussPredictor::new(1).unwrap(), AdaptiveLevel::new(level(0.1), 0.02).unwrap());
    let (mut misses, mut fixed_misses) = (0.0, 0.0);
    for (step, (x, y)) in (1..).zip(Data::new(Kind::Gaussian, 1, 3000, 1).rows()) {
        let (y, prediction) = (y * 1.01f64.powi(step), model.predict(x).unwrap());
        let missed = !adaptive.interval(&prediction).contains(y);
        assert_eq!(adaptive.region(&prediction).contains(y), !missed);
        misses += f64::from(u8::from(missed));
        fixed_misses += f64::from(u8::from(!prediction.interval(level(0.1)).contains(y)));
        adaptive.update(missed);
        adaptive = serde_json::from_str(&serde_json::to_string(&adaptive).unwrap()).unwrap();
        let steps = f64::from(step);
        assert!((adaptive.working() - (0.1 + 0.02 * (0.1 * steps - misses))).abs() < 1e-12);
        assert!((misses / steps - 0.1).abs() <= 0.92 / (0.02 * steps));
        model.learn(x, y).unwrap();
    }
    assert!(fixed_misses > 1000.0, "{fixed_misses}");
    assert!(AdaptiveLevel::new(level(0.1), 0.0).is_err());
}
