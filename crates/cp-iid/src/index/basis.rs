//! The rows in whitened coordinates, which take O(K²) each and so outlast many checkpoints.
//!
//! With R₀ the factor, zᵢ = R₀⁻ᵀuᵢ and lᵢ = |zᵢ|. For a row that is mostly zeros, the index keeps lᵢ but
//! not zᵢ. To find lᵢ it adds up the columns of R₀⁻ᵀ, each times the row's entry, which costs O(K) for each
//! entry that is not zero. If these terms cancel to less than 1e-4 of their total length, too few digits
//! are left, and it solves for zᵢ as for any other row.
//!
//! R₀ and the zᵢ are kept until the rows since then have leverages that sum to K/2, so most checkpoints
//! only sort.

use std::iter::repeat_with;
use std::sync::Arc;

use cp_core::internal::iid::{Divisor, Factor, Rows, SparseLeverages, vectorized};
use cp_core::internal::threads::for_each;

use super::layout::{Sparse, pair};
use super::share::PART;
use super::{History, Subject, TILE};

/// Rows whose leverage is beyond this many classes share the last one.
const CLASSES: usize = 12;

/// The first class reaches to this many times the median √h. Each class costs a search of its own, so
/// the first takes nearly all ordinary rows, unless keys are so crowded that narrower bands save more.
const FIRST_CLASS: f64 = 2.1;
const FIRST_CLASS_IF_CROWDED: f64 = 1.2;

/// If 1 − h is below this, a row's key is ill-conditioned, so the row is read for every answer.
const LEAST_COMPLEMENT: f64 = 1e-6;

/// A factor of the Gram matrix, and each row's class and sketch under it, from the oldest row on.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    pub(super) factor: Factor,
    /// The history when the factor was taken.
    pub(super) history: History,
    /// The sum of the leverages of the rows that have come since.
    pub(super) added: f64,
    pub(super) divisor: Divisor,
    /// The greatest l of the first class, scaled and not. Each later class allows three times more.
    base: (f64, f64),
    pub(super) bounds: Vec<Bounds>,
    /// The class of each row.
    pub(super) classes: Vec<u8>,
    /// What each row is multiplied by to give its score. Those past its end are 1.
    pub(super) multiples: Vec<f64>,
    /// Each row's sketch, times its multiple: whitened and in [pairs](pair), or in the `sparse` form.
    pub(super) sketches: Vec<u32>,
    pub(super) sparse: Option<Sparse>,
    /// A quick way to the leverages, which are all that sparse sketches need of the factor.
    shortcut: Option<Arc<SparseLeverages>>,
}

/// The bounds for a class: rows of similar leverage, so that one outlier does not widen every band.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bounds {
    /// The greatest scaled l among them, and the greatest factor of a weighted row.
    pub(super) reach: (f64, f64),
    /// The greatest h / (1 − h), if the scores depend on that.
    pub(super) odds: f64,
}

impl Basis {
    /// The memory of a `stale` one is used again, since new pages take long to touch.
    pub(super) fn new(subject: &Subject<'_>, stale: Option<Self>, is_crowded: bool) -> Self {
        let mut sketches = stale.map(|stale| stale.sketches).unwrap_or_default();
        sketches.clear();
        let mut basis = Self {
            factor: subject.fitted.fit.factor().clone(),
            history: subject.history,
            divisor: subject.query.divisor,
            added: 0.0,
            base: (0.0, 0.0),
            bounds: Vec::new(),
            classes: Vec::new(),
            multiples: Vec::new(),
            sketches,
            sparse: None,
            shortcut: None,
        };
        let (rows, places) = (&subject.fitted.rows, subject.places);
        basis.sparse = Sparse::new(rows, places, &subject.query.projection, basis.words());
        let shortcut = basis.sparse.as_ref().and_then(|_| SparseLeverages::new(&basis.factor));
        basis.shortcut = shortcut.map(Arc::new);
        let reach = if is_crowded { FIRST_CLASS_IF_CROWDED } else { FIRST_CLASS };
        let medians = basis.median_lengths(rows, places);
        basis.base = (reach * medians.0, reach * medians.1);
        basis
    }

