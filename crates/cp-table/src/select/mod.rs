//! Choosing the target, the features and the kept columns of a file.

mod saved;

use std::collections::HashSet;

use crate::error::{Error, Result, list, quote};
use crate::infer::Survey;
use crate::names::{Names, loose};
use crate::schema::{Feature, Kind, Schema};
use crate::{Options, Roles, limits};

/// The place of a column that the file lacks. Its cells are all empty.
const ABSENT: usize = usize::MAX;

/// Headings that programs give to the numbers of rows, and those that people give to them.
const INDEXES: [&str; 5] = ["rownames", "rowname", "rowid", "indexlevel0", "unnamed:0"];
const COUNTERS: [&str; 14] = [
    "index",
    "idx",
    "id",
    "row",
    "rownum",
    "rownumber",
    "no",
    "nr",
    "#",
    "obs",
    "sno",
    "srno",
    "case",
    "record",
];

/// A file's columns, less those that have neither a name nor a value.
pub(crate) struct Columns {
    pub(crate) names: Names,
    pub(crate) has_header: bool,
    /// Whether the header leaves each unnamed.
    pub(crate) unnamed: Vec<bool>,
    pub(crate) surveys: Vec<Survey>,
    /// Whether the file can tell a missing value from a text such as NA.
    pub(crate) has_nulls: bool,
    /// The number of rows surveyed.
    pub(crate) rows: usize,
}

/// Places among those columns.
#[derive(Debug, Default)]
pub(crate) struct Selection {
    pub(crate) target: Option<usize>,
    pub(crate) features: Vec<Feature>,
    pub(crate) kept: Vec<usize>,
    pub(crate) roles: Roles<usize>,
    /// Columns that were left out because they seemed empty.
    pub(crate) empty: Vec<usize>,
}

fn refuse<T>(message: String) -> Result<T> {
    Err(Error::Selection(message))
}

impl Columns {
    fn resolve(&self, wanted: &[String], flag: &str) -> Result<Vec<usize>> {
        let mut seen = HashSet::new();
        let resolve = |name: &String| match self.names.resolve(name, flag, "column") {
            Ok(at) if !seen.insert(at) => {
                refuse(format!("{flag} names the column {} twice", self.name(at)))
            }
            Err(_) if !self.has_header && name.parse::<usize>().is_err() => refuse(format!(
                "{flag} {}: no header was found, so give a position from 1 to {}, or use --header",
                quote(name),
                self.surveys.len()
            )),
            result => result,
        };
        self.names.mend(wanted).iter().map(resolve).collect()
    }

    fn name(&self, at: usize) -> String {
        quote(&self.names.all[at])
    }

    /// Whether a column is named as the numbers of the rows, and looks like them.
    fn is_index(&self, at: usize) -> bool {
        let (survey, name) = (&self.surveys[at], loose(&self.names.all[at]));
        survey.is_whole() && (at == 0 && self.unnamed[0] || INDEXES.contains(&name.as_str()))
            || survey.counts_rows() && COUNTERS.contains(&name.as_str())
    }

