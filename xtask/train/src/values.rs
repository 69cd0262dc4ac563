//! The values of one synthetic series. Most parts are relative changes, which are added up and then
//! turned into amounts, counts or signed values.

use std::f64::consts::TAU;

use crate::dice::Dice;
use crate::frequency::Frequency;

/// The targets of `length` steps, and perhaps a known feature. Origins are at `origin` and a little later.
pub(crate) fn draw(
    dice: &mut Dice,
    frequency: &Frequency,
    origin: usize,
    length: usize,
) -> (Vec<Option<f64>>, Option<Vec<f64>>) {
    let is_counted = dice.chance(frequency.counted);
    let is_smooth = !is_counted && dice.chance(frequency.smooth);
    let size = match is_smooth {
        true => dice.sized(0.015, 0.25) / frequency.per_year.min(400.0).powf(0.4),
        false => dice.sized(0.012, 0.35),
    };
    // A few series have next to no noise.
    let noise = if dice.chance(0.03) { size * dice.sized(1e-3, 0.1) } else { size };
    // Some are as plain as in a textbook: independent noise about a fixed season and a straight trend.
    let is_plain = !is_smooth && dice.chance(0.14);
    let (season, noisiness) = seasons(dice, frequency, size, is_plain, length);
    let mut z = match is_plain {
        true => Vec::from_iter((0..length).map(|_| dice.normal())),
        false => movement(dice, frequency, is_smooth, &noisiness),
    };
    let trend = trend(dice, frequency, size, is_plain, length);
    z.iter_mut()
        .zip(trend)
        .zip(&season)
        .for_each(|((z, trend), season)| *z = noise * *z + trend + season);
    if !is_plain {
        events(dice, frequency, size, &mut z);
    }
    // A new level, as after a merger or a change of units.
    let (shift, shifted) = (
        (noise * dice.perhaps(0.05, 6.0, 1000.0)).min(dice.sized(0.3, 4.0)),
        moment(dice, origin, length),
    );
    let shift = if dice.chance(0.65) { shift } else { -shift };
    z.iter_mut().skip(shifted.min(origin as f64 - 2.0) as usize).for_each(|z| *z += shift);
    let feature = dice
        .chance(if frequency.per_year > 12.0 { 0.3 } else { 0.04 })
        .then(|| feature(dice, size, origin, &season, &mut z));

    let (here, least) = (z[origin - 1], z[..origin].iter().copied().fold(f64::MAX, f64::min));
    let life = life(dice, origin, length, is_counted);
    let mut y: Vec<f64> = match dice.between(0.0, 1.0) {
        _ if is_counted => counts(dice, z.iter().map(|z| (z - here).clamp(-8.0, 8.0).exp()), &life),
        ..0.08 => {
            let zero = here + dice.normal() * dice.sized(0.5, 10.0) * size;
            z.iter().map(|z| 1e3 * (z - zero)).collect()
        }
        kind => {
            let (unit, is_additive) = (dice.sized(5.0, 1e5), kind < 0.42);
            let amount = |z: f64| match is_additive {
                true => (1.0 + z - least).max(0.0),
                false => (z - here).clamp(-30.0, 30.0).exp(),
            };
            let is_whole = dice.chance(0.35);
            let rounded = |y: f64| if is_whole { y.round() } else { y };
            z.iter().zip(life).map(|(&z, life)| rounded(unit * life * amount(z))).collect()
        }
    };
    // Zeros say nothing of the unit, so the first sales after them are taken to be a few pieces.
    if let Some(first) = y.iter().position(|&y| y != 0.0).filter(|&first| first >= origin) {
        let unit = (y[first] / dice.sized(1.0, 4.0)).max(1.0);
        y.iter_mut().for_each(|y| *y = (*y / unit).ceil());
    }
    habits(dice, frequency, &mut y);
    (with_gaps(dice, origin, y), feature)
}

