//! The one place where an option is described. Flags, saved forms and refusals come from it.

use super::{Form, Scope};

/// One line of a table of options.
#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    /// The name of its field, of its flag and of its keyword in Python.
    pub name: &'static str,
    /// Whether a state fixes it.
    pub scope: Scope,
    /// The type of its value.
    pub form: Form,
    /// What it does.
    pub help: &'static str,
    /// Its default in words, or nothing if it is off by default.
    pub default: &'static str,
    /// What stands for its value in the command's help.
    pub placeholder: &'static str,
    /// The models that refuse it, each set with the reason unless that is plain. The front ends
    /// `command` and `river` are among them if they lack it, and `forecast` if it has its own reason.
    pub refusals: &'static [(&'static [&'static str], &'static str)],
}

/// The start of a declaration: an option with this placeholder, that every model takes.
pub const fn takes(placeholder: &'static str) -> Declaration {
    let (scope, form) = (Scope::Model, Form::Switch);
    Declaration { name: "", scope, form, help: "", default: "", placeholder, refusals: &[] }
}

impl Declaration {
    /// Gives it its [`refusals`](Self::refusals).
    pub const fn not_for(
        self,
        refusals: &'static [(&'static [&'static str], &'static str)],
    ) -> Self {
        Self { refusals, ..self }
    }

    /// Why a model or a front end does not take it, if it does not.
    pub fn objection(&self, taker: &str) -> Option<&'static str> {
        self.refusals.iter().find(|(takers, _)| takers.contains(&taker)).map(|refusal| refusal.1)
    }
}

/// Declares a struct of options and its table. Each option has its help as its doc, its default in
/// words, and then the rest of its [`Declaration`]. The fields in the struct's braces are no options.
#[macro_export]
macro_rules! settings {
    (
        $(#[$meta:meta])* pub struct $settings:ident { $($others:tt)* }
        $($scope:ident { $(
            $(#[doc = $help:literal])* $name:ident: $type:ty $(= $default:literal)? => $rest:expr,
        )* })*
    ) => {
        $(#[$meta])*
        pub struct $settings {
            $($(
                $(#[doc = $help])* $(#[doc = concat!(" The default is ", $default, ".")])?
                pub $name: $type,
            )*)*
            $($others)*
        }

        const _: () = {
            use $crate::setting::{Declaration, Entry, Field, Options, Problem, Refusal, Scope, SettingValue};

            impl Options for $settings {
                const TABLE: &'static [Declaration] = &[$($(Declaration {
                    name: stringify!($name),
                    scope: Scope::$scope,
                    form: <$type>::FORM,
                    help: concat!($($help),*),
                    default: concat!($($default)?),
                    ..$rest
                },)*)*];

                fn entries(&self) -> impl Iterator<Item = Entry> + use<> {
                    let entry = |(it, value): (&Declaration, _)| Entry { name: it.name, scope: it.scope, value };
                    Self::TABLE.iter().zip([$($(Field::get(&self.$name),)*)*]).map(entry)
                }

                fn set(&mut self, name: &str, value: &SettingValue) -> std::result::Result<(), Refusal> {
                    let wrong = |name, cause| Refusal::new(name, value, Problem::Unreadable(cause));
                    match name {
                        $($(stringify!($name) => {
                            self.$name = Field::of(value).map_err(|cause| wrong(stringify!($name), cause))?
                        })*)*
                        _ => return Err(wrong("setting", format!("there is none called {name}"))),
                    }
                    Ok(())
                }
            }
        };
    };
}
