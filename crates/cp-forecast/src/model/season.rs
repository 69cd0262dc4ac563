//! The profiles of one season.

use std::collections::VecDeque;

use super::average::Average;

/// The weight of the latest cycle in the slow profile.
const SLOW_RATE: f64 = 0.08;
/// The same in the fast one.
const FAST_RATE: f64 = 0.35;
/// The same in the second echo. The first is the latest cycle alone.
const ECHO_RATE: f64 = 0.3;

/// A season longer than this also has a profile that is smoothed over neighbouring phases.
const LONG: usize = 16;
/// The rates at which the surprises against the earlier cycles are smoothed.
pub(super) const SURPRISE_RATES: [f64; 3] = [1.0, 0.4, 0.1];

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
        let echoes = [echo(1.0), echo(ECHO_RATE)];
        Self { cycle, echoes, slow: table.clone(), fast: table, sum: 0.0, is_ready: false }
    }

    pub(super) fn is_long(&self) -> bool {
        self.cycle.length > LONG
    }

    /// The mean of the last cycle.
    pub(super) fn level(&self) -> f64 {
        self.sum / self.cycle.length as f64
    }

    /// The effect at a phase, by each [`Profile`].
    pub(super) fn effects(&self, phase: usize) -> [f64; 3] {
        let (slow, length) = (self.slow[phase].mean, self.cycle.length);
        if !self.is_long() {
            return [slow, self.fast[phase].mean, slow];
        }
        // A triangular kernel.
        let reach = (length / LONG).clamp(1, 14);
        let mut sum = (reach + 1) as f64 * slow;
        for away in 1..=reach {
            let [after, before] = [phase + away, phase + length - away]
                .map(|at| self.slow[if at < length { at } else { at - length }].mean);
            sum += (reach + 1 - away) as f64 * (after + before);
        }
        [slow, self.fast[phase].mean, sum / ((reach + 1) * (reach + 1)) as f64]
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
            self.slow[phase].add(effect, SLOW_RATE);
            self.fast[phase].add(effect, FAST_RATE);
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
