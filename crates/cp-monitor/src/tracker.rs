//! Holding the long-run miss rate by scaling the widths.

use cp_core::internal::answer::interval;
use cp_core::internal::input::Version;
use cp_core::{Error, Interval, Level, Result};
use serde::{Deserialize, Serialize};

/// The smallest factor, unless [`Tracker::with_floor`] gives another.
const FLOOR: f64 = 1.0 / 16.0;

/// A factor on the widths that rises after each miss and falls after each hit, so that the miss
/// rate returns to the nominal level. Unlike [`AdaptiveLevel`](crate::AdaptiveLevel), it never
/// makes a bounded end unbounded.
///
/// The distance of each end from the point prediction is multiplied by exp θ, and each response
/// adds γ(miss − ε) to θ, down to a floor. A distance of zero cannot be scaled, so once exp θ
/// exceeds 2, no distance is less than (exp θ / 2 − 1) times the smaller error of the last two misses.
///
/// For any sequence at all, the miss rate over T responses is at most ε + (ln B + γD)/(γT). At most
/// D intervals wait for their responses at once. B ≥ 1 is the lesser of two numbers: the largest
/// ratio of an error to its unscaled distance, and 2 + 2M/m, where the errors that are not zero lie
/// between m and M. That is the only guarantee: a single row has none. The proof is in
/// `docs/drift.md`.
///
/// ```
/// use cp_iid::{IidParams, IidPredictor, Predictor};
/// use cp_monitor::{Level, Tracker};
///
/// let level = Level::new(0.1)?;
/// let mut model = IidPredictor::new(0, IidParams::default())?;
/// let mut tracker = Tracker::new(level, 0.05)?;
/// let mut misses = 0;
/// for step in 0..2000 {
///     let y = f64::from(step) * f64::from(step * step).sin(); // The spread keeps growing.
///     let prediction = model.predict(&[])?;
///     let point = prediction.point();
///     let issued = tracker.scale(prediction.interval(level), point);
///     misses += u32::from(!issued.contains(y));
///     tracker.update(issued, point, y);
///     model.learn(&[], y)?;
/// }
/// assert!((190..=220).contains(&misses));
/// # Ok::<(), cp_monitor::Error>(())
/// ```
///
/// It is saved and loaded with serde.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Tracker {
    version: Version,
    nominal: Level,
    rate: f64,
    /// The least θ.
    floor: f64,
    /// θ.
    log_factor: f64,
    /// The absolute errors of the last two misses, or zeros before the first.
    missed_by: [f64; 2],
}

impl Tracker {
    /// Starts with a factor of 1. Rates from 0.01 to 0.1 are usual. A higher one follows a change
    /// sooner, and makes the widths vary more.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless 0 < `rate` ≤ 1.
    pub fn new(nominal: Level, rate: f64) -> Result<Self> {
        check_share("the rate of tracking", rate)?;
        let floor = FLOOR.ln();
        Ok(Self { version: Version, nominal, rate, floor, log_factor: 0.0, missed_by: [0.0; 2] })
    }

    /// Keeps the factor at `least` or above, in place of 1/16. A higher floor recovers sooner from
    /// a stretch without misses, and misses less than ε while the unscaled intervals are too wide.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless 0 < `least` ≤ 1.
    pub fn with_floor(self, least: f64) -> Result<Self> {
        check_share("the least factor", least)?;
        Ok(Self { floor: least.ln(), log_factor: self.log_factor.max(least.ln()), ..self })
    }

    /// The miss rate aimed at.
    pub fn nominal(&self) -> Level {
        self.nominal
    }

    /// The factor on the next interval's distances, exp θ.
    pub fn factor(&self) -> f64 {
        self.log_factor.exp().min(f64::MAX)
    }

    /// The interval to issue in place of `unscaled`. It holds `point`, and its finite ends are
    /// closed. An infinite end stays so, and without a point prediction nothing is scaled.
    pub fn scale(&self, unscaled: Interval, point: Option<f64>) -> Interval {
        let Some(point) = point.filter(|point| point.is_finite()) else { return unscaled };
        let factor = self.factor();
        let least = (factor / 2.0 - 1.0).max(0.0) * self.missed_by[0].min(self.missed_by[1]);
        // The upper end of the interval, or of its mirror image.
        let end = |point: f64, end: f64| match end {
            f64::INFINITY => end,
            _ if factor == f64::MAX => f64::MAX,
            _ => (point + (factor * (end - point)).max(least)).min(f64::MAX),
        };
        let (lower, upper) = (-end(-point, -unscaled.lower()), end(point, unscaled.upper()));
        interval((lower + 0.0, true), (upper, true))
    }

    /// Records the response `y` of a row, with the interval and the point prediction that were
    /// issued for it. Responses may come late, and in any order. One that is not finite is ignored.
    pub fn update(&mut self, issued: Interval, point: Option<f64>, y: f64) {
        if !y.is_finite() {
            return;
        }
        let missed = !issued.contains(y);
        let excess = f64::from(u8::from(missed)) - self.nominal.epsilon();
        self.log_factor = (self.log_factor + self.rate * excess).max(self.floor);
        let error = point.map(|point| (y - point).abs()).filter(|&error| missed && error > 0.0);
        if let Some(error) = error.map(|error| error.min(f64::MAX)) {
            let last = self.missed_by[0];
            self.missed_by = [error, if last > 0.0 { last } else { error }];
        }
    }
}

fn check_share(name: &'static str, value: f64) -> Result<()> {
    match value > 0.0 && value <= 1.0 {
        true => Ok(()),
        false => Err(Error::OutOfRange { name, value, range: "above 0 and at most 1" }),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    version: Version,
    nominal: Level,
    rate: f64,
    floor: f64,
    log_factor: f64,
    missed_by: [f64; 2],
}

impl TryFrom<Unchecked> for Tracker {
    type Error = Error;

    fn try_from(saved: Unchecked) -> Result<Self> {
        let Unchecked { version, nominal, rate, floor, log_factor, missed_by } = saved;
        check_share("the rate of tracking", rate)?;
        check_share("the least factor", floor.exp())?;
        if !(log_factor.is_finite() && log_factor >= floor) {
            let (name, range) = ("the logarithm of the factor", "finite, and at least the floor");
            return Err(Error::OutOfRange { name, value: log_factor, range });
        }
        if let Some(&value) = missed_by.iter().find(|error| !(0.0..=f64::MAX).contains(*error)) {
            let (name, range) = ("the error of a miss", "finite and not negative");
            return Err(Error::OutOfRange { name, value, range });
        }
        Ok(Self { version, nominal, rate, floor, log_factor, missed_by })
    }
}