    /// A copy that can classify new rows, and has nothing of the old ones but their bounds.
    pub(super) fn without_rows(&self) -> Self {
        let (factor, bounds) = (self.factor.clone(), self.bounds.clone());
        let (sparse, shortcut) = (self.sparse.clone(), self.shortcut.clone());
        let (classes, multiples, sketches) = Default::default();
        Self { factor, bounds, sparse, shortcut, classes, multiples, sketches, ..*self }
    }

    /// The number of words in a row's sketch.
    #[inline]
    pub(super) fn words(&self) -> usize {
        self.sparse.as_ref().map_or(self.factor.rank().div_ceil(2), Sparse::words)
    }

    /// Whether it can be kept: it has the current fit's columns and origin, and at least half its
    /// rows. More rows shrink every l, but lengthen the movements of the fit by as much, so the
    /// bounds stay as tight, unless the new rows have high leverage.
    pub(super) fn suits(&self, subject: &Subject<'_>) -> bool {
        self.factor.has_columns_of(subject.fitted.fit.factor())
            && self.factor.recentred(&subject.query.projection).is_none()
            && subject.history.steps - self.history.steps <= self.factor.rows()
            && self.added < 0.5 * self.factor.rank() as f64
    }

    /// A row's leverage, or `None` if it is outside the span of the factor.
    #[inline]
    pub(super) fn leverage(&self, x: &[f64], weight: f64) -> Option<f64> {
        let quick = self.shortcut.as_ref().and_then(|shortcut| shortcut.of(x, &mut Vec::new()));
        quick.map(|it| it * weight).or_else(|| Some(self.factor.predict(x, weight)?.2))
    }

    /// Takes in the rows that it does not have yet. `leverages` is scratch space.
    pub(super) fn extend(&mut self, subject: &Subject<'_>, leverages: &mut Vec<f64>) {
        let (rows, new) = (&subject.fitted.rows, &subject.places[self.classes.len()..]);
        let (mut sketches, words) = (std::mem::take(&mut self.sketches), self.words());
        let start = sketches.len();
        leverages.resize(leverages.len().max(new.len()), 0.0);
        if self.sparse.is_none() {
            sketches.resize(start + new.len() * words, 0);
        }
        // Sparse sketches are written afterwards, so each part gets no room for pairs.
        let pairs = sketches[start..].chunks_mut(PART * words).chain(repeat_with(Default::default));
        let parts = new.chunks(PART).zip(leverages.chunks_mut(PART)).zip(pairs);
        for_each(subject.helpers_for(new.len()), parts, |((places, leverages), pairs)| {
            self.whiten(rows, places, leverages, pairs);
        });
        self.sketches = sketches;
        for (&place, &leverage) in new.iter().zip(&*leverages) {
            let (class, multiple) = self.classify(rows, place, leverage);
            self.push(rows.row(place as usize).0, class, multiple);
        }
    }

    /// Writes the leverages of some rows, and their sketches unless those are sparse.
    fn whiten(&self, rows: &Rows, places: &[u32], leverages: &mut [f64], pairs: &mut [u32]) {
        let (rank, mut scratch) = (self.factor.rank(), Vec::new());
        let mut z = vec![[0.0; TILE]; rank.next_multiple_of(2)];
        let mut pairs = pairs.chunks_mut(TILE * self.words());
        vectorized(
            #[inline(always)]
            || {
                for (tile, leverages) in places.chunks(TILE).zip(leverages.chunks_mut(TILE)) {
                    let features = std::array::from_fn(|lane| {
                        rows.row(tile[lane.min(tile.len() - 1)] as usize).0
                    });
                    let unweighted = match self.by_shortcut(features, &mut scratch) {
                        Some(leverages) => leverages,
                        None => self.factor.whiten(features, &mut z[..rank]),
                    };
                    let mut multiples = [1.0; TILE];
                    for (lane, &place) in tile.iter().enumerate() {
                        let weight = rows.weight(place as usize);
                        leverages[lane] = unweighted[lane] * weight;
                        multiples[lane] = self.multiple(leverages[lane], weight);
                    }
                    if let Some(pairs) = pairs.next() {
                        write_pairs(&z, &multiples, pairs);
                    }
                }
            },
        );
    }

