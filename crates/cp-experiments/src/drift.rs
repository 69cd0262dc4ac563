//! False alarms and detection delays.

use cp_core::{Predictor, Result, Smoothing, Window};
use cp_iid::{IidParams, IidPredictor};
use cp_monitor::{Martingale, ShiryaevRoberts};

use crate::assumptions::Scenario;
use crate::data::Normals;
use crate::statistics::over_seeds;
use crate::text_table::Table;

/// The command's default thresholds, as decimal logarithms.
const THRESHOLDS: [f64; 2] = [2.0, 8.0];

/// Both detectors.
#[derive(Clone, Default)]
struct Detectors(Martingale, ShiryaevRoberts);

impl Detectors {
    fn update(&mut self, p: f64) -> Result<[f64; 2]> {
        self.0.update(p).and(self.1.update(p)).map(|()| [self.0.log10(), self.1.log10()])
    }
}

/// The greatest logarithms of the detectors on 300 rows without change.
fn peaks(mut model: impl Predictor, seed: u64) -> Result<[f64; 2]> {
    let (mut detectors, mut smoothing, mut peaks) =
        (Detectors::default(), Smoothing::new(seed), [0f64; 2]);
    for (x, y) in Scenario::SkewedNoise.rows(seed).take(300) {
        let now =
            detectors.update(model.predict(&x[..1])?.p_value(y)?.smoothed(smoothing.draw()))?;
        peaks = [peaks[0].max(now[0]), peaks[1].max(now[1])];
        model.learn(&x[..1], y)?;
    }
    Ok(peaks)
}

/// How often the detectors reach a threshold when nothing changes, against their bounds.
pub fn false_alarms(seed: u64) -> Result<Table> {
    const STREAMS: u64 = 1000;
    let iid = || IidPredictor::new(1, IidParams::default());
    let plain = over_seeds(seed, STREAMS, |seed| peaks(iid()?, seed))?;
    let windowed = over_seeds(seed, STREAMS, |seed| peaks(Window::new(iid()?, 50)?, seed))?;
    let cases = [
        ("Martingale", 0, 10.0),
        ("Martingale", 0, 100.0),
        ("Shiryaev-Roberts", 1, 3e3),
        ("Shiryaev-Roberts", 1, 3e4),
    ];
    let row = |(name, detector, threshold): (&str, usize, f64)| {
        let rate = |all: &[[f64; 2]]| {
            let alarms = all.iter().filter(|peaks| peaks[detector] >= threshold.log10()).count();
            format!("{:.1}%", 100.0 * alarms as f64 / STREAMS as f64)
        };
        let bound = [100.0, 100.0 * 300.0][detector] / threshold;
        vec![
            name.to_owned(),
            threshold.to_string(),
            format!("{bound}%"),
            rate(&plain),
            rate(&windowed),
        ]
    };
    let columns = ["Detector", "Threshold", "Bound", "Measured", "Measured with a window of 50"];
    Ok(Table::new("False alarms in 1000 streams of 300 rows", &columns, cases.map(row).to_vec()))
}

/// The changes tried: the new mean and deviation of standard normal noise.
const CHANGES: [(&str, f64, f64); 4] = [
    ("Level up by 1σ", 1.0, 1.0),
    ("Level up by 3σ", 3.0, 1.0),
    ("Spread doubled", 0.0, 2.0),
    ("Spread halved", 0.0, 0.5),
];

/// For each change after `quiet` rows, the rows until each detector's alarm, or `u32::MAX`.
fn delays_after(quiet: u32, seed: u64) -> Result<Vec<[u32; 2]>> {
    let (mut normals, mut smoothing) = (Normals::new(seed), Smoothing::new(seed));
    let mut step =
        |model: &mut IidPredictor, detectors: &mut Detectors, mean: f64, deviation: f64| {
            let x = [normals.draw()];
            let y = x[0] + mean + deviation * normals.draw();
            let p = model.predict(&x)?.p_value(y)?.smoothed(smoothing.draw());
            model.learn(&x, y).and(detectors.update(p))
        };
    let (mut model, mut detectors) =
        (IidPredictor::new(1, IidParams::default())?, Detectors::default());
    (0..quiet).try_for_each(|_| step(&mut model, &mut detectors, 0.0, 1.0).map(drop))?;
    let mut all = Vec::new();
    for (_, mean, deviation) in CHANGES {
        let (mut model, mut detectors, mut delays) =
            (model.clone(), detectors.clone(), [u32::MAX; 2]);
        for delay in 1..=1000 {
            let now = step(&mut model, &mut detectors, mean, deviation)?;
            (0..2)
                .filter(|&at| now[at] >= THRESHOLDS[at])
                .for_each(|at| delays[at] = delays[at].min(delay));
            if delays.iter().all(|&delay| delay < u32::MAX) {
                break;
            }
        }
        all.push(delays);
    }
    Ok(all)
}

/// The median rows from a change to the alarm, for an early and a late change.
pub fn delays(seed: u64) -> Result<Table> {
    const STREAMS: u64 = 11;
    let mut rows = Vec::new();
    for quiet in [1000, 100_000] {
        let runs = over_seeds(seed, STREAMS, |seed| delays_after(quiet, seed))?;
        for (change, (name, ..)) in CHANGES.iter().enumerate() {
            let median = |detector: usize| {
                let mut delays: Vec<u32> = runs.iter().map(|run| run[change][detector]).collect();
                delays.sort_unstable();
                Some(delays[delays.len() / 2])
                    .filter(|&delay| delay < u32::MAX)
                    .map_or("over 1000".into(), |d| d.to_string())
            };
            rows.push(vec![(*name).to_owned(), quiet.to_string(), median(0), median(1)]);
        }
    }
    let columns = ["Change", "After row", "Martingale at 100", "Shiryaev-Roberts at 1e8"];
    Ok(Table::new("Median rows from a change to the alarm, over 11 streams", &columns, rows))
}
