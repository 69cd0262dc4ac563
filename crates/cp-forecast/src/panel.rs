//! Many series, each with its own model and clock.

mod front_end;
mod saved;

use std::collections::HashMap;

use rayon::prelude::*;

pub use self::front_end::Steps;
pub(crate) use self::saved::load;
use crate::call::{Call, Faults, Listener, Progress, Taken};
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::forecasts::Forecasts;
use crate::launch;
use crate::ledger::{Ledger, Tails};
use crate::limits::MAX_SERIES;
use crate::naive::Naive;
use crate::observation::Observation;
use crate::params::{Params, within};
use crate::pool::{Pool, Source};
use crate::score::Score;
use crate::series::{Checked, Facts, Series, planned, table};
use crate::task::Task;

/// Models stay in memory between calls while they have at most this many pending forecasts in all,
/// at about half a kilobyte each. Beyond that, a series' model is rebuilt from its rows when it is needed.
const MOST_PENDING: usize = 130_000;

/// Forecasters of named series, with the same parameters. They work on all cores. Unless they are
/// [pooled](Self::with_pool), each gives exactly what a [`Forecaster`](crate::Forecaster) of its own
/// would, except that a series of one row takes the step of the others.
#[derive(Clone, Debug)]
pub struct Panel {
    task: Task,
    pool: Option<Pool>,
    /// The usual clock of a table of which it has only some series.
    borrowed_clock: Option<Clock>,
    pub(crate) series: Vec<(String, Series)>,
    places: HashMap<String, usize>,
}

/// The rows of each series. A name may come more than once.
type Batch = [(String, Vec<Observation>)];

/// For each series, old and then new: its name, and its checked rows if it has any.
type Verdicts<'a> = Vec<(&'a str, Result<Option<Checked>>)>;

impl Panel {
    /// A panel of no series.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] if a parameter is past its limit.
    pub fn new(params: Params) -> Result<Self> {
        params.check()?;
        let (pool, borrowed_clock, series, places) = Default::default();
        Ok(Self { task: Task::new(params), pool, borrowed_clock, series, places })
    }

    /// The same, but each forecast is of the total of steps 1 to its step, and has its own tracker.
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn cumulative(params: Params) -> Result<Self> {
        let mut panel = Self::new(params)?;
        panel.task.is_cumulative = true;
        Ok(panel)
    }

    /// Lets the series learn from each other, from the next rows on. A series that has only rows
    /// without a target is then forecast from how the others began.
    #[must_use]
    pub fn with_pool(mut self) -> Self {
        self.pool.get_or_insert_default();
        self
    }

    /// The parameters of every series.
    pub fn params(&self) -> &Params {
        &self.task
    }

    /// Each series in the order of its first appearance, and what has been learned about it.
    pub fn facts(&self) -> impl ExactSizeIterator<Item = (&str, Facts<'_>)> {
        self.series.iter().map(|(name, series)| (name.as_str(), series.facts()))
    }

    /// The running score over all series, as [`Forecaster::scores`](crate::Forecaster::scores) has it.
    pub fn scores(&self) -> Vec<Score> {
        let records = self.series.iter().map(|(_, series)| &series.learner.ledger.record);
        Score::of_sums(&Vec::from_iter(records), &self.task)
    }

    /// Learns the rows of each series, as [`Forecaster::learn`](crate::Forecaster::learn) does.
    /// `progress` hears of each further number of rows learned.
    ///
    /// # Errors
    /// [`Error::InSeries`] with the first series at fault, unless its name is empty, or
    /// [`Error::OutOfRange`] past [`MAX_SERIES`]. No row of any series is then learned.
    pub fn learn(&mut self, batch: &Batch, progress: &(dyn Fn(usize) + Sync)) -> Result<()> {
        self.take(batch, Call::default(), &listening(progress)).map(drop)
    }

    /// The same as [`Forecaster::revise`](crate::Forecaster::revise) does.
    ///
    /// # Errors
    /// As for [`Self::learn`].
    pub fn revise(&mut self, batch: &Batch, progress: &(dyn Fn(usize) + Sync)) -> Result<()> {
        self.take(batch, Call { revises: true, ..Call::default() }, &listening(progress)).map(drop)
    }