/// Noise, a wandering level and a wandering slope, in units of the noise.
fn movement(
    dice: &mut Dice,
    frequency: &Frequency,
    is_smooth: bool,
    noisiness: &[f64],
) -> Vec<f64> {
    let is_fine = frequency.per_year > 100.0;
    let tails = if dice.chance(0.3) { 0.0 } else { dice.between(0.1, 0.75) };
    let skew = dice.perhaps(0.2, 0.05, 0.3) * if dice.chance(0.6) { 1.0 } else { -1.0 };
    let (calming, bursts, leverage) =
        (1.0 - dice.sized(0.01, 0.3), dice.perhaps(0.6, 0.15, 0.7), dice.perhaps(0.25, 0.2, 0.8));
    let fading = dice.normal() * 0.4 / noisiness.len() as f64;
    let memory =
        if dice.chance(0.5) { 0.0 } else { dice.between(-0.2, if is_fine { 0.97 } else { 0.75 }) };
    let (noise, walk) = match is_smooth {
        true => (dice.perhaps(0.6, 0.1, 1.0), 1.0),
        false => (1.0, dice.perhaps(0.85, if is_fine { 0.02 } else { 0.06 }, 0.8)),
    };
    let momentum = if is_smooth && dice.chance(0.55) {
        dice.between(0.0, if is_fine { 0.85 } else { 0.55 })
    } else {
        0.0
    };
    let return_rate = dice.perhaps(if is_fine { 0.65 } else { 0.25 }, 0.005, 0.25);
    let bending = walk * dice.perhaps(if is_fine { 0.15 } else { 0.55 }, 0.02, 0.45)
        / frequency.per_year.min(12.0).powf(0.25);
    let damping = 1.0 - dice.sized(0.02, 0.35);
    let (mut volatility, mut level, mut change, mut rest) =
        (bursts * dice.normal(), 0.0, 0.0, dice.normal());
    let mut slope = bending * dice.normal() / (1.0 - damping * damping).sqrt();
    let step = |(at, noisiness): (usize, &f64)| {
        let scale = noisiness * (volatility + fading * at as f64).exp();
        let [first, second] = [(); 2]
            .map(|()| dice.shock(tails))
            .map(|it| it + skew * (it.abs().min(4.0).powi(2) - 1.0));
        rest = memory * rest + scale * first * (1.0 - memory * memory / 2.0).sqrt();
        change = momentum * change + walk * scale * second;
        slope = damping * slope + bending * dice.shock(tails);
        level += change + slope - return_rate * level;
        let news =
            dice.normal() * (1.0 - leverage * leverage).sqrt() - leverage * second.clamp(-3.0, 3.0);
        volatility = calming * volatility + bursts * (1.0 - calming * calming).sqrt() * news;
        level + noise * rest
    };
    noisiness.iter().enumerate().map(step).collect()
}

/// Growth, which may be fast, and which now and then changes, stops or levels off.
fn trend(
    dice: &mut Dice,
    frequency: &Frequency,
    size: f64,
    is_plain: bool,
    length: usize,
) -> Vec<f64> {
    let is_fast = dice.chance(if is_plain { 0.15 } else { 0.05 });
    let rate = |dice: &mut Dice| match is_fast {
        true => {
            dice.sized(0.01, 0.15).min(12.0 / length as f64)
                * if dice.chance(0.8) { 1.0 } else { -1.0 }
        }
        false => {
            (0.03 + 0.035 * dice.shock(0.5)) * (0.6 + 5.0 * size).min(1.6)
                / frequency.per_year.min(200.0)
        }
    };
    let mut slope =
        if is_fast || dice.chance(if is_plain { 0.35 } else { 0.8 }) { rate(dice) } else { 0.0 };
    if is_plain {
        return (0..length).map(|at| slope * at as f64).collect();
    }
    let turns = dice.perhaps(if is_fast { 0.3 } else { 0.7 }, 0.03, 0.25)
        / frequency.per_year.min(100.0).powf(0.8);
    let (slowing, mut level) = (1.0 - dice.perhaps(0.25, 0.3, 3.0) / length.max(10) as f64, 0.0);
    let step = |_| {
        if dice.chance(turns) {
            slope = 0.4 * slope + if dice.chance(0.8) { 0.6 } else { -0.6 } * rate(dice);
        }
        slope *= slowing;
        level += slope;
        level
    };
    (0..length).map(step).collect()
}

