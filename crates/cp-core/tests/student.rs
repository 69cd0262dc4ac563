//! Student's t against 50-digit arithmetic, and against itself.

use cp_core::{Level, StudentT};

const POINTS: [f64; 5] = [1e-6, 0.5, 1.96, 6.0, 30.0];

/// The upper tails at those points by degrees of freedom, computed with mpmath.
#[rustfmt::skip]
const TAILS: [(u64, [f64; 5]); 11] = [
    (1, [4.99999681690114e-01, 3.52416382349567e-01, 1.50171445888017e-01, 5.25684567112534e-02, 1.06064024055354e-02]),
    (2, [4.99999646446609e-01, 3.33333333333333e-01, 9.45286548008661e-02, 1.33357366077124e-02, 5.54631340979829e-04]),
    (3, [4.99999632447403e-01, 3.25723982424076e-01, 7.24261042824268e-02, 4.63635744614233e-03, 4.06764021358198e-05]),
    (10, [4.99999610891616e-01, 3.13946802871486e-01, 3.92181201238499e-02, 6.60544301773928e-05, 1.98089617101566e-11]),
    (29, [4.99999604481421e-01, 3.10424042096891e-01, 2.98338977597957e-02, 7.96395421308733e-07, 1.09887242254940e-23]),
    (30, [4.99999604367815e-01, 3.10361502442564e-01, 2.96711564480252e-02, 6.97138438360237e-07, 3.12589581530444e-24]),
    (200, [4.99999601556084e-01, 3.08812376158230e-01, 2.56924204229066e-02, 4.55756017440519e-09, 2.86208060441393e-76]),
    (1_300, [4.99999601134432e-01, 3.08579849231756e-01, 2.51045760276817e-02, 1.27726457605994e-09, 5.31986903158715e-151]),
    (109_810, [4.99999601058628e-01, 3.08538039683366e-01, 2.49991577367418e-02, 9.89662627854479e-10, 3.08384800798433e-197]),
    (20_000_000, [4.99999601057725e-01, 3.08537541476497e-01, 2.49979020804386e-02, 9.86604505736700e-10, 4.95675672039329e-198]),
    (1_000_000_000, [4.99999601057720e-01, 3.08537538780997e-01, 2.49978952868648e-02, 9.86587982249246e-10, 4.90770984398373e-198]),
];

#[test]
fn tails_and_quantiles_have_ten_digits() {
    for (dof, tails) in TAILS {
        let student = StudentT::new(dof).unwrap();
        for (t, tail) in POINTS.into_iter().zip(tails) {
            let got = student.upper_tail(t);
            assert!((got / tail - 1.0).abs() < 1e-11, "{dof} at {t}: {got} for {tail}");
            assert!((student.upper_tail(-t) + tail - 1.0).abs() < 1e-13);
            let got = student.upper_quantile(Level::new(tail).unwrap());
            assert!((got - t).abs() < 1e-11 * t + 1e-14, "{dof} at {tail}: {got} for {t}");
        }
    }
}

#[test]
fn the_quantile_inverts_the_tail_for_all_degrees_of_freedom() {
    let many = (0..160).map(|k| (400.0 * 1.1f64.powi(k)) as u64);
    for dof in (1..400).chain(many) {
        let student = StudentT::new(dof).unwrap();
        for tail in
            [0.999, 0.7, 0.5, 0.4995, 0.498, 0.3, 0.025, 0.0025, 1e-6, 1e-15, 1e-100, 1e-290]
        {
            let t = student.upper_quantile(Level::new(tail).unwrap());
            let (low, high) = (t - 1e-10 * t.abs() - 1e-15, t + 1e-10 * t.abs() + 1e-15);
            assert!(
                student.upper_tail(high) <= tail && tail <= student.upper_tail(low),
                "{dof} at {tail}: {t}"
            );
        }
    }
}

#[test]
fn extreme_arguments_return() {
    assert!(StudentT::new(0).is_err());
    for dof in [1, 2, 3, 50, u64::MAX] {
        let student = StudentT::new(dof).unwrap();
        assert!(student.upper_tail(f64::NAN).is_nan());
        assert_eq!(
            [f64::INFINITY, 0.0, f64::NEG_INFINITY].map(|t| student.upper_tail(t)),
            [0.0, 0.5, 1.0]
        );
        assert!(student.upper_quantile(Level::new(5e-324).unwrap()) > 37.0);
    }
}
