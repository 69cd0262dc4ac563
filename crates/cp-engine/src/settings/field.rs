//! The types that settings have, to and from the values that front ends give.

use cp_core::{Side, Transform};
use cp_schema::setting::SettingValue::{self, Count, Number, Numbers, Switch, Text};
use serde::de::DeserializeOwned;

use super::choices::{Missing, Model, Score};

pub(super) trait Field: Sized {
    /// `None` if it is not set.
    fn get(&self) -> Option<SettingValue>;

    /// The error says what the value must be.
    fn of(value: &SettingValue) -> Result<Self, String>;
}

/// Implements [`Field`] for a type from the two conversions, and what a wrong value should be.
macro_rules! fields {
    ($($type:ty, $what:literal: $it:pat => $get:expr, $value:pat => $of:expr;)*) => {$(
        impl Field for $type {
            fn get(&self) -> Option<SettingValue> {
                let $it = self;
                $get
            }

            fn of(value: &SettingValue) -> Result<Self, String> {
                let read = if let $value = value { $of } else { None };
                read.ok_or_else(|| format!("it must be {}", $what))
            }
        }
    )*};
}

fields! {
    bool, "true or false": &is_on => is_on.then_some(Switch(true)), &Switch(is_on) => Some(is_on);
    u64, "a count": &count => Some(Count(count)), &Count(count) => Some(count);
    u32, "a count": &count => Some(Count(count.into())), &Count(count) => count.try_into().ok();
    usize, "a count": &count => Some(Count(count as u64)), &Count(count) => count.try_into().ok();
    String, "a name": text => Some(Text(text.clone())), Text(text) => Some(text.clone());
    Vec<f64>, "numbers": all => (!all.is_empty()).then(|| Numbers(all.clone())), Numbers(all) => Some(all.clone());
    // Adding 0 takes the sign from -0.
    (f64, f64), "two numbers": (lower, upper) => Some(Numbers(vec![lower + 0.0, upper + 0.0])),
        Numbers(ends) => <[f64; 2]>::try_from(&ends[..]).ok().map(Into::into);
}

impl Field for f64 {
    fn get(&self) -> Option<SettingValue> {
        Some(Number(*self))
    }

    fn of(value: &SettingValue) -> Result<Self, String> {
        match *value {
            Number(number) => Ok(number),
            Count(count) => Ok(count as f64),
            _ => Err("it must be a number".into()),
        }
    }
}

impl<T: Field> Field for Option<T> {
    fn get(&self) -> Option<SettingValue> {
        self.as_ref()?.get()
    }

    fn of(value: &SettingValue) -> Result<Self, String> {
        T::of(value).map(Some)
    }
}

/// A choice among names, which are those of its saved form.
trait Choice: DeserializeOwned + serde::Serialize {}

impl Choice for Model {}
impl Choice for Score {}
impl Choice for Missing {}
impl Choice for Side {}
impl Choice for Transform {}

impl<T: Choice> Field for T {
    fn get(&self) -> Option<SettingValue> {
        Some(Text(serde_json::to_value(self).ok()?.as_str()?.to_owned()))
    }

    fn of(value: &SettingValue) -> Result<Self, String> {
        serde_json::from_value(value.to_string().into()).map_err(|error| {
            error.to_string().replace("unknown variant", "there is no").replace('`', "\"")
        })
    }
}
