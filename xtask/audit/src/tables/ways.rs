//! The ways of working with a table. Each makes the calls that the command makes.

use cp_engine::{Columns, Engine, Event, Interval, Kind, Model, Row, Settings, Value};
use cp_report::{event_notice, summary_notices};
use cp_schema::FrontEnd;
use xtask_start::Result;

use super::Table;
use super::data::{Record, Sizes, Structure};
use crate::trial::{LEVELS, Trial, random};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Way {
    Fit,
    /// Three fits of one state.
    InPieces,
    /// A fit of nine rows in ten, and then one of them all.
    SentAgain,
    Merged,
    OnLine,
    /// On-line, with each label 25 rows late.
    LateLabels,
    /// On-line, with tuning postponed. A clone is tuned when that is due, and adopted five rows later.
    Served,
    OwnPrediction,
    /// The same, but the user's model has been trained on the rows that are learned.
    Leak,
}

impl Way {
    pub(super) fn is_on_line(self) -> bool {
        matches!(self, Self::OnLine | Self::LateLabels | Self::Served)
    }
}

fn values(record: &Record) -> Vec<Value<'_>> {
    let number = |&it: &f64| if it.is_nan() { Value::Missing } else { Value::Number(it) };
    record.numbers.iter().map(number).chain(record.town.as_deref().map(Value::Text)).collect()
}

fn hear(trial: &mut Trial, events: &[Event]) {
    trial.hear(events.iter().map(|event| event_notice(event, "y", FrontEnd::Command)));
}

impl Table {
    pub(super) fn work(&self, number: u64) -> Result<Trial> {
        // On-line, `auto` is tuned again and again as the new rows, or clusters, come.
        let is_slow = self.model == Model::Auto && self.way.is_on_line();
        let (mut old, new) =
            self.data.draw(if is_slow { 30 } else { 200 }, &mut random(&self.name, number));
        if self.way == Way::Leak {
            old.iter_mut().for_each(|row| row.prediction += 0.3 * (row.y - row.prediction));
        }
        let (mut engine, mut trial) = (self.engine(&old[0])?, Trial::default());
        let pieces = match self.way {
            Way::OnLine | Way::LateLabels | Way::Served => return self.on_line(engine, &old, &new),
            Way::InPieces => old.chunks(old.len().div_ceil(3)).collect(),
            Way::SentAgain => vec![&old[..9 * old.len() / 10], &old],
            Way::Merged => old.chunks(old.len().div_ceil(2)).collect(),
            Way::Fit | Way::OwnPrediction | Way::Leak => vec![&old[..]],
        };
        for (at, piece) in pieces.into_iter().enumerate() {
            if self.way == Way::Merged && at > 0 {
                engine.merge(&self.fit(self.engine(&old[0])?, piece, &mut trial)?)?;
                engine.tune();
            } else {
                engine = self.fit(engine, piece, &mut trial)?;
            }
        }
        self.predict(&engine, &new, &mut trial)?;
        Ok(trial)
    }

    fn has_prediction(&self) -> bool {
        matches!(self.way, Way::OwnPrediction | Way::Leak)
    }

    fn has_features(&self) -> bool {
        self.model != Model::Split || self.names_segments
    }

    fn engine(&self, like: &Record) -> Result<Engine> {
        let numbers = (0..like.numbers.len()).map(|at| (format!("x{at}"), Kind::Number));
        let town = like.town.as_ref().map(|_| ("town".into(), Kind::Category));
        let features = numbers.chain(town).filter(|_| self.has_features());
        let mut settings = Settings::default();
        if self.names_segments {
            settings.segments.push("town".into());
            settings.segments.extend((self.model == Model::Auto).then(|| "x2".into()));
        }
        (settings.assurance, settings.postpone_tuning) = (self.assurance, self.way == Way::Served);
        (settings.model, settings.epsilon) = (Some(self.model), LEVELS.into());
        settings.group = self.names_groups.then(|| "group".into());
        settings.cluster = self.names_clusters.then(|| "cluster".into());
        settings.prediction = self.has_prediction().then(|| "prediction".into());
        settings.delay = (self.way == Way::LateLabels).then_some(25);
        settings.track = self.tracks.then_some(0.05);
        Ok(Engine::new(Columns::new("y", features), settings)?)
    }

