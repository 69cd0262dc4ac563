//! Noticing that large clusters score worse. The guarantee counts each cluster once, so more than ε
//! of all rows are then missed.

use std::collections::BTreeMap;

use cp_schema::guarantee::Unit;

use crate::event::Event;
use crate::state::State;

/// The most rows that are looked at.
const MOST_ROWS: usize = 20_000;
/// Size and score must be correlated by this many standard errors, and the rows' miss rate must be
/// this many times the level.
const NOTABLE: (f64, f64) = (2.8, 1.3);

/// What is known of the rows that one cluster has in one group.
#[derive(Clone, Copy, Default)]
struct Cluster {
    rows: f64,
    /// The mean squared rank of its scores, in which the highest count most.
    strangeness: f64,
    misses: f64,
}

pub(crate) fn large_clusters(state: &State) -> Option<Event> {
    (state.guarantee.unit == Unit::Cluster).then_some(())?;
    let mut scores = state.model.fixed_scores(MOST_ROWS);
    scores.sort_by(|a, b| a.1.group().cmp(&b.1.group()).then(a.0.abs().total_cmp(&b.0.abs())));
    let (epsilon, mut all) = (state.questions.epsilon[0], Vec::new());
    for group in scores.chunk_by(|a, b| a.1.group() == b.1.group()) {
        let mut clusters = BTreeMap::<_, Cluster>::new();
        group.iter().for_each(|(_, row)| clusters.entry(row.cluster()).or_default().rows += 1.0);
        // Ranks count each cluster once, as the model's do. Equal scores share the lowest.
        let (count, mut below) = (clusters.len() as f64, 0.0);
        for ties in group.chunk_by(|a, b| a.0.abs() == b.0.abs()) {
            let rank: f64 = below;
            for (_, row) in ties {
                let cluster = clusters.get_mut(&row.cluster())?;
                cluster.strangeness += rank * rank / cluster.rows;
                cluster.misses += f64::from(rank > 1.0 - epsilon);
                below += (cluster.rows * count).recip();
            }
        }
        all.extend(clusters.into_values());
    }
    let mean = |of: &dyn Fn(&Cluster) -> f64| all.iter().map(of).sum::<f64>() / all.len() as f64;
    let (rows, strangeness) = (mean(&|it| it.rows), mean(&|it| it.strangeness));
    let covariance = mean(&|it| (it.rows - rows) * (it.strangeness - strangeness));
    let variances =
        mean(&|it| (it.rows - rows).powi(2)) * mean(&|it| (it.strangeness - strangeness).powi(2));
    let is_correlated = covariance * (all.len() as f64).sqrt() > NOTABLE.0 * variances.sqrt();
    (is_correlated && mean(&|it| it.misses) > NOTABLE.1 * epsilon * rows)
        .then_some(Event::LargeClusters)
}
