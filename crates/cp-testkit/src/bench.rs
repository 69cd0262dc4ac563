//! The criterion benchmark that each model crate runs.

use std::hint::black_box;

use cp_core::Predictor;
use criterion::{Criterion, Throughput};

use crate::{Data, Kind, level};

/// Times whole on-line streams of the given (rows, features), and learning them as a batch. A step
/// is three intervals, a p-value and learning the row.
pub fn run<P: Predictor>(name: &str, shapes: &[(usize, usize)], make: fn(usize) -> P) {
    let (mut criterion, levels) =
        (Criterion::default().configure_from_args(), [0.05, 0.01, 0.005].map(level));
    let mut group = criterion.benchmark_group(name);
    for &(rows, features) in shapes {
        let data = Data::new(Kind::Gaussian, 0, rows, features);
        group.sample_size(10).throughput(Throughput::Elements(rows as u64));
        group.bench_function(format!("on-line {rows}x{features}"), |bencher| {
            bencher.iter(|| {
                let mut model = make(features);
                for (x, y) in data.rows() {
                    let prediction = model.predict(x).unwrap();
                    black_box((
                        levels.map(|level| prediction.interval(level)),
                        prediction.p_value(y).unwrap(),
                    ));
                    model.learn(x, y).unwrap();
                }
            });
        });
        let matrix = data.matrix();
        group.bench_function(format!("batch fit {rows}x{features}"), |bencher| {
            bencher.iter(|| make(features).learn_batch(matrix.as_ref(), &data.y).unwrap());
        });
    }
    group.finish();
    criterion.final_summary();
}
