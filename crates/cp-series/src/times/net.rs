//! Signs that times have been misread, whatever their spelling.

use cp_forecast::{Observation, Time};

/// Two rows at which a series goes back in time, if its rows run in order for long stretches, and those
/// stretches do not. Rows that are sorted either way, or shuffled, have none.
pub(crate) fn blocks_out_of_order(rows: &[Observation]) -> Option<[&Observation; 2]> {
    let instant = |at: usize| rows[at].time.map_or(0.0, Time::instant);
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by(|&a, &b| instant(a).total_cmp(&instant(b)));
    let mut ranks = vec![0; rows.len()];
    order.into_iter().zip(0i64..).for_each(|(at, rank)| ranks[at] = rank);
    [1, -1].into_iter().find_map(|direction| {
        let blocks = ranks.chunk_by(|a, b| b - a == direction).scan(0, |start, block| {
            *start += block.len();
            Some((*start - block.len(), block))
        });
        // A few stray rows, such as late ones at the end, make no block.
        let blocks = Vec::from_iter(blocks.filter(|(_, block)| block.len() >= 3));
        let within: usize = blocks.iter().map(|(_, block)| block.len()).sum();
        let two = blocks.windows(2).find(|two| (two[1].1[0] - two[0].1[0]) * direction < 0)?;
        (4 * within >= 3 * rows.len())
            .then(|| [&rows[two[0].0 + two[0].1.len() - 1], &rows[two[1].0]])
    })
}

/// The numbers before and after the first jump, if the distinct `numbers` jump at regular places, or
/// wherever their last digits start again under a new year.
pub(crate) fn regular_jumps(mut numbers: Vec<f64>) -> Option<[f64; 2]> {
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    let step = numbers.windows(2).map(|two| two[1] - two[0]).fold(f64::MAX, f64::min);
    let runs = Vec::from_iter(numbers.chunk_by(|a, b| b - a < 2.5 * step));
    let [first, second, ..] = runs[..] else { return None };
    let starts_a_year = |run: &&[f64]| {
        let digits = (run[0] / step).round().to_string();
        let (year, rest) = digits.split_at_checked(4).unwrap_or_default();
        ("1800".."2200").contains(&year)
            && !rest.is_empty()
            && matches!(rest.trim_start_matches('0'), "" | "1" | "101")
    };
    let mut inner = Vec::from_iter(runs[1..runs.len() - 1].iter().map(|run| run.len()));
    inner.sort_unstable();
    let usual = inner.get(inner.len() / 2).copied().unwrap_or(0);
    let alike = inner.iter().filter(|length| length.abs_diff(usual) <= usual / 10).count();
    let is_regular = usual >= 2 && inner.len() >= 3 && 5 * alike >= 4 * inner.len();
    let is_yearly =
        runs[1..].iter().all(starts_a_year) && second[0] - first[first.len() - 1] > 5.0 * step;
    (is_regular || is_yearly).then(|| [first[first.len() - 1], second[0]])
}
