//! Making an index at a checkpoint.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use cp_core::internal::iid::prefetch;
use cp_core::internal::threads::for_each;

use super::basis::Basis;
use super::run::{Run, same_row};
use super::share::PART;
use super::sort::{self, Tag, number};
use super::{CACHED, Class, Index, Subject, TILE};

static SERIAL: AtomicU64 = AtomicU64::new(0);

/// Crowded keys make an index go stale soon. Keys count as crowded if a stale index has more than
/// this many rows for each that came since it was built.
const CROWDED: u64 = 100;

/// The memory that a build works in.
#[derive(Debug)]
pub(super) struct Scratch {
    residuals: Vec<f64>,
    tags: Vec<Tag>,
}

impl Scratch {
    /// New pages of zeros are not touched here, but by the threads that fill them.
    fn new(rows: usize) -> Self {
        Self { residuals: vec![0.0; rows], tags: vec![0; rows] }
    }
}

impl Index {
    /// The basis of a `stale` index is kept while it suits. Its other memory is used again too, since
    /// new pages take long to touch.
    pub(super) fn new(subject: &Subject<'_>, stale: Option<Self>) -> Self {
        let query = subject.query;
        let is_crowded = stale.as_ref().is_some_and(|it| {
            subject.places.len() as u64 > CROWDED * (subject.history.steps - it.steps)
        });
        let is_renewed_often = is_crowded || stale.as_ref().is_some_and(|it| it.leaving.is_some());
        let is_kept =
            stale.as_ref().is_some_and(|it| it.leaving.is_none() && it.basis.suits(subject));
        let (basis, rest) =
            stale.map(|it| (it.basis, (it.classes, it.hints.renewed(), it.scratch))).unzip();
        let (classes, hints, scratch) = rest.unwrap_or_default();
        let mut scratch = scratch.unwrap_or_else(|| Scratch::new(subject.places.len()));
        let mut basis = match basis {
            Some(basis) if is_kept => basis,
            stale => Basis::new(subject, stale, is_crowded),
        };
        basis.extend(subject, &mut scratch.residuals);
        let mut index = Self {
            serial: SERIAL.fetch_add(1, Relaxed),
            checkpoint: query.projection.clone(),
            steps: subject.history.steps,
            noise: query.projection.frame.noise * query.context.weight().sqrt(),
            basis,
            signed: subject.signed,
            per_unit: 1.0,
            classes: Vec::new(),
            leaving: None,
            repeats: Vec::new(),
            hints,
            scratch: None,
        };
        index.per_unit = index.large_residual(subject).max(index.noise).max(1e-300).recip();
        index.find_residuals(subject, &mut scratch);
        let copies = index.sort(subject, &mut scratch);
        let mut stale_runs = classes.into_iter().map(|class| Arc::into_inner(class.main));
        let mut rest = &scratch.tags[..];
        for class in 0..index.basis.bounds.len() {
            let tags;
            (tags, rest) = rest.split_at(rest.partition_point(|&tag| sort::class(tag) == class));
            let mut run = stale_runs.next().flatten().unwrap_or_default();
            index.fill(&mut run, subject, tags, &scratch.residuals);
            if !copies.is_empty() {
                run.weigh(tags.iter().map(|&tag| copies[number(tag)]));
            }
            index.classes.push(Class { main: run.into(), ..Class::default() });
        }
        // Keeping the scratch space pays only for an index that is renewed often.
        index.scratch = is_renewed_often.then_some(scratch);
        index
    }

    #[inline(always)]
    pub(super) fn key(&self, residual: f64) -> f64 {
        if self.signed { residual } else { residual.abs() }
    }

    /// The residual of the row with this number, times that row's multiple.
    #[inline(always)]
    fn scaled(&self, row: usize, residual: f64) -> f64 {
        let scale = |multiple: &f64| (residual * multiple).clamp(f64::MIN, f64::MAX);
        self.basis.multiples.get(row).map_or(residual, scale)
    }

    /// A magnitude that about one residual in eight exceeds.
    fn large_residual(&self, Subject { fitted, places, .. }: &Subject<'_>) -> f64 {
        let mut sample: [f64; 64] = std::array::from_fn(|k| {
            let row = k * places.len() / 64;
            let (x, y) = fitted.rows.row(places[row] as usize);
            self.scaled(row, self.checkpoint.line(x, y).0).abs()
        });
        *sample.select_nth_unstable_by(56, f64::total_cmp).1
    }

