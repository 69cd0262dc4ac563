//! Finding a saved model's columns in a later file.

use std::collections::HashSet;

use cp_schema::text::{list, quote};
use cp_schema::{Feature, Kind, Role, Roles, Schema};

use super::{ABSENT, Columns, Selection, keep_roles, refuse};
use crate::Options;
use crate::error::{Error, Result};
use crate::names::Names;

impl Columns {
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
        // A file that only reveals targets needs no more than their ids.
        let lacks_features = options.roles[Role::Id].is_some()
            && !options.target_optional
            && saved.features.iter().all(|feature| places[feature.column].is_none())
            && places.iter().flatten().count() == self.surveys.len();
        let feature = |it: &Feature| {
            Ok(Feature { column: if lacks_features { ABSENT } else { find(it.column)? }, ..*it })
        };
        let features: Vec<Feature> = saved.features.iter().map(feature).collect::<Result<_>>()?;
        check_repeats(saved, options)?;
        let saved_names = Names::new(saved.columns.clone());
        let (mut keys, mut kept) = (Vec::new(), Vec::new());
        for (role, name) in
            options.keys.iter().flat_map(|(role, names)| names.iter().map(move |it| (role, it)))
        {
            kept.push(find(saved_names.resolve(name, "the state's column", "column")?)?);
            keys.push(*role);
        }
        kept.extend(self.resolve(&options.keep, "--keep")?);
        if kept.is_empty() {
            kept.extend(saved.kept.iter().filter_map(|&column| places[column]));
        }
        let mut roles = Roles::default();
        for (role, name) in options.roles.iter() {
            let column = saved_names.resolve(name, "the state's column", "column")?;
            let is_optional = options.target_optional && !role.is_needed_to_predict()
                || role != Role::Id
                    && lacks_features
                    && (!features.is_empty() || options.roles[Role::Prediction].is_some());
            roles[role] = if is_optional { places[column] } else { Some(find(column)?) };
        }
        keep_roles(&roles, &mut kept);
        let known: HashSet<usize> = places.iter().flatten().chain(&kept).copied().collect();
        let extra: Vec<&String> = (0..)
            .zip(&self.names.all)
            .filter(|(at, _)| !known.contains(at))
            .map(|pair| pair.1)
            .collect();
        if !extra.is_empty() {
            notes.push(format!("not used, because the model does not know them: {}", list(&extra)));
        }
        Ok(Selection { target, features, kept, roles, keys, empty: Vec::new() })
    }

    /// Where each of the saved columns is in this file.
    pub(crate) fn places_of(
        &self,
        saved: &Schema,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<usize>>> {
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
    } else if places(&options.categorical).iter().any(|place| kind(place) != Some(Kind::Category)) {
        "--categorical"
    } else {
        return Ok(());
    };
    let features: Vec<&str> = saved.feature_names().collect();
    let (target, features) = (quote(saved.target()), list(&features));
    refuse(format!(
        "{flag} contradicts the state, whose target is {target} and whose features are {features}"
    ))
}

/// The place in a model's first table of the column that a user calls `wanted`.
pub(crate) fn saved_place(saved: &Schema, wanted: &str) -> Option<usize> {
    Names::new(saved.columns.clone()).resolve(wanted, "", "").ok()
}

/// The name of that column.
pub fn saved_name<'a>(saved: &'a Schema, wanted: &str) -> Option<&'a str> {
    Some(&saved.columns[saved_place(saved, wanted)?])
}

/// The names of several, which may have been split at their commas. One that is unknown stays as it is.
pub fn saved_names(saved: &Schema, wanted: &[String]) -> Vec<String> {
    let mended = Names::new(saved.columns.clone()).mend(wanted);
    mended.iter().map(|name| saved_name(saved, name).unwrap_or(name).to_owned()).collect()
}