/// A profile of unit size, from one wave to unrelated phases.
fn profile(dice: &mut Dice, period: usize, smoothness: f64) -> Vec<f64> {
    let mut values = vec![0.0; period];
    for wave in 1..=(period / 2).min(12) {
        let (size, shift) =
            (dice.normal() * (wave as f64).powf(-smoothness), dice.between(0.0, TAU));
        for (at, value) in values.iter_mut().enumerate() {
            *value += size * (shift + TAU * (wave * at) as f64 / period as f64).cos();
        }
    }
    let size = (values.iter().map(|it| it * it).sum::<f64>() / period as f64).sqrt().max(1e-9);
    values.into_iter().map(|it| it / size).collect()
}

/// The seasons' effect on each step, and the factor that they put on its noise.
fn seasons(
    dice: &mut Dice,
    frequency: &Frequency,
    size: f64,
    is_plain: bool,
    length: usize,
) -> (Vec<f64>, Vec<f64>) {
    let (mut effects, mut noisiness) = (vec![0.0; length], vec![1.0; length]);
    let is_within_days = frequency.per_year > 400.0;
    for (order, &period) in frequency.seasons.iter().enumerate() {
        let presence = if is_within_days {
            0.92
        } else if frequency.smooth > 0.5 {
            0.6
        } else {
            0.72
        };
        if !dice.chance(presence - 0.15 * order as f64) {
            continue;
        }
        let strength = size * dice.sized(0.35, if is_within_days { 40.0 } else { 10.0 })
            / (1 + 2 * order) as f64;
        let (strength, whole) = (strength.min(dice.between(0.3, 0.8)), period as usize);
        let smoothness = dice.between(if period > 20.0 { 0.6 } else { 0.0 }, 2.0);
        let (mut shape, spread) = (profile(dice, whole, smoothness), profile(dice, whole, 1.0));
        if (order == 1 && is_within_days || period == 7.0) && dice.chance(0.6) {
            // Two days of the week are unlike the others.
            let (weekend, rest, depth) =
                (2 * whole / 7, dice.sized(0.02, 1.0), if dice.chance(0.7) { 2.2 } else { -2.2 });
            shape
                .iter_mut()
                .enumerate()
                .for_each(|(at, it)| *it = rest * *it - depth * f64::from(at < weekend));
        }
        let (drift, swell) = (
            dice.perhaps(0.75, 0.02, 0.3) / (1.0 + strength / size / 8.0),
            dice.perhaps(0.5, 0.01, 0.1),
        );
        let (uneven, mut amplitude) =
            (dice.perhaps(if is_within_days { 0.8 } else { 0.4 }, 0.1, 0.6), strength);
        // The shape wanders about its own mean.
        let (start, mut away) = (dice.between(0.0, period), vec![0.0; whole]);
        for at in 0..length {
            let phase = (((at as f64 + start.floor()) % period) as usize).min(whole - 1);
            if phase == 0 && at > 0 && drift > 0.0 && !is_plain {
                let (change, kept) =
                    (profile(dice, whole, smoothness / 2.0), (1.0 - drift * drift).sqrt());
                away.iter_mut()
                    .zip(change)
                    .for_each(|(it, change)| *it = kept * *it + drift * change);
                amplitude *= (swell * dice.normal() + 0.1 * (strength / amplitude).ln()).exp();
            }
            effects[at] += amplitude * (shape[phase] + away[phase]);
            noisiness[at] *= (uneven * spread[phase] / (1 + order) as f64).exp();
        }
    }
    (effects, noisiness)
}