    /// The selection for a new model.
    pub(crate) fn choose(&self, options: &Options, notes: &mut Vec<String>) -> Result<Selection> {
        let Some(&target) = self.resolve(options.target.as_slice(), "--target")?.first() else {
            return refuse(format!(
                "--target is needed; the columns are {}",
                list(&self.names.all)
            ));
        };
        let named = self.resolve(&options.features, "--features")?;
        let (ignored, mut kept) =
            (self.resolve(&options.ignore, "--ignore")?, self.resolve(&options.keep, "--keep")?);
        let role = |name: &Option<String>, flag: &str, may_be_feature: bool| match self
            .resolve(name.as_slice(), flag)?
            .pop()
        {
            Some(at) if at == target => {
                refuse(format!("{flag} names the target, {}", self.name(at)))
            }
            Some(at) if named.contains(&at) && !may_be_feature => {
                refuse(format!("{flag} and --features both name {}", self.name(at)))
            }
            found => Ok(found),
        };
        let roles = Roles {
            id: role(&options.roles.id, "--id", false)?,
            weights: role(&options.roles.weights, "--weights", false)?,
            group: role(&options.roles.group, "--group", true)?,
        };
        kept.extend(roles.id.filter(|id| !kept.contains(id)));
        let labels = self.resolve(&options.categorical, "--categorical")?;
        for (flag, columns) in
            [("--features", &named), ("--ignore", &ignored), ("--categorical", &labels)]
        {
            if columns.contains(&target) {
                return refuse(format!("{flag} names the target, {}", self.name(target)));
            }
        }
        let is_excluded = |at: &usize| {
            [Some(target), roles.weights].contains(&Some(*at))
                || ignored.contains(at)
                || named.is_empty() && kept.contains(at) && Some(*at) != roles.group
        };
        let all = if named.is_empty() { (0..self.surveys.len()).collect() } else { named.clone() };
        let mut selection = Selection {
            target: Some(target),
            kept: kept.clone(),
            roles: roles.clone(),
            ..Selection::default()
        };
        for column in all.into_iter().filter(|at| !is_excluded(at)) {
            let (survey, name) = (&self.surveys[column], self.name(column));
            let is_forced = labels.contains(&column) || Some(column) == roles.group;
            let is_default = named.is_empty() && !is_forced;
            let kind = if is_forced { Kind::Category } else { survey.kind };
            if !is_forced && survey.is_free_text() {
                let (distinct, present) = (survey.distinct, survey.present());
                let why = format!(
                    "looks like identifiers or free text ({distinct} different values in {present} rows)"
                );
                if !is_default {
                    return refuse(format!(
                        "the column {name} {why}; add --categorical to use it as categories"
                    ));
                }
                notes.push(format!("left out the column {name}, which {why}; --keep copies it, --categorical uses it"));
            } else if is_default && survey.is_empty() && self.rows >= 10 {
                notes.push(format!("left out the column {name}, which is empty"));
                selection.empty.push(column);
            } else if is_default && self.is_index(column) {
                let which = if self.unnamed[column] {
                    "unnamed first column".into()
                } else {
                    format!("column {name}")
                };
                notes.push(format!(
                    "left out the {which}, which numbers the rows; --features can name it"
                ));
            } else {
                if is_default && self.unnamed[column] {
                    notes.push(format!(
                        "the column {name} has no heading, and is used as a feature"
                    ));
                }
                if is_default && kind == Kind::Number && survey.counts_rows() && self.rows >= 10 {
                    notes.push(format!(
                        "the column {name} goes up by one in each row, and is used as a feature; if it only numbers them, name it in --ignore"
                    ));
                }
                let is_literal =
                    labels.contains(&column) || self.has_nulls && kind == Kind::Category;
                selection
                    .features
                    .push(Feature { column, kind: if is_literal { Kind::Label } else { kind } });
            }
        }
        if let Some(&unused) = labels
            .iter()
            .find(|&&at| !selection.features.iter().any(|feature| feature.column == at))
        {
            return refuse(format!(
                "--categorical names {}, which is not a feature",
                self.name(unused)
            ));
        } else if selection.features.len() > limits::FEATURES {
            let (count, limit) = (selection.features.len(), limits::FEATURES);
            return Err(Error::File(format!(
                "{count} features are more than the limit of {limit}; choose some with --features"
            )));
        }
        if selection.features.is_empty() {
            notes.push("there are no features, so the intervals come from the target alone".into());
        }
        for (kind, reading) in
            [(Kind::Category, "categories"), (Kind::Date, "dates, in days since 1970")]
        {
            let of_kind = selection.features.iter().filter(|feature| {
                self.surveys[feature.column].kind == kind
                    && !labels.contains(&feature.column)
                    && feature.kind.is_text() == kind.is_text()
            });
            let names: Vec<&String> =
                of_kind.map(|feature| &self.names.all[feature.column]).collect();
            if !names.is_empty() {
                notes.push(format!("read as {reading}: {}", list(&names)));
            }
        }
        Ok(selection)
    }
}

/// The names that a header is expected to have.
pub(crate) fn expected_names(options: &Options, saved: Option<&Schema>) -> Vec<String> {
    let given = [&options.features, &options.ignore, &options.keep, &options.categorical]
        .into_iter()
        .flatten();
    let known =
        saved.filter(|schema| schema.has_header).into_iter().flat_map(|schema| &schema.columns);
    let Roles { id, weights, group } = &options.roles;
    let single = [&options.target, id, weights, group].into_iter().flatten();
    let all = single.chain(given).chain(known);
    all.filter(|name| !loose(name).is_empty()).cloned().collect()
}
