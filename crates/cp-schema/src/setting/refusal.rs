//! Why an option is refused, and the comparison of options with those of a state.

use super::Entry;
use crate::front_end::FrontEnd;

/// An option that is refused.
#[derive(Clone, Debug, PartialEq)]
pub struct Refusal {
    /// Its name.
    pub name: &'static str,
    /// Its value as text, which is empty for a switch.
    pub value: String,
    /// What is wrong.
    pub problem: Problem,
}

impl Refusal {
    /// The refusal of an option that has this value.
    pub fn new(name: &'static str, value: impl ToString, problem: Problem) -> Self {
        Self { name, value: value.to_string(), problem }
    }
}

/// Refuses the first option that `counts` and differs from the saved one. Both lists are of one table.
/// `problem` gets the saved value as it is written, if there is one.
pub fn first_change(
    given: impl Iterator<Item = Entry>,
    saved: impl Iterator<Item = Entry>,
    counts: impl Fn(&Entry) -> bool,
    problem: fn(Option<String>) -> Problem,
) -> Result<(), Refusal> {
    let change = given.zip(saved).find(|(given, saved)| counts(given) && given != saved);
    let Some((given, saved)) = change else { return Ok(()) };
    let [value, saved] = [given.value, saved.value].map(|it| it.map(|value| value.to_string()));
    Err(Refusal::new(given.name, value.unwrap_or("None".into()), problem(saved)))
}

/// What is wrong with a setting.
#[derive(Clone, Debug, PartialEq)]
pub enum Problem {
    /// It must be as this says.
    MustBe(&'static str),
    /// It is of the wrong type, or no choice has its name, as this says.
    Unreadable(String),
    /// This whole message says what is wrong.
    Stated(String),
    /// Its list has this value twice.
    Repeated,
    /// The model cannot take it.
    NotForModel {
        /// The model's name.
        model: &'static str,
        /// Why not, or nothing if that is plain.
        reason: &'static str,
    },
    /// It applies only where rows are learned.
    NeedsLearning,
    /// It has no meaning without this other setting.
    Needs(&'static str),
    /// It cannot be used with this other setting.
    Excludes(&'static str),
    /// The same, for a reason.
    Conflicts(&'static str, &'static str),
    /// This value of it needs another setting.
    ValueNeeds(&'static str),
    /// It names a step that a window of this size never reaches.
    BeyondWindow(u32),
    /// It is more than this number of feature columns.
    BeyondColumns(usize),
    /// It is fixed, and the state has this value, or none.
    Contradicts(Option<String>),
    /// Rows wait with answers that were issued under this other value, or none.
    RowsWait(Option<String>),
}

impl Problem {
    /// The message for an option with this name and value.
    pub fn in_words(&self, name: &str, value: &str, front: FrontEnd) -> String {
        let (bare, given) = (front.spell(name, ""), front.spell(name, value));
        let as_saved = |saved: &Option<String>| {
            saved.as_ref().map_or(format!("no {bare}"), |it| front.spell(name, it))
        };
        match self {
            Self::MustBe(range) => format!("{given}: it must be {range}"),
            Self::Unreadable(cause) => format!("{given}: {cause}"),
            Self::Stated(message) => message.clone(),
            Self::Repeated if name == "quantiles" => format!("the quantile {value} is given twice"),
            Self::Repeated => format!("the level {value} is given twice"),
            Self::NotForModel { model, reason } => {
                let comma = if reason.is_empty() { "" } else { ", " };
                format!("{bare} does not apply to {}{comma}{reason}", front.spell("model", model))
            }
            Self::NeedsLearning => {
                format!("{bare} does not apply to predict, which does not learn; use run")
            }
            Self::Needs(other) => format!("{bare} needs {}", front.spell(other, "")),
            Self::Excludes(other) => {
                format!("{bare} cannot be used with {}", front.spell(other, ""))
            }
            Self::Conflicts(other, reason) => {
                format!("{bare} cannot be used with {}: {reason}", front.spell(other, ""))
            }
            Self::ValueNeeds(other) => format!("{given} needs {}", front.spell(other, "")),
            Self::BeyondWindow(size) => {
                let window = front.spell("window", &size.to_string());
                format!("{given} is never reached: steps count the rows in {window}")
            }
            Self::BeyondColumns(count) => {
                format!("{given} is more than the {count} feature columns")
            }
            Self::Contradicts(saved) => {
                let saved = as_saved(saved);
                format!(
                    "{given} contradicts the state, which has {saved}; {}",
                    front.or_in_python(
                        "leave it out, or use a new state file",
                        "set it back, or call fit again"
                    )
                )
            }
            Self::RowsWait(saved) => format!(
                "{given} contradicts the state, whose waiting rows were answered with {}; leave it out until their labels have come",
                as_saved(saved)
            ),
        }
    }
}
