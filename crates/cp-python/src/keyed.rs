//! An engine for rows whose keys come and go. The first value of a key gives it its kind.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use cp_engine::{Answer, Columns, Engine, Kind, Result, Row, Settings, Value};
use cp_schema::infer::{Held, infer};
use cp_schema::setting::Options;
use cp_schema::{Role, Roles};

/// A key that has only had missing values is of numbers, for good once this many rows have passed.
const PATIENCE: usize = 1000;

/// A row's values by key. `None` is a missing value that does not make its key known.
pub type Given = Vec<(String, Option<Held>)>;

#[derive(Clone, Debug)]
pub struct Keyed {
    pub engine: Engine,
    settings: Settings,
    roles: Roles<String>,
    places: HashMap<String, usize>,
    /// Set while some key has only had missing values.
    pub undecided: Option<Box<Undecided>>,
}

/// What it takes to learn some rows again, should a key turn out not to be of numbers.
#[derive(Clone, Debug)]
pub struct Undecided {
    keys: Vec<String>,
    pub before: Keyed,
    pub rows: Vec<(Given, f64)>,
}

fn kind_of(value: &Held) -> Option<Kind> {
    infer("", std::slice::from_ref(value), 1).ok()?.kind
}

enum Slot {
    Feature(usize),
    Role(Role),
}

/// A value as its column takes it. A text among numbers is left for the engine to refuse.
struct Placed<'a> {
    slot: Slot,
    number: Option<f64>,
    text: Cow<'a, str>,
}

impl<'a> Placed<'a> {
    fn new(slot: Slot, kind: Kind, value: &'a Held) -> Self {
        let number = value.number_in(kind);
        let text = match value {
            Held::Text(text) => text.into(),
            Held::Truth(truth) => if *truth { "True" } else { "False" }.into(),
            Held::Number(it) | Held::Date(it) if number.is_none() => it.to_string().into(),
            _ => "".into(),
        };
        Self { slot, number, text }
    }
}

/// Does something with the row of these values. The other features are absent.
fn with_row<T>(placed: &[Placed<'_>], width: usize, action: impl FnOnce(Row<'_>) -> T) -> T {
    let (mut values, mut row) = (vec![Value::Absent; width], Row::new(&[]));
    for Placed { slot, number, text } in placed {
        let value = match *number {
            Some(number) if number.is_nan() => Value::Missing,
            Some(number) => Value::Number(number),
            None => Value::Text(text),
        };
        match *slot {
            Slot::Feature(at) => values[at] = value,
            Slot::Role(role) => row.set(role, value),
        }
    }
    row.features = &values;
    action(row)
}

impl Keyed {
    pub fn new(engine: Engine, settings: Settings) -> Self {
        let places =
            engine.columns().features().map(|(name, _)| name.to_owned()).zip(0..).collect();
        Self {
            engine,
            roles: Roles::named_in(settings.entries()),
            settings,
            places,
            undecided: None,
        }
    }

    /// What a new predictor says of a row.
    pub fn predict(&self, given: &Given) -> Result<Option<Answer>> {
        let ready = self.ready_for(given)?;
        let mut predictor = ready.engine.fixed_predictor(&Settings::default())?;
        with_row(&ready.place(given), ready.places.len(), |row| {
            predictor.predict(&[row]).pop().transpose()
        })
    }

    /// Learns a row, or changes nothing.
    pub fn learn(&mut self, given: Given, y: f64) -> Result<()> {
        match self.ready_for(&given)? {
            Cow::Owned(mut ready) => ready.take(given, y).map(|()| *self = ready),
            Cow::Borrowed(_) => self.take(given, y),
        }
    }

    fn take(&mut self, given: Given, y: f64) -> Result<()> {
        let Settings { monitor, alarm, adapt, track, .. } = self.settings;
        with_row(&self.place(&given), self.places.len(), |row| {
            match monitor || alarm.is_some() || adapt.or(track).is_some() {
                true => self.engine.step(&row.with_target(y)).map(drop),
                false => self.engine.learn(&row.with_target(y)).map(drop),
            }
        })?;
        if let Some(undecided) = &mut self.undecided {
            let has_value = |key: &String| {
                given
                    .iter()
                    .any(|(name, it)| name == key && it.as_ref().and_then(kind_of).is_some())
            };
            undecided.keys.retain(|key| !has_value(key));
            undecided.rows.push((given, y));
        }
        self.undecided.take_if(|it| it.keys.is_empty() || it.rows.len() >= PATIENCE);
        Ok(())
    }

