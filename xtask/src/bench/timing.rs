//! Timing that treats both sides of a ratio alike.
//!
//! The speed of a shared machine drifts by a third or more within seconds. The least of several
//! runs would favour the shorter side, which can fit into a quiet moment. So the sides take turns,
//! each gets about the same total time, and each reports its mean.

use std::time::Instant;

use crate::Result;

/// The seconds that each side gets at least.
const SHARE: f64 = 4.0;
/// The runs that each side gets at least, unless fewer take `LONG` seconds.
const RUNS: f64 = 3.0;
const LONG: f64 = 20.0;

/// The seconds that some work takes.
pub fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64())
}

/// The mean of a timing on each side. The side that has had the least time runs next.
pub fn in_turn<S: Copy, const N: usize>(
    sides: [S; N],
    timing: impl Fn(S) -> Result<f64>,
) -> Result<[f64; N]> {
    let (mut totals, mut runs) = ([0f64; N], [0f64; N]);
    while let Some(next) = (0..N).min_by(|&a, &b| totals[a].total_cmp(&totals[b])) {
        if (0..N).all(|side| totals[side] >= if runs[side] < RUNS { LONG } else { SHARE }) {
            break;
        }
        totals[next] += timing(sides[next])?;
        runs[next] += 1.0;
    }
    Ok(std::array::from_fn(|side| totals[side] / runs[side]))
}

/// The mean of a timing that has nothing to take turns with.
pub fn mean(timing: impl Fn() -> Result<f64>) -> Result<f64> {
    in_turn([()], |()| timing()).map(|[time]| time)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::in_turn;

    /// The ratio of two jobs on a simulated machine whose slowness depends on the clock.
    fn ratio(slowness: fn(f64) -> f64) -> f64 {
        let clock = Cell::new(0.0);
        let [long, short] = in_turn([1000, 10], |ticks| {
            let start = clock.get();
            (0..ticks).for_each(|_| clock.set(clock.get() + 1e-3 * slowness(clock.get())));
            Ok(clock.get() - start)
        })
        .unwrap();
        long / short
    }

    #[test]
    fn quiet_moments_do_not_favour_the_short_side() {
        assert!((ratio(|_| 1.0) - 100.0).abs() < 1e-6);
        // The least of several runs would give 167: 0.83 s against 5 ms.
        let disturbed = ratio(|clock| if clock % 0.25 < 0.05 { 0.5 } else { 1.0 });
        assert!((disturbed - 100.0).abs() < 3.0, "{disturbed}");
    }
}
