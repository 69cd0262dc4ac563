//! Results in the form that a reviewer reads.

use cp_core::Result;

use crate::figures::Figure;
use crate::models::CONFIDENCES;
use crate::text_table::Table;
use crate::{assumptions, drift, table};

/// A figure's values. Two decimals are far coarser than any difference between processors. Errors
/// are listed by step and not accumulated, so that one more error is one more line.
pub fn of_figure(figure: &Figure) -> Table {
    let (run, mut rows) = (&figure.run, Vec::<Vec<String>>::new());
    for index in 0..run.errors[0].len() {
        let erred = |level: usize| {
            run.errors[level][index]
                > index.checked_sub(1).map_or(0, |before| run.errors[level][before])
        };
        let cell = |level: usize| match figure.shows_errors {
            true => if erred(level) { "error" } else { "-" }.to_owned(),
            false => format!("{:.2}", run.medians[level][index]),
        };
        let cells = [0, 1, 2].map(cell);
        if if figure.shows_errors {
            erred(0)
        } else {
            rows.last().is_none_or(|last| last[1..] != cells)
        } {
            rows.push([(index + 1).to_string()].into_iter().chain(cells).collect());
        }
    }
    let first = if figure.shows_errors { "At step" } else { "From step" };
    Table::new(&figure.title, &[&[first], &CONFIDENCES[..]].concat(), rows)
}

/// Table 1 and the studies, each with its name.
pub fn tables(seed: u64) -> Result<[(&'static str, Table); 4]> {
    Ok([
        ("table_1", table::table(&table::entries(seed)?)),
        ("assumptions", assumptions::table(seed)?),
        ("false_alarms", drift::false_alarms(seed)?),
        ("delays", drift::delays(seed)?),
    ])
}
