//! Choosing the target, the features and the kept columns of a file.

mod new;
mod saved;

use std::collections::HashSet;

use cp_schema::infer::Survey;
use cp_schema::text::{loose, quote};
use cp_schema::{Feature, Role, Roles, Schema};
pub(crate) use saved::saved_place;
pub use saved::{saved_name, saved_names};

use crate::Options;
use crate::error::{Error, Result};
use crate::names::Names;

/// The place of a column that the file lacks. Its cells are all empty.
const ABSENT: usize = usize::MAX;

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
    /// The role of each of the first kept columns, which are a forecast's keys.
    pub(crate) keys: Vec<Role>,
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
}

/// Adds to the kept columns those of the roles that are copied to the answers.
fn keep_roles(roles: &Roles<usize>, kept: &mut Vec<usize>) {
    for (role, at) in roles.iter() {
        kept.extend((role.is_kept() && !kept.contains(at)).then_some(at));
    }
}

/// The names that a header is expected to have.
pub(crate) fn expected_names(options: &Options, saved: Option<&Schema>) -> Vec<String> {
    let given = [
        &options.features,
        &options.drop_suffix,
        &options.ignore,
        &options.keep,
        &options.categorical,
        &options.segments,
    ]
    .into_iter()
    .flatten();
    let known =
        saved.filter(|schema| schema.has_header).into_iter().flat_map(|schema| &schema.columns);
    let single = options.target.iter().chain(options.roles.iter().map(|(_, name)| name));
    let all =
        single.chain(options.keys.iter().flat_map(|(_, names)| names)).chain(given).chain(known);
    all.filter(|name| !loose(name).is_empty()).cloned().collect()
}
