//! Questions with their answers, from the rows of a series. The shipped networks are trained on those
//! of synthetic series, and pooling goes on with those of the user's.

use cp_core::Smoothing;

use crate::clock::Calendar;
use crate::history::feed;
use crate::lanes::LANES;
use crate::model::{Design, Kinds, Model};
use crate::network::{Network, Question};
use crate::observation::Observation;
use crate::params::Params;
use crate::task::Task;

/// Which questions to take from a series.
#[derive(Clone, Copy, Debug)]
pub struct Lessons<'a> {
    /// One row for each step.
    pub rows: &'a [Observation],
    /// The first rows, from which the design is chosen.
    pub reviewed: usize,
    /// The places of the origins among the rows, in rising order.
    pub origins: &'a [usize],
    /// The steps ahead, in rising order from 1. Each question has up to eight of them.
    pub steps: &'a [usize],
    /// For questions about totals, the network for steps. The steps must then be consecutive.
    pub totals_from: Option<&'a Network>,
}

impl Lessons<'_> {
    /// The questions of rows that have no times.
    pub fn questions(self, params: &Params, seed: u64) -> Vec<Question> {
        self.on_calendar(None, &Task::new(params.clone()), &mut Smoothing::new(seed))
    }

    pub(crate) fn on_calendar(
        self,
        calendar: Option<&Calendar>,
        task: &Task,
        draws: &mut Smoothing,
    ) -> Vec<Question> {
        let Self { rows, origins, .. } = self;
        let design = Design::of(&rows[..self.reviewed], calendar, task);
        let mut model = Model::new(&design, Kinds::default(), &task.features, self.steps);
        let (mut questions, mut fed) = (Vec::with_capacity(origins.len()), 0);
        for &origin in origins {
            (fed..=origin).for_each(|at| feed(&mut model, rows, at, calendar, task));
            fed = origin + 1;
            let (mut draw, mut total) = (|| draws.draw().get(), Some(0.0));
            let target = |step: usize| rows.get(origin + step)?.y;
            let question = match self.totals_from {
                None => model.lesson(|step| (target(step), draw())),
                Some(network) => model.lesson_of_totals(network, |step| {
                    total = total.zip(target(step)).map(|(total, y)| total + y);
                    (total, draw())
                }),
            };
            let Some(mut question) = question else { continue };
            question.steps.retain(|step| step.target.is_finite());
            while question.steps.len() > LANES {
                let count = question.steps.len();
                question.steps.swap_remove(((draw() * count as f64) as usize).min(count - 1));
            }
            question.steps.shrink_to_fit();
            questions.extend((!question.steps.is_empty()).then_some(question));
        }
        questions
    }
}
