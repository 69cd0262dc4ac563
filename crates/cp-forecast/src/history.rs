//! The recent rows of a series, the design that they suggest, and the model that they give.
//!
//! The model is always what a replay of the rows from `start` under the current design would give.
//! So a change of design is a replay, and the saved form is the rows and the design.

use serde::{Deserialize, Serialize};

use crate::clock::Calendar;
use crate::error::{Result, intact};
use crate::limits::{MAX_SEASON, MAX_SEASONS};
use crate::model::{Model, UNGUARDED_ROWS};
use crate::observation::Observation;
use crate::params::Params;
use crate::seasons;
use crate::warp::Warp;

/// A model that has seen twice this many ticks starts again from the last this many, unless its
/// seasons need more.
const WINDOW: usize = 4096;
/// The ticks at the first review of the design. Each later one comes after half as many again.
const FIRST_REVIEW: usize = 12;

/// What a model is built with. It is chosen from the rows up to an origin.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Design {
    warp: Warp,
    seasons: Vec<f64>,
    /// Limits on the first targets, if the next few have shown one of them to be wild.
    fence: Option<[f64; 2]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct History {
    /// One row for each tick: those that were fed, and then those that wait.
    rows: Vec<Observation>,
    /// The model's first row, and the first that waits.
    start: usize,
    fed: usize,
    /// The model's ticks at the next review.
    review_at: usize,
    calendar: Option<Calendar>,
    design: Design,
    #[serde(skip)]
    model: Option<Box<Model>>,
}

impl History {
    pub(crate) fn new(params: &Params) -> Self {
        let warp = params.transform.map_or(Warp::Identity, Warp::Given);
        let design =
            Design { warp, seasons: given_seasons(params).unwrap_or_default(), fence: None };
        let (rows, review_at) = (Vec::new(), FIRST_REVIEW);
        Self { rows, start: 0, fed: 0, review_at, calendar: None, design, model: None }
    }

    pub(crate) fn seasons(&self) -> &[f64] {
        &self.design.seasons
    }

    pub(crate) fn warp(&self) -> Warp {
        self.design.warp
    }

    /// The rows that are kept, oldest first.
    pub(crate) fn rows(&self) -> &[Observation] {
        &self.rows
    }

    /// The rows that the model has been fed.
    pub(crate) fn past(&self) -> &[Observation] {
        &self.rows[self.start..self.fed]
    }

    pub(crate) fn waiting(&self) -> &[Observation] {
        &self.rows[self.fed..]
    }

    pub(crate) fn push(&mut self, row: Observation) {
        self.rows.push(row);
    }

    /// The model, once a row has been fed.
    pub(crate) fn model(&self) -> Option<&Model> {
        self.model.as_deref()
    }

    /// Frees the model's memory, at the price of a replay when the next row comes.
    pub(crate) fn release(&mut self) {
        self.model = None;
    }

    /// Feeds the first row that waits, and reviews the design if that is due. `calendar` is the new
    /// calendar, if this row's time has changed it.
    pub(crate) fn feed(&mut self, params: &Params, calendar: Option<Option<Calendar>>) {
        self.fed += 1;
        let mut is_due = self.fed - self.start >= self.review_at;
        if let Some(calendar) = calendar {
            self.adopt(calendar);
            is_due = true;
        }
        let longest = self.design.seasons.last().map_or(0, |&season| season as usize);
        let window = WINDOW.max(3 * longest);
        if self.fed - self.start >= 2 * window {
            (self.start, self.model, is_due) = (self.fed - window, None, true);
        }
        if is_due {
            self.review(params, window);
        }
        match self.model.take() {
            Some(model) => self.replay(model, self.fed - 1),
            None => self.replay(Box::new(Model::new(params, &self.design.seasons)), self.start),
        }
        // A few rows at a new level show whether the noise has grown with it.
        if self.model().is_some_and(Model::has_just_shifted) {
            self.review_at = self.review_at.min(self.fed - self.start + FIRST_REVIEW);
        }
        // Rows before the model's first are dropped in bulk, which costs little for each.
        if self.start >= 256 && self.fed >= 2 * window + 256 {
            let dropped = (self.fed - 2 * window).min(self.start);
            self.rows.drain(..dropped);
            (self.start, self.fed) = (self.start - dropped, self.fed - dropped);
        }
    }

