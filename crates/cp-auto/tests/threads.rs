//! Tuning keeps to the caller's pool. This test has a process to itself, since it counts threads.

use cp_auto::{AutoParams, AutoPredictor, Predictor};
use cp_testkit::{Data, Kind, level};

/// The standard library numbers threads as they are made. This makes one more, and returns its number.
fn threads_so_far() -> u64 {
    let id = std::thread::spawn(|| std::thread::current().id()).join().unwrap();
    format!("{id:?}").trim_matches(|letter: char| !letter.is_ascii_digit()).parse().unwrap()
}

#[test]
fn a_pool_of_one_starts_no_thread_and_gives_the_bits_of_a_pool_of_two() {
    let data = Data::new(Kind::Gaussian, 1, 800, 3);
    let fit = || {
        let before = threads_so_far();
        let mut model = AutoPredictor::new(3, AutoParams::default()).unwrap();
        for (x, _) in data.rows() {
            model.learn(x, (2.0 * x[0]).floor() * x[1].signum() + 0.1 * x[2]).unwrap();
        }
        let interval = model.predict(&data.x[0]).unwrap().interval(level(0.1));
        assert!(model.design().unwrap().share_of_trees > 0.0);
        (threads_so_far() - before - 1, (interval, serde_json::to_string(&model).unwrap()))
    };
    let [one, two] = [1, 2].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(fit)
    });
    assert_eq!(one.0, 0);
    assert!(two.0 > 0 && one.1 == two.1);
}
