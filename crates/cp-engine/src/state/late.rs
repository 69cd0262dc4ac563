//! The saved form of the rows that wait for their responses or are held back.

use cp_core::internal::answer;
use cp_core::{Context, Interval, Predictor, Region, Tau};
use serde::{Deserialize, Serialize};

use super::State;
use crate::answer::Ticket;
use crate::waiting::{Coded, Delayed, Ids, Pending};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SavedLate {
    waiting: Vec<SavedPending>,
    delayed: Vec<SavedDelayed>,
    expired: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedRow {
    /// `None` for a missing number.
    codes: Vec<Option<f64>>,
    tau: f64,
    weight: f64,
    group: u32,
    /// These two came with version 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    cluster: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    prediction: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedPending {
    ticket: u64,
    id: Option<String>,
    row: SavedRow,
    prediction: Option<f64>,
    /// For each level, the ends of each piece, and whether each end is closed.
    regions: Vec<Vec<[(End, bool); 2]>>,
    quantiles: Vec<End>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedDelayed {
    position: u64,
    row: SavedRow,
    target: f64,
    missed: Vec<bool>,
    /// Since version 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    point: Option<f64>,
}

/// A number, or an infinity, which JSON lacks.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum End {
    #[serde(rename = "-inf")]
    Below,
    #[serde(rename = "inf")]
    Above,
    #[serde(untagged)]
    At(f64),
}

impl End {
    fn new(value: f64) -> Self {
        match value {
            f64::NEG_INFINITY => Self::Below,
            f64::INFINITY => Self::Above,
            _ => Self::At(value),
        }
    }

    fn get(self) -> f64 {
        match self {
            Self::Below => f64::NEG_INFINITY,
            Self::Above => f64::INFINITY,
            Self::At(value) => value,
        }
    }
}

fn save_region(region: &Region) -> Vec<[(End, bool); 2]> {
    let ends = |piece: &Interval| {
        let lower = (End::new(piece.lower()), piece.is_lower_closed());
        [lower, (End::new(piece.upper()), piece.is_upper_closed())]
    };
    region.pieces().iter().map(ends).collect()
}

fn restore_region(pieces: Vec<[(End, bool); 2]>) -> Region {
    let ends = pieces.into_iter().map(|ends| ends.map(|(at, is_closed)| (at.get(), is_closed)));
    answer::region(ends.map(|[start, end]| answer::interval(start, end)).collect())
}

impl SavedRow {
    fn new(row: &Coded) -> Self {
        let codes = row.codes.iter().map(|&code| (!code.is_nan()).then_some(code)).collect();
        Self {
            codes,
            tau: row.tau.get(),
            weight: row.context.weight(),
            group: row.context.group(),
            cluster: row.context.cluster(),
            prediction: row.context.prediction(),
        }
    }

    fn restore(self, state: &State) -> Option<Coded> {
        let codes: Vec<f64> = self.codes.into_iter().map(|code| code.unwrap_or(f64::NAN)).collect();
        let context = Context::default().with_weight(self.weight).ok()?.with_group(self.group);
        let context = self
            .cluster
            .map_or(context, |id| context.with_cluster(id))
            .with_prediction(self.prediction);
        let is_known = state.encoder.knows(&codes)
            && state.check_prediction(self.prediction).is_ok()
            && (self.group as usize) < state.groups.texts.len().max(1)
            && state.model.check_context(context).is_ok();
        is_known.then_some(Coded { codes, context, tau: Tau::new(self.tau).ok()? })
    }
}

impl SavedLate {
    /// `None` if there is nothing to save.
    pub(super) fn new(state: &State) -> Option<Self> {
        let pending = |(ticket, pending): (Ticket, &Pending)| SavedPending {
            ticket: ticket.0,
            id: pending.id.clone(),
            row: SavedRow::new(&pending.row),
            prediction: pending.prediction,
            regions: pending.regions.iter().map(save_region).collect(),
            quantiles: pending.quantiles.iter().copied().map(End::new).collect(),
        };
        let delayed = |Delayed { position, row, target, missed, point }: &Delayed| SavedDelayed {
            position: *position,
            row: SavedRow::new(row),
            target: *target,
            missed: missed.clone(),
            point: *point,
        };
        (state.waiting.len() + state.delayed.len() > 0 || state.expired > 0).then(|| Self {
            waiting: state.waiting.iter().map(pending).collect(),
            delayed: state.delayed.iter().map(delayed).collect(),
            expired: state.expired,
        })
    }

    /// Puts the rows into a state. `None` if they cannot have come from it.
    pub(super) fn restore(self, state: &mut State) -> Option<()> {
        let tickets = self.waiting.iter().map(|saved| saved.ticket);
        let positions = self.delayed.iter().map(|saved| saved.position);
        let end = [state.rows_seen.checked_add(1)?];
        (tickets.chain(end).is_sorted_by(|a, b| a < b)
            && positions.chain(end).is_sorted_by(|a, b| a < b)
            && self.expired <= state.rows_seen)
            .then_some(())?;
        for SavedPending { ticket, id, row, prediction, regions, quantiles } in self.waiting {
            let (sizes, questions) = ((regions.len(), quantiles.len()), &state.questions);
            let fits =
                [(0, 0), (questions.levels.len(), questions.quantiles.len())].contains(&sizes);
            (fits && id.as_ref().is_none_or(|id| state.waiting.ticket(id).is_none()))
                .then_some(())?;
            let pending = Pending {
                row: row.restore(state)?,
                id,
                prediction,
                regions: regions.into_iter().map(restore_region).collect(),
                quantiles: quantiles.into_iter().map(End::get).collect(),
            };
            state.waiting.insert(Ticket(ticket), pending);
        }
        for SavedDelayed { position, row, target, missed, point } in self.delayed {
            (state.tracking.is_off() || [0, state.questions.levels.len()].contains(&missed.len()))
                .then_some(())?;
            state.check_target(target).ok()?;
            state.delayed.push_back(Delayed {
                position,
                row: row.restore(state)?,
                target,
                missed,
                point,
            });
        }
        state.expired = self.expired;
        Some(())
    }
}