    /// A row without its target.
    fn row<'a>(&self, record: &'a Record, values: &'a [Value<'a>]) -> Row<'a> {
        let mut row = Row::new(if self.has_features() { values } else { &[] });
        row.group = self.names_groups.then_some(&*record.group);
        row.cluster = self.names_clusters.then_some(&*record.cluster);
        row.prediction = self.has_prediction().then_some(record.prediction);
        row
    }

    /// Counts a new row as the guarantee that its user expects does. That is of the noisy group if
    /// there is one, and of clusters, unless the large ones would make the rate of all rows the worse.
    fn count(&self, trial: &mut Trial, record: &Record, given: &[Interval]) {
        let weight = match self.data.structure {
            Structure::NoisyGroup if self.names_groups => f64::from(record.group == "noisy"),
            Structure::NoisyTown => f64::from(record.group == "noisy"),
            Structure::Clusters(Sizes::LargeNoisier) => 1.0,
            _ => 1.0 / record.size as f64,
        };
        trial.count(given, record.truth, record.y, weight);
    }

    fn fit(&self, mut engine: Engine, rows: &[Record], trial: &mut Trial) -> Result<Engine> {
        engine.begin_input("rows.csv", 1);
        engine.postpone_tuning();
        for record in rows {
            engine.learn(&self.row(record, &values(record)).with_target(record.y))?;
        }
        engine.tune();
        let state = engine.to_bytes();
        engine.end_input();
        hear(trial, &Vec::from_iter(engine.events()));
        Ok(Engine::from_bytes(&state)?)
    }

    /// New rows have no targets yet, so no warning can come from their misses.
    fn predict(&self, engine: &Engine, new: &[Record], trial: &mut Trial) -> Result<()> {
        let mut predictor = engine.fixed_predictor(&Settings::default())?;
        let (mut summary, values) = (predictor.summary(), Vec::from_iter(new.iter().map(values)));
        let rows: Vec<_> =
            new.iter().zip(&values).map(|(it, values)| self.row(it, values)).collect();
        for (answer, record) in predictor.predict(&rows).into_iter().zip(new) {
            let answer = answer?;
            summary.push(&answer);
            self.count(trial, record, &answer.intervals);
        }
        predictor.end_input();
        let events = Vec::from_iter(predictor.events());
        hear(trial, &events);
        trial.hear(summary_notices(
            &summary,
            &summary.diagnose(engine),
            &events,
            FrontEnd::Command,
        ));
        Ok(())
    }

    /// All rows are predicted and then learned, and the new ones are counted.
    fn on_line(&self, mut engine: Engine, old: &[Record], new: &[Record]) -> Result<Trial> {
        let (mut summary, mut trial) = (engine.summary(), Trial::default());
        engine.begin_input("rows.csv", 1);
        let mut tuned = None;
        for (at, record) in old.iter().chain(new).enumerate() {
            if at % 5 == 0 {
                if tuned.take().is_some_and(|clone| !engine.adopt_tuning(clone)) {
                    return Err("a tuned clone was not adopted".into());
                }
                tuned = engine.is_tuning_due().then(|| engine.clone());
                tuned.iter_mut().for_each(Engine::tune);
            }
            let answer = engine.step(&self.row(record, &values(record)).with_target(record.y))?;
            summary.push(answer);
            if at >= old.len() {
                self.count(&mut trial, record, &answer.intervals);
            }
        }
        engine.end_input();
        let events = Vec::from_iter(engine.events());
        hear(&mut trial, &events);
        trial.hear(summary_notices(
            &summary,
            &summary.diagnose(&engine),
            &events,
            FrontEnd::Command,
        ));
        Ok(trial)
    }
}