    /// Gives each row its scaled residual and its tag.
    fn find_residuals(&self, subject: &Subject<'_>, scratch: &mut Scratch) {
        let (Subject { fitted, places, .. }, Scratch { residuals, tags }) = (subject, scratch);
        residuals.resize(places.len(), 0.0);
        tags.resize(places.len(), 0);
        let parts = (0..).step_by(PART).zip(residuals.chunks_mut(PART).zip(tags.chunks_mut(PART)));
        for_each(subject.helpers_for(places.len()), parts, |(start, (residuals, tags))| {
            let rows = places[start..][..tags.len()].iter().map(|&at| fitted.rows.row(at as usize));
            self.checkpoint.for_each_line(rows, |at, (residual, _)| residuals[at] = residual);
            for (row, (residual, tag)) in (start..).zip(residuals.iter_mut().zip(tags)) {
                *residual = self.scaled(row, *residual);
                *tag =
                    sort::tag(row, self.basis.classes[row], (self.key(*residual), self.per_unit));
            }
        });
    }

    /// Sorts the tags and drops those of repeated rows. Returns how many rows each row stands for,
    /// or nothing if all are distinct.
    fn sort(&mut self, subject: &Subject<'_>, scratch: &mut Scratch) -> Vec<u32> {
        let (rows, places, Scratch { residuals, tags }) =
            (&subject.fitted.rows, subject.places, scratch);
        let found = Mutex::new((Vec::new(), Vec::new()));
        let place = |tag: Tag| places[number(tag)];
        let row = |&tag: &Tag| rows.row(place(tag) as usize);
        let join_repeats = |ties: &mut [Tag]| {
            ties.sort_unstable_by(|a, b| row(a).partial_cmp(&row(b)).unwrap_or(Ordering::Equal));
            let (copies, repeats) = &mut *found.lock().unwrap_or_else(PoisonError::into_inner);
            for same in ties.chunk_by(|&a, &b| same_row(rows, place(a), place(b))) {
                for &twin in &same[1..] {
                    copies.resize(places.len(), 1);
                    (copies[number(same[0])], copies[number(twin)]) = (same.len() as u32, 0);
                    repeats.push((place(twin), place(same[0])));
                }
            }
        };
        let helpers = subject.helpers_for(places.len());
        sort::sort(tags, helpers, |row| self.key(residuals[row]), join_repeats);
        let copies;
        (copies, self.repeats) = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        if !copies.is_empty() {
            tags.retain(|&tag| copies[number(tag)] > 0);
        }
        copies
    }

    /// Replaces the entries of a run by the rows of one class, with their sketches.
    fn fill(&self, run: &mut Run, subject: &Subject<'_>, tags: &[Tag], residuals: &[f64]) {
        let (places, words) = (subject.places, self.basis.words());
        let sketch = |row: usize| &self.basis.sketches[row * words..][..words];
        let ahead = if places.len() * words > 4 * CACHED { TILE } else { 0 };
        let is_consecutive = (places[places.len() - 1] - places[0]) as usize == places.len() - 1;
        run.make_room(tags.len(), words);
        let entries = run.keys.chunks_mut(PART).zip(run.rows.chunks_mut(PART));
        let tiles = run.sketch.chunks_mut(PART / TILE * (words + 1));
        let parts = tags.chunks(PART).zip(entries).zip(tiles);
        for_each(subject.helpers_for(tags.len()), parts, |((tags, (keys, rows)), tiles)| {
            for (start, tile) in (0..).step_by(TILE).zip(tiles.chunks_exact_mut(words + 1)) {
                for &tag in tags.iter().skip(start + 2 * TILE).take(ahead) {
                    prefetch(sketch(number(tag)));
                    prefetch(&residuals[number(tag)..][..1]);
                }
                // The last row is repeated to fill the last tile.
                let numbers: [usize; TILE] =
                    std::array::from_fn(|lane| number(tags[(start + lane).min(tags.len() - 1)]));
                let entries = keys[start..].iter_mut().zip(&mut rows[start..]);
                for (row, (key, place)) in numbers.into_iter().zip(entries) {
                    *key = self.key(residuals[row]);
                    *place = if is_consecutive { places[0] + row as u32 } else { places[row] };
                }
                tile[0] = numbers.map(|row| ((residuals[row] * self.per_unit) as f32).to_bits());
                let sketches = numbers.map(sketch);
                for (word, lanes) in tile[1..].iter_mut().enumerate() {
                    *lanes = std::array::from_fn(|lane| sketches[lane][word]);
                }
            }
        });
        run.set_marks();
    }
}
