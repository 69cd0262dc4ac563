//! Who a message is for.

use crate::role::Role;

/// A way to use the product. Each writes options in its own way, and has its own remedies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrontEnd {
    /// The command `cpreg`.
    Command,
    /// The Python package.
    Python,
    /// The library.
    Rust,
}

impl FrontEnd {
    /// An option as its user writes it: `--ridge 1`, `ridge=1` or `model="iid"`. Without a value it
    /// is only the name.
    pub fn spell(self, name: &str, value: &str) -> String {
        let is_text = || {
            Role::ALL.iter().any(|role| role.name() == name)
                || value.split(',').any(|part| part.parse::<f64>().is_err())
        };
        match (self, value) {
            (Self::Command, _) => {
                format!("--{} {value}", name.replace('_', "-")).trim_end().to_owned()
            }
            (_, "") => name.to_owned(),
            (Self::Rust, _) | (_, "None") => format!("{name}={value}"),
            _ if name == "segments" => format!("{name}={:?}", Vec::from_iter(value.split(','))),
            _ if is_text() => format!("{name}={value:?}"),
            _ if value.contains(',') => format!("{name}=({})", value.replace(',', ", ")),
            _ => format!("{name}={value}"),
        }
    }

    /// The words for Python if that is the front end, and else the others.
    pub fn or_in_python<T>(self, usual: T, in_python: T) -> T {
        if self == Self::Python { in_python } else { usual }
    }
}