    /// This model, or a copy whose columns suit the row.
    fn ready_for(&self, given: &Given) -> Result<Cow<'_, Self>> {
        let Some(undecided) = &self.undecided else { return self.widened(given, &HashMap::new()) };
        let decided = given.iter().filter(|(key, _)| undecided.keys.contains(key));
        let mut kinds: HashMap<&str, Kind> =
            decided.filter_map(|(key, it)| Some((&**key, kind_of(it.as_ref()?)?))).collect();
        if kinds.values().all(|kind| *kind == Kind::Number) {
            return self.widened(given, &kinds);
        }
        let settled = self
            .engine
            .columns()
            .features()
            .filter(|(key, _)| !undecided.keys.iter().any(|it| it == key));
        kinds.extend(settled);
        let mut again = undecided.before.clone();
        for (row, y) in &undecided.rows {
            if let Cow::Owned(wider) = again.widened(row, &kinds)? {
                again = wider;
            }
            again.take(row.clone(), *y)?;
        }
        // These have been told of.
        drop(again.engine.events());
        Ok(Cow::Owned(again.widened(given, &kinds)?.into_owned()))
    }

    /// The same with a column for each new key, in the order of their names. `kinds` has those
    /// that later rows have shown.
    fn widened(&self, given: &Given, kinds: &HashMap<&str, Kind>) -> Result<Cow<'_, Self>> {
        let is_apart =
            |key: &String| self.roles.iter().any(|(role, name)| name == key && !role.is_feature());
        let new = given.iter().filter(|(key, _)| !self.places.contains_key(key) && !is_apart(key));
        let kind = |key: &str, value| kinds.get(key).copied().or_else(|| kind_of(value));
        let new: BTreeMap<&str, _> =
            new.filter_map(|(key, it)| Some((&**key, kind(key, it.as_ref()?)))).collect();
        if new.is_empty() {
            return Ok(Cow::Borrowed(self));
        }
        let mut columns = new.iter().map(|(key, kind)| (*key, kind.unwrap_or(Kind::Number)));
        let mut engine = self.engine.clone();
        if engine.rows_seen() == 0 {
            let mut target = engine.columns().target().to_owned();
            while new.contains_key(&*target) {
                target.push('_');
            }
            engine = Engine::new(Columns::new(target, columns), self.settings.clone())?;
        } else {
            columns.try_for_each(|(key, kind)| engine.add_feature(key, kind))?;
        }
        let mut wider =
            Self { undecided: self.undecided.clone(), ..Self::new(engine, self.settings.clone()) };
        for (key, _) in new.into_iter().filter(|(_, kind)| kind.is_none()) {
            let start =
                || Box::new(Undecided { keys: Vec::new(), before: self.clone(), rows: Vec::new() });
            wider.undecided.get_or_insert_with(start).keys.push(key.to_owned());
        }
        Ok(Cow::Owned(wider))
    }

    /// Where each value of a row goes.
    fn place<'a>(&self, given: &'a Given) -> Vec<Placed<'a>> {
        let mut placed = Vec::with_capacity(given.len());
        for (key, value) in given {
            let value = value.as_ref().unwrap_or(&Held::Missing);
            let feature = self
                .places
                .get(key)
                .map(|&at| (Slot::Feature(at), self.engine.schema().features[at].kind));
            let roles = self.roles.iter().filter(|(_, name)| *name == key);
            let roles = roles.map(|(role, _)| {
                (Slot::Role(role), if role.is_number() { Kind::Number } else { Kind::Category })
            });
            placed.extend(
                feature.into_iter().chain(roles).map(|(slot, kind)| Placed::new(slot, kind, value)),
            );
        }
        placed
    }
}
