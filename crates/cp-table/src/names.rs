//! Finding a column by what the user calls it.

use std::collections::HashMap;

use cp_schema::text::{list, loose, quote};

use crate::error::{Error, Result};

/// The heading under which Dask stores an index that has no name.
pub(crate) const DASK_INDEX: &str = "__null_dask_index__";

/// The names of some columns or sheets, in order.
#[derive(Debug)]
pub(crate) struct Names {
    pub(crate) all: Vec<String>,
    by_loose: HashMap<String, Vec<usize>>,
}

impl Names {
    pub(crate) fn new(all: Vec<String>) -> Self {
        let mut by_loose: HashMap<String, Vec<usize>> = HashMap::new();
        all.iter()
            .enumerate()
            .for_each(|(at, name)| by_loose.entry(loose(name)).or_default().push(at));
        Self { all, by_loose }
    }

    /// The places of the exact name, or failing that of names like it.
    pub(crate) fn matches(&self, name: &str) -> Vec<usize> {
        let alike = self.by_loose.get(&loose(name)).cloned().unwrap_or_default();
        let exact: Vec<usize> =
            alike.iter().copied().filter(|&at| self.all[at] == name.trim()).collect();
        if exact.is_empty() && name.trim().parse::<usize>().is_err() { alike } else { exact }
    }

    /// A list that was split at its commas, with the names that have commas put together again.
    pub(crate) fn mend(&self, pieces: &[String]) -> Vec<String> {
        let commas = self.all.iter().map(|name| name.matches(',').count()).max().unwrap_or(0);
        let (mut names, mut rest) = (Vec::new(), pieces);
        while !rest.is_empty() {
            let is_name = |&count: &usize| !self.matches(&rest[..count].join(",")).is_empty();
            let count = (2..=rest.len().min(commas + 1).min(20)).rev().find(is_name).unwrap_or(1);
            names.push(rest[..count].join(","));
            rest = &rest[count..];
        }
        names
    }

    /// The place of a name or a 1-based position given with `flag`.
    pub(crate) fn resolve(&self, wanted: &str, flag: &str, thing: &str) -> Result<usize> {
        let count = self.all.len();
        let problem = match (&self.matches(wanted)[..], wanted.trim().parse::<usize>()) {
            (&[only], _) => return Ok(only),
            ([], Ok(position)) if (1..=count).contains(&position) => return Ok(position - 1),
            ([], Ok(_)) => format!("positions run from 1 to {count}"),
            ([], Err(_)) => format!("there is no such {thing}; {}", self.suggest(wanted, thing)),
            (several, _) => {
                format!(
                    "{thing}s {} and {} both have that name; give a position",
                    several[0] + 1,
                    several[1] + 1
                )
            }
        };
        Err(Error::Selection(format!("{flag} {}: {problem}", quote(wanted))))
    }

    /// The nearest name, or all of them if none is near.
    pub(crate) fn suggest(&self, wanted: &str, thing: &str) -> String {
        let short = |name: &str| loose(name).chars().take(80).collect::<String>();
        let key = short(wanted);
        let scored = self.all.iter().map(|name| (strsim::jaro_winkler(&key, &short(name)), name));
        match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((likeness, name)) if likeness > 0.75 => format!("did you mean {}?", quote(name)),
            _ => format!("the {thing}s are {}", list(&self.all)),
        }
    }
}
