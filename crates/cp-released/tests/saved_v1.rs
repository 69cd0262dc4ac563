//! Values that commit 5ad9779 saved, as JSON and in a format without field names, with the answers
//! that it gave from them. Never edit this file or those in `v1`.

use cp_core::{Bag, Hybrid, Level, NonconformityMeasure, Predictor, RidgeParams, Side, Window};
use cp_core::{Smoothing, Summary};
use cp_gauss::GaussPredictor;
use cp_iid::{CustomPredictor, IidParams, IidPredictor, WilksPredictor};
use cp_iidgauss::IidGaussPredictor;
use cp_monitor::{AdaptiveLevel, Martingale, ShiryaevRoberts};
use cp_mva::MvaPredictor;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Synthetic rows. Those before the 25th were learned before saving.
fn row(step: u32) -> ([f64; 2], f64) {
    let [a, b, noise] = [37, 53, 71].map(|k| f64::from((step * step * k + step) % 101) / 8.0);
    ([a, b], 3.0 + 2.0 * a - b + noise / 4.0)
}

/// Predicts and learns the next rows.
fn resume(mut model: impl Predictor) -> Vec<f64> {
    let (mut answers, mut smoothing) = (model.coefficients(), Smoothing::new(3));
    for (x, y) in (25..33).map(row) {
        let tau = smoothing.draw();
        let prediction = model.predict(&x).unwrap().with_tau(tau);
        let interval = prediction.interval(Level::new(0.3).unwrap());
        answers.extend([interval.lower(), interval.upper()]);
        answers.push(prediction.p_value(y).unwrap().smoothed(tau));
        model.learn(&x, y).unwrap();
    }
    answers
}

#[derive(Serialize, Deserialize)]
struct Size;

impl NonconformityMeasure<Bag> for Size {
    fn score(&self, _: &Bag, _: &[f64], y: f64) -> cp_core::Result<f64> {
        Ok(y.abs())
    }
}

/// Loads both forms, and also saves and loads each again.
fn check<T: Serialize + DeserializeOwned>(name: &str, answer: impl Fn(T) -> Vec<f64>) {
    let read = |ending: &str| std::fs::read(format!("tests/v1/{name}.{ending}")).unwrap();
    let want: Vec<f64> = serde_json::from_slice(&read("answers")).unwrap();
    let json: T = serde_json::from_slice(&read("json")).unwrap();
    // What follows a value in a stream of bytes must be left for the next reader.
    let (binary, next): (T, u8) =
        postcard::from_bytes(&[read("postcard"), vec![9]].concat()).unwrap();
    assert_eq!(next, 9, "{name}");
    let json_again = serde_json::from_slice(&serde_json::to_vec(&binary).unwrap()).unwrap();
    let binary_again = postcard::from_bytes(&postcard::to_allocvec(&json).unwrap()).unwrap();
    for got in [json, binary, json_again, binary_again].map(answer) {
        assert_eq!(got.len(), want.len(), "{name}");
        for (got, want) in got.iter().zip(&want) {
            assert!((got - want).abs() <= 1e-9 * want.abs().max(1.0), "{name}: {got} for {want}");
        }
    }
}

#[test]
fn predictors_resume() {
    for name in ["iid", "iid-studentized", "iid-deleted", "iid-signed", "iid-schedule"] {
        check::<IidPredictor>(name, resume);
    }
    check::<GaussPredictor>("gauss", resume);
    check::<MvaPredictor>("mva", resume);
    check::<MvaPredictor>("mva-schedule", resume);
    check::<IidGaussPredictor>("iid-gauss", resume);
    check::<Hybrid<IidPredictor, GaussPredictor>>("hybrid-before", resume);
    check::<Hybrid<IidPredictor, GaussPredictor>>("hybrid-after", resume);
    check::<Window<IidPredictor>>("window-iid", resume);
    check::<Window<GaussPredictor>>("window-gauss", resume);
    check::<Window<MvaPredictor>>("window-mva", resume);
    check::<Window<IidGaussPredictor>>("window-iid-gauss", resume);
    check::<Window<Hybrid<IidPredictor, GaussPredictor>>>("window-hybrid", resume);
    check("wilks", |model: WilksPredictor| vec![model.interval(2).lower()]);
    check("custom", |model: CustomPredictor<Size>| {
        vec![model.p_value(&[0.0, 0.0], 9.0).unwrap().deterministic()]
    });
}

#[test]
fn detectors_resume() {
    check("martingale", |mut martingale: Martingale| {
        martingale.update(0.01).unwrap();
        vec![martingale.log10()]
    });
    check("shiryaev-roberts", |mut statistic: ShiryaevRoberts| {
        statistic.update(0.01).unwrap();
        vec![statistic.log10()]
    });
    check("adaptive", |mut level: AdaptiveLevel| {
        level.update(true);
        vec![level.nominal().epsilon(), level.working()]
    });
}

#[test]
fn parameters_and_rows_load() {
    check("bag", |bag: Bag| bag.iter().map(|row| row.1).chain([bag.features() as f64]).collect());
    check("parameters", |(iid, fit, level, side): (IidParams, RidgeParams, Level, Side)| {
        let mut model = IidPredictor::new(2, iid).unwrap();
        (0..25).map(row).for_each(|(x, y)| model.learn(&x, y).unwrap());
        [resume(model), vec![fit.ridge(), level.epsilon(), f64::from(side as u8)]].concat()
    });
}
