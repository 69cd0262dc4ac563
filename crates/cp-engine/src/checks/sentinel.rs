//! Numbers such as -999 that stand for a missing value, and have been learned as they are.

use cp_schema::Kind;

use crate::encoder::Encoder;
use crate::event::Event;

/// What one column has shown.
#[derive(Clone, Copy, Debug)]
struct Column {
    /// The range of the values that look like no code.
    least: f64,
    greatest: f64,
    /// The least and the greatest of those that do, each with its count.
    codes: [(f64, u64); 2],
}

/// One column for each feature, and then the target.
#[derive(Clone, Debug, Default)]
pub(super) struct Sentinels(Vec<Column>);

/// Whether a number is written with nines alone, as -9, 99.9 and 9999 are.
fn looks_like_a_code(value: f64) -> bool {
    let size = value.abs();
    (value <= -9.0 || value >= 99.0)
        && (10f64.powf(size.log10().ceil()) - size) <= 1.0
        && size.to_string().bytes().all(|byte| b"9.".contains(&byte))
}

impl Column {
    const EMPTY: Self = Self {
        least: f64::INFINITY,
        greatest: f64::NEG_INFINITY,
        codes: [(f64::INFINITY, 0), (f64::NEG_INFINITY, 0)],
    };

    #[inline]
    fn see(&mut self, value: f64) {
        if value < self.least || value > self.greatest {
            self.see_extreme(value);
        }
    }

    fn see_extreme(&mut self, value: f64) {
        if !looks_like_a_code(value) {
            (self.least, self.greatest) = (self.least.min(value), self.greatest.max(value));
            return;
        }
        for (code, extreme) in self.codes.iter_mut().zip([f64::min, f64::max]) {
            if extreme(code.0, value) == value {
                *code = (value, if code.0 == value { code.1 + 1 } else { 1 });
            }
        }
    }

    /// A code that lies farther from the other values than those are spread. It must repeat, unless
    /// it is ten times as far.
    fn code(&self) -> Option<(f64, u64)> {
        let spread = self.greatest - self.least;
        self.codes.into_iter().find(|&(code, count)| {
            let distance = (self.least - code).max(code - self.greatest);
            count > 0 && spread > 0.0 && distance > spread * if count > 1 { 1.0 } else { 10.0 }
        })
    }
}

impl Sentinels {
    #[inline]
    pub(super) fn learn(&mut self, codes: &[f64], y: f64) {
        if self.0.len() != codes.len() + 1 {
            self.0 = vec![Column::EMPTY; codes.len() + 1];
        }
        self.0.iter_mut().zip(codes).for_each(|(column, &value)| column.see(value));
        self.0[codes.len()].see(y);
    }

    /// The events of the rows since the last call.
    pub(super) fn conclude(&mut self, encoder: &Encoder) -> Vec<Event> {
        let columns = encoder.columns.features().chain([(encoder.columns.target(), Kind::Number)]);
        let seen =
            columns.zip(std::mem::take(&mut self.0)).filter(|((_, kind), _)| *kind == Kind::Number);
        let event = |((name, _), column): ((&str, _), Column)| {
            column.code().map(|(value, rows)| Event::MissingCode {
                column: name.to_owned(),
                value,
                rows,
            })
        };
        seen.filter_map(event).collect()
    }
}
