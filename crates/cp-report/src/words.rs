//! Numbers, lists and settings as people read them.

use cp_schema::FrontEnd;
use cp_schema::setting::{Options, Scope};

/// A count with its noun.
pub fn plural(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// A number to the given significant digits, for people to read.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if short == 0.0 || (1e-4..1e9).contains(&short.abs()) {
        (short + 0.0).to_string()
    } else {
        format!("{short:e}")
    }
}

pub(crate) fn percent(share: f64, digits: usize) -> String {
    format!("{}%", rounded(100.0 * share, digits))
}

pub(crate) fn quoted_list(names: &[String]) -> String {
    names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
}

/// The settings that are set and define the model, or those that do not, one after another.
pub(crate) fn spell_all(settings: &impl Options, of_model: bool, front: FrontEnd) -> String {
    let entries = settings.entries().filter(|entry| (entry.scope == Scope::Model) == of_model);
    let set = entries.filter_map(|entry| Some(front.spell(entry.name, &entry.value?.to_string())));
    set.collect::<Vec<_>>().join(" ")
}

/// Text as it must be written in a page.
pub(crate) fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;").replace('\'', "&#39;").replace(char::is_control, " ")
}
