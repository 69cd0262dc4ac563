//! The flags that come from a table of options.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};
use cp_core::Level;
use cp_schema::FrontEnd;
use cp_schema::setting::{Choices, Declaration, Form, Options, Scope, SettingValue};
use serde::de::DeserializeOwned;

/// The options of a table, as its flags give them.
#[derive(Debug)]
pub struct Flags<T>(pub T);

/// The flag of an option.
pub(super) fn flag(option: &Declaration) -> Arg {
    let default = if option.default.is_empty() {
        String::new()
    } else {
        format!(" [default: {}]", option.default)
    };
    let arg = Arg::new(option.name)
        .long(option.name.replace('_', "-"))
        .help(format!("{}{default}", sentence(option.help)))
        .help_heading(if option.scope == Scope::Model { "Model" } else { "Answers" });
    let single = arg.clone().value_name(option.placeholder);
    let list = single.clone().value_delimiter(',').action(ArgAction::Append);
    match option.form {
        Form::Switch => arg.action(ArgAction::SetTrue),
        Form::Count => single.value_parser(value_parser!(u64)),
        Form::Number => single.value_parser(value_parser!(f64)).allow_negative_numbers(true),
        Form::Numbers => {
            list.value_parser(|text: &str| text.trim().parse::<f64>()).allow_negative_numbers(true)
        }
        Form::Pair => single.value_parser(pair).allow_hyphen_values(true),
        Form::Text => single.allow_hyphen_values(true),
        Form::Texts => list.allow_hyphen_values(true),
        Form::Choice(choices) => single.value_parser(names(choices)),
    }
}

/// A doc comment as help, without its first space and its last full stop.
fn sentence(doc: &str) -> &str {
    doc.trim().trim_end_matches('.')
}

fn value(option: &Declaration, matches: &ArgMatches) -> Option<SettingValue> {
    let name = option.name;
    Some(match option.form {
        Form::Switch => SettingValue::Switch(matches.get_flag(name)),
        Form::Count => SettingValue::Count(*matches.get_one(name)?),
        Form::Number => SettingValue::Number(*matches.get_one(name)?),
        Form::Numbers => SettingValue::Numbers(matches.get_many(name)?.copied().collect()),
        Form::Pair => SettingValue::Numbers(matches.get_one::<[f64; 2]>(name)?.to_vec()),
        Form::Texts => SettingValue::Texts(matches.get_many(name)?.cloned().collect()),
        Form::Text | Form::Choice(_) => {
            SettingValue::Text(matches.get_one::<String>(name)?.clone())
        }
    })
}

fn with_flags<T: Options>() -> impl Iterator<Item = &'static Declaration> {
    T::TABLE.iter().filter(|option| option.objection("command").is_none())
}

/// Where two tables have one option, the first gives it its flag.
impl<T: Options> Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        let is_new = |it: &&Declaration| command.get_arguments().all(|arg| arg.get_id() != it.name);
        let flags: Vec<Arg> = with_flags::<T>().filter(is_new).map(flag).collect();
        command.args(flags)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Options> FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut options = T::default();
        for (name, value) in with_flags::<T>().filter_map(|it| Some((it.name, value(it, matches)?)))
        {
            options.set(name, &value).map_err(|it| {
                let message = it.problem.in_words(name, &it.value, FrontEnd::Command);
                clap::Error::raw(ErrorKind::InvalidValue, message)
            })?;
        }
        Ok(Self(options))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

fn names(choices: Choices) -> PossibleValuesParser {
    let value = |&(name, help): &(&'static str, &'static str)| match help {
        "" => PossibleValue::new(name),
        _ => PossibleValue::new(name).help(sentence(help)),
    };
    PossibleValuesParser::new(choices.iter().map(value))
}

/// Reads one of these names, which are those of `T`'s saved form.
pub(super) fn choice<T>(choices: Choices) -> impl TypedValueParser<Value = T>
where
    T: DeserializeOwned + Clone + Send + Sync + 'static,
{
    names(choices).try_map(|name| serde_json::from_value(name.into()))
}

pub(super) fn probability(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|&value| Level::new(value).is_ok());
    value.ok_or("it must be a number strictly between 0 and 1, such as 0.05 or 0.95".into())
}

/// The miss probability that goes with a confidence.
pub(super) fn confidence(text: &str) -> Result<f64, String> {
    let level = Level::from_confidence(probability(text)?);
    level.map(Level::epsilon).map_err(|error| error.to_string())
}

fn pair(text: &str) -> Result<[f64; 2], String> {
    let ends = text
        .split_once(',')
        .and_then(|(a, b)| Some([a.trim().parse().ok()?, b.trim().parse().ok()?]));
    ends.ok_or("it must be two numbers and a comma, such as 0,100 or 0,inf".into())
}
