//! The profiles of one season.

use std::collections::VecDeque;

use super::average::Average;

use super::tuning::{ECHO_RATES, LONG_SEASON, PROFILE_RATES, SURPRISE_RATES};

/// A recent value of the series. A gap has its forecast in place of a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recent {
    pub(super) z: f64,
    pub(super) position: i64,
    pub(super) is_observed: bool,
}

/// Which estimate of a season's effect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Profile {
    Slow,
    Fast,
    /// The slow one, smoothed if the season is long.
    Smooth,
}

/// The phases of a season whose length need not be whole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cycle {
    period: f64,
    pub(super) length: usize,
}

impl Cycle {
    pub(super) fn new(period: f64) -> Self {
        Self { period, length: period as usize }
    }

    /// The extra step of a long cycle shares the last phase. With the shift of 0.75, a year of
    /// 365.25 days from the calendar's origin gives each date one phase.
    #[inline]
    pub(super) fn phase(self, position: i64) -> usize {
        match self.period == self.length as f64 {
            true => position.rem_euclid(self.length as i64) as usize,
            false => {
                ((position as f64 + 0.75).rem_euclid(self.period) as usize).min(self.length - 1)
            }
        }
    }
}

/// The series itself at each phase, averaged over the earlier cycles, and how far recent values
/// have been from that. Their sum is the forecast of the airline model of Box and Jenkins.
#[derive(Clone, Debug)]
pub(super) struct Echo {
    rate: f64,
    pub(super) values: Vec<Average>,
    pub(super) surprises: [Average; 3],
    pub(super) last_but_one: f64,
}

/// What is known of a season: its effect about a moving average, and its echoes.
#[derive(Clone, Debug)]
pub(super) struct Season {
    pub(super) cycle: Cycle,
    slow: Vec<Average>,
    fast: Vec<Average>,
    /// The slow profile under a triangular kernel.
    smooth: Vec<f64>,
    /// The sum of the slow profile's squares, and the variance of one cycle's effect about it.
    squares: f64,
    scatter: Average,
    pub(super) echoes: [Echo; 2],
    /// The sum of the last cycle's values.
    sum: f64,
    /// Whether a whole cycle has passed.
    pub(super) is_ready: bool,
}

impl Season {
    pub(super) fn new(period: f64) -> Self {
        let cycle = Cycle::new(period);
        let table = vec![Average::default(); cycle.length];
        let echo = |rate| Echo {
            rate,
            values: table.clone(),
            surprises: Default::default(),
            last_but_one: 0.0,
        };
        Self {
            cycle,
            echoes: ECHO_RATES.map(echo),
            slow: table.clone(),
            fast: table,
            smooth: vec![0.0; cycle.length],
            squares: 0.0,
            scatter: Average::default(),
            sum: 0.0,
            is_ready: false,
        }
    }

    pub(super) fn is_long(&self) -> bool {
        self.cycle.length > LONG_SEASON
    }

    /// The mean of the last cycle.
    pub(super) fn level(&self) -> f64 {
        self.sum / self.cycle.length as f64
    }

    /// The effect at a phase, by each [`Profile`].
    pub(super) fn effects(&self, phase: usize) -> [f64; 3] {
        [self.slow[phase].mean, self.fast[phase].mean, self.smooth[phase]]
    }

    /// The standard deviation of the slow profile.
    pub(super) fn amplitude(&self) -> f64 {
        (self.squares.max(0.0) / self.cycle.length as f64).sqrt()
    }

    /// The share of the slow profile's variance that noise does not explain, as in James and Stein's
    /// estimator. One cycle cannot tell.
    pub(super) fn reliability(&self) -> f64 {
        let cycles =
            (1.0 + self.scatter.count / self.cycle.length as f64).min(2.0 / PROFILE_RATES[0]);
        let noise = self.scatter.mean / cycles / self.amplitude().powi(2);
        if self.scatter.count > 2.0 && noise < 1.0 { 1.0 - noise } else { 0.0 }
    }

    /// Learns the newest of `recent`, which comes first. The effects of the `shorter` seasons are
    /// left out of this one's.
    pub(super) fn learn(&mut self, recent: &VecDeque<Recent>, shorter: &[Self]) {
        let (newest, length) = (recent[0], self.cycle.length);
        self.hear(newest);
        let before = self.level();
        self.sum += newest.z - recent.get(length).map_or(0.0, |old| old.z);
        if self.is_ready {
            // The moving average is centred half a cycle ago.
            let level = if length % 2 == 0 { (before + self.level()) / 2.0 } else { self.level() };
            self.add(recent[length / 2], level, shorter);
        } else if recent.len() == length {
            self.is_ready = true;
            recent.iter().for_each(|&old| self.add(old, self.level(), shorter));
            // These first effects include the trend, so later ones count for more.
            self.slow.iter_mut().chain(&mut self.fast).for_each(|effect| effect.count *= 0.5);
        }
    }

    fn add(&mut self, value: Recent, level: f64, shorter: &[Self]) {
        if value.is_observed {
            let others =
                shorter.iter().map(|other| other.slow[other.cycle.phase(value.position)].mean);
            let (effect, phase) =
                (value.z - level - others.sum::<f64>(), self.cycle.phase(value.position));
            let before = self.slow[phase];
            if before.count > 0.0 {
                let square = (effect - before.mean).powi(2) * before.count / (before.count + 1.0);
                self.scatter.add(square, PROFILE_RATES[0] / self.cycle.length as f64);
            }
            self.slow[phase].add(effect, PROFILE_RATES[0]);
            self.fast[phase].add(effect, PROFILE_RATES[1]);
            self.squares += self.slow[phase].mean.powi(2) - before.mean.powi(2);
            self.spread(phase, self.slow[phase].mean - before.mean);
        }
    }

    /// Adds a change of the slow profile at a phase to the smoothed one.
    fn spread(&mut self, phase: usize, change: f64) {
        let length = self.cycle.length;
        let reach = if self.is_long() { (length / LONG_SEASON).min(LONG_SEASON) } else { 0 };
        let part = change / ((reach + 1) * (reach + 1)) as f64;
        for at in 0..=2 * reach {
            let weight = reach + 1 - at.abs_diff(reach);
            self.smooth[(phase + length + at - reach) % length] += weight as f64 * part;
        }
    }

    fn hear(&mut self, value: Recent) {
        let phase = self.cycle.phase(value.position);
        for echo in &mut self.echoes {
            let earlier = &mut echo.values[phase];
            if earlier.count > 0.0 {
                echo.last_but_one = echo.surprises[0].mean;
                for (surprise, rate) in echo.surprises.iter_mut().zip(SURPRISE_RATES) {
                    surprise.add(value.z - earlier.mean, rate);
                }
            }
            earlier.add(value.z, echo.rate);
        }
    }

    /// Moves all that it remembers of the level of the series.
    pub(super) fn shift(&mut self, jump: f64, rows: usize) {
        self.sum += jump * rows.min(self.cycle.length) as f64;
        self.echoes
            .iter_mut()
            .flat_map(|echo| &mut echo.values)
            .for_each(|value| value.mean += jump);
    }
}
