//! Each use that docs/library.md lists, written with the names of one crate alone.

/// What every model crate offers. The names are those that the caller has imported.
macro_rules! uses_of_a_model {
    ($model:expr) => {{
        let (mut model, level) = ($model, Level::new(0.2).unwrap());
        let x = faer::Mat::from_fn(60, 1, |row, _| (row as f64).sin());
        let y: Vec<f64> =
            (0..60).map(|row| x[(row, 0)] + ((row * row) as f64).cos() / 9.0).collect();
        model.learn_batch(x.as_ref(), &y).unwrap();
        model.learn_with(&[0.0], 0.0, Context::default()).unwrap();
        Merge::merge(&mut model, &$model).unwrap();
        let batch: Vec<RowPrediction> = model.predict_batch(x.as_ref(), &[level]).unwrap();
        let prediction: Prediction<'_> = model.predict(&[0.0]).unwrap();
        let (region, p): (Region, PValue) =
            (prediction.region(level), prediction.p_value(0.0).unwrap());
        let tau: Tau = Smoothing::new(1).draw();
        let bound: Interval = prediction.with_tau(tau).with_side(Side::Upper).interval(level);
        assert!(
            batch.len() == 60
                && region.contains(0.0)
                && p.deterministic() > 0.2
                && bound.contains(0.0)
        );
        let _: Result<Distribution<'_>> = model.distribution(&[0.0]);
        let mut protocol = Protocol::new(Transformed::new(model, Some(Transform::Log)), &[level]);
        assert!(matches!(protocol.step(&[1.0], -1.0), Err(Error::OutOfRange { .. })));
    }};
}

#[test]
fn iid() {
    use cp_iid::*;
    let params =
        IidParams::default().with_fit(RidgeParams::default()).with_score(ScoreFunction::Signed);
    uses_of_a_model!(IidPredictor::new(1, params).unwrap());
    assert_eq!(Window::new(IidPredictor::through_origin(1, params).unwrap(), 9).unwrap().rows(), 0);
}

#[test]
fn gauss() {
    use cp_gauss::*;
    uses_of_a_model!(GaussPredictor::new(1).unwrap());
}

#[test]
fn mva() {
    use cp_mva::*;
    uses_of_a_model!(MvaPredictor::new(1, RidgeParams::default()).unwrap());
}

#[test]
fn iid_gauss() {
    use cp_iidgauss::*;
    uses_of_a_model!(IidGaussPredictor::new(1, RidgeParams::default()).unwrap());
}

#[test]
fn split() {
    use cp_split::*;
    uses_of_a_model!(SplitPredictor::new(SplitParams::default()).unwrap());
}

#[test]
fn auto() {
    use cp_auto::*;
    uses_of_a_model!(AutoPredictor::new(1, AutoParams::default()).unwrap());
    let params = IidParams::default().with_score(ScoreFunction::Absolute);
    assert_eq!(
        ClusterPredictor::iid(IidPredictor::new(1, params).unwrap(), 0).unwrap().clusters(),
        0
    );
}

#[test]
fn a_tracker_serves_the_intervals_of_any_model() {
    use cp_monitor::*;
    let mut tracker = Tracker::new(Level::new(0.1).unwrap(), 0.05).unwrap();
    let theirs = Interval::closed(-1.0, 1.0);
    assert!(theirs.contains(1.0) && Interval::closed(1.0, f64::NAN).is_empty());
    tracker.update(tracker.scale(theirs, Some(0.0)), Some(0.0), 5.0);
    assert!(tracker.scale(theirs, Some(0.0)).width() > 2.0);
}
