//! `inspect`: a saved model in words.

use cp_core::{Level, Predictor};

use crate::args::{ModelKind, ScoreKind, SideKind, spelling};
use crate::model::Model;
use crate::settings::list;
use crate::state::State;
use crate::summary::rounded;

pub fn describe(state: &State, levels: &[Level]) -> String {
    let (schema, asked) = (state.columns.schema(), &state.answers);
    let mut options = format!("--epsilon {} --side {}", list(&asked.levels), spelling(&asked.side));
    let flags = [
        (!asked.quantiles.is_empty()).then(|| format!(" --quantiles {}", list(&asked.quantiles))),
        asked.smoothed.then(|| " --smoothed".into()),
        asked.seed.map(|seed| format!(" --seed {seed}")),
        asked.adapt.map(|rate| format!(" --adapt {rate}")),
        asked.alarm.map(|ratio| format!(" --monitor --alarm {ratio}")),
    ];
    options.extend(flags.into_iter().flatten());
    let features: Vec<String> =
        schema.features().map(|(name, kind)| format!("{} ({kind})", name.escape_debug())).collect();
    let mut lines = vec![
        format!("model:     {}", state.settings.describe()),
        format!("answers:   {options}"),
        format!("target:    {}", schema.target().escape_debug()),
        format!(
            "features:  {}",
            if features.is_empty() { "none".into() } else { features.join(", ") }
        ),
        format!("rows seen: {}", state.holdings()),
        format!("learned:   {}, of which {} in use", state.rows_learned, state.predictor.rows()),
    ];
    if let Model::Gauss(model) = &state.predictor {
        let dof = model.degrees_of_freedom();
        lines.extend(
            model.sigma().map(|sigma| {
                format!("sigma:     {} on {dof} degrees of freedom", rounded(sigma, 10))
            }),
        );
    }
    if let Some(watch) = &state.watch {
        let alarm = watch
            .first_alarm
            .map_or("no alarm".into(), |row| format!("drift alarm at row {row} of the stream"));
        lines.push(format!("monitor:   log10 martingale {:.2}, {alarm}", watch.log10()));
    }

    lines.push("\ncoefficients:".into());
    let coefficients = state.predictor.coefficients();
    lines.push(format!("  {:>17}  (intercept)", rounded(coefficients[0], 10)));
    for (at, name, category) in state.columns.entries() {
        let category = category.map_or(String::new(), |text| format!(" = {}", text.escape_debug()));
        lines.push(format!(
            "  {:>17}  {}{category}",
            rounded(coefficients[at + 1], 10),
            name.escape_debug()
        ));
    }

    lines.push("\nlevels:".into());
    lines.extend(
        levels
            .iter()
            .map(|&level| format!("  epsilon {}: {}", level.epsilon(), outlook(state, level))),
    );
    lines.join("\n") + "\n"
}

fn outlook(state: &State, level: Level) -> String {
    let (first, next) = (first_informative(state, level), state.predictor.rows() + 1);
    let when = match state.settings.window {
        Some(size) if first > u64::from(size) + 1 => "which this window never reaches".into(),
        _ if first > next => {
            format!("which needs {} more", crate::summary::plural(first - next, "row", "rows"))
        }
        _ => "which has been reached".into(),
    };
    let adapted = state.adaptive.iter().find(|adaptive| adaptive.nominal() == level);
    let working = adapted.map_or(String::new(), |adaptive| {
        format!("; now adapted to {}", rounded(adaptive.working(), 4))
    });
    format!("can be informative from step {first}, {when}{working}")
}

/// The paper's Table 1, with one tail of 1/n for each that the score has.
fn first_informative(state: &State, level: Level) -> u64 {
    let is_equal_tailed =
        state.settings.score == ScoreKind::Signed && state.answers.side == SideKind::Both;
    let tails = if is_equal_tailed { 2.0 } else { 1.0 };
    let near = (tails / level.epsilon()).min(1e15) as u64;
    let iid = if tails / near as f64 > level.epsilon() { near + 1 } else { near };
    let gauss = match &state.predictor {
        Model::Gauss(model) if model.degrees_of_freedom() > 0 => {
            model.rows() - model.degrees_of_freedom() + 2
        }
        // The indicators of a text column sum to 1, so they add one less than their number.
        _ => {
            let entries = state.columns.entries();
            let texts =
                entries.chunk_by(|a, b| a.1 == b.1).filter(|column| column[0].2.is_some()).count();
            (entries.len() - texts) as u64 + 3
        }
    };
    match (state.settings.model, state.settings.switch_at) {
        (ModelKind::Iid, _) => iid,
        (ModelKind::Gauss, _) => gauss,
        (ModelKind::Mva, _) => 3,
        (ModelKind::Hybrid, Some(switch)) if iid >= switch => gauss.max(switch),
        (ModelKind::IidGauss, _) => iid.min(gauss),
        (ModelKind::Hybrid, _) => iid,
    }
}
