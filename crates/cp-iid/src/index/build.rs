//! Making an index at a checkpoint, and adding rows to it and taking them out.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use cp_core::internal::factor::Factor;
use cp_core::internal::fit::{Rows, complements};
use cp_core::internal::lines::Divisor;
use cp_core::internal::numeric::{order, vectorized};

use super::run::same_row;
use super::{Class, Index, Subject, TILE, cost};

/// Rows whose leverage is beyond this many classes share the last one.
const CLASSES: usize = 12;

/// A row with a smaller complement has no key to be trusted, and is read for every answer.
const LEAST_COMPLEMENT: f64 = 1e-6;

static SERIAL: AtomicU64 = AtomicU64::new(0);

/// The scaled residual, place and multiplicity of a distinct row.
type Entry = (f64, u32, u32);

impl Index {
    /// The memory of a `stale` index is used again, since new pages take long to touch.
    pub(super) fn new(subject: &Subject<'_>, stale: Option<Self>) -> Self {
        let (rows, query) = (&subject.fitted.rows, subject.query);
        let reused = stale.and_then(|stale| stale.classes.into_iter().next());
        let main = reused.map(|class| class.main.emptied()).unwrap_or_default();
        let mut index = Self {
            serial: SERIAL.fetch_add(1, Relaxed),
            checkpoint: query.projection.clone(),
            factor: subject.fitted.fit.factor().clone(),
            history: subject.history,
            noise: query.projection.frame.noise * query.context.weight().sqrt(),
            divisor: query.divisor,
            signed: subject.signed,
            base: (0.0, 0.0),
            per_unit: 1.0,
            classes: vec![Class { main, ..Class::default() }],
            added: 0,
            leaving: None,
            twins: Vec::new(),
        };
        index.base = index.typical_lengths(rows, subject.places);
        let entries = index.sorted_entries(rows, subject.places);
        let large = entries[entries.len() * 7 / 8].0.abs().max(entries[entries.len() / 8].0.abs());
        index.per_unit = large.max(index.noise).max(1e-300).recip();
        vectorized(
            #[inline(always)]
            || index.distribute(rows, &entries),
        );
        index.classes.iter_mut().for_each(|class| class.main.set_marks());
        index
    }

    /// Adds a row and returns the cost. `None` if the index cannot hold it.
    pub(super) fn insert(&mut self, rows: &Rows, place: u32) -> Option<f64> {
        let ((x, y), weight) = (rows.row(place as usize), rows.weight(place as usize));
        let (_, _, leverage) = self.factor.predict(x, weight)?;
        let scale = self.scale(rows, place, 1.0 - leverage);
        let key = Some(self.key(self.checkpoint.line(x, y).0 * scale * weight.sqrt()));
        let key = key.filter(|key| key.is_finite())?;
        self.added += 1;
        let class = self.class_for(leverage, scale);
        class.latest.insert(key, place, rows);
        let (waiting, merged) = (class.latest.keys.len(), class.added.keys.len());
        if waiting < 64 || waiting * waiting < 4 * merged {
            return Some(0.0);
        }
        class.added.absorb(&std::mem::take(&mut class.latest), rows);
        Some(merged as f64 * cost::MERGE)
    }

    /// Takes out the oldest row. `None` if that came after the checkpoint.
    pub(super) fn remove_oldest(&mut self) -> Option<()> {
        if self.leaving.is_none() {
            let entries = (0..).zip(&self.classes).flat_map(|(number, class)| {
                (0..).zip(&class.main.rows).map(move |(entry, &place)| (place, (number, entry)))
            });
            let mut all: Vec<(u32, (u8, u32))> = entries.collect();
            all.sort_unstable_by_key(|found| found.0);
            let distinct = all.len();
            for &(place, twin) in &self.twins {
                all.push((place, all[all[..distinct].partition_point(|found| found.0 < twin)].1));
            }
            all.sort_unstable_by_key(|found| found.0);
            self.leaving = Some(all.into_iter().rev().map(|found| found.1).collect());
        }
        let (class, entry) = self.leaving.as_mut()?.pop()?;
        self.classes[usize::from(class)].main.remove(entry, self.factor.rank());
        Some(())
    }

    #[inline(always)]
    fn key(&self, residual: f64) -> f64 {
        if self.signed { residual } else { residual.abs() }
    }

    /// What a weighted row with this complement is multiplied by to give its score.
    #[inline(always)]
    fn scale(&self, rows: &Rows, place: u32, complement: f64) -> f64 {
        let complement = if complement > LEAST_COMPLEMENT { complement } else { 1.0 };
        (rows.spread(place as usize) * self.divisor.of(complement)).recip()
    }

    #[inline(always)]
    fn class_for(&mut self, leverage: f64, scale: f64) -> &mut Class {
        let (root, mut odds, mut number, mut limit) = (leverage.sqrt(), 0.0, 0, 1.0);
        let mut size = root * scale / self.base.0;
        if self.divisor != Divisor::One {
            let is_trusted = 1.0 - leverage > LEAST_COMPLEMENT;
            odds = if is_trusted { leverage / (1.0 - leverage) } else { f64::INFINITY };
            size = size.max(odds.sqrt() / self.base.1);
        }
        while size > limit && number + 1 < CLASSES {
            (number, limit) = (number + 1, 3.0 * limit);
        }
        if number >= self.classes.len() {
            self.classes.resize_with(number + 1, Class::default);
        }
        let class = &mut self.classes[number];
        class.reach = (class.reach.0.max(root * scale), class.reach.1.max(scale));
        class.odds = class.odds.max(odds);
        class
    }

