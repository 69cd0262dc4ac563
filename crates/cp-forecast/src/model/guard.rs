//! Keeping one wild value, or one shift of the level, from spoiling what has been learned.

use super::tuning::{ERROR_RATES, HUBER, TRUSTED, WILD};

/// What to learn from a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// The error is ordinary.
    Accept,
    /// The error is wild, and this one is learned in its place.
    Tame(f64),
    /// The error repeats the wild one before it, so the level has moved.
    Shift,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Guard {
    /// The sizes of the last two wild errors, fading. Errors like them are no longer wild.
    wild: [f64; 2],
    /// The error just before, if it was wild, and what it pushed out of `wild`.
    suspect: Option<(f64, f64)>,
}

impl Guard {
    /// Judges the error of a forecast one step ahead. Errors up to `limit` are ordinary.
    pub(super) fn judge(&mut self, error: f64, limit: f64) -> Verdict {
        let suspect = self.suspect.take();
        self.wild = self.wild.map(|size| size * f64::from(1.0 - ERROR_RATES[3]));
        let allowed = limit.max(f64::from(TRUSTED) * self.wild[0].min(self.wild[1]));
        match suspect {
            Some((before, older)) if (error - before).abs() < before.abs() / 2.0 => {
                self.wild = [self.wild[1], older];
                Verdict::Shift
            }
            _ if error.abs() <= allowed => Verdict::Accept,
            _ => {
                self.suspect = Some((error, self.wild[1]));
                self.wild = [error.abs(), self.wild[0]];
                Verdict::Tame((f64::from(HUBER) / WILD * limit).copysign(error))
            }
        }
    }
}
