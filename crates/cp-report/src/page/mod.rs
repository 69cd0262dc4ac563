//! One self-contained HTML page.

mod breakdown;
mod chart;
mod forecast;
mod layout;
mod plots;
mod sample;
mod series;
mod trace;

use cp_engine::{Answer, Diagnosis, Event, RunSummary, Watch};
use cp_schema::{FrontEnd, Guarantee};
pub use forecast::forecast_page;
use sample::Sample;
use trace::Trace;

/// What the page needs beyond the summary, gathered row by row in bounded memory.
#[derive(Clone, Debug)]
pub struct Report {
    source: String,
    /// The report's own detectors, if the run has none.
    watch: Option<Watch>,
    alarm: Option<u64>,
    events: Vec<Event>,
    trace: Trace,
    sample: Sample,
}

impl Report {
    /// An empty report on the input with this name.
    pub fn new(source: &str, summary: &RunSummary) -> Self {
        // Under a delay, only the run's own monitor gets independent p-values.
        let settings = summary.settings();
        let watches = summary.is_online()
            && !settings.monitor
            && settings.delay.is_none()
            && Guarantee::from(settings).has_independent_p_values();
        let (source, watch) = (source.to_owned(), watches.then(Watch::default));
        Self {
            source,
            watch,
            alarm: None,
            events: Vec::new(),
            trace: Trace::default(),
            sample: Sample::default(),
        }
    }

    /// Adds an answer that the summary has just counted.
    pub fn push(&mut self, answer: &Answer, summary: &RunSummary) {
        let p = answer.smoothed_p_value.filter(|_| answer.is_independent);
        if let (Some(watch), Some(p)) = (&mut self.watch, p)
            && watch.update(p).is_ok()
            && watch.alarm(Watch::DEFAULT_RATIO).is_some()
        {
            self.alarm.get_or_insert(answer.row);
        }
        let martingale = answer.log10_martingale.or(self.watch.as_ref().map(Watch::log10));
        self.trace.push(answer, martingale, summary);
        self.sample.push(answer);
    }

    /// Notes an event of the run.
    pub fn notice(&mut self, event: &Event) {
        if let Event::Drift { row, .. } = event {
            self.alarm.get_or_insert(*row);
        } else {
            self.events.push(event.clone());
        }
    }

    /// The page, or why it cannot be drawn.
    pub fn render(
        mut self,
        summary: &RunSummary,
        diagnosis: &Diagnosis,
        front: FrontEnd,
    ) -> Result<String, String> {
        self.trace.close(summary);
        layout::render(&self, summary, diagnosis, front).map_err(|error| error.to_string())
    }
}
