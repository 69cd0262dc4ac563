//! Issuing intervals, and tracking the miss rate of each step and level.

mod issue;
mod plans;

use std::collections::VecDeque;

use cp_core::{Interval, Side};
use cp_monitor::Tracker;
use serde::{Deserialize, Serialize};

pub(crate) use self::issue::Issue;
use self::plans::{Plans, checksum, expected_error};
use crate::error::{Result, intact};
use crate::limits::MIN_ROWS;
use crate::model::{Outlook, Tail};
use crate::naive::Naive;
use crate::observation::Observation;
use crate::params::Params;
use crate::score::Sums;
use crate::task::Task;

/// The model follows a fall in the errors by itself, so a tracker's factor need never be small.
const LEAST_FACTOR: f64 = 0.9;

/// The forecasts from one origin, step after step, each of [`Params::stride`] numbers. An end that
/// a one-sided interval lacks is the largest finite number.
pub(crate) type Lines = Vec<f64>;

/// The forecasts that wait for their targets, and how the earlier ones did.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ledger {
    /// For each step, one for each level.
    pub(crate) trackers: Vec<Tracker>,
    /// From the latest origins, newest first.
    pub(crate) issues: VecDeque<Issue>,
    pub(crate) targets: u64,
    /// In the order of the trackers, the running score. It is empty until it has a forecast.
    pub(crate) record: Vec<Sums>,
    pub(crate) plans: Plans,
}

impl Ledger {
    pub(crate) fn new(params: &Params) -> Self {
        let trackers = (1..=params.horizon).flat_map(|step| {
            // Misses of neighbouring origins come together, so a later step moves less for each.
            let rate = params.rate / (step as f64).sqrt();
            let tracker = move |&level| Tracker::new(level, rate)?.with_floor(LEAST_FACTOR);
            params.levels.iter().flat_map(tracker)
        });
        Self {
            trackers: trackers.collect(),
            issues: VecDeque::new(),
            targets: 0,
            record: Vec::new(),
            plans: Plans::default(),
        }
    }

    /// Scores the forecasts of the next tick against its target, if it has one.
    pub(crate) fn settle(&mut self, row: &Observation, naive: &Naive<'_>, task: &Task) {
        let (levels, mut numbers) = (task.levels.len(), Vec::new());
        for (age, issue) in self.issues.iter_mut().enumerate() {
            issue.take(width(task), &mut numbers);
            let (plan, y) = (issue.take_plan(), row.y);
            if task.is_cumulative {
                issue.total = issue.total.zip(y).map(|(total, y)| total + y);
            }
            let y = if task.is_cumulative { issue.total } else { y };
            let (Some(y), [point, ends @ ..]) = (y, &numbers[..]) else { continue };
            let intervals = || ends.chunks(2).map(|ends| Interval::closed(ends[0], ends[1]));
            for (tracker, interval) in self.trackers[age * levels..].iter_mut().zip(intervals()) {
                tracker.update(interval, Some(*point), y);
            }
            if age < issue.given {
                self.record.resize(self.trackers.len(), Sums::default());
                if let Some(((planned, size), sums)) = plan.zip(self.record.get(age * levels)) {
                    let error = (planned != checksum(row, task) && size > 0.0)
                        .then(|| (y - point).abs() / size);
                    self.plans.learn(age + 1, sums.forecasts, error, task.horizon);
                }
                let (theirs, errors) = naive.as_of(age + 1, task.side);
                let cells = self.record[age * levels..].iter_mut().zip(&task.levels);
                for ((sums, &level), interval) in cells.zip(intervals()) {
                    sums.add((*point, interval), (theirs, &errors), y, level, task.side);
                }
            }
        }
        self.issues.truncate(task.horizon - 1);
        self.targets = self.targets.saturating_add(row.y.is_some().into());
    }

    /// Takes back the forecasts from the latest origin, which are about to be made again.
    pub(crate) fn withdraw(&mut self) {
        self.issues.pop_front();
    }

    /// Issues the steps of an outlook, of which the first `given` are handed out under these `plans`. It returns their
    /// lines if there is a `naive` forecast to put in them.
    pub(crate) fn issue(
        &mut self,
        outlook: Option<&Outlook>,
        (given, plans): (usize, &[Observation]),
        naive: Option<&Naive<'_>>,
        (task, tails): (&Task, &Tails),
    ) -> Lines {
        let Some(outlook) = outlook else {
            self.issues.push_front(Issue::default());
            return Lines::new();
        };
        let mut values = Vec::with_capacity(outlook.knots.len() * width(task));
        for step in 1..=outlook.knots.len() {
            let count =
                self.record.get((step - 1) * task.levels.len()).map_or(0, |it| it.forecasts);
            let factor = if given > 0 { self.plans.factor(step, count) } else { 1.0 };
            self.add_step(outlook, (step, factor), task, tails, &mut values);
        }
        let (mut issue, mut lines) = (Issue::new(&values, width(task)), Lines::new());
        issue.given = given;
        let plans = plans.iter().take(given.min(outlook.knots.len())).enumerate();
        issue.keep_plans(
            plans.map(|(at, row)| (checksum(row, task), expected_error(outlook, at + 1))),
        );
        let naive = naive.map(|naive| naive.ahead(task.asked)).unwrap_or_default();
        for ((values, naive), step) in values.chunks(width(task)).zip(naive).zip(1..) {
            let [least, most] = possible(outlook, step, task);
            let kept =
                |value: f64, is_upper| issue.rounded(value, is_upper).max(least).min(most) + 0.0;
            lines.extend([values[0], naive.unwrap_or(values[0])]);
            lines.extend(values[1..].iter().enumerate().map(|(at, &end)| kept(end, at % 2 == 1)));
            for (&tail, &probability) in tails.quantiles.iter().zip(&task.quantiles) {
                let quantile = outlook.quantile(step, tail);
                let quantile =
                    if outlook.kinds.has_fractions { quantile } else { quantile.round() };
                lines.push(kept(quantile, probability > 0.5));
            }
        }
        self.issues.push_front(if self.targets >= MIN_ROWS { issue } else { Issue::default() });
        lines
    }