    fn by_shortcut(&self, features: [&[f64]; TILE], scratch: &mut Vec<f64>) -> Option<[f64; TILE]> {
        let (shortcut, mut leverages) = (self.shortcut.as_ref()?, [0.0; TILE]);
        for (leverage, x) in leverages.iter_mut().zip(features) {
            *leverage = shortcut.of(x, scratch)?;
        }
        Some(leverages)
    }

    /// Appends a row, and returns its sketch if that is sparse. Otherwise its pairs are written already.
    #[inline(always)]
    pub(super) fn push(&mut self, x: &[f64], class: u8, multiple: f64) -> Option<&[u32]> {
        if multiple != 1.0 {
            self.multiples.resize(self.classes.len(), 1.0);
            self.multiples.push(multiple);
        }
        self.classes.push(class);
        let start = self.sketches.len();
        self.sparse.as_mut()?.write(x, multiple, &mut self.sketches);
        Some(&self.sketches[start..])
    }

    /// The class of a row with this leverage, whose bounds it widens, and the row's multiple.
    #[inline(always)]
    pub(super) fn classify(&mut self, rows: &Rows, place: u32, leverage: f64) -> (u8, f64) {
        let (root, scale) = (leverage.sqrt(), self.scale(leverage));
        let (mut size, mut odds, mut number, mut limit) = (root * scale / self.base.0, 0.0, 0, 1.0);
        if self.divisor != Divisor::One {
            let is_trusted = 1.0 - leverage > LEAST_COMPLEMENT;
            odds = if is_trusted { leverage / (1.0 - leverage) } else { f64::INFINITY };
            size = size.max(odds.sqrt() / self.base.1);
        }
        while size > limit && number + 1 < CLASSES {
            (number, limit) = (number + 1, 3.0 * limit);
        }
        if number >= self.bounds.len() {
            self.bounds.resize(number + 1, Bounds::default());
        }
        let Bounds { reach, odds: most } = &mut self.bounds[number];
        (*reach, *most) = ((reach.0.max(root * scale), reach.1.max(scale)), most.max(odds));
        (number as u8, self.multiple(leverage, rows.weight(place as usize)))
    }

    /// What a row is multiplied by to give its score.
    #[inline(always)]
    fn multiple(&self, leverage: f64, weight: f64) -> f64 {
        match (self.divisor, weight) {
            (Divisor::One, 1.0) => 1.0,
            _ => self.scale(leverage) * weight.sqrt(),
        }
    }

    /// What a weighted row with this leverage is multiplied by to give its score.
    #[inline(always)]
    fn scale(&self, leverage: f64) -> f64 {
        let complement = if 1.0 - leverage > LEAST_COMPLEMENT { 1.0 - leverage } else { 1.0 };
        self.divisor.of(complement).recip()
    }

    /// The median l of rows spread over the group, scaled and not.
    fn median_lengths(&self, rows: &Rows, places: &[u32]) -> (f64, f64) {
        let chosen: [u32; TILE] = std::array::from_fn(|k| places[k * places.len() / TILE]);
        let features = chosen.map(|place| rows.row(place as usize).0);
        let leverages = self.factor.whiten(features, &mut vec![[0.0; TILE]; self.factor.rank()]);
        let typical = |is_scaled: bool| {
            let mut lengths: [f64; TILE] = std::array::from_fn(|k| {
                let leverage = leverages[k] * rows.weight(chosen[k] as usize);
                leverage.sqrt() * if is_scaled { self.scale(leverage) } else { 1.0 }
            });
            lengths.select_nth_unstable_by(TILE / 2, f64::total_cmp).1.max(1e-300)
        };
        (typical(true), typical(false))
    }
}

/// Writes the sketches of as many rows of a whitened tile as there is room for.
#[inline(always)]
fn write_pairs(z: &[[f64; TILE]], multiples: &[f64; TILE], sketches: &mut [u32]) {
    let words = z.len() / 2;
    for (word, [first, second]) in z.as_chunks().0.iter().enumerate() {
        let mut pairs = [0; TILE];
        for lane in 0..TILE {
            pairs[lane] = pair(multiples[lane] * first[lane], multiples[lane] * second[lane]);
        }
        for (sketch, pair) in sketches.chunks_exact_mut(words).zip(pairs) {
            sketch[word] = pair;
        }
    }
}