/// Shifts of the level, spikes that fade, and holidays.
fn events(dice: &mut Dice, frequency: &Frequency, size: f64, z: &mut [f64]) {
    let rarer = if frequency.per_year > 100.0 { 0.3 } else { 1.0 };
    let (shifts, shift_size) =
        (rarer * dice.perhaps(0.35, 0.003, 0.04), (size * dice.sized(2.0, 12.0)).min(0.7));
    let (spikes, spike_size) =
        (dice.perhaps(0.3, 0.003, 0.05), (size * dice.sized(2.0, 15.0)).min(1.2));
    let (lean, lasting) = (dice.normal(), dice.perhaps(0.4, 0.3, 0.85));
    let has_holidays = frequency.seasons.last().is_some_and(|&it| it > 250.0)
        && frequency.per_year < 400.0
        && dice.chance(0.6);
    // Some keep their dates, and some their weekdays.
    for year in
        [frequency.per_year + 0.25, frequency.per_year - 1.0].into_iter().filter(|_| has_holidays)
    {
        let (count, unsteady) = (dice.between(1.0, 9.0) as usize, dice.between(0.1, 0.7));
        for date in dice.distinct(0..year as usize, count) {
            let (effect, days) =
                (spike_size * (0.5 * dice.normal() + lean.signum()), dice.sized(1.0, 4.0) as usize);
            let starts = (0..)
                .map(|cycle| date + (f64::from(cycle) * year) as usize)
                .take_while(|&at| at < z.len());
            for start in Vec::from_iter(starts) {
                z[start..]
                    .iter_mut()
                    .take(days)
                    .for_each(|z| *z += effect * (1.0 + unsteady * dice.normal()));
            }
        }
    }
    let (mut level, mut spike) = (0.0, 0.0);
    for z in z {
        level += if dice.chance(shifts) { shift_size * dice.normal() } else { 0.0 };
        spike = lasting * spike
            + if dice.chance(spikes) { spike_size * (dice.normal() + lean) / 1.5 } else { 0.0 };
        *z += level + spike;
    }
}

/// A known feature, whose effect it adds: weather, promotions, or days that are as quiet as the quietest.
fn feature(dice: &mut Dice, size: f64, origin: usize, season: &[f64], z: &mut [f64]) -> Vec<f64> {
    let effect = (size * dice.perhaps(0.85, 0.5, 20.0)).min(0.8)
        * if dice.chance(0.85) { 1.0 } else { -1.0 };
    let (kind, rate, memory, curve) = (
        dice.between(0.0, 1.0),
        dice.sized(0.02, 0.3),
        1.0 - dice.sized(0.005, 1.0),
        dice.perhaps(0.4, 0.1, 0.5),
    );
    let mut sorted = season.to_vec();
    sorted.sort_by(f64::total_cmp);
    let (quietest, busiest, mut x) = (sorted[sorted.len() / 8], sorted[sorted.len() * 7 / 8], 0.0);
    let step = |(at, (z, season)): (usize, (&mut f64, &f64))| {
        if kind < 0.45 {
            x = memory * x + (1.0 - memory * memory).sqrt() * dice.normal();
            *z += effect / 2.0 * (x + curve * x * x);
        } else if kind < 0.72 {
            x = dice.chance(rate).into();
            *z += x * effect * (1.0 + curve * dice.normal());
        } else {
            // A holiday on a quiet day is seldom recorded. It comes more often after the origin, to be learned from.
            let is_quiet = season - quietest < (busiest - quietest) / 3.0;
            x = dice
                .chance(if is_quiet { 0.04 * f64::from(at >= origin) + 0.001 } else { rate / 4.0 })
                .into();
            *z += x * (quietest - season);
        }
        x
    };
    z.iter_mut().zip(season).enumerate().map(step).collect()
}

/// When something happens. Half of the time that is near the origins, where it matters most.
fn moment(dice: &mut Dice, origin: usize, length: usize) -> f64 {
    match dice.chance(0.5) {
        true => origin as f64 * 1.1 - dice.sized(1.0, 40.0),
        false => dice.between(0.0, length as f64),
    }
}

