//! The complementary error function, without a branch on where a usual argument falls.
//!
//! libm picks one of four formulas by the argument's size. For a p-value that choice is random and
//! known late, so the processor guesses wrong and discards the work that it had done ahead.

use std::f64::consts::FRAC_2_SQRT_PI;
use std::sync::LazyLock;

/// The table covers 0 to 4 in this many cells a unit.
const PER_UNIT: f64 = 64.0;
const CELLS: usize = 256;

/// The Taylor coefficients about the middle of each cell. Eight leave a relative error below 1e-14.
static TAYLOR: LazyLock<[[f64; 8]; CELLS]> = LazyLock::new(|| {
    std::array::from_fn(|cell| {
        let x = middle(cell as u32);
        let mut terms = [0.0; 8];
        (terms[0], terms[1]) = (libm::erfc(x), -FRAC_2_SQRT_PI * (-x * x).exp());
        // From f″ = −2x f′.
        for at in 2..terms.len() {
            let k = at as f64;
            terms[at] = -2.0 * (x * terms[at - 1] + terms[at - 2] * (k - 2.0) / (k - 1.0)) / k;
        }
        terms
    })
});

#[inline(always)]
fn middle(cell: u32) -> f64 {
    (f64::from(cell) + 0.5) / PER_UNIT
}

#[inline(always)]
pub(crate) fn erfc(x: f64) -> f64 {
    // Near 0, libm keeps the value from rounding to more than 1.
    if !(1e-9..CELLS as f64 / PER_UNIT).contains(&x) {
        return libm::erfc(x);
    }
    let cell = (x * PER_UNIT) as u32;
    let (c, h) = (&TAYLOR[cell as usize % CELLS], x - middle(cell));
    let (pair, square) = (|at: usize| c[at] + h * c[at + 1], h * h);
    (pair(0) + square * pair(2)) + (square * square) * (pair(4) + square * pair(6))
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_libm_in_every_cell_and_beyond() {
        for x in (-100..6000).map(|step| f64::from(step) / 1024.0).chain([1e-9, 4f64.next_down()]) {
            let error = super::erfc(x) / libm::erfc(x) - 1.0;
            assert!(error.abs() < 1e-14, "{x}: {error}");
        }
        assert_eq!(super::erfc(0.0), 1.0);
    }
}
