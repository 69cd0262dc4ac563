//! Making an index at a checkpoint, and adding rows to it and taking them out.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use cp_core::internal::fit::Rows;
use cp_core::internal::numeric::{order, prefetch};

use super::basis::Basis;
use super::run::same_row;
use super::{CACHED, Class, Index, Subject, TILE, cost};

static SERIAL: AtomicU64 = AtomicU64::new(0);

/// The scaled residual of a distinct row, its number within the group, and its multiplicity.
type Entry = (f64, u32, u32);

impl Index {
    /// The basis of a `stale` index is kept while it suits. Its other memory is used again too, since
    /// new pages take long to touch.
    pub(super) fn new(subject: &Subject<'_>, stale: Option<Self>) -> Self {
        let (rows, query) = (&subject.fitted.rows, subject.query);
        let is_kept =
            stale.as_ref().is_some_and(|it| it.leaving.is_none() && it.basis.suits(subject));
        let (basis, classes) = stale.map(|stale| (stale.basis, stale.classes)).unzip();
        let mut basis = match basis {
            Some(basis) if is_kept => basis,
            stale => Basis::new(subject, stale),
        };
        basis.extend(rows, subject.places);
        let emptied = |class: Class| Class { main: class.main.emptied(), ..Class::default() };
        let mut classes: Vec<Class> = classes.into_iter().flatten().map(emptied).collect();
        classes.resize_with(basis.bounds.len(), Class::default);
        let mut index = Self {
            serial: SERIAL.fetch_add(1, Relaxed),
            checkpoint: query.projection.clone(),
            steps: subject.history.steps,
            noise: query.projection.frame.noise * query.context.weight().sqrt(),
            basis,
            signed: subject.signed,
            per_unit: 1.0,
            classes,
            added: 0,
            leaving: None,
            twins: Vec::new(),
            pivots: Default::default(),
        };
        let entries = index.sorted_entries(rows, subject.places);
        let large = entries[entries.len() * 7 / 8].0.abs().max(entries[entries.len() / 8].0.abs());
        index.per_unit = large.max(index.noise).max(1e-300).recip();
        index.distribute(subject.places, &entries);
        index.classes.iter_mut().for_each(|class| class.main.set_marks());
        index
    }

    /// Adds a row and returns the cost. `None` if the index cannot hold it.
    pub(super) fn insert(&mut self, rows: &Rows, place: u32) -> Option<f64> {
        let ((x, y), weight) = (rows.row(place as usize), rows.weight(place as usize));
        let (_, _, leverage) = self.basis.factor.predict(x, weight)?;
        let (class, multiple) = self.basis.classify(rows, place, leverage);
        let key = Some(self.key(self.checkpoint.line(x, y).0 * multiple))
            .filter(|key| key.is_finite())?;
        self.added += 1;
        self.basis.added += leverage;
        self.classes.resize_with(self.basis.bounds.len(), Class::default);
        let class = &mut self.classes[usize::from(class)];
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
        self.classes[usize::from(class)].main.remove(entry, self.basis.pairs());
        Some(())
    }

    #[inline(always)]
    fn key(&self, residual: f64) -> f64 {
        if self.signed { residual } else { residual.abs() }
    }

    /// The distinct rows in order of their keys.
    fn sorted_entries(&mut self, rows: &Rows, places: &[u32]) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(places.len());
        let each = places.iter().map(|&place| rows.row(place as usize));
        self.checkpoint
            .for_each_line(each, |at, (residual, _)| entries.push((residual, at as u32, 1)));
        for (entry, multiple) in entries.iter_mut().zip(&self.basis.multiples) {
            entry.0 = (entry.0 * multiple).clamp(f64::MIN, f64::MAX);
        }
        let place = |entry: &Entry| places[entry.1 as usize];
        if self.signed {
            entries.sort_unstable_by_key(|entry| order(entry.0));
        } else {
            entries.sort_unstable_by_key(|entry| entry.0.abs().to_bits());
        }
        for ties in entries.chunk_by_mut(|a, b| self.key(a.0) == self.key(b.0)) {
            let row = |entry: &Entry| rows.row(place(entry) as usize);
            ties.sort_unstable_by(|a, b| row(a).partial_cmp(&row(b)).unwrap_or(Ordering::Equal));
        }
        entries.dedup_by(|next, kept| {
            let same = next.0 == kept.0 && same_row(rows, place(next), place(kept));
            kept.2 += u32::from(same);
            self.twins.extend(same.then(|| (place(next), place(kept))));
            same
        });
        entries
    }

    /// Files each row and its sketch under its class.
    fn distribute(&mut self, places: &[u32], entries: &[Entry]) {
        const AHEAD: usize = 24;
        let (pairs, Basis { sketches, classes, .. }) = (self.basis.pairs(), &self.basis);
        let sketch = |number: u32| &sketches[number as usize * pairs..][..pairs];
        let mut counts = vec![0usize; self.classes.len()];
        classes.iter().for_each(|&class| counts[usize::from(class)] += 1);
        for (class, count) in self.classes.iter_mut().zip(counts) {
            class.main.keys.reserve_exact(count);
            class.main.sketch.reserve_exact(count.div_ceil(TILE) * (pairs + 1));
        }
        let is_large = entries.len() * pairs > 4 * CACHED;
        for (at, &(residual, number, count)) in entries.iter().enumerate() {
            if let Some(&(_, later, _)) = entries.get(at + AHEAD).filter(|_| is_large) {
                prefetch(sketch(later));
                prefetch(&places[later as usize..][..1]);
            }
            // Where the key is the negated residual, the row is negated with it.
            let key = self.key(residual);
            let signs = if key == residual { 0 } else { 0x8000_8000 };
            let run = &mut self.classes[usize::from(classes[number as usize])].main;
            let slot = run.keys.len() % TILE;
            if slot == 0 {
                run.sketch.resize(run.sketch.len() + pairs + 1, [0; TILE]);
            }
            let start = run.sketch.len() - pairs;
            run.sketch[start - 1][slot] = ((key * self.per_unit) as f32).to_bits();
            for (column, pair) in run.sketch[start..].iter_mut().zip(sketch(number)) {
                column[slot] = pair ^ signs;
            }
            run.push(key, places[number as usize], count);
        }
    }
}
