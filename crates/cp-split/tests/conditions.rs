//! Segments and the assurance, against their definitions and over many fits.

use cp_split::{Context, Merge, Predictor, Side, SplitParams, SplitPredictor, Tau};
use cp_testkit::{Data, Kind, assert_close, level};
use statrs::distribution::{Beta, ContinuousCDF, Normal};

fn new(params: SplitParams) -> SplitPredictor {
    SplitPredictor::new(params).unwrap()
}

/// Rows in three segments that overlap. The first has five times the noise, and the second twice.
fn rows(seed: u64, count: usize) -> Vec<([f64; 4], f64)> {
    let (marks, noise) =
        (Data::new(Kind::Gaussian, seed, count, 3), Data::new(Kind::Gaussian, !seed, count, 0));
    let row = |((x, _), y): ((&[f64], f64), f64)| {
        let [a, b, c] = [x[0] > 1.0, x[0] + x[1] > 0.5, x[2] > 2.0].map(f64::from);
        ([0.0, a, b, c], (y - 3.0) * (1.0 + 4.0 * a) * (1.0 + b))
    };
    marks.rows().zip(noise.y).map(row).collect()
}

#[test]
fn a_p_value_is_the_greatest_of_those_in_the_segments_that_take_part() {
    for (assurance, window) in [(None, 1000), (None, 45), (Some(0.8), 1000)] {
        let model = new(SplitParams::default().with_window(window)).with_segments(3, 4).unwrap();
        let mut model = assurance.map_or(model.clone(), |it| model.with_assurance(it).unwrap());
        let rows = rows(1, 120);
        for (step, (x, y)) in rows.iter().enumerate() {
            let held = &rows[step.saturating_sub(window)..step];
            for (side, score) in [
                (Side::Both, f64::abs as fn(f64) -> f64),
                (Side::Upper, |it| it),
                (Side::Lower, |it| -it),
            ] {
                let within = |segment: usize| {
                    let own = Vec::from_iter(
                        held.iter().filter(|it| segment == 0 || it.0[segment] == 1.0),
                    );
                    let rank =
                        1.0 + own.iter().filter(|it| score(it.1) >= score(*y)).count() as f64;
                    let rest = own.len() as f64 + 1.0 - rank;
                    match assurance {
                        _ if segment > 0 && (x[segment] == 0.0 || own.len() < 4) => 0.0,
                        Some(it) if rest > 0.0 => Beta::new(rank, rest).unwrap().inverse_cdf(it),
                        _ => rank / (rank + rest),
                    }
                };
                let prediction = model.predict(x).unwrap().with_side(side).with_tau(Tau::ZERO);
                let p = prediction.p_value(*y).unwrap().smoothed(Tau::ZERO);
                assert_close(p, (0..4).map(within).fold(0.0, f64::max), 1e-7);
                for epsilon in [0.03, 0.1, 0.3, 0.75] {
                    assert_eq!(prediction.region(level(epsilon)).contains(*y), p > epsilon);
                }
            }
            model.learn(x, *y).unwrap();
            model = match step % 2 {
                0 => serde_json::from_str(&serde_json::to_string(&model).unwrap()).unwrap(),
                _ => postcard::from_bytes(&postcard::to_allocvec(&model).unwrap()).unwrap(),
            };
        }
    }
}

#[test]
fn each_segment_holds_its_level_where_a_plain_model_does_not() {
    // The share of each segment's rows that is missed, over many fits.
    let missed = |marks: usize| {
        let mut counts = [[0.0; 2]; 2];
        for seed in 0..300 {
            let (mut model, rows) =
                (new(SplitParams::default()).with_segments(marks, 9).unwrap(), rows(seed, 400));
            rows[..300].iter().for_each(|(x, y)| model.learn(&x[..=marks], *y).unwrap());
            for (x, y) in &rows[300..] {
                let interval = model.predict(&x[..=marks]).unwrap().interval(level(0.1));
                assert!(interval.width().is_finite());
                for (mark, [misses, rows]) in x[1..].iter().zip(&mut counts) {
                    (*misses, *rows) =
                        (*misses + mark * f64::from(!interval.contains(*y)), *rows + mark);
                }
            }
        }
        counts.map(|[misses, rows]| misses / rows)
    };
    let ([first, second], control) = (missed(3), missed(0));
    assert!((0.07..0.112).contains(&first) && second < 0.1, "{first} and {second}");
    assert!(control.iter().all(|&rate| rate > 0.2), "{control:?}");
}

#[test]
fn few_fits_fall_short_with_an_assurance_and_half_do_without() {
    let normal = Normal::standard();
    for (side, equal_tails) in [(Side::Both, false), (Side::Both, true), (Side::Upper, false)] {
        let short = |assurance: Option<f64>| {
            let falls_short = |&seed: &u64| {
                let model = new(SplitParams::default().with_equal_tails(equal_tails));
                let mut model =
                    assurance.map_or(model.clone(), |it| model.with_assurance(it).unwrap());
                Data::new(Kind::Gaussian, seed, 380, 0)
                    .y
                    .iter()
                    .for_each(|&y| model.learn(&[3.0], y).unwrap());
                let ends = model.predict(&[0.0]).unwrap().with_side(side).interval(level(0.1));
                normal.cdf(ends.upper()) - normal.cdf(ends.lower()) < 0.9
            };
            (0..2000).filter(falls_short).count()
        };
        // The standard error of 200 is 13.
        let (assured, control) = (short(Some(0.9)), short(None));
        assert!((100..230).contains(&assured) && control > 800, "{assured} and {control} of 2000");
    }
}

#[test]
fn quantiles_are_the_ends_of_the_one_sided_intervals() {
    let mut model =
        new(SplitParams::default()).with_assurance(0.9).unwrap().with_segments(3, 22).unwrap();
    rows(2, 900).iter().for_each(|(x, y)| model.learn(x, *y).unwrap());
    let x = [7.0, 1.0, 1.0, 0.0];
    let (distribution, bound) = (model.distribution(&x).unwrap(), |side| {
        model.predict(&x).unwrap().with_side(side).interval(level(0.1))
    });
    assert_eq!(distribution.quantile(0.1, Tau::ONE).unwrap(), bound(Side::Lower).lower());
    assert_eq!(distribution.quantile(0.9, Tau::ZERO).unwrap(), bound(Side::Upper).upper());
}

#[test]
fn merging_follows_the_segments_and_conflicts_are_refused() {
    let (blank, rows) = (new(SplitParams::default()).with_segments(3, 9).unwrap(), rows(3, 200));
    let (mut whole, mut first, mut second) = (blank.clone(), blank.clone(), blank.clone());
    for (at, &([f, a, b, c], y)) in rows.iter().enumerate() {
        whole.learn(&[f, a, b, c], y).unwrap();
        if at < 90 { first.learn(&[f, a, b, c], y) } else { second.learn(&[f, b, c, a], y) }
            .unwrap();
    }
    second.permute_features(&[0, 3, 1, 2]).and_then(|()| first.merge(&second)).unwrap();
    let interval = |model: &SplitPredictor, x| model.predict(x).unwrap().interval(level(0.1));
    assert!(rows.iter().all(|(x, _)| interval(&first, x) == interval(&whole, x)));

    assert!(first.merge(&blank.clone().with_assurance(0.9).unwrap()).is_err());
    assert!(first.clone().with_assurance(0.9).is_err() && blank.with_assurance(0.1).is_err());
    for context in [Context::default().with_group(1), Context::default().with_cluster(1)] {
        assert!(first.learn_with(&rows[0].0, 0.0, context).is_err());
    }
}
