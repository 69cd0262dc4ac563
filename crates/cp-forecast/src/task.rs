//! All that the series of a panel have in common.

use std::ops::Deref;
use std::sync::Arc;

use jiff::tz::TimeZone;

use crate::network::Network;
use crate::params::Params;

/// The parameters, and what a panel adds to them.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub(crate) params: Params,
    /// Whether each forecast is of the total up to its step.
    pub(crate) is_cumulative: bool,
    /// The steps that are shown, which are at most the horizon.
    pub(crate) asked: usize,
    pub(crate) zone: Option<TimeZone>,
    /// The networks that pooling has given, each with the last instant that it has learned from.
    pub(crate) networks: Vec<(f64, Arc<Network>)>,
}

impl Task {
    pub(crate) fn new(params: Params) -> Self {
        Self {
            asked: params.horizon,
            params,
            is_cumulative: false,
            zone: None,
            networks: Vec::new(),
        }
    }

    /// The latest network that has seen nothing from an instant on.
    pub(crate) fn network_before(&self, instant: f64) -> &Network {
        let earlier = self.networks.iter().rfind(|(seen, _)| *seen < instant);
        earlier.map_or(Network::shipped(), |(_, network)| network)
    }

    /// The ticks by which a model stays behind the rows, since it needs the known features of its steps.
    pub(crate) fn delay(&self) -> usize {
        if self.has_known() { self.horizon } else { 0 }
    }

    /// The values that the forecast of a step can have.
    pub(crate) fn possible_at(&self, step: usize) -> [f64; 2] {
        self.possible().map(|end| if self.is_cumulative { end * step as f64 } else { end })
    }
}

impl Deref for Task {
    type Target = Params;

    fn deref(&self) -> &Params {
        &self.params
    }
}
