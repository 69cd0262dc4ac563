//! Sorting rows by class and key, in time linear in their number.

use cp_core::internal::iid::order;

/// A row's number in the lower half, and in the upper its class and then its key, rounded.
pub(super) type Tag = u64;

/// The bits of a rounded key. The classes take the other four.
const BITS: u32 = 28;

/// Keys beyond this many units are rounded to it.
const SPAN: f64 = 4.0;

/// Fewer rows than this are sorted by comparison.
const FEW: usize = 600;

#[inline(always)]
pub(super) fn number(tag: Tag) -> usize {
    tag as u32 as usize
}

#[inline(always)]
pub(super) fn class(tag: Tag) -> usize {
    (tag >> (32 + BITS)) as usize
}

/// Lists the rows in `tags` in order of class and then of key, and leaves the order of equal keys to
/// `settle`. Any `per_unit` gives that order, and one that brings most keys near 1 gives it quickly.
pub(super) fn sort(
    classes: &[u8],
    (key, per_unit): (impl Fn(usize) -> f64, f64),
    [tags, spare]: &mut [Vec<Tag>; 2],
    mut settle: impl FnMut(&mut [Tag]),
) {
    let (middle, top) = (f64::from(1 << (BITS - 1)), f64::from((1 << BITS) - 1));
    let tag = |(row, &class): (usize, &u8)| {
        let rounded = (middle + key(row) * per_unit * (middle / SPAN)).clamp(0.0, top) as u32;
        u64::from(u32::from(class) << BITS | rounded) << 32 | row as u64
    };
    tags.clear();
    tags.extend(classes.iter().enumerate().map(tag));
    if tags.len() < FEW {
        tags.sort_unstable();
    } else {
        by_upper_halves(tags, spare);
    }
    for close in tags.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|close| close.len() > 1) {
        close.sort_unstable_by_key(|&tag| order(key(number(tag))));
        let ties = close.chunk_by_mut(|&a, &b| key(number(a)) == key(number(b)));
        ties.filter(|ties| ties.len() > 1).for_each(&mut settle);
    }
}

/// A radix sort in three passes, from the lowest digit up.
fn by_upper_halves(tags: &mut Vec<Tag>, spare: &mut Vec<Tag>) {
    const RADIX: usize = 1 << 11;
    let digit = |tag: Tag, pass: usize| (tag >> (32 + 11 * pass)) as usize % RADIX;
    let mut counts = [[0u32; RADIX]; 3];
    for &tag in &*tags {
        (0..3).for_each(|pass| counts[pass][digit(tag, pass)] += 1);
    }
    spare.resize(tags.len(), 0);
    for (pass, next) in counts.iter_mut().enumerate() {
        next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for &tag in &*tags {
            let next = &mut next[digit(tag, pass)];
            spare[*next as usize] = tag;
            *next += 1;
        }
        std::mem::swap(tags, spare);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_order_of_a_comparison_sort() {
        for (length, per_unit) in [(0, 1.0), (90, 1.0), (5000, 1.0), (5000, 1e-300), (5000, 1e300)]
        {
            let classes: Vec<u8> = (0..length).map(|row| (row * row % 12) as u8).collect();
            let key = |row: usize| ((row % 1700) as f64).tan().powi(3);
            let mut lists = [vec![7; 100], vec![7; 100]];
            sort(&classes, (key, per_unit), &mut lists, <[Tag]>::sort_unstable);
            let mut want: Vec<_> =
                (0..length).map(|row| (usize::from(classes[row]), row)).collect();
            want.sort_by_key(|&(class, row)| (class, order(key(row))));
            assert_eq!(
                lists[0].iter().map(|&it| (class(it), number(it))).collect::<Vec<_>>(),
                want
            );
        }
    }
}
