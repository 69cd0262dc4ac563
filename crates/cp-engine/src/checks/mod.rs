//! Looking at the first rows for signs that the model is not what the user wants.

mod clusters;
mod exact_fit;
mod extremes;
mod sentinel;
mod serial;
mod shrinkage;
mod sizes;

use clusters::FirstRows;
use cp_core::Context;
use cp_schema::guarantee::Unit;
use exact_fit::ExactFit;
use extremes::Extremes;
use sentinel::Sentinels;
use serial::Serial;
use shrinkage::Shrinkage;
pub(crate) use sizes::large_clusters;

use crate::encoder::Encoder;
use crate::error::Result;
use crate::event::Event;
use crate::state::State;

/// Each check is dropped once it has its answer.
#[derive(Clone, Debug)]
pub(crate) struct Checks {
    exact_fit: ExactFit,
    pub(crate) extremes: Extremes,
    first_rows: Option<FirstRows>,
    sentinels: Sentinels,
    serial: Serial,
    shrinkage: Option<Shrinkage>,
}

impl Checks {
    pub(crate) fn new(state: &State) -> Result<Self> {
        Ok(Self {
            exact_fit: ExactFit::new(state.encoder.width)?,
            extremes: Extremes::new(state.fixed.transform),
            first_rows: (state.rows_learned == 0 && state.guarantee.unit == Unit::Row)
                .then(FirstRows::default),
            sentinels: Sentinels::default(),
            serial: Serial::new(),
            shrinkage: Shrinkage::new(state),
        })
    }

    /// A copy without the checks that keep or sort the first rows.
    pub(crate) fn ended(&self) -> Self {
        let mut serial = Serial::new();
        serial.end();
        Self {
            exact_fit: self.exact_fit.clone(),
            extremes: self.extremes.clone(),
            first_rows: None,
            sentinels: self.sentinels.clone(),
            serial,
            shrinkage: None,
        }
    }

    /// Sees a row that has been learned: its codes, its feature vector and its response.
    #[inline]
    pub(crate) fn learn(
        &mut self,
        encoder: &Encoder,
        (codes, x, y): (&[f64], &[f64], f64),
        context: Context,
        events: &mut Vec<Event>,
    ) -> Result<()> {
        self.sentinels.learn(codes, y);
        let error = y - context.prediction().unwrap_or(0.0);
        if let Some(rows) = self.first_rows.take_if(|rows| rows.learn(encoder, codes, error)) {
            self.tell_of_clusters(rows, encoder, events);
        }
        self.serial.learn(x, error);
        if self.exact_fit.learn(x, y)? {
            events.extend(self.exact_fit.event(1000, encoder));
        }
        if let Some(shrinkage) = self.shrinkage.take_if(|shrinkage| shrinkage.learn(codes)) {
            events.extend(shrinkage.event(encoder));
        }
        Ok(())
    }

    /// Clusters in runs of rows explain a correlation in row order, so that needs no hint of its own.
    fn tell_of_clusters(&mut self, rows: FirstRows, encoder: &Encoder, events: &mut Vec<Event>) {
        if let Some(event) = rows.event(encoder) {
            events.push(event);
            self.serial.end();
        }
    }

    pub(crate) fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.serial.insert_feature(index);
        Ok(self.exact_fit.insert_feature(index)?)
    }

    /// The lag and the size of a correlation of the residuals in row order, if there is one.
    pub(crate) fn serial_correlation(&self) -> Option<(usize, f64)> {
        self.serial.correlation()
    }

    /// Makes room for a new last column. The checks of the first columns end.
    pub(crate) fn add_column(&mut self, index: usize) -> Result<()> {
        (self.shrinkage, self.first_rows) = (None, None);
        self.insert_feature(index)
    }

    /// Answers from the rows so far.
    pub(crate) fn conclude(&mut self, encoder: &Encoder, events: &mut Vec<Event>) {
        events.extend(self.sentinels.conclude(encoder));
        events.extend(self.extremes.conclude());
        if let Some(rows) = self.first_rows.take_if(|rows| rows.are_enough()) {
            self.tell_of_clusters(rows, encoder, events);
        }
        events.extend(self.exact_fit.event(5, encoder));
        events.extend(self.shrinkage.take().and_then(|shrinkage| shrinkage.event(encoder)));
    }
}
