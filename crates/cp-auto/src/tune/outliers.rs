//! Finding the few rows that stand far apart from all others, such as a mistyped target.

/// At most this share of the rows are outliers, or two rows if that is more.
const MOST_SHARE: f64 = 0.01;

/// The items, without the few whose sizes are over `gap` times those of all the others. Returns
/// `None` if there is no such outlier.
pub(super) fn without_outliers<T: Copy>(items: &[T], sizes: &[f64], gap: f64) -> Option<Vec<T>> {
    let mut falling: Vec<f64> = sizes.iter().map(|size| size.abs()).collect();
    falling.sort_unstable_by(|a, b| b.total_cmp(a));
    let most = ((MOST_SHARE * items.len() as f64) as usize).max(2).min(items.len() / 8);
    let limit = falling[(1..=most).rfind(|&count| falling[count - 1] > gap * falling[count])?];
    Some(items.iter().zip(sizes).filter(|(_, size)| size.abs() <= limit).map(|it| *it.0).collect())
}
