//! Under a blend, and as a lean model changes the parts of its rows, the p-values stay exact.

use cp_core::{Context, Predictor, Side, Smoothing, Tau};
use cp_testkit::{Data, Kind, level};

use super::validity::uniformity;
use crate::blend;
use crate::rows::Row;
use crate::{AutoParams, AutoPredictor};

/// Skewed, in a few values, and mostly zero. In each the shape of the noise changes with a feature.
const SHAPES: [fn(f64) -> f64; 3] = [f64::exp, f64::round, |y| (y - 1.0).max(0.0)];

fn shaped(shape: usize, seed: u64, rows: usize) -> Data {
    let mut data = Data::new(Kind::Gaussian, seed, rows, 3);
    for (x, y) in data.x.iter_mut().zip(&mut data.y) {
        let noise = x.pop().unwrap();
        *y = SHAPES[shape](x[1] + if x[0] > 0.0 { noise.signum() } else { 0.2 * noise });
    }
    data
}

fn lean(data: &Data, rows: usize, seed: u64) -> AutoPredictor {
    let mut model = AutoPredictor::new(2, AutoParams::default().with_seed(seed)).unwrap();
    model.set_lean(true);
    data.rows().take(rows).for_each(|(x, y)| model.learn(x, y).unwrap());
    model
}

/// Gives a model its blend, whether or not that helps. The control's has seen the calibration rows.
fn blended(mut model: AutoPredictor, cheats: bool) -> AutoPredictor {
    let stream = model.stream().unwrap();
    let rows =
        [stream.tuning(usize::MAX), if cheats { stream.calibration() } else { vec![] }].concat();
    model.blend =
        blend::learn(model.current_design().unwrap(), (&rows, 0), true).map(Into::into).into();
    model
}

#[test]
fn answers_equal_a_plain_ranking_of_the_scores() {
    for shape in 0..3 {
        let data = shaped(shape, 1, 660);
        let model = blended(lean(&data, 650, 0), false);
        let (design, blend) = model.tuning().unwrap();
        let score = |row: Row<'_>| blend.unwrap().score(design, row);
        let old: Vec<f64> = model.stream().unwrap().calibration().into_iter().map(score).collect();
        assert!((200..215).contains(&old.len()) && blend.unwrap().share_of_trees() > 0.0);
        let sides = [
            (Side::Both, f64::abs as fn(f64) -> f64),
            (Side::Upper, |it| it),
            (Side::Lower, |it| -it),
        ];
        for ((x, _), (side, of)) in data.rows().skip(650).flat_map(|row| sides.map(|it| (row, it)))
        {
            let (input, tau) = (model.rows.input(x, Context::default()), Tau::new(0.37).unwrap());
            let predict = || model.predict(x).unwrap().with_side(side);
            let (sure, smoothed) = (predict(), predict().with_tau(tau));
            let ends = [0.5, 0.1].map(|it| sure.interval(level(it)));
            let ends =
                ends.iter().flat_map(|it| [it.lower(), it.upper()]).filter(|it| it.is_finite());
            let near_ends = ends.flat_map(|end| [end.next_down(), end, end.next_up()]);
            for (at, y) in (-40..80).map(|step| f64::from(step) / 8.0).chain(near_ends).enumerate()
            {
                let (own, p) = (of(score(Row { input, y })), sure.p_value(y).unwrap());
                let weight = |&other: &f64| match of(other) - own {
                    gap if gap.abs() < 1e-9 => tau.get(),
                    gap => f64::from(gap > 0.0),
                };
                let plain =
                    (tau.get() + old.iter().map(weight).sum::<f64>()) / (old.len() + 1) as f64;
                assert!(at >= 120 || (p.smoothed(tau) - plain).abs() < 1e-12, "{p:?}, not {plain}");
                assert!(p.deterministic() >= p.smoothed(Tau::new(1.0f64.next_down()).unwrap()));
                for epsilon in [0.5, 0.1, 0.01] {
                    assert_eq!(
                        sure.region(level(epsilon)).contains(y),
                        p.deterministic() > epsilon
                    );
                    assert_eq!(
                        smoothed.region(level(epsilon)).contains(y),
                        p.smoothed(tau) > epsilon
                    );
                }
            }
        }
    }
}

/// With the test above, this is the whole proof: the scores are a fixed function of a row, and ranked
/// rows are like new ones. Their share first falls at 630 rows, and again at 800.
#[test]
fn no_ranked_row_has_a_bearing_on_the_blend() {
    let tuned = |model: &AutoPredictor| serde_json::to_string(&model.tuning()).unwrap();
    for (case, rows) in [629, 630, 631, 799, 800, 830].into_iter().enumerate() {
        let (data, mut changed) = (shaped(case % 3, 2, rows), shaped(0, 3, rows));
        let model = lean(&data, rows, 5);
        let stream = model.stream().unwrap();
        for row in (0..rows).filter(|&row| !stream.calibrates(row as u64)) {
            (changed.x[row], changed.y[row]) = (data.x[row].clone(), data.y[row]);
        }
        let calibration = stream.tuned.clone().filter(|&at| stream.calibrates(at)).count();
        assert_eq!(calibration, 200, "of {rows}");
        let other = lean(&changed, rows, 5);
        assert!(tuned(&blended(model.clone(), false)) == tuned(&blended(other.clone(), false)));
        assert!(case > 0 || tuned(&blended(model, true)) != tuned(&blended(other, true)));
    }
}

/// The first blend is at 200 rows.
#[test]
fn p_values_are_uniform_unless_the_trees_have_seen_the_ranked_rows() {
    let mut smoothing = Smoothing::new(3);
    let mut test = |shape: usize, (streams, cheats): (u64, bool)| {
        let mut values = Vec::new();
        for seed in 0..streams {
            let data = shaped(shape, seed, 240);
            let mut model = blended(lean(&data, 200, seed), cheats);
            for (x, y) in data.rows().skip(200) {
                if model.ranks_next() {
                    values.push(
                        model.predict(x).unwrap().p_value(y).unwrap().smoothed(smoothing.draw()),
                    );
                }
                model.learn(x, y).unwrap();
            }
        }
        uniformity(&values)
    };
    let found = [0, 1, 2].map(|shape| test(shape, (40, false)));
    assert!(found.iter().all(|&p| p > 1e-3), "{found:?}");
    assert!(test(0, (20, true)) < 1e-3);
}
