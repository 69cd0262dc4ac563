//! What happens to one row: the on-line protocol with the command's options.

use cp_core::{Interval, PValue, Predictor, Region, Smoothing, Tau};
use cp_table::Row;

use crate::exact_fit::ExactFit;
use crate::failure::{Failure, Result};
use crate::shrinkage::Shrinkage;
use crate::state::State;

/// All that is said of one row. A skipped row has nothing.
#[derive(Clone, Debug, Default)]
pub struct Answer {
    pub point: Option<f64>,
    pub p_value: Option<f64>,
    /// The p-value with this row's τ, whether or not the output is smoothed.
    pub smoothed_p_value: Option<f64>,
    pub intervals: Vec<Interval>,
    /// Only if they are to be written.
    pub regions: Vec<Region>,
    pub quantiles: Vec<f64>,
    pub log10_martingale: Option<f64>,
}

impl Answer {
    /// Predicts a row whose features are `x`, reusing this answer's memory.
    #[inline]
    pub fn predict(
        &mut self,
        state: &State,
        (row, x): (Row<'_>, &[f64]),
        drawn: Tau,
        with_regions: bool,
    ) -> Result<()> {
        (self.point, self.p_value, self.smoothed_p_value, self.log10_martingale) =
            (None, None, None, None);
        self.intervals.clear();
        self.regions.clear();
        self.quantiles.clear();
        if row.is_skipped() {
            return Ok(());
        }
        let asked = &state.answers;
        let tau = if asked.smoothed { drawn } else { Tau::ONE };
        let prediction = state.predictor.predict(x)?.with_side(asked.side()).with_tau(tau);
        self.point = prediction.point();
        if with_regions {
            match &state.adaptive[..] {
                [] => {
                    self.regions.extend(asked.levels.iter().map(|&level| prediction.region(level)))
                }
                adaptive => {
                    self.regions.extend(adaptive.iter().map(|level| level.region(&prediction)))
                }
            }
            self.intervals.extend(self.regions.iter().map(Region::hull));
        } else {
            match &state.adaptive[..] {
                [] => self
                    .intervals
                    .extend(asked.levels.iter().map(|&level| prediction.interval(level))),
                adaptive => {
                    self.intervals.extend(adaptive.iter().map(|level| level.interval(&prediction)))
                }
            }
        }
        let p: Option<PValue> = row.target().map(|y| prediction.p_value(y)).transpose()?;
        (self.p_value, self.smoothed_p_value) =
            (p.map(|p| p.smoothed(tau)), p.map(|p| p.smoothed(drawn)));
        if !asked.quantiles.is_empty() {
            let distribution = state.predictor.distribution(x)?;
            for probability in asked.quantiles.iter().map(|quantile| quantile.epsilon()) {
                // Without smoothing, each quantile takes the edge of the staircase that is safe.
                let tau = if asked.smoothed || probability < 0.5 { tau } else { Tau::ZERO };
                self.quantiles.push(distribution.quantile(probability, tau)?);
            }
        }
        Ok(())
    }
}

/// A state that is learning rows.
#[derive(Debug)]
pub struct Session {
    pub state: State,
    /// The name of the input, for messages.
    source: String,
    smoothing: Smoothing,
    exact_fit: ExactFit,
    shrinkage: Option<Shrinkage>,
    x: Vec<f64>,
    /// The row of the first alarm of this call.
    pub alarm: Option<u64>,
    /// What is to be said on standard error.
    pub messages: Vec<String>,
}

impl Session {
    pub fn new(state: State, source: &str) -> Result<Self> {
        let (smoothing, exact_fit) = (state.smoothing(), ExactFit::new(state.columns.width())?);
        let (x, messages) = Default::default();
        Ok(Self {
            shrinkage: Shrinkage::new(&state),
            state,
            source: source.to_owned(),
            smoothing,
            exact_fit,
            x,
            alarm: None,
            messages,
        })
    }

    /// Predicts a row into `answer`, if there is one, and then learns it. A row that fails leaves
    /// the state as it was.
    #[inline]
    pub fn step(&mut self, row: Row<'_>, answer: Option<(&mut Answer, bool)>) -> Result<()> {
        let has_new = self.state.columns.encode(row, &mut self.x) && !row.is_skipped();
        let label = row.target().filter(|_| !row.is_skipped());
        if has_new && label.is_some() {
            let room = self.state.columns.check_room(row, self.state.rows_learned);
            room.map_err(|error| Failure::reading(&self.source, error))?;
        }
        if has_new {
            let remarks = self.state.columns.remark(row, label.is_none());
            self.messages.extend(remarks.iter().map(|remark| format!("note: {remark}")));
        }
        // Every row has its own τ, used or not, so that it does not matter where a stream is cut.
        let drawn = self.smoothing.draw();
        if let Some((answer, with_regions)) = answer {
            answer.predict(&self.state, (row, &self.x), drawn, with_regions)?;
            self.observe(row, answer)?;
        }
        if let Some(y) = label {
            self.state.predictor.learn(&self.x, y)?;
            let inserted = if has_new { self.state.columns.learn(row) } else { Vec::new() };
            inserted.iter().try_for_each(|&index| self.state.predictor.insert_feature(index))?;
            self.state.rows_learned += 1;
            self.exact_fit.learn(&self.x, y, &inserted)?;
            self.warn_of_exact_fit(1000);
            if self.shrinkage.as_mut().is_some_and(|shrinkage| shrinkage.learn(row)) {
                self.warn_of_shrinkage();
            }
        }
        self.state.rows_seen += 1;
        Ok(())
    }

    /// Gives the warnings that were waiting for more rows.
    pub fn finish(&mut self) {
        self.warn_of_exact_fit(5);
        self.warn_of_shrinkage();
    }

    fn warn_of_shrinkage(&mut self) {
        let warning = self
            .shrinkage
            .take()
            .and_then(|shrinkage| shrinkage.warning(self.state.columns.schema()));
        self.messages.extend(warning.map(|warning| format!("warning: {warning}")));
    }

    /// Warns if the fit has been exact with this many rows to spare.
    #[inline]
    fn warn_of_exact_fit(&mut self, spare_rows: u64) {
        if let Some(warning) = self.exact_fit.warning(spare_rows, &self.state.columns) {
            self.messages.push(format!("warning: {warning}"));
        }
    }

    /// Lets the adaptive levels and the monitor see how a prediction turned out.
    #[inline]
    fn observe(&mut self, row: Row<'_>, answer: &mut Answer) -> Result<()> {
        if let Some(y) = row.target() {
            for (level, interval) in self.state.adaptive.iter_mut().zip(&answer.intervals) {
                level.update(!interval.contains(y));
            }
        }
        let (Some(watch), Some(ratio)) = (&mut self.state.watch, self.state.answers.alarm) else {
            return Ok(());
        };
        if let Some(p) = answer.smoothed_p_value {
            watch.update(p)?;
            if let Some(evidence) = self.alarm.is_none().then(|| watch.alarm(ratio)).flatten() {
                self.alarm = Some(row.number());
                watch.first_alarm.get_or_insert(self.state.rows_seen + 1);
                self.messages.push(format!(
                    "warning: drift at row {}: {evidence}. The guarantee no longer holds; see --window and --adapt",
                    row.number()
                ));
            }
        }
        answer.log10_martingale = Some(watch.log10());
        Ok(())
    }
}
