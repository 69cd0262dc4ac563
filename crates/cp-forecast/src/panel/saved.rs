//! The saved form of a panel: its version, its parameters, and then what that version keeps.

use std::fmt;
use std::marker::PhantomData;

use rayon::prelude::*;
use serde::de::{Error as _, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Panel;
use crate::error::{Result, intact};
use crate::params::Params;
use crate::pool::Pool;
use crate::released;
use crate::series::Series;

const LATEST: u32 = 2;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct State<T> {
    is_cumulative: bool,
    pool: Option<Pool>,
    series: T,
}

type Loaded = State<Vec<(String, Series)>>;

impl Serialize for Panel {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let (is_cumulative, pool) = (self.task.is_cumulative, self.pool.as_ref().map(Pool::latest));
        let mut fields = to.serialize_struct("Panel", 3)?;
        fields.serialize_field("version", &LATEST)?;
        fields.serialize_field("params", self.params())?;
        fields.serialize_field("state", &State { is_cumulative, pool, series: &self.series })?;
        fields.end()
    }
}

impl<'de> Deserialize<'de> for Panel {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        load(from, |series| series)
    }
}

/// Loads any version. `Old` is what version 1 had in the place of the state, and `named` lists its series.
pub(crate) fn load<'de, Old: Deserialize<'de>, D: Deserializer<'de>>(
    from: D,
    named: fn(Old) -> Vec<(String, released::Series)>,
) -> Result<Panel, D::Error> {
    let (params, body) =
        from.deserialize_struct("Panel", &["version", "params", "state"], Fields(PhantomData))?;
    let restore = || {
        let mut panel = Panel::new(params)?;
        let State { is_cumulative, mut pool, series } = body.unwrap_or_else(|old| {
            let series = named(old).into_iter().map(|(name, it)| (name, it.migrate(&panel.task)));
            State { is_cumulative: false, pool: None, series: series.collect() }
        });
        pool.iter_mut().for_each(Pool::restore);
        panel.task.networks = pool.as_ref().map(Pool::networks).unwrap_or_default();
        (panel.task.is_cumulative, panel.pool, panel.series) = (is_cumulative, pool, series);
        let restored: Vec<_> =
            panel.series.par_iter_mut().map(|(_, it)| it.restore(&panel.task)).collect();
        restored.into_iter().collect::<Result<()>>()?;
        panel.places = panel.series.iter().map(|(name, _)| name.clone()).zip(0..).collect();
        intact(panel.places.len() == panel.series.len(), "two series have one name").map(|()| panel)
    };
    restore().map_err(D::Error::custom)
}

fn known<E: serde::de::Error>(version: u32) -> Result<u32, E> {
    match version {
        1..=LATEST => Ok(version),
        _ => Err(E::custom(format!(
            "saved in format version {version}, but this release reads versions 1 and 2"
        ))),
    }
}

/// Reads the three fields. A format without their names tells the last one by the version.
struct Fields<Old>(PhantomData<Old>);

impl<'de, Old: Deserialize<'de>> Visitor<'de> for Fields<Old> {
    type Value = (Params, Result<Loaded, Old>);

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a saved forecaster")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let lacks = || A::Error::custom("the saved forecaster is cut short");
        let version = known(fields.next_element()?.ok_or_else(lacks)?)?;
        let params = fields.next_element()?.ok_or_else(lacks)?;
        let body = if version == 1 {
            fields.next_element()?.map(Err)
        } else {
            fields.next_element()?.map(Ok)
        };
        Ok((params, body.ok_or_else(lacks)?))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let (mut version, mut params, mut body) = (None, None, None);
        while let Some(name) = fields.next_key::<String>()? {
            match &*name {
                "version" => version = Some(known(fields.next_value()?)?),
                "params" => params = Some(fields.next_value()?),
                "series" => body = Some(Err(fields.next_value()?)),
                "state" => body = Some(Ok(fields.next_value()?)),
                _ => return Err(A::Error::unknown_field(&name, &["version", "params", "state"])),
            }
        }
        match (version, params, body) {
            (Some(version), Some(params), Some(body)) if body.is_ok() == (version == LATEST) => {
                Ok((params, body))
            }
            _ => Err(A::Error::custom("the saved forecaster lacks a field of its version")),
        }
    }
}
