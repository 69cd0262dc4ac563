//! Small tables of many kinds, on which the model must not be much worse than a straight line.

use cp_auto::Predictor;
use cp_iid::{IidParams, IidPredictor, Score};
use cp_testkit::Data;
use rayon::prelude::*;

use crate::{interval, synthetic, taught, teach};

const NEW_ROWS: usize = 300;

type Response = fn(&[f64], f64) -> f64;

const RESPONSES: [(&str, Response); 8] = [
    ("linear", |x, noise| x.iter().sum::<f64>() + noise),
    ("precise", |x, noise| x[0] + 0.01 * noise),
    ("curved", |x, noise| (2.0 * x[0]).sin() + 0.3 * noise),
    ("proportional", |x, noise| (1.0 + x[0].abs()) * (0.3 * noise).exp()),
    ("heavy-tailed", |x, noise| x[0] + noise * noise.abs()),
    ("nearly constant", |x, noise| 7.0 + 1e-9 * x[0] + f64::from(noise > 2.0)),
    ("mostly zero", |x, noise| (0.5 * x[0].tanh() + noise - 1.0).max(0.0)),
    ("just above zero", |x, noise| x[0] + 2.2 + 0.05 * noise),
];

const CHANGES: [&str; 7] =
    ["plain", "shifted", "rescaled", "sorted", "wild target", "stray target", "wild feature"];

/// The tables on which the model is over three times worse. The response jumps in one row of 44, and
/// by chance two of the 28 calibration rows do. Every interval at 10% must then reach as far as a jump.
const KNOWN_SHORTFALLS: [&str; 2] = [
    "141: nearly constant, shifted, 70 rows of 3 skewed",
    "21: nearly constant, plain, 70 rows of 4 skewed",
];

/// A name, training rows and new rows.
fn table(seed: u64) -> (String, Data, Data) {
    let pick = |count: usize, salt: u64| ((seed + 1).wrapping_mul(salt) >> 40) as usize % count;
    let rows = [20, 35, 50, 55, 60, 70, 90, 120, 200, 300, 600][pick(11, 0x9e37_79b9_7f4a_7c15)];
    let rows = if seed.is_multiple_of(97) { 2000 } else { rows };
    let (features, is_skewed) = (1 + pick(4, 0xbf58_476d_1ce4_e5b9), seed.is_multiple_of(3));
    let ((name, response), change) = (RESPONSES[seed as usize % 8], CHANGES[seed as usize % 7]);
    let mut all = synthetic(seed, (rows + NEW_ROWS, features), |_, noise| noise);
    for (x, y) in all.x.iter_mut().zip(&mut all.y) {
        x.iter_mut().filter(|_| is_skewed).for_each(|value| *value = value.exp());
        *y = response(x, *y);
        match change {
            "shifted" => (x[0], *y) = (x[0] + 1e6, *y - 1e3),
            "rescaled" => (x[0], *y) = (x[0] * 1e5, *y * 1e-7),
            _ => {}
        }
    }
    let new = Data { x: all.x.split_off(rows), y: all.y.split_off(rows) };
    let row = pick(rows, 0x94d0_49bb_1331_11eb);
    match change {
        "wild target" => all.y[row] = 99_999.0,
        "stray target" => all.y[row] -= 8.0,
        "wild feature" => all.x[row][0] = [40.0, -9999.0][row % 2],
        "sorted" => {
            let mut sorted: Vec<_> = all.x.into_iter().zip(all.y).collect();
            sorted.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
            (all.x, all.y) = sorted.into_iter().unzip();
        }
        _ => {}
    }
    let skew = if is_skewed { " skewed" } else { "" };
    (format!("{seed}: {name}, {change}, {rows} rows of {features}{skew}"), all, new)
}

/// The mean interval score at 10%.
pub(crate) fn score(model: &impl Predictor, new: &Data) -> f64 {
    let of_row = |(x, y): (&[f64], f64)| {
        let found = interval(model, x);
        found.width() + 20.0 * (found.lower() - y).max(y - found.upper()).max(0.0)
    };
    new.rows().map(of_row).sum::<f64>() / new.y.len() as f64
}

/// `--nocapture` shows the worst, also of the other tables that `FIRST_TABLE=1000` tries.
#[test]
fn no_small_table_is_far_worse_than_a_straight_line() {
    let first: u64 = std::env::var("FIRST_TABLE").map_or(0, |text| text.parse().unwrap());
    let compare = |seed: u64| {
        let (name, data, new) = table(seed);
        let params = IidParams::default().with_score(Score::Studentized);
        let line = teach(IidPredictor::new(data.features(), params).unwrap(), &data);
        let mut model = taught(&data);
        model.tune();
        (score(&model, &new) / score(&line, &new), name)
    };
    let mut all: Vec<_> = (first..first + 400).into_par_iter().map(compare).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    all[..10].iter().for_each(|(ratio, name)| println!("{ratio:.2} on {name}"));
    println!("median {:.2}", all[200].0);
    assert!(all[4].0 <= 1.5);
    let far: Vec<&str> = all.iter().filter(|it| it.0 > 3.0).map(|it| it.1.as_str()).collect();
    assert_eq!(far, KNOWN_SHORTFALLS);
}
