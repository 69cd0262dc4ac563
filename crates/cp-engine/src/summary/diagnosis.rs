//! Where the intervals fail, and what would help.

use cp_core::Level;
use cp_monitor::Coverage;
use cp_schema::guarantee::Kind;

use super::RunSummary;
use super::misses::{BySize, Count};
use crate::engine::{Engine, Inspection};
use crate::settings::{Model, ScoreFunction};
use crate::state::MOST_NEEDED_WHILE_LEAN;

/// Each of the tests here finds a fault in data that fit the model less often than this.
const FALSE_ALARMS: f64 = 0.002;

/// A part's miss rate is not worth a warning until it is this many times the level.
const NOTABLE: f64 = 1.3;

/// The result of [`RunSummary::diagnose`]. Miss rates are those of the first level.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The misses in each column of categories.
    pub by_category: Vec<Breakdown>,
    /// The misses in up to five parts, from the lowest predictions up, with the least of each part.
    pub by_size: Vec<(f64, Coverage)>,
    /// What deserves a warning or a hint.
    pub findings: Vec<Finding>,
    /// What a self-tuning or split model had learned by the end.
    pub tuned: Option<Inspection>,
}

/// The misses in one column of categories.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Breakdown {
    /// The column's name.
    pub column: String,
    /// Its categories, from the one whose misses are hardest to put down to chance.
    pub categories: Vec<(String, Coverage)>,
}

/// Something that another option would improve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// One category is missed too often. Groups or segments would even that out.
    #[non_exhaustive]
    Category {
        /// The column's name.
        column: String,
        /// The category.
        category: String,
        /// Its misses.
        coverage: Coverage,
    },
    /// The lowest or the highest fifth of a feature of numbers is missed too often.
    #[non_exhaustive]
    Fifth {
        /// The column's name.
        column: String,
        /// Whether it is the highest.
        is_high: bool,
        /// The least value of the rows that are above the border.
        border: f64,
        /// Its misses.
        coverage: Coverage,
    },
    /// The predictions of one size are missed too often.
    #[non_exhaustive]
    Size {
        /// Which part of [`Diagnosis::by_size`] they are.
        part: usize,
        /// The least target so far, which tells whether a transform would take them all.
        least_target: f64,
    },
    /// No target is negative, but many lower bounds are.
    #[non_exhaustive]
    NegativeBounds {
        /// How many.
        count: u64,
        /// The least target.
        least_target: f64,
    },
    /// This many intervals were unbounded, or over ten times the usual width, in a table with
    /// categories. The studentized score narrows those of rare ones.
    RareCategories(u64),
    /// There are too few rows for a level, in all or in the window.
    #[non_exhaustive]
    TooFewRows {
        /// The level.
        epsilon: f64,
        /// The number of rows, or of clusters, to learn first, in each group if there are groups.
        needed: u64,
        /// Whether a model that was fitted with this level would need fewer.
        is_for_fitting: bool,
    },
    /// The residuals of a plain IID model have a pattern, which the self-tuning model would use.
    #[non_exhaustive]
    Pattern {
        /// Whether they curve.
        is_curved: bool,
        /// Whether their spread is uneven.
        is_uneven: bool,
    },
    /// The residuals are correlated in row order, as those of a time series are.
    #[non_exhaustive]
    Serial {
        /// How many rows apart the correlation is strongest.
        lag: usize,
        /// Its size.
        correlation: f64,
    },
}

impl RunSummary {
    /// Looks for where the intervals fail, allowing for the number of places looked in. `engine` is
    /// the one that gave the answers.
    pub fn diagnose(&self, engine: &Engine) -> Diagnosis {
        let level = self.levels[0].coverage.level();
        let counted = |(steps, misses): Count| Coverage::from_counts(level, steps, misses);
        let per_unit = self.levels[0].rows_per_unit();
        let by_category = self.breakdowns(engine, level, per_unit);
        let by_size: Vec<_> = self
            .by_size
            .parts()
            .into_iter()
            .map(|(least, count)| (least, counted(count)))
            .collect();

        let comparisons = by_category.iter().map(|column| column.categories.len()).sum();
        let mut findings = Vec::new();
        for Breakdown { column, categories } in
            by_category.iter().filter(|it| it.categories.len() > 1)
        {
            let worst = categories
                .iter()
                .find(|(_, coverage)| self.stands_out(*coverage, comparisons, per_unit));
            findings.extend(worst.cloned().map(|(category, coverage)| Finding::Category {
                column: column.clone(),
                category,
                coverage,
            }));
        }
        findings.extend(self.fifths(engine, level, per_unit));
        let excessive = (0..by_size.len())
            .filter(|&at| self.stands_out(by_size[at].1, by_size.len(), per_unit));
        let worst = excessive.min_by(|&a, &b| {
            self.surprise(by_size[a].1, per_unit).total_cmp(&self.surprise(by_size[b].1, per_unit))
        });
        // A category that is missed is often all of one size, and is then the better explanation.
        let worst = worst.filter(|_| findings.is_empty());
        findings.extend(worst.map(|part| Finding::Size { part, least_target: self.least_target }));
        findings.extend(self.hints(engine));
        let tuned = matches!(self.settings.model, Some(Model::Auto | Model::Split))
            .then(|| engine.inspect());
        Diagnosis { by_category, by_size, findings, tuned }
    }