    /// The distinct rows in order of their keys.
    fn sorted_entries(&mut self, rows: &Rows, places: &[u32]) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(places.len());
        let each = places.iter().map(|&place| rows.row(place as usize));
        self.checkpoint
            .for_each_line(each, |at, (residual, _)| entries.push((residual, places[at], 1)));
        if self.divisor != Divisor::One || !rows.is_unscaled() {
            let all =
                (self.divisor != Divisor::One).then(|| complements(rows, &self.factor, places));
            for (at, (residual, place, _)) in entries.iter_mut().enumerate() {
                let scale = self.scale(rows, *place, all.as_ref().map_or(1.0, |all| all[at]));
                *residual = (*residual * scale * rows.weight(*place as usize).sqrt())
                    .clamp(f64::MIN, f64::MAX);
            }
        }
        if self.signed {
            entries.sort_unstable_by_key(|entry| order(entry.0));
        } else {
            entries.sort_unstable_by_key(|entry| entry.0.abs().to_bits());
        }
        for ties in entries.chunk_by_mut(|a, b| self.key(a.0) == self.key(b.0)) {
            let row = |entry: &Entry| rows.row(entry.1 as usize);
            ties.sort_unstable_by(|a, b| row(a).partial_cmp(&row(b)).unwrap_or(Ordering::Equal));
        }
        entries.dedup_by(|next, kept| {
            let same = next.0 == kept.0 && same_row(rows, next.1, kept.1);
            kept.2 += u32::from(same);
            self.twins.extend(same.then_some((next.1, kept.1)));
            same
        });
        entries
    }

    /// Whitens the rows a tile at a time, and files each under its class.
    #[inline(always)]
    fn distribute(&mut self, rows: &Rows, entries: &[Entry]) {
        let (rank, is_plain) =
            (self.factor.rank(), self.divisor == Divisor::One && rows.is_unscaled());
        let mut z = vec![[0.0; TILE]; rank];
        let first = &mut self.classes[0].main;
        first.keys.reserve_exact(entries.len());
        first.sketch.reserve_exact(entries.len().div_ceil(TILE) * (rank + 1));
        let mut ahead = entries.iter().skip(2 * TILE);
        for tile in entries.chunks(TILE) {
            let features =
                std::array::from_fn(|lane| rows.row(tile[lane.min(tile.len() - 1)].1 as usize).0);
            let leverages = self.factor.whiten(features, &mut z);
            for (lane, &(residual, place, count)) in tile.iter().enumerate() {
                if let Some(later) = ahead.next() {
                    rows.prefetch(later.1 as usize);
                }
                let (mut leverage, mut scale, mut root) = (leverages[lane], 1.0, 1.0);
                if !is_plain {
                    let weight = rows.weight(place as usize);
                    leverage *= weight;
                    (scale, root) = (self.scale(rows, place, 1.0 - leverage), weight.sqrt());
                }
                // Where the key is the negated residual, the row is negated with it.
                let key = self.key(residual);
                let factor = if key == residual { scale * root } else { -scale * root };
                let scaled = (key * self.per_unit) as f32;
                let run = &mut self.class_for(leverage, scale).main;
                let slot = run.keys.len() % TILE;
                if slot == 0 {
                    run.sketch.resize(run.sketch.len() + rank + 1, [0.0; TILE]);
                }
                let start = run.sketch.len() - rank;
                run.sketch[start - 1][slot] = scaled;
                for (column, values) in run.sketch[start..].iter_mut().zip(&z) {
                    column[slot] = (factor * values[lane]) as f32;
                }
                run.push(key, place, count);
            }
        }
    }

    /// Somewhat more than the median l of rows spread over the group, scaled and not.
    fn typical_lengths(&self, rows: &Rows, places: &[u32]) -> (f64, f64) {
        const SAMPLE: usize = 31;
        let chosen: [u32; SAMPLE] = std::array::from_fn(|k| places[k * places.len() / SAMPLE]);
        let features = chosen.map(|place| rows.row(place as usize).0);
        let leverages =
            Factor::whiten(&self.factor, features, &mut vec![[0.0; SAMPLE]; self.factor.rank()]);
        let typical = |is_scaled: bool| {
            let mut lengths: [f64; SAMPLE] = std::array::from_fn(|k| {
                let leverage = leverages[k] * rows.weight(chosen[k] as usize);
                leverage.sqrt()
                    * if is_scaled { self.scale(rows, chosen[k], 1.0 - leverage) } else { 1.0 }
            });
            1.6 * lengths.select_nth_unstable_by(SAMPLE / 2, f64::total_cmp).1.max(1e-300)
        };
        (typical(true), typical(false))
    }
}
