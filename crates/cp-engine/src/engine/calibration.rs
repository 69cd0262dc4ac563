//! The calibration rows of the groups and the segments, and which of those have too few.

use cp_schema::Kind;
use cp_schema::text::quote;
use cp_split::{Holds, Set};

use super::Engine;
use crate::event::{Event, Segment};
use crate::state::State;

/// The numbers above one cut and up to another. A cut is shown to eight decimals.
fn range_in_words(low: f64, high: f64, is_date: bool) -> String {
    let shown = |cut: f64| format!("{cut:.8}").parse().unwrap_or(cut) + 0.0;
    let words = match [low, high].map(shown) {
        [f64::NEG_INFINITY, f64::INFINITY] => return "of any size".into(),
        [f64::NEG_INFINITY, high] => format!("up to {high}"),
        [low, f64::INFINITY] => format!("above {low}"),
        [low, high] if low == high => format!("equal to {high}"),
        [low, high] => format!("above {low} and up to {high}"),
    };
    words + if is_date { " days after 1970" } else { "" }
}

impl State {
    /// Each category of the segments' columns, and each range of their numbers that has calibration rows.
    pub(super) fn segments(&self) -> Vec<Segment> {
        let Some(conditions) = self.model.conditions().filter(|it| it.has_segments()) else {
            return Vec::new();
        };
        let (sizes, first) =
            (self.model.sizes().unwrap_or_default(), usize::from(self.fixed.prediction.is_some()));
        let mut found = std::collections::BTreeMap::<usize, Vec<(Holds, u64)>>::new();
        for (set, rows) in sizes {
            let Set::Segment(segment) = set else { continue };
            let (feature, holds) = conditions.describe(segment);
            found.entry(feature.saturating_sub(first)).or_default().push((holds, rows));
        }
        let mut segments = Vec::new();
        for (entry, feature, category) in self.encoder.entries() {
            let column = self.encoder.name(feature);
            let is_gap = category.is_some() && self.encoder.categories[feature].is_none();
            if is_gap || !self.fixed.segments.iter().any(|name| name == column) {
                continue;
            }
            let is_date = self.encoder.columns.features().any(|it| it == (column, Kind::Date));
            let none = (
                category.map_or(Holds::Range(f64::NEG_INFINITY, f64::INFINITY), |_| Holds::Marked),
                0,
            );
            segments.extend(found.remove(&entry).unwrap_or(vec![none]).into_iter().map(
                |(holds, rows)| {
                    let values = match holds {
                        Holds::Range(low, high) => range_in_words(low, high, is_date),
                        _ => category.filter(|it| !it.is_empty()).map_or("missing".into(), quote),
                    };
                    Segment {
                        column: column.into(),
                        values,
                        rows,
                        takes_part: rows >= conditions.fewest,
                    }
                },
            ));
        }
        segments
    }
}

impl Engine {
    /// The events for groups, segments and assurances that have too few calibration rows.
    pub(super) fn too_few_rows(&self) -> impl Iterator<Item = Event> + use<> {
        let State { guarantee, groups, model, questions, .. } = &self.state;
        let epsilon = questions.least_epsilon();
        let is_small = |size: u64| size < guarantee.units_needed(epsilon);
        let needed = || self.units_needed(*guarantee, epsilon);
        let of_all = if guarantee.is_for_each_group {
            let sizes = groups.texts.iter().zip(model.calibration_by_group(groups.texts.len()));
            let groups = Vec::from_iter(sizes.filter(|it| is_small(it.1)).map(|it| it.0.clone()));
            let unit = guarantee.unit.noun();
            (!groups.is_empty()).then(|| Event::SmallGroups {
                groups,
                epsilon,
                needed: needed(),
                unit,
            })
        } else {
            let is_unassured =
                guarantee.assurance.is_some() && is_small(model.calibration_by_group(1)[0]);
            is_unassured.then(|| Event::Unassured { epsilon, needed: needed() })
        };
        let segments = self.state.segments();
        let of_segments = model
            .conditions()
            .filter(|_| segments.iter().any(|it| !it.takes_part))
            .map(|conditions| Event::SmallSegments { segments, needed: conditions.fewest });
        of_all.into_iter().chain(of_segments)
    }
}