/// A factor for each step. It is 1, but for series that are launched, withdrawn or interrupted.
fn life(dice: &mut Dice, origin: usize, length: usize, is_counted: bool) -> Vec<f64> {
    let when = moment(dice, origin, length);
    let (kind, speed, outage) =
        (dice.between(0.0, 1.0), dice.perhaps(0.5, 1.0, 12.0) + 0.01, dice.sized(1.0, 10.0));
    let (launched, withdrawn) = if is_counted { (0.1, 0.18) } else { (0.05, 0.07) };
    let when = if kind < launched && !(is_counted && dice.chance(0.3)) {
        when.min(origin as f64 - dice.sized(1.5, 12.0))
    } else {
        when
    };
    let factor = |at: usize| {
        let since = at as f64 - when;
        match kind {
            _ if kind < launched => (since / speed).clamp(0.0, 1.0),
            _ if kind < withdrawn => (1.0 - since / speed).clamp(0.0, 1.0),
            0.985.. => f64::from(!(0.0..outage).contains(&since)),
            _ => 1.0,
        }
    };
    (0..length).map(factor).collect()
}

/// Counts about these relative rates. Some come in lumps, and some lumps are not whole.
fn counts(dice: &mut Dice, rates: impl Iterator<Item = f64>, life: &[f64]) -> Vec<f64> {
    let (mean, variance) = (
        if dice.chance(0.08) { dice.sized(1e-3, 0.03) } else { dice.sized(0.03, 20.0) },
        dice.perhaps(0.7, 0.03, 2.0),
    );
    let (memory, wander, mut level) =
        (1.0 - dice.sized(0.01, 0.2), dice.perhaps(0.65, 0.03, 0.3), 0.0);
    let (lump, is_whole) = (
        if mean < 1.0 {
            dice.perhaps(0.4, 1.3, 8.0) * (1.0 + dice.perhaps(0.3, 1.0, 20.0))
        } else {
            0.0
        },
        dice.chance(0.75),
    );
    let lumpiness = dice.sized(0.03, 1.5);
    let step = |(rate, life): (f64, &f64)| {
        level = memory * level + wander * dice.normal();
        let rate = mean * rate * life * level.exp();
        let factor = dice.factor(variance / (1.0 + rate / 3.0));
        let count = dice.count(rate * factor);
        let amount = if lump > 0.0 { count * lump * dice.factor(lumpiness) } else { count };
        if is_whole { amount.ceil() } else { amount }
    };
    rates.zip(life).map(step).collect()
}

/// Series that are closed at some phases, and series that change only now and then, as prices do.
fn habits(dice: &mut Dice, frequency: &Frequency, y: &mut [f64]) {
    if let Some(&period) = frequency.seasons.first().filter(|_| dice.chance(0.03)) {
        let (period, closed) = (period as usize, dice.between(1.0, 1.0 + period / 2.5) as usize);
        let start = dice.between(0.0, period as f64) as usize;
        (start..).zip(y).filter(|(at, _)| at % period < closed).for_each(|(_, y)| *y = 0.0);
    } else if dice.chance(0.02) {
        let changes = dice.sized(0.003, 0.4);
        (1..y.len()).filter(|_| !dice.chance(changes)).for_each(|at| y[at] = y[at - 1]);
    }
}

/// Some series lack single values or runs of them, and some lack the first after the origin.
fn with_gaps(dice: &mut Dice, origin: usize, y: Vec<f64>) -> Vec<Option<f64>> {
    let (length, share) = (dice.sized(1.0, 200.0), dice.perhaps(0.07, 0.03, 1.0));
    let (pause, mut is_missing) = (origin..origin + dice.perhaps(0.07, 1.0, 60.0) as usize, false);
    let value = |(at, y): (usize, f64)| {
        let value = (!is_missing && !pause.contains(&at)).then_some(y);
        is_missing = if is_missing {
            !dice.chance(1.0 / length)
        } else {
            dice.chance(share / length.sqrt().max(2.0))
        };
        value
    };
    y.into_iter().enumerate().map(value).collect()
}
