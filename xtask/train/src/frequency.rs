//! How often a series is observed, and what goes with that.

use crate::dice::Dice;

pub(crate) struct Frequency {
    /// The seasons that its calendar has.
    pub(crate) seasons: Vec<f64>,
    /// Its steps in a year, by which growth is divided.
    pub(crate) per_year: f64,
    /// The share of its series that are mostly a wandering level, as aggregates and prices are.
    pub(crate) smooth: f64,
    /// The share that are small counts.
    pub(crate) counted: f64,
    /// The usual least and greatest length, and the usual longest horizon.
    lengths: (f64, f64),
    horizon: f64,
}

impl Frequency {
    pub(crate) fn draw(dice: &mut Dice) -> Self {
        let of = |seasons: &[f64], per_year, smooth, counted, lengths, horizon| Self {
            seasons: seasons.to_vec(),
            per_year,
            smooth,
            counted,
            lengths,
            horizon,
        };
        match dice.between(0.0, 100.0) {
            ..15.0 => of(&[], 1.0, 0.75, 0.04, (7.0, 50.0), 8.0),
            ..30.0 => of(&[4.0], 4.0, 0.55, 0.05, (8.0, 130.0), 10.0),
            ..66.0 => of(&[12.0], 12.0, 0.3, 0.22, (12.0, 400.0), 22.0),
            ..71.0 => of(&[365.25 / 7.0], 52.0, 0.25, 0.25, (16.0, 1200.0), 20.0),
            ..82.0 => of(&[7.0, 365.25], 365.0, 0.15, 0.25, (20.0, 2000.0), 28.0),
            ..84.0 => of(&[5.0, 260.9], 261.0, 0.6, 0.1, (14.0, 1500.0), 20.0),
            ..89.0 => of(&[24.0, 168.0], 8766.0, 0.3, 0.1, (48.0, 2500.0), 48.0),
            ..91.0 => {
                let (day, week) =
                    (dice.sized(6.0, 96.0).round(), if dice.chance(0.5) { 5.0 } else { 7.0 });
                of(&[day, week * day], 365.0 * day, 0.3, 0.15, (3.0 * day, 3000.0), 48.0)
            }
            ..93.0 => of(&[dice.sized(2.0, 40.0).round()], 52.0, 0.2, 0.15, (20.0, 500.0), 20.0),
            _ => of(&[], dice.sized(12.0, 365.0), 0.4, 0.25, (10.0, 1200.0), 20.0),
        }
    }

    /// A length. Some series are far shorter than is usual.
    pub(crate) fn length(&self, dice: &mut Dice) -> usize {
        let (least, most) = if dice.chance(0.12) { (1.0, self.lengths.0) } else { self.lengths };
        dice.sized(least, most) as usize
    }

    /// A horizon. Some are far longer than is usual.
    pub(crate) fn horizon(&self, dice: &mut Dice) -> usize {
        let most = if dice.chance(0.05) {
            dice.sized(self.horizon, (20.0 * self.horizon).min(500.0))
        } else {
            self.horizon
        };
        dice.between(8.0, most + 1.0) as usize
    }

    /// The seasons that the model is told, which may lack the longest.
    pub(crate) fn offered(&self, dice: &mut Dice) -> Vec<f64> {
        let lacks = !self.seasons.is_empty()
            && dice.chance(if self.seasons.len() > 1 { 0.25 } else { 0.02 });
        self.seasons[..self.seasons.len() - usize::from(lacks)].to_vec()
    }
}