    /// For each feature of numbers, an end that is missed too often.
    fn fifths(&self, engine: &Engine, level: Level, per_unit: f64) -> Vec<Finding> {
        let columns = &self.by_number.columns;
        let of_column =
            |(at, sizes): &(usize, BySize)| {
                let parts = Some(sizes.parts()).filter(|parts| parts.len() > 1)?;
                let (first, last) = (parts[0], parts[parts.len() - 1]);
                [(false, parts[1].0, first.1), (true, last.0, last.1)].into_iter().find_map(
                    |(is_high, border, count)| {
                        let coverage = Coverage::from_counts(level, count.0, count.1);
                        let column = || engine.state.encoder.name(*at).to_owned();
                        self.stands_out(coverage, 2 * columns.len(), per_unit)
                            .then(|| Finding::Fifth { column: column(), is_high, border, coverage })
                    },
                )
            };
        columns.iter().filter_map(of_column).collect()
    }

    /// Whether a part is missed too often, and more often than all rows are.
    fn stands_out(&self, part: Coverage, comparisons: usize, per_unit: f64) -> bool {
        let all = self.levels[0].guaranteed();
        let rate = part.level().epsilon().max(all.misses() as f64 / all.steps() as f64);
        part.misses() as f64 > NOTABLE * rate * part.steps() as f64
            && self.surprise(part, per_unit) * (comparisons as f64) < FALSE_ALARMS
    }

    fn breakdowns(&self, engine: &Engine, level: Level, per_unit: f64) -> Vec<Breakdown> {
        let (encoder, groups) = (&engine.state.encoder, &engine.state.groups);
        let breakdown = |(at, counts): &(usize, Vec<Count>)| {
            let (column, labels) = match encoder.categories.get(*at) {
                Some(labels) => (encoder.name(*at), labels.as_ref()?),
                None => (self.settings.group.as_deref()?, groups),
            };
            let met = labels.texts.iter().zip(counts).filter(|(_, count)| count.0 > 0);
            let mut categories: Vec<_> = met
                .map(|(text, count)| (text.clone(), Coverage::from_counts(level, count.0, count.1)))
                .collect();
            categories.sort_by_cached_key(|(_, coverage)| {
                self.surprise(*coverage, per_unit).abs().to_bits()
            });
            (!categories.is_empty()).then(|| Breakdown { column: column.to_owned(), categories })
        };
        self.by_category.columns.iter().filter_map(breakdown).collect()
    }

    fn hints(&self, engine: &Engine) -> Vec<Finding> {
        let (settings, steps, mut hints) =
            (&self.settings, self.levels[0].coverage.steps(), Vec::new());
        let guarantee = self.guarantee;
        let (count, least_target) = (self.negative_bounds, self.least_target);
        if least_target >= 0.0 && count >= 20 && 5 * count >= steps && settings.range.is_none() {
            hints.push(Finding::NegativeBounds { count, least_target });
        }
        let widths = &self.levels[0].widths;
        let wide = widths
            .median()
            .map_or(0, |usual| widths.beyond(10.0 * usual.min(1e300)))
            .saturating_sub(self.early);
        let is_iid = settings.model == Some(Model::Iid) && !guarantee.is_over_a_random_split;
        if is_iid
            && matches!(settings.score, Some(ScoreFunction::Absolute | ScoreFunction::Signed))
            && !guarantee.is_for_each_group
            && guarantee.kind == Kind::Probability
            && !self.by_category.columns.is_empty()
            && wide >= (steps / 50).max(5)
        {
            hints.push(Finding::RareCategories(wide));
        }
        for tally in &self.levels {
            let epsilon = tally.coverage.level().epsilon();
            let needed = engine.units_needed(guarantee, epsilon);
            // The self-tuning model can be bounded before its first tuning, and then not for a while.
            let has_lapsed = settings.model == Some(Model::Auto)
                && engine.state.rows_learned < needed
                && tally.is_last_unbounded;
            let has_small_groups =
                guarantee.is_for_each_group && !self.is_online() && tally.unbounded > 0;
            let has_small_segments = guarantee.is_for_each_segment
                && !self.is_online()
                && tally.unbounded > 0
                && engine.state.rows_learned >= needed;
            if has_small_segments {
                hints.push(Finding::TooFewRows { epsilon, needed: u64::MAX, is_for_fitting: true });
            } else if tally.is_never_informative() || has_lapsed || has_small_groups {
                let is_for_fitting = settings.model == Some(Model::Auto)
                    && guarantee.units_needed(epsilon) > MOST_NEEDED_WHILE_LEAN;
                hints.push(Finding::TooFewRows { epsilon, needed, is_for_fitting });
            }
        }
        let is_plain = is_iid
            && settings.transform.is_none()
            && settings.weights.is_none()
            && !guarantee.is_for_each_group;
        if let Some((lag, correlation)) = engine.serial_correlation().filter(|_| self.is_online()) {
            hints.push(Finding::Serial { lag, correlation });
        } else if is_plain && self.is_online() && settings.track.is_none() {
            let (is_curved, is_uneven) = self.residuals.faults(FALSE_ALARMS);
            hints.extend(
                (is_curved || is_uneven).then_some(Finding::Pattern { is_curved, is_uneven }),
            );
        }
        hints
    }
}