    /// Appends the point of a step, and the tracked ends of each level, whose distances first grow by a factor.
    fn add_step(
        &self,
        outlook: &Outlook,
        (step, factor): (usize, f64),
        task: &Task,
        tails: &Tails,
        out: &mut Vec<f64>,
    ) {
        let ([least, most], is_whole) =
            (possible(outlook, step, task), !outlook.kinds.has_fractions);
        let mut point = outlook.quantile(step, Tail::MEDIAN);
        if is_whole {
            // So the point is within every usual interval, whose ends are then whole.
            let [low, high] = Tail::CENTRAL.map(|tail| outlook.quantile(step, tail).round());
            point = point.max(low).min(high);
        }
        let times = if task.is_cumulative { step as f64 } else { 1.0 };
        let point =
            outlook.constant.map_or(point, |value| times * value).max(least).min(most) + 0.0;
        out.push(point);
        // A quantile of a count stands for the whole number that it rounds to.
        let (first, half) = (out.len(), if is_whole { 0.5 } else { 0.0 });
        for (tracker, &[below, above]) in
            self.trackers[(step - 1) * task.levels.len()..].iter().zip(&tails.levels)
        {
            let [below, above] = [below, above]
                .map(|tail| outlook.quantile(step, tail))
                .map(|end| end + (factor - 1.0) * (end - point));
            let (lower, upper) = (below - half, above + half);
            let scaled =
                tracker.scale(Interval::closed(lower.min(point), upper.max(point)), Some(point));
            // An end at a limit stays there, since many targets may lie exactly on it.
            let lower = if lower <= least { least } else { scaled.lower().max(least) };
            let upper = if upper >= most { most } else { scaled.upper().min(most) };
            let [lower, upper] = if is_whole {
                [lower.ceil().min(point), upper.floor().max(point)]
            } else {
                [lower, upper]
            };
            out.push(if task.side == Side::Upper { f64::MIN } else { lower });
            out.push(if task.side == Side::Lower { f64::MAX } else { upper });
        }
        // An interval of more confidence holds one of less.
        for two in tails.narrowest_first.windows(2) {
            let (inner, outer) = (first + 2 * two[0], first + 2 * two[1]);
            out[outer] = out[outer].min(out[inner]);
            out[outer + 1] = out[outer + 1].max(out[inner + 1]);
        }
    }

    pub(crate) fn check(&self, params: &Params) -> Result<()> {
        let levels = (0..params.horizon).flat_map(|_| params.levels.iter().copied());
        intact(
            self.trackers.iter().map(Tracker::nominal).eq(levels),
            "its trackers are not its levels'",
        )?;
        let is_valid =
            |(age, issue): (usize, &Issue)| issue.is_valid(params.horizon - age, width(params));
        intact(
            self.issues.len() <= params.horizon && self.issues.iter().enumerate().all(is_valid),
            "its forecasts are impossible",
        )?;
        intact(
            [0, self.trackers.len()].contains(&self.record.len())
                && self.record.iter().all(Sums::is_valid)
                && self.plans.is_valid(),
            "its running score is impossible",
        )
    }
}

/// The numbers that are kept of one step.
pub(crate) fn width(params: &Params) -> usize {
    1 + 2 * params.levels.len()
}

/// The user's range, and nothing negative until a target has been.
fn possible(outlook: &Outlook, step: usize, task: &Task) -> [f64; 2] {
    let [least, most] = task.possible_at(step);
    [if outlook.kinds.has_negatives { least } else { least.max(0.0) }, most]
}

/// The tails that the parameters ask for.
pub(crate) struct Tails {
    levels: Vec<[Tail; 2]>,
    narrowest_first: Vec<usize>,
    quantiles: Vec<Tail>,
}

impl Tails {
    pub(crate) fn new(params: &Params) -> Self {
        let sides = if params.side == Side::Both { 2.0 } else { 1.0 };
        let mut narrowest_first: Vec<usize> = (0..params.levels.len()).collect();
        narrowest_first
            .sort_by(|&a, &b| params.levels[b].epsilon().total_cmp(&params.levels[a].epsilon()));
        let both =
            |epsilon: f64| [false, true].map(|is_upper| Tail::new(epsilon / sides, is_upper));
        Self {
            levels: params.levels.iter().map(|level| both(level.epsilon())).collect(),
            narrowest_first,
            quantiles: params.quantiles.iter().map(|&it| Tail::new(it, false)).collect(),
        }
    }
}
