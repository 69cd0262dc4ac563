//! The salted splits, which the engine asks for.

use cp_auto::{AutoPredictor, ClusterPredictor, Context, Merge, Predictor, UnitSplit};
use cp_iid::{IidParams, IidPredictor};
use cp_testkit::{Data, assert_close, level};

use crate::{curved, interval, new, synthetic, teach};

fn salted() -> AutoPredictor {
    new(2).with_salted_split()
}

fn line() -> ClusterPredictor {
    ClusterPredictor::iid(IidPredictor::new(2, IidParams::default()).unwrap(), 0).unwrap()
}

fn miss_rate(model: &impl Predictor, new: &Data) -> f64 {
    let misses =
        |&(x, y): &(&[f64], f64)| !model.predict(x).unwrap().interval(level(0.05)).contains(y);
    new.rows().filter(misses).count() as f64 / new.y.len() as f64
}

fn sorted_by(data: &Data, key: fn(f64) -> f64) -> Data {
    let mut rows: Vec<_> = data.rows().collect();
    rows.sort_by(|a, b| key(a.1).total_cmp(&key(b.1)));
    let (x, y) = rows.into_iter().map(|(x, y)| (x.to_vec(), y)).unzip();
    Data { x, y }
}

/// Each row is a cluster, numbered by its place.
fn teach_singly(mut model: ClusterPredictor, data: &Data) -> ClusterPredictor {
    for (id, (x, y)) in (0..).zip(data.rows()) {
        model.learn_with(x, y, Context::default().with_cluster(id)).unwrap();
    }
    model.tune();
    model
}

#[test]
fn sorted_tables_hold_the_level_with_a_salt_and_not_without() {
    let mut rates = [[0.0_f64; 2]; 4];
    for seed in 0..400 {
        let skewed = |seed, rows| synthetic(seed, (rows, 2), |_, noise| noise.exp());
        let (old, fresh) = (skewed(seed, 52), skewed(1000 + seed, 100));
        let (rising, falling) = (sorted_by(&old, |y| y), sorted_by(&old, |y| -y));
        let both = |rate: &dyn Fn(&Data) -> f64| [rate(&rising), rate(&falling)];
        let found = [
            both(&|rows| miss_rate(&teach(salted(), rows), &fresh)),
            both(&|rows| miss_rate(&teach_singly(line().with_salted_split(), rows), &fresh)),
            both(&|rows| miss_rate(&teach(new(2), rows), &fresh)),
            both(&|rows| miss_rate(&teach_singly(line(), rows), &fresh)),
        ];
        for (rate, found) in rates.iter_mut().zip(found) {
            *rate = [rate[0] + found[0] / 400.0, rate[1] + found[1] / 400.0];
        }
    }
    // Each rate has a standard error of about 0.0025.
    let [rows, clusters, plain_rows, plain_clusters] = rates.map(|it| it[0].max(it[1]));
    assert!(rows.max(clusters) < 0.0575 && plain_rows.min(plain_clusters) > 0.0575, "{rates:?}");
}

#[test]
fn a_split_of_units_has_its_share_in_any_order_and_never_the_pivot() {
    let ids: Vec<u64> = (0..52).map(|it| it * it).collect();
    let reversed: Vec<u64> = ids.iter().rev().copied().collect();
    let mut times = [0; 52];
    for salt in 0..1000 {
        let split = UnitSplit::draw(0, &ids, 21, |at| ids[at] + salt);
        assert_eq!(split, UnitSplit::draw(0, &reversed, 21, |at| reversed[at] + salt));
        assert_eq!(ids.iter().filter(|&&id| split.calibrates(id)).count(), 21);
        times.iter_mut().zip(&ids).for_each(|(n, &id)| *n += usize::from(split.calibrates(id)));
    }
    times.sort_unstable();
    // The others calibrate 1000 × 21/51 times, give or take 16.
    assert!(times[0] == 0 && times[1] > 350 && times[51] < 475, "{times:?}");
}

#[test]
fn clusters_get_the_interval_of_the_definition() {
    let data = synthetic(3, (80, 2), curved);
    let mut model = line().with_salted_split();
    let split = model.fix_split(&Vec::from_iter(0..80), &[7; 80]);
    let (mut fit, mut kept) = (IidPredictor::new(2, IidParams::default()).unwrap(), Vec::new());
    for (id, (x, y)) in (0..).zip(data.rows()) {
        if split.calibrates(id) { kept.push((x, y)) } else { fit.learn(x, y).unwrap() }
    }
    let point = |x: &[f64]| fit.predict(x).unwrap().point().unwrap();
    let mut errors: Vec<f64> = kept.iter().map(|&(x, y)| (y - point(x)).abs()).collect();
    errors.sort_by(f64::total_cmp);
    // Of 32 errors, the ⌈0.9 × 33⌉-th smallest.
    assert_eq!(errors.len(), 32);
    let got = interval(&teach_singly(model, &data), &[0.3, 0.4]);
    assert_close(got.upper(), point(&[0.3, 0.4]) + errors[29], 1e-9);
}

#[test]
fn a_salted_model_resumes_from_any_row() {
    let data = synthetic(1, (90, 2), curved);
    let (mut whole, mut resumed) = (salted(), salted());
    for (x, y) in data.rows() {
        resumed = serde_json::from_str(&serde_json::to_string(&resumed).unwrap()).unwrap();
        assert_eq!(interval(&resumed, x), interval(&whole, x));
        whole.learn(x, y).and(resumed.learn(x, y)).unwrap();
    }
}

#[test]
fn a_merge_takes_the_salt_of_the_first_model() {
    let (first, second) = (synthetic(1, (70, 2), curved), synthetic(2, (60, 2), curved));
    let mut merged = teach(salted(), &first);
    merged.merge(&teach(salted(), &second)).unwrap();
    let mut whole = teach(teach(salted(), &first), &second);
    merged.tune();
    whole.tune();
    assert_eq!(interval(&merged, &[0.3, 0.4]), interval(&whole, &[0.3, 0.4]));
}
