//! Sorting rows by class and key, in time nearly linear in their number.

use cp_core::internal::iid::order;
use cp_core::internal::threads::for_each;

/// A sort key: a row's class and rounded key in the upper half, and its number in the lower.
pub(super) type Tag = u64;

/// The bits of a rounded key. The classes take the other four.
const BITS: u32 = 28;

/// Keys beyond this many units are rounded to it.
const SPAN: f64 = 4.0;

/// Fewer rows than this are sorted by comparison.
const FEW: usize = 600;

/// More rows than this are split first, so that each piece is sorted within the cache.
const MANY: usize = 1 << 15;

/// Any `per_unit` gives the right order, and one that brings most keys near 1 gives it quickly.
#[inline(always)]
pub(super) fn tag(row: usize, class: u8, (key, per_unit): (f64, f64)) -> Tag {
    let (middle, top) = (f64::from(1 << (BITS - 1)), f64::from((1 << BITS) - 1));
    let rounded = (middle + key * per_unit * (middle / SPAN)).clamp(0.0, top) as u32;
    u64::from(u32::from(class) << BITS | rounded) << 32 | row as u64
}

#[inline(always)]
pub(super) fn number(tag: Tag) -> usize {
    tag as u32 as usize
}

#[inline(always)]
pub(super) fn class(tag: Tag) -> usize {
    (tag >> (32 + BITS)) as usize
}

/// Puts tags in order of class and then of the `key` of their row, and leaves the order of equal keys
/// to `settle`.
pub(super) fn sort(
    tags: &mut [Tag],
    helpers: usize,
    key: impl Fn(usize) -> f64 + Sync,
    settle: impl Fn(&mut [Tag]) + Sync,
) {
    // A quarter more than an even share, since a split is only roughly even.
    let share = tags.len() * 5 / (4 * (1 + helpers));
    for_each(helpers, pieces(tags, share), |part| {
        let mut spare = Vec::new();
        for piece in pieces(part, MANY) {
            by_upper_halves(piece, &mut spare);
            for close in piece.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|it| it.len() > 1) {
                close.sort_unstable_by_key(|&tag| order(key(number(tag))));
                let ties = close.chunk_by_mut(|&a, &b| key(number(a)) == key(number(b)));
                ties.filter(|ties| ties.len() > 1).for_each(&settle);
            }
        }
    });
}

/// Splits tags into pieces that can be sorted each by itself. A piece has more than `most` only if
/// most of its upper halves are equal.
fn pieces(tags: &mut [Tag], most: usize) -> impl Iterator<Item = &mut [Tag]> {
    let mut waiting = vec![tags];
    std::iter::from_fn(move || {
        let mut piece = waiting.pop()?;
        while piece.len() > most.max(FEW) {
            let below = partition(piece);
            if below == 0 {
                break;
            }
            let upper;
            (piece, upper) = piece.split_at_mut(below);
            waiting.push(upper);
        }
        Some(piece)
    })
}

/// Moves to the front the tags whose upper halves are below the median of a sample, and counts them.
fn partition(tags: &mut [Tag]) -> usize {
    const SAMPLE: usize = 512;
    let mut sample: [Tag; SAMPLE] = std::array::from_fn(|k| tags[k * tags.len() / SAMPLE]);
    let (pivot, mut below) = (*sample.select_nth_unstable(SAMPLE / 2).1 >> 32 << 32, 0);
    for at in 0..tags.len() {
        let is_below = tags[at] < pivot;
        tags.swap(at, below);
        below += usize::from(is_below);
    }
    below
}

/// A radix sort from the lowest digit up, of as many digits as the upper halves differ in.
fn by_upper_halves(tags: &mut [Tag], spare: &mut Vec<Tag>) {
    const DIGIT: usize = 11;
    const RADIX: usize = 1 << DIGIT;
    if tags.len() < FEW {
        return tags.sort_unstable();
    }
    let digit = |tag: Tag, pass: usize| (tag >> (32 + DIGIT * pass)) as usize % RADIX;
    let mut counts = [[0u32; RADIX]; 3];
    for &tag in &*tags {
        (0..3).for_each(|pass| counts[pass][digit(tag, pass)] += 1);
    }
    spare.resize(tags.len(), 0);
    let (mut from, mut to, mut is_in_spare) = (tags, &mut spare[..], false);
    for (pass, next) in counts.iter_mut().enumerate() {
        if next[digit(from[0], pass)] as usize == from.len() {
            continue;
        }
        next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for &tag in &*from {
            let next = &mut next[digit(tag, pass)];
            to[*next as usize] = tag;
            *next += 1;
        }
        (from, to, is_in_spare) = (to, from, !is_in_spare);
    }
    if is_in_spare {
        to.copy_from_slice(from);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_order_of_a_comparison_sort() {
        let (small, large) = ([(0, 1.0), (90, 1.0), (5000, 1.0)], 3 * MANY);
        let extreme = [(5000, 1e-300), (5000, 1e300), (large, 1.0), (large, 1e-300)];
        for (length, per_unit) in small.into_iter().chain(extreme) {
            for (classes, helpers) in [(12, 0), (12, 2), (1, 1)] {
                let class_of = |row: usize| row * row % classes;
                let key = |row: usize| ((row % 1700) as f64).tan().powi(3);
                let tag = |row| tag(row, class_of(row) as u8, (key(row), per_unit));
                let mut tags: Vec<Tag> = (0..length).map(tag).collect();
                sort(&mut tags, helpers, key, <[Tag]>::sort_unstable);
                let mut want: Vec<_> = (0..length).map(|row| (class_of(row), row)).collect();
                want.sort_by_key(|&(class, row)| (class, order(key(row))));
                assert!(tags.iter().map(|&it| (class(it), number(it))).eq(want));
            }
        }
    }
}
