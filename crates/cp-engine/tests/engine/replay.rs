//! A run on several threads is, to the last bit, the same as single steps.

use std::ops::ControlFlow;

use cp_engine::{Engine, Missing, Model, Row, Score, Settings, Value};
use cp_testkit::{Data, Kind};

use crate::{engine, labelled};

type Cells = ([Value<'static>; 2], f64);

/// With a category that comes late, and gaps from the middle on.
fn table(kind: Kind) -> Vec<Cells> {
    let row = |(at, (x, y)): (usize, (&[f64], f64))| {
        let number = if at > 1700 && at % 97 == 0 { Value::Missing } else { Value::Number(x[0]) };
        let category = [if x[1] > 0.0 { "high" } else { "low" }, "late"];
        ([number, Value::Text(category[usize::from(at > 2500 && at % 5 == 0)])], y)
    };
    Data::new(kind, 1, 4200, 2).rows().enumerate().map(row).collect()
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// The answers, the events and the state.
fn outcome(mut engine: Engine, answers: Vec<String>) -> (Vec<String>, String, Vec<u8>) {
    (answers, format!("{:?}", Vec::from_iter(engine.events())), engine.to_bytes())
}

/// Runs the rows in parts on three threads, and compares that with single steps.
fn assert_same_bits(blank: Engine, rows: &[Row<'_>], case: &str) {
    let mut stepped = blank.clone();
    let wanted = rows.iter().map(|row| format!("{:?}", stepped.step(row).unwrap())).collect();
    let found = on_threads(3, || {
        let (mut engine, mut answers, mut was_shared) = (blank, Vec::new(), false);
        for part in rows.chunks(2000) {
            let record = |_, answer: &_| {
                answers.push(format!("{answer:?}"));
                ControlFlow::<()>::Continue(())
            };
            was_shared |= engine.rows_at_once() > 1;
            assert!(engine.run(part, record).unwrap().is_continue());
        }
        assert!(was_shared, "{case}");
        outcome(engine, answers)
    });
    let wanted = outcome(stepped, wanted);
    assert_eq!(found.0.iter().zip(&wanted.0).find(|(a, b)| a != b), None, "{case}");
    assert!(found == wanted, "{case}");
}

#[test]
fn threads_change_no_bit() {
    let changes: [fn(&mut Settings); 5] = [
        |it| (it.monitor, it.smoothed, it.regions) = (true, true, true),
        |it| (it.score, it.coefficients) = (Some(Score::Signed), true),
        |it| it.window = Some(900),
        |it| it.missing = Some(Missing::Skip),
        |it| it.model = Some(Model::IidGauss),
    ];
    let kinds = [Kind::ChangePoint, Kind::Outliers, Kind::Ties, Kind::HeavyTails, Kind::Collinear];
    for kind in kinds {
        let cells = table(kind);
        let mut rows: Vec<Row<'_>> = cells.iter().map(labelled).collect();
        rows.iter_mut().step_by(211).for_each(|row| row.target = None);
        for (number, change) in changes.into_iter().enumerate() {
            let blank = engine(|it| {
                it.missing = Some(Missing::Use);
                change(it);
            });
            assert_same_bits(blank, &rows, &format!("{kind:?}, {number}"));
        }
    }
}

/// An engine that has learned the first rows of a table, and the rest of it.
fn taught(first: usize, cells: &[Cells], change: fn(&mut Settings)) -> (Engine, Vec<Row<'_>>) {
    let mut blank = engine(change);
    cells[..first].iter().for_each(|cells| _ = blank.learn(&labelled(cells)).unwrap());
    blank.inspect();
    (blank, cells[first..].iter().map(labelled).collect())
}

fn of_one_number(rows: usize, response: impl Fn(f64, f64) -> f64) -> Vec<Cells> {
    let row =
        |(x, _): (&[f64], f64)| ([Value::Number(x[0]), Value::Text("a")], response(x[0], x[1]));
    Data::new(Kind::Gaussian, 2, rows, 2).rows().map(row).collect()
}

/// Under a rounded response the index soon wears out, so the helpers give up.
#[test]
fn nor_does_a_large_shared_index() {
    for response in [|x: f64, noise: f64| x + noise, |_, noise: f64| noise.round()] {
        let cells = of_one_number(46_000, response);
        let (engine, rows) = taught(40_000, &cells, |_| {});
        assert_same_bits(engine, &rows, "40,000 rows");
    }
}

/// The rows are taken by single steps, so nothing here depends on how threads are scheduled.
#[test]
fn threads_are_used_unless_the_index_has_lately_worn_out_soon() {
    on_threads(2, || {
        let cells = of_one_number(36_000, |x, noise| x + noise);
        let (mut engine, rows) = taught(33_000, &cells, |_| {});
        for row in &rows {
            engine.step(row).unwrap();
            assert!(engine.rows_at_once() > 1);
        }

        let cells = of_one_number(44_000, |_, noise| noise.round());
        let (mut engine, rows) = taught(33_000, &cells, |_| {});
        let gives_up = |row: &Row<'_>| engine.step(row).is_ok() && engine.rows_at_once() == 1;
        assert!(rows[..2000].iter().any(gives_up));
        rows[2000..].iter().for_each(|row| _ = engine.learn(row).unwrap());
        assert!(engine.rows_at_once() > 1);
    });
}

/// The rows pass the tuning at 6300.
#[test]
fn nor_do_shared_trees() {
    let cells = of_one_number(6400, |x, noise| (x.floor() * noise).max(0.0));
    let (engine, rows) = taught(4000, &cells, |it| {
        (it.model, it.quantiles) = (Some(Model::Auto), vec![0.2, 0.7]);
    });
    assert_same_bits(engine, &rows, "auto");
}

#[test]
fn a_bad_row_or_a_stop_keeps_the_rows_before_it_and_no_others() {
    let (cells, other) = (table(Kind::Gaussian), table(Kind::HeavyTails));
    let mut rows: Vec<Row<'_>> = cells[..1600].iter().map(labelled).collect();
    rows[1200].target = Some(f64::INFINITY);
    let later: Vec<Row<'_>> = other[..1600].iter().map(labelled).collect();
    for (stop, taken) in [(usize::MAX, 1200), (900, 901)] {
        let (mut stepped, mut ran) = (engine(|_| {}), engine(|_| {}));
        let mut last = None;
        on_threads(2, || {
            let each = |at, _: &_| {
                if at == stop { ControlFlow::Break(at) } else { ControlFlow::Continue(()) }
            };
            match ran.run(&rows, each) {
                Ok(flow) => assert_eq!(flow, ControlFlow::Break(stop)),
                Err((at, _)) => assert_eq!(at, taken),
            }
            let keep = |_, answer: &cp_engine::Answer| {
                last = Some(answer.intervals.clone());
                ControlFlow::<()>::Continue(())
            };
            assert!(ran.run(&later, keep).is_ok());
        });
        let all = rows[..taken].iter().chain(&later);
        assert_eq!(all.map(|row| stepped.step(row).unwrap().intervals.clone()).last(), last);
        assert!(ran.to_bytes() == stepped.to_bytes());
    }
}
