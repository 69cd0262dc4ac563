//! The tracker's bound, on sequences that are made to break it.

use std::collections::VecDeque;

use cp_core::internal::answer::interval;
use cp_monitor::{Interval, Level, Tracker};

const EPSILON: f64 = 0.1;
const ROWS: usize = 20_000;

fn tracker(rate: f64) -> Tracker {
    Tracker::new(Level::new(EPSILON).unwrap(), rate).unwrap()
}

fn closed(lower: f64, upper: f64) -> Interval {
    interval((lower, true), (upper, true))
}

/// A value of magnitude between 0.1 and 1, of either sign.
fn noise(row: usize) -> f64 {
    let wave = ((row * row) as f64).sin();
    wave.signum() * (0.1 + 0.9 * wave.abs())
}

/// Whether each row was missed. The point is 0, `waiting` intervals are out at once, and the
/// response may depend on the interval issued.
fn misses(
    mut tracker: Tracker,
    unscaled: Interval,
    waiting: usize,
    response: impl Fn(usize, Interval) -> f64,
) -> Vec<bool> {
    let (mut out, mut missed) = (VecDeque::new(), Vec::new());
    for row in 0..ROWS {
        let issued = tracker.scale(unscaled, Some(0.0));
        assert_eq!(issued.is_bounded(), unscaled.is_bounded());
        out.push_back((issued, response(row, issued)));
        if out.len() == waiting {
            // Labels overtake each other.
            let (issued, y) = out.remove(row * 7 % waiting).unwrap();
            tracker.update(issued, Some(0.0), y);
            missed.push(!issued.contains(y));
        }
    }
    missed
}

/// The most by which the misses ever exceed ε times the rows.
fn worst_excess(missed: &[bool]) -> f64 {
    let sums = missed.iter().scan(0.0, |sum, &miss| {
        *sum += f64::from(u8::from(miss)) - EPSILON;
        Some(*sum)
    });
    sums.fold(0.0, f64::max)
}

/// Errors that are 0 or lie between 0.1 and 1000.
const HOSTILE: [fn(usize, Interval) -> f64; 5] = [
    |row, _| noise(row) * if row < ROWS / 2 { 1.0 } else { 1000.0 },
    |row, _| noise(row) * if row % 500 < 120 { 1000.0 } else { 1.0 },
    |row, _| if row / 3000 % 2 == 0 { 0.0 } else { 50.0 * noise(row) },
    |row, _| noise(row) * 1000f64.powf(row as f64 / ROWS as f64),
    |_, issued| (issued.upper() * 1.0001).clamp(0.1, 1000.0),
];

#[test]
fn the_bound_holds_at_every_row_of_hostile_sequences() {
    let shapes = [(-1.0, 1.0), (f64::NEG_INFINITY, 1.0), (0.0, 0.0), (-1e-200, 1e-200)];
    for (response, (lower, upper)) in HOSTILE.iter().flat_map(|f| shapes.map(|shape| (f, shape))) {
        for (rate, waiting) in [(0.02, 1), (0.05, 24), (1.0, 1), (0.5, 200)] {
            let ratio = f64::min(1000.0 / upper, 2.0 + 2.0 * 1000.0 / 0.1);
            let bound = ratio.ln() / rate + waiting as f64;
            let missed = misses(tracker(rate), closed(lower, upper), waiting, response);
            assert!(worst_excess(&missed) <= bound, "{upper} {rate} {waiting}");
        }
    }
}

#[test]
fn fixed_widths_break_that_bound() {
    for response in HOSTILE {
        let missed = misses(tracker(1e-12), closed(-1.0, 1.0), 1, response);
        assert!(worst_excess(&missed) > 1000f64.ln() / 0.02 + 1.0);
    }
}

#[test]
fn above_the_floor_the_rate_is_read_from_the_factor() {
    let (mut tracker, mut count) = (tracker(0.05), 0.0);
    for row in 0..ROWS {
        let (issued, y) = (tracker.scale(closed(-1.0, 1.0), Some(0.0)), 0.3 * noise(row));
        count += f64::from(u8::from(!issued.contains(y)));
        tracker.update(issued, Some(0.0), y);
    }
    assert!((count - EPSILON * ROWS as f64 - tracker.factor().ln() / 0.05).abs() < 1e-6);
    assert!((count / ROWS as f64 - EPSILON).abs() < 0.002);
}

#[test]
fn a_constant_stretch_is_soon_forgotten() {
    let response = |row, _| if row < ROWS / 2 { 0.0 } else { noise(row) };
    let excess =
        |tracker| worst_excess(&misses(tracker, closed(-1.0, 1.0), 1, response)[ROWS / 2..]);
    assert!(excess(tracker(0.05)) <= 16f64.ln() / 0.05 + 1.0);
    assert!(excess(tracker(0.05).with_floor(1e-30).unwrap()) > 900.0);
}

#[test]
fn an_adversary_without_limits_gets_no_infinite_end_and_no_more_misses() {
    let beyond = |_, issued: Interval| issued.upper().next_up().min(f64::MAX);
    let missed = misses(tracker(1.0), closed(0.0, 0.0), 1, beyond);
    assert!(worst_excess(&missed) <= 711.0);
}

#[test]
fn one_wild_value_does_not_set_the_width() {
    let mut tracker = tracker(0.5);
    for y in [3.0, 3.0, 3.0, 1e9] {
        tracker.update(closed(-1.0, 1.0), Some(0.0), y);
    }
    assert!(tracker.scale(closed(-1.0, 1.0), Some(0.0)).upper() < 7.0);
}

#[test]
fn each_end_is_scaled_about_the_point() {
    let mut tracker = tracker(0.5);
    tracker.update(closed(9.0, 12.0), Some(10.0), 13.0);
    let (factor, scaled) = (0.45f64.exp(), tracker.scale(closed(9.0, 12.0), Some(10.0)));
    assert!((scaled.lower() - (10.0 - factor)).abs() < 1e-12);
    assert!((scaled.upper() - (10.0 + 2.0 * factor)).abs() < 1e-12);
    assert_eq!(tracker.scale(Interval::WHOLE_LINE, Some(1.0)), Interval::WHOLE_LINE);
    assert_eq!(tracker.scale(Interval::EMPTY, Some(1.0)), closed(1.0, 1.0));
    assert_eq!(tracker.scale(closed(1.0, 2.0), None), closed(1.0, 2.0));
}

#[test]
fn it_is_saved_whole_and_checked_when_loaded() {
    let mut tracker = tracker(0.05);
    tracker.update(closed(-1.0, 1.0), Some(0.0), 3.0);
    let saved = serde_json::to_value(&tracker).unwrap();
    assert_eq!(serde_json::from_value::<Tracker>(saved.clone()).unwrap(), tracker);
    for (field, value) in [("rate", 0.0), ("floor", 1.0), ("log_factor", -9.0), ("other", 1.0)] {
        let mut damaged = saved.clone();
        damaged[field] = value.into();
        assert!(serde_json::from_value::<Tracker>(damaged).is_err(), "{field}");
    }
    assert!(Tracker::new(tracker.nominal(), f64::NAN).is_err());
}