    /// The same as [`Forecaster::backtest`](crate::Forecaster::backtest) does. It returns the
    /// forecasts of each series in the order of [`Self::facts`].
    ///
    /// # Errors
    /// As for [`Self::learn`].
    pub fn backtest(
        &mut self,
        batch: &Batch,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Forecasts>> {
        let call = Call { is_backtest: true, ..Call::default() };
        Ok(self.take(batch, call, &listening(progress))?.backtests)
    }

    /// Drops the series with these names, and all that is known of them.
    pub fn forget(&mut self, names: &[String]) {
        for name in names {
            self.places.remove(name);
        }
        self.series.retain(|(name, _)| self.places.contains_key(name));
        self.places = self.series.iter().map(|(name, _)| name.clone()).zip(0..).collect();
    }

    /// The forecasts of each series in the order of [`Self::facts`], or else why it has none, as
    /// from [`Forecaster::forecast`](crate::Forecaster::forecast).
    ///
    /// # Errors
    /// If `future` has rows of a series that is not in the panel.
    pub fn forecast(&self, future: &Batch) -> Result<Vec<Result<Forecasts>>> {
        let (rows, usual) = (self.future_of_each(future)?, self.usual_clock());
        let forecast = |((_, series), rows): (&(_, Series), &Vec<_>)| {
            series.forecast(rows, &self.task, usual.as_ref())
        };
        Ok(self.completed(
            self.series.par_iter().zip(&rows).map(forecast).collect(),
            &rows,
            usual.as_ref(),
            &[],
        ))
    }

    /// The same as [`Forecaster::issue`](crate::Forecaster::issue) does.
    ///
    /// # Errors
    /// As for [`Self::forecast`].
    pub fn issue(&mut self, future: &Batch) -> Result<Vec<Result<Forecasts>>> {
        self.issue_with_sums(future, &[])
    }

    fn future_of_each(&self, future: &Batch) -> Result<Vec<Vec<Observation>>> {
        match self.arrange(future) {
            (_, new) if !new.is_empty() => Err(named(new[0], Error::UnknownSeries)),
            (rows, _) => Ok(rows.iter().map(|parts| parts.concat()).collect()),
        }
    }

    /// The clock of the commonest step, if a series of at most one row needs it.
    fn usual_clock(&self) -> Option<Clock> {
        self.series.iter().find(|(_, series)| series.intake.targets <= 1)?;
        let clocks = self.series.iter().map(|(_, series)| &series.intake.clock);
        let mut steps = Vec::from_iter(clocks.filter_map(|clock| Some((clock.describe()?, clock))));
        steps.sort_by(|a, b| a.0.cmp(&b.0));
        let commonest = steps.chunk_by(|a, b| a.0 == b.0).max_by_key(|same| same.len());
        commonest.map(|same| same[0].1).or(self.borrowed_clock.as_ref()).cloned()
    }

    /// Adds the forecasts of pooled series that have no target, and gives each error its series' name.
    fn completed(
        &self,
        found: Vec<Result<Forecasts>>,
        future: &[Vec<Observation>],
        usual: Option<&Clock>,
        are_sums: &[bool],
    ) -> Vec<Result<Forecasts>> {
        let (task, all) = (&self.task, || self.series.iter().map(|(_, series)| series));
        let new = all().find(|series| series.intake.targets == 0).filter(|_| self.pool.is_some());
        let is_part = are_sums.iter().map(|is_sum| !is_sum).chain(std::iter::repeat(true));
        let parts = all().zip(is_part).filter_map(|(series, is_part)| is_part.then_some(series));
        let lines = new.and_then(|new| {
            let (outlook, naive) =
                (launch::outlook(parts, task)?, Naive::new(&new.learner.history, task));
            Some(Ledger::new(task).issue(
                Some(&outlook),
                (0, &[]),
                Some(&naive),
                (task, &Tails::new(task)),
            ))
        });
        let complete = |((found, (name, series)), future): ((_, &(String, Series)), &Vec<_>)| {
            let found = match &lines {
                Some(lines) if series.intake.targets == 0 => {
                    planned(&series.intake, future, task, usual)
                        .map(|ahead| table(&ahead, lines, task))
                }
                _ => found,
            };
            found.map_err(|cause| named(name, cause))
        };
        found.into_iter().zip(&self.series).zip(future).map(complete).collect()
    }

    /// For each series, old and then new, its parts of the batch; and the names of the new ones.
    fn arrange<'a>(&self, batch: &'a Batch) -> (Vec<Vec<&'a [Observation]>>, Vec<&'a str>) {
        let (mut rows, mut new, mut places) =
            (vec![Vec::new(); self.series.len()], Vec::new(), HashMap::new());
        for (name, part) in batch {
            let place = self.places.get(name).copied().unwrap_or_else(|| {
                *places.entry(name).or_insert_with(|| {
                    new.push(name.as_str());
                    rows.push(Vec::new());
                    rows.len() - 1
                })
            });
            rows[place].push(part.as_slice());
        }
        (rows, new)
    }

