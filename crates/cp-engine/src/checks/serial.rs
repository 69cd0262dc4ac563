//! Noticing that residuals are correlated in the order of the rows.

use cp_core::{Predictor, Result};
use cp_gauss::GaussPredictor;

/// The rows that are looked at, and the most features that they may have.
const MOST: (usize, usize) = (1000, 64);
/// The longest lag that is tried.
const LAGS: usize = 24;
/// A correlation must be this large, and this many standard errors.
const NOTABLE: (f64, f64) = (0.3, 5.0);

/// The first rows, which are fitted only when the question is asked.
#[derive(Clone, Debug)]
pub(super) struct Serial {
    /// Each is the target and then the features. `None` once the check has ended.
    rows: Option<Vec<Vec<f64>>>,
}

impl Serial {
    pub(super) fn new() -> Self {
        Self { rows: Some(Vec::new()) }
    }

    #[inline]
    pub(super) fn learn(&mut self, x: &[f64], y: f64) {
        match &mut self.rows {
            Some(_) if x.len() > MOST.1 => self.end(),
            Some(rows) if rows.len() < MOST.0 => rows.push([&[y], x].concat()),
            _ => {}
        }
    }

    pub(super) fn end(&mut self) {
        self.rows = None;
    }

    pub(super) fn insert_feature(&mut self, index: usize) {
        self.rows.iter_mut().flatten().for_each(|row| row.insert(index + 1, 0.0));
    }

    /// The lag at which the signs of the least-squares residuals agree most, and the correlation
    /// that this implies, if it is notable. Signs, so that a few wild rows cannot decide.
    pub(super) fn correlation(&self) -> Option<(usize, f64)> {
        let mut residuals = residuals(self.rows.as_ref().filter(|rows| rows.len() >= 30)?).ok()?;
        let (count, mut sorted) = (residuals.len(), residuals.clone());
        let median = *sorted.select_nth_unstable_by(count.checked_sub(1)? / 2, f64::total_cmp).1;
        residuals.iter_mut().for_each(|it| *it = f64::from(u8::from(*it > median)));
        let mean = residuals.iter().sum::<f64>() / count as f64;
        let at = |lag: usize| {
            let pairs = residuals.iter().zip(&residuals[lag..]);
            let products: f64 = pairs.map(|(a, b)| (a - mean) * (b - mean)).sum();
            (lag, products / (count as f64 * mean * (1.0 - mean)))
        };
        // Where few differ from the median, a chance pair of them would look like a pattern.
        let lags = (1..=LAGS.min(count / 4)).filter(|_| mean > 0.2);
        let (lag, agreement) = lags.map(at).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let correlation = (agreement * std::f64::consts::FRAC_PI_2).sin();
        let is_notable = correlation > NOTABLE.0 && agreement * (count as f64).sqrt() > NOTABLE.1;
        is_notable.then_some((lag, correlation))
    }
}

/// None if the fit is exact, since rounding errors can have any pattern.
fn residuals(rows: &[Vec<f64>]) -> Result<Vec<f64>> {
    let mut fit = GaussPredictor::new(rows[0].len() - 1)?;
    rows.iter().try_for_each(|row| fit.learn(&row[1..], row[0]))?;
    let size = rows.iter().fold(0.0, |size: f64, row| size.max(row[0].abs()));
    if fit.sigma().is_none_or(|sigma| sigma <= 1e-12 * size) {
        return Ok(Vec::new());
    }
    let slopes = &fit.coefficients()[1..];
    let fitted = |row: &[f64]| row[1..].iter().zip(slopes).map(|(x, slope)| x * slope).sum::<f64>();
    Ok(rows.iter().map(|row| row[0] - fitted(row)).collect())
}
