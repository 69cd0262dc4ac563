//! Choosing the columns of a new model.

use cp_schema::infer::Obstacle;
use cp_schema::text::{list, quote};
use cp_schema::{Feature, Kind, Role, Roles};

use super::{Columns, Selection, keep_roles, refuse};
use crate::error::{Error, Result};
use crate::names::DASK_INDEX;
use crate::{Options, limits};

/// Why a column that no option names is no feature.
enum Unused {
    FreeText,
    Empty,
    RowNumbers,
}

impl Columns {
    /// The selection for a new model.
    pub(crate) fn choose(
        &self,
        options: &Options,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Selection> {
        let Some(&target) = self.resolve(options.target.as_slice(), "--target")?.first() else {
            return refuse(format!(
                "--target is needed; the columns are {}",
                list(&self.names.all)
            ));
        };
        let named = self.resolve(&options.features, "--features")?;
        let ignored = self.resolve(&options.ignore, "--ignore")?;
        let (mut keys, mut kept) = (Vec::new(), Vec::new());
        for (role, names) in &options.keys {
            kept.extend(self.find_role(*role, names, target, &named)?);
            keys.resize(kept.len(), *role);
        }
        kept.extend(self.resolve(&options.keep, "--keep")?);
        let mut roles = Roles::default();
        for (role, name) in options.roles.iter() {
            roles[role] = self.find_role(role, std::slice::from_ref(name), target, &named)?.pop();
        }
        keep_roles(&roles, &mut kept);
        let labels = self.resolve(&options.categorical, "--categorical")?;
        for (flag, columns) in
            [("--features", &named), ("--ignore", &ignored), ("--categorical", &labels)]
        {
            if columns.contains(&target) {
                return refuse(format!("{flag} names the target, {}", self.name(target)));
            }
        }
        let segments = self.resolve(&options.segments, "--segments")?;
        let (mut features, mut empty) = (Vec::new(), Vec::new());
        let all = if named.is_empty() && !options.only_named_features {
            (0..self.surveys.len()).collect()
        } else {
            Vec::from_iter(
                named.iter().chain(segments.iter().filter(|at| !named.contains(at))).copied(),
            )
        };
        for column in all.into_iter().filter(|at| *at != target && !ignored.contains(at)) {
            let own = || roles.iter().filter(|(_, at)| **at == column).map(|(role, _)| role);
            let is_segment = segments.contains(&column);
            let stays = is_segment || own().any(|role| role.is_feature());
            if own().any(|role| !role.is_feature() && !role.is_kept())
                || named.is_empty() && kept.contains(&column) && !stays
            {
                continue;
            }
            let is_cut = is_segment && !options.only_named_features;
            let is_forced = stays && !is_cut || labels.contains(&column);
            match self.why_unused(column).filter(|_| !is_forced) {
                Some(why) if named.is_empty() && !is_segment => {
                    empty.extend(matches!(why, Unused::Empty).then_some(column));
                    let told = if self.surveys[column].obstacle.is_some() {
                        &mut *warnings
                    } else {
                        &mut *notes
                    };
                    told.push(self.left_out(column, &why));
                    continue;
                }
                Some(Unused::FreeText) => {
                    let (name, why) = (self.name(column), self.free_text(column));
                    return refuse(format!(
                        "the column {name} {why}; add --categorical to use it as categories"
                    ));
                }
                None if named.is_empty() && !is_forced => self.note_doubts(column, notes),
                _ => {}
            }
            let kind = if is_forced { Kind::Category } else { self.surveys[column].kind() };
            let is_literal = labels.contains(&column) || self.has_nulls && kind == Kind::Category;
            features.push(Feature { column, kind, is_literal });
        }
        self.check_features(&features, &labels)?;
        if features.is_empty() && options.roles[Role::Prediction].is_none() {
            notes.push("there are no features, so the intervals come from the target alone".into());
        }
        self.note_kinds(&features, &labels, notes);
        Ok(Selection { target: Some(target), features, kept, roles, keys, empty })
    }

    /// The columns of a role. `named` are those that `--features` names.
    fn find_role(
        &self,
        role: Role,
        names: &[String],
        target: usize,
        named: &[usize],
    ) -> Result<Vec<usize>> {
        let flag = format!("--{}", role.name());
        let found = self.resolve(names, &flag)?;
        match found.iter().find(|at| **at == target || named.contains(at) && !role.is_feature()) {
            Some(&at) if at == target => {
                refuse(format!("{flag} names the target, {}", self.name(at)))
            }
            Some(&at) => refuse(format!("{flag} and --features both name {}", self.name(at))),
            None => Ok(found),
        }
    }

    fn why_unused(&self, at: usize) -> Option<Unused> {
        let survey = &self.surveys[at];
        if survey.is_free_text() {
            Some(Unused::FreeText)
        } else if survey.is_empty() && self.rows >= 10 {
            Some(Unused::Empty)
        } else {
            let name = &self.names.all[at];
            let is_index = at == 0 && self.unnamed[0] || name == DASK_INDEX;
            survey.numbers_rows(name, is_index).then_some(Unused::RowNumbers)
        }
    }

    fn free_text(&self, at: usize) -> String {
        let (survey, name) = (&self.surveys[at], self.name(at));
        match &survey.obstacle {
            Some(Obstacle::Suffix(cell)) => format!(
                "has numbers with a suffix, such as {} (if that is only a flag, and no unit or magnitude, --drop-suffix {name} keeps the numbers)",
                quote(cell)
            ),
            Some(Obstacle::Gap(cell)) => format!(
                "has numbers with gaps, such as {} (--missing use keeps the numbers)",
                quote(cell)
            ),
            None => {
                let (distinct, present) = (survey.distinct, survey.present());
                format!(
                    "looks like identifiers or free text ({distinct} different values in {present} rows)"
                )
            }
        }
    }

    fn left_out(&self, at: usize, why: &Unused) -> String {
        let name = self.name(at);
        match why {
            Unused::FreeText => format!(
                "left out the column {name}, which {}; --keep copies it, --categorical uses it",
                self.free_text(at)
            ),
            Unused::Empty => format!("left out the column {name}, which is empty"),
            Unused::RowNumbers => {
                let which = if self.unnamed[at] {
                    "unnamed first column".into()
                } else {
                    format!("column {name}")
                };
                format!("left out the {which}, which numbers the rows; --features can name it")
            }
        }
    }

    /// Tells of a column that is a feature by default, and may not be meant as one.
    fn note_doubts(&self, at: usize, notes: &mut Vec<String>) {
        let (survey, name) = (&self.surveys[at], self.name(at));
        if self.unnamed[at] {
            notes.push(format!("the column {name} has no heading, and is used as a feature"));
        }
        if survey.kind() == Kind::Number && survey.counts_rows() && self.rows >= 10 {
            notes.push(format!(
                "the column {name} goes up by one in each row, and is used as a feature; if it only numbers them, name it in --ignore"
            ));
        }
    }

    /// `labels` are the columns that `--categorical` names.
    fn check_features(&self, features: &[Feature], labels: &[usize]) -> Result<()> {
        let (count, limit) = (features.len(), limits::FEATURES);
        match labels.iter().find(|&&at| features.iter().all(|feature| feature.column != at)) {
            Some(&at) => {
                refuse(format!("--categorical names {}, which is not a feature", self.name(at)))
            }
            None if count > limit => Err(Error::File(format!(
                "{count} features are more than the limit of {limit}; choose some with --features"
            ))),
            None => Ok(()),
        }
    }

    /// Tells which features were found not to be numbers.
    fn note_kinds(&self, features: &[Feature], labels: &[usize], notes: &mut Vec<String>) {
        for (kind, reading) in
            [(Kind::Category, "categories"), (Kind::Date, "dates, in days since 1970")]
        {
            let found = features.iter().filter(|it| {
                it.kind == kind
                    && self.surveys[it.column].kind() == kind
                    && !labels.contains(&it.column)
            });
            let names: Vec<&String> = found.map(|it| &self.names.all[it.column]).collect();
            if !names.is_empty() {
                notes.push(format!("read as {reading}: {}", list(&names)));
            }
        }
    }
}