    fn check<'a>(&'a self, batch: &'a Batch, call: Call) -> Result<Verdicts<'a>> {
        let ((rows, new), blank) = (self.arrange(batch), Series::new(&self.task));
        within("the number of series", rows.len() as f64, 0, MAX_SERIES)?;
        let check = |(place, parts): (usize, &Vec<&[Observation]>)| {
            let (name, series) = match self.series.get(place) {
                Some((name, series)) => (name.as_str(), series),
                None => (new[place - self.series.len()], &blank),
            };
            let checked = match parts[..] {
                [] => Ok(None),
                [only] => series.check(only, &self.task, call).map(Some),
                _ => series.check(&parts.concat(), &self.task, call).map(Some),
            };
            (name, checked)
        };
        Ok(rows.par_iter().enumerate().map(check).collect())
    }

    /// Takes a batch as a front end asks. A bad value is an error even if other faults are set aside.
    #[doc(hidden)]
    pub fn take(&mut self, batch: &Batch, call: Call, listener: Listener<'_>) -> Result<Taken> {
        let (mut taken, mut all, mut new) = (Taken::default(), Vec::new(), Vec::new());
        for (place, (name, checked)) in self.check(batch, call)?.into_iter().enumerate() {
            let is_new = place >= self.series.len();
            match checked {
                Err(cause) => {
                    set_aside(name, cause, call, &mut taken.faults)?;
                    all.extend((!is_new).then_some(None));
                }
                Ok(checked) => {
                    new.extend(is_new.then(|| name.to_owned()));
                    all.push(checked);
                }
            }
        }
        for name in new {
            self.places.insert(name.clone(), self.series.len());
            self.series.push((name, Series::new(&self.task)));
        }
        for ((name, series), checked) in self.series.iter().zip(&all) {
            let Some(checked) = checked else { continue };
            let (gaps, long) = series.gaps(checked);
            (taken.gaps, taken.corrected) =
                (taken.gaps + gaps, taken.corrected + checked.corrections.len());
            taken.long_gaps.extend(long.map(|gap| (name.clone(), gap)));
        }
        self.pool(&all, call, listener);

        let task = &self.task;
        let kept = (MOST_PENDING / ((task.horizon + 12).pow(2) / 2)).max(1);
        let commit =
            |(place, ((_, series), checked)): (usize, (&mut (String, Series), Option<Checked>))| {
                let Some(checked) = checked.filter(|_| listener(Progress::Rows(0))) else {
                    return Forecasts::of(std::iter::empty(), task);
                };
                let forecasts = series.commit(checked, task, call.is_backtest, listener);
                series.learner.history.model.take_if(|_| place >= kept);
                forecasts
            };
        taken.backtests = self.series.par_iter_mut().zip(all).enumerate().map(commit).collect();
        Ok(taken)
    }

    /// Trains the pool, if there is one and that is due.
    fn pool(&mut self, checked: &[Option<Checked>], call: Call, listener: Listener<'_>) {
        let Some(pool) = &mut self.pool else { return };
        let sources = self.series.iter().zip(checked).map(|((_, series), checked)| Source {
            kept: &series.learner.history.rows,
            calendar: series.intake.clock.calendar(),
            new: checked.as_ref().map_or(&[], |it| &it.ticks),
        });
        let known =
            self.series.iter().fold(0, |sum: u64, (_, it)| sum.saturating_add(it.intake.targets));
        if pool.update(&Vec::from_iter(sources), known, (&self.task, call.is_backtest), listener) {
            self.task.networks = pool.networks();
            self.drop_latest();
        }
    }

    /// Forgets the forecasts that are at hand, after a change that they do not show.
    fn drop_latest(&mut self) {
        self.series.iter_mut().for_each(|(_, series)| series.latest = None);
    }
}

/// Adds a series to those that are at fault, or fails if the call or the fault does not allow that.
fn set_aside(name: &str, cause: Error, call: Call, faults: &mut Faults) -> Result<()> {
    if !call.sets_aside || matches!(cause, Error::BadRow { .. }) {
        return Err(named(name, cause));
    }
    faults.push((name.to_owned(), named(name, cause)));
    Ok(())
}

fn listening(progress: &(dyn Fn(usize) + Sync)) -> impl Fn(Progress) -> bool + Sync {
    |heard| {
        if let Progress::Rows(count @ 1..) = heard {
            progress(count);
        }
        true
    }
}

fn named(name: &str, cause: Error) -> Error {
    if name.is_empty() {
        cause
    } else {
        Error::InSeries { name: name.to_owned(), cause: Box::new(cause) }
    }
}
