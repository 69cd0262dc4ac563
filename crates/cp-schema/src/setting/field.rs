//! The types that options have, to and from the values that front ends give.

use cp_core::{Side, Transform};

use super::SettingValue::{self, Count, Number, Numbers, Switch, Text, Texts};

/// The names that a choice has, each with its help.
pub type Choices = &'static [(&'static str, &'static str)];

/// What a front end must read for an option.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// On or off.
    Switch,
    /// A whole number that is not negative.
    Count,
    /// Any number.
    Number,
    /// A list of numbers.
    Numbers,
    /// Two numbers, which may be infinite.
    Pair,
    /// The name of a column.
    Text,
    /// A list of such names.
    Texts,
    /// One of these names.
    Choice(Choices),
}

/// The type of an option's field.
pub trait Field: Sized {
    /// What a front end must read for it.
    const FORM: Form;

    /// `None` if it is not set.
    fn get(&self) -> Option<SettingValue>;

    /// The error says what the value must be.
    fn of(value: &SettingValue) -> Result<Self, String>;
}

/// Implements [`Field`] for a type from its form, what a wrong value should be, and the two conversions.
macro_rules! fields {
    ($($type:ty: $form:ident, $what:literal, $it:pat => $get:expr, $($value:pat => $of:expr),+;)*) => {$(
        impl Field for $type {
            const FORM: Form = Form::$form;

            fn get(&self) -> Option<SettingValue> {
                let $it = self;
                $get
            }

            fn of(value: &SettingValue) -> Result<Self, String> {
                let read = match value {
                    $($value => $of,)+
                    _ => None,
                };
                read.ok_or_else(|| format!("it must be {}", $what))
            }
        }
    )*};
}

fields! {
    bool: Switch, "true or false", &is_on => is_on.then_some(Switch(true)), &Switch(is_on) => Some(is_on);
    u64: Count, "a whole number, and not negative", &count => Some(Count(count)), &Count(count) => Some(count);
    u32: Count, "a whole number, and not negative", &count => Some(Count(count.into())), &Count(count) => count.try_into().ok();
    usize: Count, "a whole number, and not negative", &count => Some(Count(count as u64)), &Count(count) => count.try_into().ok();
    f64: Number, "a number", &it => Some(Number(it)), &Number(it) => Some(it), &Count(it) => Some(it as f64);
    String: Text, "a name", text => Some(Text(text.clone())), Text(text) => Some(text.clone());
    Vec<f64>: Numbers, "numbers", all => (!all.is_empty()).then(|| Numbers(all.clone())),
        Numbers(all) => Some(all.clone());
    Vec<String>: Texts, "names", all => (!all.is_empty()).then(|| Texts(all.clone())),
        Texts(all) => Some(all.clone());
    // Adding 0 takes the sign from -0.
    (f64, f64): Pair, "two numbers", (lower, upper) => Some(Numbers(vec![lower + 0.0, upper + 0.0])),
        Numbers(ends) => <[f64; 2]>::try_from(&ends[..]).ok().map(Into::into);
}

impl<T: Field> Field for Option<T> {
    const FORM: Form = T::FORM;

    fn get(&self) -> Option<SettingValue> {
        self.as_ref()?.get()
    }

    fn of(value: &SettingValue) -> Result<Self, String> {
        T::of(value).map(Some)
    }
}

/// Implements [`Field`] for an enum, from the name and the help of each variant.
#[macro_export]
macro_rules! choice_field {
    ($choice:ty { $($variant:ident = $name:literal: $help:expr,)* }) => {
        impl $crate::setting::Field for $choice {
            const FORM: $crate::setting::Form = $crate::setting::Form::Choice(&[$(($name, $help)),*]);

            fn get(&self) -> Option<$crate::setting::SettingValue> {
                let (_, name) = [$((Self::$variant, $name)),*].into_iter().find(|it| it.0 == *self)?;
                Some($crate::setting::SettingValue::Text(name.into()))
            }

            fn of(value: &$crate::setting::SettingValue) -> Result<Self, String> {
                match &*value.to_string() {
                    $($name => Ok(Self::$variant),)*
                    other => {
                        let names = $crate::text::list(&[$($name),*]);
                        Err(format!("there is no {other:?}, expected one of {names}"))
                    }
                }
            }
        }
    };
}

choice_field!(Side { Both = "both": "", Lower = "lower": "", Upper = "upper": "", });
choice_field!(Transform {
    Log = "log": "For positive targets whose noise grows with them",
    Log1p = "log1p": "The same with zeros among them",
    Sqrt = "sqrt": "For counts",
    Logit = "logit": "For shares strictly between 0 and 1",
});
