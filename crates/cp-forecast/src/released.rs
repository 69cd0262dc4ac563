//! A series as format version 1 saved it. Its rows, clock, trackers and waiting intervals carry over.
//! Its design does not, since the rows give that.

use std::collections::VecDeque;

use cp_monitor::Tracker;
use serde::Deserialize;

use crate::clock::released::{Calendar, Clock};
use crate::ledger::{Issue, width};
use crate::model::Kinds;
use crate::observation::Observation;
use crate::params::Params;
use crate::warp::Warp;
use crate::{history, intake, learner, ledger, series};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Series {
    intake: Intake,
    learner: Learner,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Intake {
    clock: Clock,
    targets: u64,
    future: Vec<Observation>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Learner {
    history: History,
    calendars: VecDeque<(bool, Option<Calendar>)>,
    ledger: Ledger,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct History {
    rows: Vec<Observation>,
    start: usize,
    fed: usize,
    #[serde(rename = "review_at")]
    _review_at: usize,
    calendar: Option<Calendar>,
    #[serde(rename = "design")]
    _design: Design,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "a format without names must read these to get past them")]
struct Design {
    warp: Warp,
    seasons: Vec<f64>,
    fence: Option<[f64; 2]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Ledger {
    trackers: Vec<Tracker>,
    /// For each step: the point, the naive point, both ends of each level, and the quantiles.
    issues: VecDeque<Vec<f64>>,
    targets: u64,
    extremes: [f64; 2],
    are_whole: bool,
}

impl Series {
    /// The same series in today's form, which has yet to be checked.
    pub(crate) fn migrate(self, params: &Params) -> series::Series {
        let (Intake { clock, targets, future }, Learner { history, calendars, ledger }) =
            (self.intake, self.learner);
        let History { rows, start, fed, calendar, .. } = history;
        let has_dropped = (rows.iter().filter(|row| row.y.is_some()).count() as u64) < targets;
        let kinds =
            Kinds { has_negatives: ledger.extremes[0] < 0.0, has_fractions: !ledger.are_whole };
        let history = history::History {
            rows,
            start,
            fed,
            reviewed: fed.saturating_sub(start),
            calendar: calendar.map(Into::into),
            dropped: has_dropped.then_some(kinds),
            ..Default::default()
        };
        let issue = |old: &Vec<f64>| {
            let steps = old.chunks_exact(params.stride());
            let kept = steps.flat_map(|step| [&step[..1], &step[2..=width(params)]].concat());
            Issue::new(&Vec::from_iter(kept), width(params))
        };
        let issues = ledger.issues.iter().map(issue).collect();
        let ledger = ledger::Ledger {
            trackers: ledger.trackers,
            issues,
            targets: ledger.targets,
            ..ledger::Ledger::new(params)
        };
        let unissued = calendars.len();
        let calendars =
            calendars.into_iter().map(|(is_new, it)| (is_new, it.map(Into::into))).collect();
        series::Series {
            intake: intake::Intake { clock: clock.into(), targets, future },
            learner: learner::Learner { history, calendars, ledger, unissued },
            latest: None,
        }
    }
}
