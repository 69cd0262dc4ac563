//! The counts behind the closing summary.

use cp_core::Level;
use cp_monitor::Coverage;
use cp_table::Row;

use crate::args::SideKind;
use crate::session::Answer;
use crate::widths::Widths;

/// More misses than chance gives this often are more than the level can explain.
const SURPRISING: f64 = 1e-3;

#[derive(Debug)]
pub struct Summary {
    pub rows: u64,
    unlabelled: u64,
    skipped: u64,
    side: SideKind,
    /// The size of the training set, if all rows are predicted from the same one.
    training_rows: Option<u64>,
    pub levels: Vec<Tally>,
    /// The row of the first drift alarm of this call.
    pub alarm: Option<u64>,
}

#[derive(Debug)]
pub struct Tally {
    pub coverage: Coverage,
    pub widths: Widths,
    pub first_bounded: Option<u64>,
}

impl Summary {
    pub fn new(levels: &[Level], side: SideKind, training_rows: Option<u64>) -> Self {
        let tally = |&level: &Level| Tally {
            coverage: Coverage::new(level),
            widths: Widths::new(),
            first_bounded: None,
        };
        let levels = levels.iter().map(tally).collect();
        Self { rows: 0, unlabelled: 0, skipped: 0, side, training_rows, levels, alarm: None }
    }

    #[inline]
    pub fn push(&mut self, row: Row<'_>, answer: &Answer) {
        self.rows += 1;
        self.skipped += u64::from(row.is_skipped());
        self.unlabelled += u64::from(!row.is_skipped() && row.target().is_none());
        for (tally, interval) in self.levels.iter_mut().zip(&answer.intervals) {
            if let Some(y) = row.target() {
                tally.coverage.update(!interval.contains(y));
            }
            // A one-sided interval is as wide as its bound is far from the point prediction.
            let (width, is_bounded) = match (self.side, answer.point.unwrap_or(0.0)) {
                (SideKind::Both, _) => {
                    (interval.width(), interval.width().is_finite() && !interval.is_empty())
                }
                (SideKind::Lower, point) => {
                    (point - interval.lower(), interval.lower().is_finite())
                }
                (SideKind::Upper, point) => {
                    (interval.upper() - point, interval.upper().is_finite())
                }
            };
            tally.widths.push(width.max(0.0));
            if is_bounded {
                tally.first_bounded.get_or_insert(row.number());
            }
        }
    }

    pub fn width_name(&self) -> &'static str {
        if self.side == SideKind::Both { "median width" } else { "median distance to the bound" }
    }

    /// Whether the misses at a level are more than it can explain.
    pub fn is_excessive(&self, coverage: &Coverage) -> bool {
        // Predictions from one training set share its luck, so they count as fewer trials.
        let (steps, misses) = (coverage.steps() as f64, coverage.misses() as f64);
        let share =
            self.training_rows.map_or(1.0, |rows| (1.0 + steps / (rows as f64 + 1.0)).recip());
        let effective = Coverage::from_counts(
            coverage.level(),
            (steps * share).ceil() as u64,
            (misses * share) as u64,
        );
        effective.excess_probability() < SURPRISING
    }

    pub fn count_rows(&self) -> String {
        let mut text = plural(self.rows, "row", "rows");
        for (count, what) in
            [(self.unlabelled, "without a target"), (self.skipped, "skipped for a missing feature")]
        {
            if count > 0 {
                text += &format!(", {count} {what}");
            }
        }
        text
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines = vec![self.count_rows()];
        for Tally { coverage, widths, first_bounded } in &self.levels {
            let mut parts = Vec::new();
            if coverage.steps() > 0 {
                let misses = plural(coverage.misses(), "miss", "misses");
                parts.push(format!("{misses} against {:.1} expected", coverage.expected()));
            }
            parts.extend(
                widths
                    .median()
                    .map(|median| format!("{} {}", self.width_name(), rounded(median, 4))),
            );
            parts.push(
                first_bounded
                    .map_or("never bounded".into(), |row| format!("first bounded at row {row}")),
            );
            lines.push(format!("epsilon {}: {}", coverage.level().epsilon(), parts.join(", ")));
        }
        let excessive = self
            .levels
            .iter()
            .map(|tally| &tally.coverage)
            .filter(|coverage| self.is_excessive(coverage));
        let excessive: Vec<Level> = excessive.map(Coverage::level).collect();
        if !excessive.is_empty() {
            lines.push(format!(
                "warning: more misses than epsilon {} can explain, so the model's assumptions do not hold here. \
                 If the data change over time, --monitor shows where, and --window N or --adapt RATE helps",
                crate::settings::list(&excessive)
            ));
        }
        lines
    }
}

pub fn plural(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// A number to the given significant digits, for people to read.
pub fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if short == 0.0 || (1e-4..1e9).contains(&short.abs()) {
        (short + 0.0).to_string()
    } else {
        format!("{short:e}")
    }
}