    fn replay(&mut self, mut model: Box<Model>, from: usize) {
        for at in from..self.fed {
            let (row, tick) = (&self.rows[at], at - self.start);
            let y = match self.design.fence.filter(|_| tick < UNGUARDED_ROWS) {
                Some([least, most]) => row.y.map(|y| y.clamp(least, most)),
                None => row.y,
            };
            let dated = self.calendar.as_ref().zip(row.time.and_then(|time| time.local()));
            let position = dated.map_or(tick as i64, |(calendar, local)| calendar.position(local));
            model.feed(y.map(|y| self.design.warp.apply(y)), position, &self.rows[at..]);
        }
        self.model = Some(model);
    }

    /// Takes a new calendar, and drops the gaps that it shows to have been closures.
    fn adopt(&mut self, calendar: Option<Calendar>) {
        let is_step = |row: &Observation| {
            let dated = calendar.as_ref().zip(row.time.and_then(|time| time.local()));
            row.y.is_some() || dated.is_none_or(|(calendar, local)| calendar.is_open(local))
        };
        let mut later = self.rows.split_off(self.fed - 1);
        self.start = self.rows[..self.start].iter().filter(|row| is_step(row)).count();
        self.rows.retain(is_step);
        self.fed = self.rows.len() + 1;
        self.rows.append(&mut later);
        (self.calendar, self.model) = (calendar, None);
    }

    fn review(&mut self, params: &Params, window: usize) {
        let targets: Vec<Option<f64>> = self.past().iter().map(|row| row.y).collect();
        self.review_at = if targets.len() >= window {
            usize::MAX >> 16
        } else {
            (targets.len() * 3 / 2).max(FIRST_REVIEW)
        };
        let mut design = self.design.clone();
        design.seasons = given_seasons(params).unwrap_or_else(|| {
            let warped: Vec<_> = targets.iter().map(|y| y.map(|y| design.warp.apply(y))).collect();
            seasons::find(
                &warped,
                &self.calendar.as_ref().map(Calendar::seasons).unwrap_or_default(),
            )
        });
        if targets.len() >= FIRST_REVIEW {
            design.fence = fence(&targets);
            if params.transform.is_none() {
                let season = design.seasons.first().map_or(1, |season| season.round() as usize);
                design.warp = design.warp.review(&targets, season);
            }
        }
        if design != self.design {
            (self.design, self.model) = (design, None);
        }
    }

    pub(crate) fn check(&self, params: &Params) -> Result<()> {
        let Design { warp, seasons, fence } = &self.design;
        intact(
            self.start <= self.fed && self.fed <= self.rows.len(),
            "it counts rows that it lacks",
        )?;
        intact(self.rows.iter().all(|row| row.fault(params).is_none()), "a row is impossible")?;
        intact(
            self.calendar.as_ref().is_none_or(Calendar::is_valid),
            "its calendar is impossible",
        )?;
        let is_target = |y: f64| {
            let features = vec![None; params.features.len()];
            Observation { features, ..y.into() }.fault(params).is_none()
        };
        intact(
            seasons.len() <= MAX_SEASONS
                && seasons.is_sorted()
                && seasons.iter().all(|season| (2.0..=MAX_SEASON as f64).contains(season))
                && fence.is_none_or(|[least, most]| {
                    least <= most && is_target(least) && is_target(most)
                })
                && match *warp {
                    Warp::Given(transform) => params.transform == Some(transform),
                    Warp::Log(knee) => knee > 0.0 && knee <= 1e100,
                    Warp::Identity | Warp::Root => true,
                },
            "its design is impossible",
        )
    }
}

fn given_seasons(params: &Params) -> Option<Vec<f64>> {
    let mut seasons = params.seasons.clone()?;
    seasons.retain(|&season| season > 1.0);
    seasons.sort_by(f64::total_cmp);
    seasons.dedup();
    Some(seasons)
}

/// The second least and second greatest of the targets that follow those that the model cannot
/// guard, if one of the latter is far outside them.
fn fence(targets: &[Option<f64>]) -> Option<[f64; 2]> {
    let mut first: Vec<f64> =
        targets.iter().skip(UNGUARDED_ROWS).flatten().take(30).copied().collect();
    first.sort_by(f64::total_cmp);
    let [_, least, .., most, _] = first[..] else { return None };
    let margin = 10.0 * (most - least);
    let is_wild = |&y: &f64| y < least - margin || y > most + margin;
    targets.iter().take(UNGUARDED_ROWS).flatten().any(is_wild).then_some([least, most])
}
