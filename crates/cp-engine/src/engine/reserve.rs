//! Setting rows aside to train the user's own estimator.

use std::collections::BTreeMap;

use cp_auto::UnitSplit;
use cp_schema::text::{as_whole, hash};

use super::Engine;
use crate::model::AnyModel;

/// From this many rows or clusters on, three in four can be spared for the estimator.
const PLENTY: usize = 20_000;

impl Engine {
    /// Says which rows of a new engine's first table may train an estimator, given the cluster of each
    /// and a hash of its values. Neither they nor any later row of their clusters will ever calibrate.
    ///
    /// It also says whether the engine must be given those rows too, to tune on.
    #[doc(hidden)]
    pub fn reserve_for_estimator(&mut self, rows: &[(Option<&str>, u64)]) -> (Vec<bool>, bool) {
        let id = |(&(cluster, _), at): (&(Option<&str>, u64), u64)| {
            cluster.map_or(at, |it| hash(as_whole(it)))
        };
        let of_rows: Vec<u64> = rows.iter().zip(0..).map(id).collect();
        let mut units = BTreeMap::<u64, u64>::new();
        for (&id, (_, salt)) in of_rows.iter().zip(rows) {
            units.entry(id).and_modify(|sum| *sum = sum.wrapping_add(*salt)).or_insert(*salt);
        }
        let (ids, salts): (Vec<u64>, Vec<u64>) = units.into_iter().unzip();
        let (state, is_plenty) = (&mut self.state, ids.len() >= PLENTY);
        let (split, is_shared) = match state.model.bare_mut() {
            AnyModel::Auto(model) if !is_plenty => return (model.fix_split(&salts), true),
            AnyModel::Clustered(model) if !is_plenty => (model.fix_split(&ids, &salts), true),
            _ => {
                let count = if is_plenty { ids.len() / 4 } else { 2 * ids.len() / 5 };
                (
                    UnitSplit::draw(state.questions.seed.unwrap_or(0), &ids, count, |at| salts[at]),
                    false,
                )
            }
        };
        let trains: Vec<bool> = of_rows.iter().map(|&id| !split.calibrates(id)).collect();
        let named = of_rows.iter().zip(rows).filter(|(_, row)| row.0.is_some() && !is_shared);
        state.reserved = named.map(|(&id, _)| id).filter(|&id| !split.calibrates(id)).collect();
        (trains, is_shared)
    }
}
