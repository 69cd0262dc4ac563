//! What the user or a saved model says is to be taken out of a column's cells: codes for missing
//! values, and the suffixes of numbers.

use cp_schema::Schema;
use cp_schema::text::quote;
use cp_schema::written::{Suffixes, plain_number};

use crate::Options;
use crate::error::{Error, Result};
use crate::names::Names;

#[derive(Clone, Debug, Default)]
pub(crate) struct Cleaning {
    /// Each code, with its value if it is a number.
    codes: Vec<(String, Option<f64>)>,
    pub(crate) suffixes: Option<Suffixes>,
}

/// The value of a code or a cell, with either decimal mark. Three digits after a comma are left out,
/// since they may be thousands.
fn number(text: &str) -> Option<f64> {
    let has_fraction = text.split_once(',').is_some_and(|(_, rest)| rest.len() != 3);
    plain_number(text).or_else(|| has_fraction.then(|| plain_number(&text.replace(',', ".")))?)
}

/// The column that a code is for, unless it is for all, and the code.
fn split(given: &str) -> (Option<&str>, &str) {
    let parts =
        given.rsplit_once('=').filter(|(column, code)| !column.is_empty() && !code.is_empty());
    parts.map_or((None, given.trim()), |(column, code)| (Some(column), code.trim()))
}

impl Cleaning {
    /// That of each of a file's columns. `places` has the place here of each column of the model's
    /// first file.
    pub(crate) fn of(
        names: &Names,
        options: &Options,
        saved: Option<(&Schema, &[Option<usize>])>,
    ) -> Result<Vec<Self>> {
        let mut all = vec![Self::default(); names.all.len()];
        let mut add = |place: Option<usize>, code: &str| {
            let columns =
                all.iter_mut().enumerate().filter(|(at, _)| place.is_none_or(|it| it == *at));
            columns.for_each(|(_, it)| it.codes.push((code.to_owned(), number(code))));
        };
        for (column, code) in options.missing_codes.iter().map(|given| split(given)) {
            add(column.map(|it| names.resolve(it, "--na", "column")).transpose()?, code);
        }
        if let Some((schema, places)) = saved {
            let first = Names::new(schema.columns.clone());
            for (column, code) in schema.reading.missing_codes.iter().map(|given| split(given)) {
                let place = column.and_then(|it| places[first.resolve(it, "", "").ok()?]);
                if place.is_some() || column.is_none() {
                    add(place, code);
                }
            }
            for &(column, suffixes) in &schema.reading.suffixes {
                places
                    .get(column)
                    .into_iter()
                    .flatten()
                    .for_each(|&at| all[at].suffixes = Some(suffixes));
            }
        }
        for name in names.mend(&options.drop_suffix) {
            let own = &mut all[names.resolve(&name, "--drop-suffix", "column")?];
            if own.suffixes.replace(Suffixes::Dropped) == Some(Suffixes::Magnitudes) {
                let name = quote(&name);
                return Err(Error::Selection(format!(
                    "--drop-suffix contradicts the state, which reads K, M, B and T in {name} as magnitudes"
                )));
            }
        }
        Ok(all)
    }

    #[inline]
    pub(crate) fn has_codes(&self) -> bool {
        !self.codes.is_empty()
    }

    /// Whether a number that has been read is one of the codes.
    pub(crate) fn is_code_value(&self, number: f64) -> bool {
        self.codes.iter().any(|(_, value)| *value == Some(number))
    }

    /// Whether a cell is one of the codes. -999 is also -999.0.
    #[inline]
    pub(crate) fn is_code(&self, cell: &str) -> bool {
        self.codes
            .iter()
            .any(|(code, value)| code == cell || value.is_some() && number(cell) == *value)
    }
}
