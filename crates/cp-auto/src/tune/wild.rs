//! Finding the few rows that stand far apart from all others, such as a mistyped target.

/// At most this share of the rows are wild, or else two.
const MOST_SHARE: f64 = 0.01;

/// The items, without the few whose sizes are over `gap` times those of all the others. `None` if
/// there are no such.
pub(super) fn without_wild<T: Copy>(items: &[T], sizes: &[f64], gap: f64) -> Option<Vec<T>> {
    let mut falling: Vec<f64> = sizes.iter().map(|size| size.abs()).collect();
    falling.sort_unstable_by(|a, b| b.total_cmp(a));
    let most = ((MOST_SHARE * items.len() as f64) as usize).max(2).min(items.len() / 8);
    let tame = falling[(1..=most).rfind(|&count| falling[count - 1] > gap * falling[count])?];
    Some(items.iter().zip(sizes).filter(|(_, size)| size.abs() <= tame).map(|it| *it.0).collect())
}
