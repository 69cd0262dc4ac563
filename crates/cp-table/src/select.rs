//! Choosing the target, the features and the kept columns of a file.

use std::collections::HashSet;

use crate::error::{Error, Result, list, quote};
use crate::infer::Survey;
use crate::names::{Names, loose};
use crate::schema::{Feature, Kind, Schema};
use crate::{Options, Roles, limits};

/// A file's columns, less those that have neither a name nor a value.
pub(crate) struct Columns {
    pub(crate) names: Names,
    pub(crate) has_header: bool,
    /// Whether the header leaves each unnamed.
    pub(crate) unnamed: Vec<bool>,
    pub(crate) surveys: Vec<Survey>,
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
                || named.is_empty() && kept.contains(at)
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
            let kind = if labels.contains(&column) { Kind::Label } else { survey.kind() };
            let is_default = named.is_empty() && kind != Kind::Label;
            if kind == Kind::Category && survey.is_free_text() {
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
            } else if is_default && column == 0 && self.unnamed[0] && survey.is_index {
                notes.push("left out the unnamed first column, which numbers the rows; --features can name it".into());
            } else {
                if is_default && self.unnamed[column] {
                    notes.push(format!(
                        "the column {name} has no heading, and is used as a feature"
                    ));
                }
                selection.features.push(Feature { column, kind });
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
            let of_kind = selection.features.iter().filter(|feature| feature.kind == kind);
            let names: Vec<&String> =
                of_kind.map(|feature| &self.names.all[feature.column]).collect();
            if !names.is_empty() {
                notes.push(format!("read as {reading}: {}", list(&names)));
            }
        }
        Ok(selection)
    }

    /// The selection that matches a saved model's. The options may repeat it, but not change it.
    pub(crate) fn rejoin(
        &self,
        saved: &Schema,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Selection> {
        let places = self.places_of(saved, notes)?;
        let find = |column: usize| {
            let name = &saved.columns[column];
            let hint = || self.names.suggest(name, "column");
            places[column].ok_or_else(|| {
                Error::File(format!(
                    "the model needs the column {}, which is missing; {}",
                    quote(name),
                    hint()
                ))
            })
        };
        let target =
            if options.target_optional { places[saved.target] } else { Some(find(saved.target)?) };
        let feature =
            |feature: &Feature| Ok(Feature { column: find(feature.column)?, kind: feature.kind });
        let features: Vec<Feature> = saved.features.iter().map(feature).collect::<Result<_>>()?;
        check_repeats(saved, options)?;
        let mut kept = self.resolve(&options.keep, "--keep")?;
        if kept.is_empty() {
            kept.extend(saved.kept.iter().filter_map(|&column| places[column]));
        }
        let saved_names = Names::new(saved.columns.clone());
        let role = |name: &Option<String>, is_optional: bool| {
            let Some(name) = name else { return Ok(None) };
            let column = saved_names.resolve(name, "the state's column", "column")?;
            if is_optional { Ok(places[column]) } else { find(column).map(Some) }
        };
        let roles = Roles {
            id: role(&options.roles.id, options.target_optional)?,
            weights: role(&options.roles.weights, false)?,
            group: role(&options.roles.group, false)?,
        };
        kept.extend(roles.id.filter(|id| !kept.contains(id)));
        let known: HashSet<usize> = places.iter().flatten().chain(&kept).copied().collect();
        let extra: Vec<&String> = (0..)
            .zip(&self.names.all)
            .filter(|(at, _)| !known.contains(at))
            .map(|pair| pair.1)
            .collect();
        if !extra.is_empty() {
            notes.push(format!("not used, because the model does not know them: {}", list(&extra)));
        }
        Ok(Selection { target, features, kept, roles, empty: Vec::new() })
    }

    /// Where each of the saved columns is in this file.
    fn places_of(&self, saved: &Schema, notes: &mut Vec<String>) -> Result<Vec<Option<usize>>> {
        let (count, before) = (self.surveys.len(), saved.columns.len());
        if self.has_header && saved.has_header {
            let (theirs, mut places) = (Names::new(saved.columns.clone()), Vec::new());
            for (column, name) in saved.columns.iter().enumerate() {
                // Columns that share a name go by their order.
                let (twins, mut found) = (theirs.matches(name), self.names.matches(name));
                found.retain(|&at| theirs.matches(&self.names.all[at]).contains(&column));
                let is_used = column == saved.target
                    || saved.features.iter().any(|feature| feature.column == column);
                if is_used && !found.is_empty() && found.len() != twins.len() {
                    let (name, count) = (quote(name), found.len());
                    return Err(Error::File(format!(
                        "{count} columns are called {name}, but the model has {}",
                        twins.len()
                    )));
                }
                places.push(
                    twins.iter().zip(found).find(|pair| *pair.0 == column).map(|pair| pair.1),
                );
            }
            return Ok(places);
        }
        if self.has_header || saved.has_header {
            notes.push("matched the columns to the model's by their positions".into());
        }
        let without_target =
            |at: usize| (at != saved.target).then(|| at - usize::from(at > saved.target));
        if count == before {
            Ok((0..before).map(Some).collect())
        } else if count + 1 == before {
            Ok((0..before).map(without_target).collect())
        } else {
            let need =
                format!("the model's file had {before}, or {} without the target", before - 1);
            Err(Error::File(format!(
                "columns without names go by position, but there are {count} and {need}"
            )))
        }
    }
}

/// Checks that the options name the saved columns, by their names or places in the first file.
fn check_repeats(saved: &Schema, options: &Options) -> Result<()> {
    let names = Names::new(saved.columns.clone());
    let places = |wanted: &[String]| -> Vec<Option<usize>> {
        names.mend(wanted).iter().map(|name| names.resolve(name, "", "").ok()).collect()
    };
    let kind = |place: &Option<usize>| {
        saved.features.iter().find(|f| Some(f.column) == *place).map(|f| f.kind)
    };
    let (named, ignored) = (places(&options.features), places(&options.ignore));
    let chosen: HashSet<_> =
        named.iter().filter(|place| place.is_none() || !ignored.contains(place)).collect();
    let flag = if places(options.target.as_slice()).iter().any(|place| *place != Some(saved.target))
    {
        "--target"
    } else if !named.is_empty()
        && (chosen.len() != saved.features.len()
            || chosen.iter().any(|place| kind(place).is_none()))
    {
        "--features"
    } else if ignored.iter().any(|place| kind(place).is_some() || *place == Some(saved.target)) {
        "--ignore"
    } else if places(&options.categorical)
        .iter()
        .any(|place| !kind(place).is_some_and(Kind::is_text))
    {
        "--categorical"
    } else {
        return Ok(());
    };
    let features: Vec<&str> = saved.features().collect();
    let (target, features) = (quote(saved.target()), list(&features));
    refuse(format!(
        "{flag} contradicts the state, whose target is {target} and whose features are {features}"
    ))
}

/// The names that a header is expected to have.
pub(crate) fn expected_names<'a>(options: &'a Options, saved: Option<&'a Schema>) -> Vec<&'a str> {
    let given = [&options.features, &options.ignore, &options.keep, &options.categorical]
        .into_iter()
        .flatten();
    let known =
        saved.filter(|schema| schema.has_header).into_iter().flat_map(|schema| &schema.columns);
    let Roles { id, weights, group } = &options.roles;
    let single = [&options.target, id, weights, group].into_iter().flatten();
    let all = single.chain(given).chain(known).map(String::as_str);
    all.filter(|name| !loose(name).is_empty()).collect()
}
